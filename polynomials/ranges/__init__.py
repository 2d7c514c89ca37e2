"""Proved bounds on a polynomial over a box, by each of several methods.

Every bound holds the true range, with rounding counted; none is promised to be tight. Read `taylor` first, which moves
a polynomial to the unit box. `polytope` bounds it there by `linear_programs`. `cell_bounds`, `cropping` and
`nested_forms` serve the comparison of forms.
"""
