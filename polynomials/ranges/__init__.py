"""Proved bounds on a polynomial over a box, by each method."""
