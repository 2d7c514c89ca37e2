"""Plane slices of a model, and drawings of them.

A slice comes from the true surfaces by `csg/plane_contours.py`, not from a mesh, so its corners are sharp and its thin
walls survive. Curves are polylines within the tolerance, and sheets of Bézier patches are left out. Read `section.py`.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"section": ["Section"]})[0]
