"""Kept until its importers have moved."""

from ..polyhedra import polyhedron

Polyhedron = polyhedron.Polyhedron
edge_keys = polyhedron.edge_keys
