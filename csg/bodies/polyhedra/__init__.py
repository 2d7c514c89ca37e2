"""Solids that are given by their vertices: closed meshes, and the convex hulls of points.

Their facets are exact at any chord. A mesh is taken as it is; `csg/shapes/` checks and mends it first. Read `convex.py`
first.
"""
