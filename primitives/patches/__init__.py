"""Sets of Bézier patches as primitives, whose value is the distance to them: bare, less a radius, or signed.

Ranges of the distance and of its gradient are proved, except that very near a pole the rounding of the normals is only
allowed for. The nearest point and a ray's first hit are proved too, to within rounding, except where a whole curve of
points is equally near or a ray runs along the surface: there the search stops early, and says by how much it may be off
or counts the ray as touching. Closed patches must not cross themselves, and that is not checked.

Read `kinds.py` first, and then `kernels.py`. All queries walk one tree (`cell_tree.py`) over the packed patches
(`table.py`), by three searches: from a point (`nearest.py`), along a ray (`rays.py`) and from a box (`surveys.py`).
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kinds": ["ClosedPatches", "PatchSheet", "ThickPatches"]})[0]
