"""The third stage: closed, manifold shells from the cells' triangles."""
