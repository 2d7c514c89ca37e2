"""Formulas as primitives: a field is compiled to a tape, which kernels run on points, boxes and rays."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"kind": ["Formula"]})[0]
