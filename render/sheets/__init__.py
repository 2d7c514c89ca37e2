"""Meshes of sheets of Bézier patches, trimmed to a region.

Every vertex lies on the patches, each triangle is proved to be within the tolerance of them, and patches that share an
edge share its vertices. The trimmed edge is placed to about the tolerance, without proof. Read `trimming.py` first.
"""
