"""Readers of mesh files, one module for each format. Read `formats.py` first.

They follow the formats' specifications, and accept the usual departures from them. They read only the shape: colours,
normals and textures are ignored. Each also reports how far the file has rounded its coordinates, so that faces which
were flat can be made flat again. Making a solid of the triangles is left to `csg/shapes/mesh_solids.py`.
"""
