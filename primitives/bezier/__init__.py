"""Bézier curves and patches, and the two primitives that are made from curves.

`shapes.py` has the public classes, which are immutable and check their input; read it first. They are evaluated in
floating point by `nets.py`, with no bound on the error. The primitives are the region under a curve (`graph.py`) and
the points near curves (`tube.py`), and their ranges are proved. Patches as primitives are in `primitives/patches/`.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"shapes": ["BezierCurve", "BezierPatch"]})[0]
