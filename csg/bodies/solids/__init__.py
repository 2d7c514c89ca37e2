"""The standard solids, each of which a few numbers define: balls, boxes, cones and tori.

Their implicit forms are exact, and each of their facets names its true surface. They have no placement of their own,
but for a plain box: constructors move them. Read `torus.py` first.
"""
