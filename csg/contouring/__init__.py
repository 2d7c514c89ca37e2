"""A mesh of a set whose formulas have creases or jumps, however deep inside them those are.

The whole set is taken as one function. Intervals prove where its surface is not, and that it is a sheet or two wherever
it is. Edges and corners are then found from the surface's own points and normals, so they come out sharp however the
formula is written. Work is bounded: what is too dear to prove is sampled, and reported. `solid.py` runs the stages.
"""
