"""Sets, and everything that is computed from one short of a finished mesh or picture.

A `Set` (`sets.py`) is an immutable tree. `scene.py` flattens it to a program over primitives (`tokens.py`), and
`program.py` prunes that program on a box. The modules at this level are the queries that divide boxes in that way:
bounds, voxels and the like. A box that they call solid or air is proved so, rounding included; a box that they cannot
decide is unknown, never guessed. The subfolders make sets, facet them and measure them.

Nothing here is public but through `berncsg`. Read `sets.py` first.
"""
