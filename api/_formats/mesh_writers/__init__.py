"""Writers of meshes as STL, OBJ, PLY, 3MF and GLB. Read `formats.py` first.

Equal meshes give equal bytes. PLY, 3MF and GLB carry each face's colour and part name. STL and GLB hold only float32,
and saving warns if that harms the mesh. trimesh does not write them for us, since importing it takes longer than
meshing most parts does; also, its PLY has no float64 or names, its 3MF has no colours, and its GLB rounds linear
colours to a byte.
"""
