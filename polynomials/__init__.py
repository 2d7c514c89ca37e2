"""Formulas, and polynomials in the power and Bernstein forms.

Coefficients are exact fractions until something asks for floats, and a rounded result then comes with a bound on its
error. Nothing here knows of solids. Sizes are limited, and work past a limit is refused rather than left to run.

Read `formulas/expression.py` first. `bernstein/` has that form's arithmetic, `ranges/` bounds a polynomial on a box,
and `implicit/` eliminates parameters. The public names are in `berncsg`.
"""
