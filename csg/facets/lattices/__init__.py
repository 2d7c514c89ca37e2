"""Facets of periodic lattices, made for one cell or one node and repeated, with no Boolean.

Each mesh is closed, and is right within a window. Outside that it ends anyhow, so it must be cut by something smaller.
"""
