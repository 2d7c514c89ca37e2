"""The plain regions of the xy plane. Each is a body that ignores z, and has rings for its facets.

Each is bounded by one ring that does not touch itself, which its constructor has checked; holes come from Booleans.
Read `disc.py` first.
"""
