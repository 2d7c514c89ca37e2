"""The first point at which each ray meets a set.

Rays meet the true surfaces, never a mesh of them, and no hit depends on how finely the tree of boxes is grown. Hits are
found in floating point, and are not proved: a ray that only touches a surface may or may not hit it. Read `casting.py`
first, then `traversal.py`, which follows one ray, and `tree.py`, which grows the boxes.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"casting": ["Hits"]})[0]
