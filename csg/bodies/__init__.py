"""Bodies: the closed solids and profiles that constructors make, one kind to a file.

A body stays one node of its set. It knows a box that holds it, how to facet itself to a given chord, and its implicit
form, which is built only when a query needs it. `tests/csg/test_bodies.py` checks each kind's facets against that form.
"""
