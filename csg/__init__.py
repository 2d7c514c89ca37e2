"""Sets, and everything that is computed from one short of a finished mesh or picture.

A `Set` (`sets.py`) is an immutable tree. `scene.py` flattens it to a program over primitives (`tokens.py`), and
`program.py` prunes that program on a box. Bounds, voxels, volumes and rays all divide boxes in that way. A box
that they call solid or air is proved so, rounding included; a box that they cannot decide is unknown, never guessed.
The other subfolders make sets and facet them.

Nothing here is public but through `berncsg`. Read `sets.py` first.
"""
