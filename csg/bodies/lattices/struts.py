"""Kept until its importers have moved."""

from ..endless import strut_lattice

StrutLattice = strut_lattice.StrutLattice
