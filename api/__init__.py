"""berncsg: set-theoretic solid modelling with Bernstein primitives.

    import berncsg as bc

    part = bc.box(20, fillet=2) - bc.cylinder(5, 30)
    part.save("part.stl")

Make sets with `box`, `sphere`, `solid`, `load` and the like, and combine them with `|`, `&` and `-`. A `Model` meshes,
measures, draws and saves them. Lengths are in whatever unit you choose. Angles are in degrees, except within formulas.
Bad input raises `Error`, and a result that may lack something comes with an `UnresolvedWarning`.

The names in `__all__` are the public API. Subpackages, and names that begin with an underscore, are internal.
Each name is imported on first use, from the place that `__init__.pyi` gives.
"""

import lazy_loader

from ._moved import keep_old_names as _keep_old_names
from .csg.shorthand import supply_models as _supply_models

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_keep_old_names()
_supply_models(lambda shape: __getattr__("Model")(shape))
