"""Facets of a profile that is extruded, drafted, revolved, screwed, or carried along a path; and of pipes.

Each is a closed mesh within its chord of the true surface. A sweep that would pass through itself is made in pieces,
which are united. Read `extruding.py` first, and then `strips.py`.
"""
