"""Facets of solids that pass through profiles at several levels.

Each is a closed mesh within its chord of the true surface, but is not checked here for passing through itself.
`polygons.py` joins the matching sides of two polygons. For any other profiles, `matching.py` pairs up their rings and
points, and `ruling.py` joins those by straight lines.
"""
