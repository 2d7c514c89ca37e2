"""Primitives that repeat without end: a spline on a periodic grid, and an array of parallel rods.

They stand for lattices, whose formulas would be many times slower to bound and to trace. Their ranges are proved for
the spline and the rods themselves; how well a spline matches a lattice's formula is up to `csg/implicit/periodic.py`.
Read `base.py` first.
"""
