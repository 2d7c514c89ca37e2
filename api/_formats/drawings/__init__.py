"""Profiles from fonts, SVG and DXF.

Arcs stay arcs and curves stay curves. Nothing in a file is run or fetched. Only shapes are read: a drawing's text,
pictures and clipping are left out, with a warning. Start from `profiles.py` for drawings and `lettering.py` for text.
Both come down to chains of curves, which `csg/drawings/` fills.
"""
