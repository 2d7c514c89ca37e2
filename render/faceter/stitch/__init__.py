"""The third stage: closed, manifold shells from the cells' triangles.

Vertices are joined by their names, never by their distance, and a soup that does not close is reported. Only then is
what the noise opened up welded shut. Read `junctions` first, and then `stitching`.
"""
