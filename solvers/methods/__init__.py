"""The three ways to shrink a cell: tensor, barycentric and polytope."""
