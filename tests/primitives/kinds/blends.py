"""A sample of a smooth minimum, for `test_queries.py`."""

from berncsg import sqrt, x, y, z
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.smooth_minimum import SmoothMinimum

BALLS = [Formula(sqrt((x - a) ** 2 + (y - b) ** 2 + z**2) - 0.4) for a, b in ((0.5, 0), (-0.3, 0.4), (0, -0.5))]
KINDS = {"smooth minimum": lambda: SmoothMinimum(tuple(BALLS), 0.6)}
