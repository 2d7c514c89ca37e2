"""Solids that pass through profiles at several levels.

`ruled_loft.py` joins matching points of the profiles by straight lines, so each must have as many pieces and holes as
the next. `loft.py` interpolates between the sides of two profiles, and takes any two, but has facets of its own only if
they are built alike. The facets themselves are built in `csg/facets/lofts/`.
"""
