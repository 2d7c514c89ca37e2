"""The implicit forms of bodies and operations: each as a Boolean of primitives, for queries that divide boxes.

A form here is the same set as its body, to within rounding, except for general blends, meshed offsets and periodic
splines. It uses planes and quadrics wherever it can, since those are proved fastest and merge where faces are flush.

Many functions take a `magnitude`: the size of the numbers that a surface was computed from, which says how far
rounding may have moved it. `standard.py` is the simplest place to start.
"""
