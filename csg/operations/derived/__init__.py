"""Hulls, Minkowski sums, projections and sharp offsets. Each gives a simpler body where one is exactly equal."""
