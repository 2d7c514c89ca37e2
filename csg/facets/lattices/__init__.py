"""Facets of endless bodies, with no Boolean: struts and periodic sheets that are made once and repeated, and walls.

Each mesh is closed, and is right within a window. Outside that it ends anyhow, so it must be cut by something smaller.
Read `struts.py` first.
"""
