"""Sets from numbers, formulas, meshes and patches: the constructors that a user calls first.

Each checks its arguments and gives a `Set`, or raises an `Error` that names the argument. None meshes anything. A mesh
or a quilt of patches is checked to be closed, but is not proved free of self-intersections. Read `standard.py` first,
then `from_formulas.py`, which passes each kind of input on to its module.
"""
