"""Implicit forms: polygons, outlines, polyhedra and warped solids as Booleans of primitives."""
