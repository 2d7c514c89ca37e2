"""The fourth stage: edits that bring the stitched shells within tolerance, with few triangles.

No edit changes the topology, and vertices on planes stay on them. Edits are checked for collisions only on thin walls,
so crossings may remain for `checking` to find. Read `remeshing` first: it orders the kernels in `passes`, each of which
tries one kind of edit everywhere. `elementary` has the mesh that they work on.
"""
