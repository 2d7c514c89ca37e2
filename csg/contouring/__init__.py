"""A mesh of a set whose formulas have creases or jumps, however deep inside them those are.

The whole set is taken as one function. Intervals prove where its surface is not, and that it is a sheet or two wherever
it is. Edges and corners are then found from the surface's own points and normals, so they come out sharp however the
formula is written. The mesh is closed. Its distance from the surface is estimated, not proved; and work is bounded, so
what is too dear to prove is only sampled, and reported as unresolved.

Read `solid.py` first, which runs the stages. `instructions`, `points`, `ranges`, `slopes` and `pieces` evaluate the
function; `cube_tests` and `octree` divide space; `sampling/` makes triangles; and `decimation` removes most of them.
"""
