"""Primitives that repeat without end: a spline on a periodic grid, and an array of parallel rods.

They stand for lattices, whose formulas would be many times slower to bound and to trace.
"""
