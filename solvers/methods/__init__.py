"""The ways to shrink a cell: envelope, tensor, barycentric and polytope."""
