"""Kept until its importers have moved."""

from ..endless import sheet_lattice

SheetLattice = sheet_lattice.SheetLattice
