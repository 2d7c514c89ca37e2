"""Every real root of a polynomial, or of a system of equations and inequalities, within bounds.

No root is ever lost: a box is discarded only on a proof that counts rounding, and a root is called unique only on
another. The search is not promised to be short, and a multiple root or a curve of roots is enclosed but not proved.

Read `solve` first. `problem` checks its arguments, `system` holds them, `search/` runs the loop, and `methods/` shrink
its boxes. `univariate` and `isolation` are for one variable; `sketch` and `frameworks` write geometry as equations.
The public names are in `berncsg`.
"""
