"""Bodies whose facets are made from those of other sets: offsets, warps, hulls, Minkowski sums and projections.

Each needs those sets to be bounded. Where no exact implicit form is known, a mesh stands for it, and queries are only
as exact as that; `csg/bodies/meshed.py` says how fine it is. Read `projection.py` first.
"""
