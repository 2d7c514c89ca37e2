"""Proved distances and overlaps between sets, and the places where surfaces meet."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"clearance": ["Distance", "Interference"]})[0]
