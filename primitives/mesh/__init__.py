"""A closed triangle mesh as a primitive, whose value is the signed distance to it.

The side of a point comes from the parity of a ray's crossings, so values, ranges and volumes hold however the triangles
are wound, and even if the mesh passes through itself. Bounds on the gradient are proved only if it does not. Nothing
here repairs a mesh; `csg/shapes/meshes/` does. Read `kind.py` first, and then `tree.py`.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["MeshSolid"]})[0]
