"""Sets from numbers, formulas, meshes and patches."""
