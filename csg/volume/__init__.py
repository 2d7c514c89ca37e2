"""Volume, as a proved interval, and estimates of the moments.

The interval holds the true volume of the set, rounding included, and never comes from a mesh. If the work reaches its
limit the interval is wider than was asked, with a warning, but it still holds. The centre of mass and the inertia are
estimates, with no bound.

Read `measures.py` first. From the top down: `terms.py` writes a set as a signed sum of simpler ones, `refinement.py`
decides which boxes to work on, `integration.py` halves them, and `estimates.py` bounds the volume in one box, by
`graphs.py`, `planes.py` or `cylinders.py`.
"""
