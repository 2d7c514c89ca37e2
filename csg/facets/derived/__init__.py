"""Facets made from other facets: hulls, Minkowski sums, projections, warps, and the offsets of rings.

Each result is exact for the facets that it is given, so its error is theirs; only a warp and the arcs of an offset
add a chord. Where it cannot name a curved face's true surface, it marks that as unknown. Read `labels.py` and
`hulls.py` first.
"""
