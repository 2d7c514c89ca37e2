"""The facets of a solid's offset, from the solid's own.

The result adds at most a chord to their error; where that fails, the faces concerned are labelled with their true
error. Read `strategy.py` first. A convex solid's offset is one hull. Where curvature allows, `bands.py` moves the
facets along their normals. Otherwise `level_sets.py` contours the distance to them, and `decimation.py` makes that lean
and sharp.
"""
