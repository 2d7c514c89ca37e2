"""`compare`: how well each form of a polynomial classifies the cells of a grid as solid, air or unknown.

A cell is called solid or air only on proof. Each method gives what its textbook definition does, to within rounding;
shortcuts only save time. This is a study of forms, and no other part of `csg` depends on it, nor it on them.

Read `compare` first, then `methods`, which lists the forms, and `grids`, which runs one over a grid.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"compare": ["Comparison"]})[0]
