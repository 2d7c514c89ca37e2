"""Voxel grids, filled by box division.

A voxel's state is proved for the whole closed voxel. Whether its centre is inside is decided in floating point, so a
centre within rounding of the surface may go either way. Neither depends on the count of threads. Read `grid.py` first,
then `filling.py`; `chunks.py` cuts a grid up for states and for stores.
"""

import lazy_loader

# Released pickles look for their classes here.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"grid": ["Grid"]})[0]
