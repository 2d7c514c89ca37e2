"""The facets of a solid's offset, from the solid's own.

A convex solid's is one hull. Where curvature allows, `bands` moves the facets along their normals. Otherwise
`distances` contours the distance to them, and `decimation` makes that economical and sharp.
"""
