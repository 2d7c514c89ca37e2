"""Kept until its importers have moved."""

from ..polyhedra import convex

Hull = convex.ConvexPolyhedron
