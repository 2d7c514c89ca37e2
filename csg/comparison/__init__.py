"""How well each form of a polynomial classifies space. It needs nothing else in `csg`."""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"compare": ["Comparison"]})[0]
