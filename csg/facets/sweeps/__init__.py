"""Facets of a profile that is extruded, drafted, revolved, screwed, carried along a path, or joined to other profiles.

Each is a closed mesh within its chord of the true surface. A sweep that would pass through itself is made in pieces,
which are united; a loft is not checked for that here. Read `extruding.py` first, and then `strips.py`.
"""
