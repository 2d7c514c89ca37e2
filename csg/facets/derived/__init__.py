"""Facets made from other facets: hulls, Minkowski sums, projections, and the offsets of rings.

Each result is exact for the facets that it is given, but for the arcs of an offset, so its error is theirs. Where it
cannot name a curved face's true surface, it marks that as unknown. Read `labels.py` and `hulls.py` first.
"""
