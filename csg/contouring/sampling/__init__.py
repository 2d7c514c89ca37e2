"""Triangles for the surface in an octree's leaves, from the function's values and gradients at points.

The leaves are cut into conforming tetrahedra, so the mesh is closed and does not cross itself between them. Each is
cut further until one fan of triangles follows the surface in it, creases and corners included. Nothing here is proved:
it relies on the octree having made the cubes small enough. Read `storage.py` first, and then `cutting.py`.
"""
