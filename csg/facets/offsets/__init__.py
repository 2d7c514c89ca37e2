"""The facets of a solid's offset, from the solid's own.

Where curvature allows, `bands` moves the facets along their normals. Otherwise `distances` contours the distance to
them, on the tetrahedra of `grid`, and `decimation` makes that economical and sharp.
"""
