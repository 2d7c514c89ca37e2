"""Closed polygons and triangle meshes that remember the true curves and surfaces they stand for.

Bodies are built from these and combined through them. Nothing here knows about sets, and nothing here is proved:
distances are measured in floating point. Read `triangles.py` and `surfaces.py` first, then `rings.py`.
"""
