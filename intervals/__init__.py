"""Arithmetic that encloses its true result: intervals, affine forms and Taylor models. Also boxes and affine maps.

An enclosure counts every rounding, and needs no change of the processor's rounding mode. It is not promised to be the
tightest. `vectors`, `transforms` and the maps of `boxes` only round to nearest.

Read `arithmetic` first: it defines the `EPSILON` and `TINY` in which every margin of the project is derived.
The public names are in `berncsg`.
"""
