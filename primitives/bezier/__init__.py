"""Bézier curves and patches, and the primitives that curves bound."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"shapes": ["BezierCurve", "BezierPatch"]})[0]
