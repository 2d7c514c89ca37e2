"""Bodies: the closed solids and profiles that constructors make.

A body stays one node of its set. It knows a box that holds it, how to facet itself to a given chord, and its implicit
form, which is built only when a query needs it. Its facets are measured in floating point, not proved; the tests check
each kind's against its implicit form. Read `base.py` first, and then `solids/torus.py`, which is a short example.
"""
