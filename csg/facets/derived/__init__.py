"""Facets made from other facets: hulls, Minkowski sums, shadows, and offsets with sharp corners.

Each result is exact for the facets that it is given, so its error is theirs. Where it cannot name a curved face's true
surface, it marks that as unknown.
"""
