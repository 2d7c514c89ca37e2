"""The facets of profiles: closed polygons in the xy plane, whose edges remember the true curves they stand for.

A Boolean keeps each edge's curve, and can put its corners back where the curves truly cross. Nothing here checks that
a ring is simple. Read `rings.py` first.
"""
