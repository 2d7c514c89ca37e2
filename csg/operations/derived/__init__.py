"""Hulls, Minkowski sums, projections and offsets with sharp corners.

Each gives a simpler body where one is exactly equal: the hull of polyhedra is a polyhedron, and a sum with a ball is an
offset. Otherwise it gives a body of `csg/bodies/derived/`, which is defined by its operands' facets. Operands must be
bounded solids. `operands.py` has what the four share.
"""
