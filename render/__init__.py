"""From a set to something to look at or to print: meshes, pictures and slices.

`meshing.py` chooses between two routes to a mesh, `body_route.py` and `division_route.py`; read it first. Either gives
a solid a closed mesh that has been checked for crossings, and says where the check failed. Sheets of patches are not
checked. A mesh's distance from the surface is measured, not proved.
`tracing/` and `sections/` use the true surfaces, and `preview/` and `viewer.py` show a mesh.
Nothing here reads or writes a mesh file.
"""
