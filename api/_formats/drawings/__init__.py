"""Profiles from fonts, SVG and DXF. Arcs stay arcs and curves stay curves; nothing in a file is run or fetched."""
