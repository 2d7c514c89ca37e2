"""Sets of Bézier patches as primitives, by the distance to them."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kinds": ["ClosedPatches", "PatchSheet", "ThickPatches"]})[0]
