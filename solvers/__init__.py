"""Roots of polynomials and of systems. Internal: the public names are in `berncsg`."""
