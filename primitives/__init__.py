"""Primitives: the real functions of space whose signs make up a set.

Every kind answers the same queries, at points, on boxes and along rays. Ranges on boxes are proved, rounding included.
Values at points and crossings of rays are only rounded, and a value is not a distance unless its kind says so. Nothing
here knows of sets or Booleans, and nothing here is public.

Read `queries.py` for what a kind must give, then `base.py`, and then `plane.py`, which is the shortest kind.
"""
