"""Closed polygons and triangle meshes that remember the true curves and surfaces they stand for.

Bodies are built from these and combined through them. Nothing here knows about sets, and nothing here is proved:
distances are measured in floating point. Read `triangles.py` and `surfaces.py` first, then `booleans.py`.

- `plane/` has the same for profiles.
- `sweeps/`, `lofts/`, `lattices/`, `offsets/` and `derived/` make the facets of the bodies that need more than a page.
- `contacts/` finds where the operands of a Boolean nearly meet.
- `finishing/` tidies a Boolean's result, and `mending/` checks and repairs it.
"""
