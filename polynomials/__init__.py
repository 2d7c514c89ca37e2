"""Formulas, and polynomials in power and Bernstein forms. Internal: the public names are in `berncsg`."""
