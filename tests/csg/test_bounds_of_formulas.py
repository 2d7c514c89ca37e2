"""The bounds of formulas that have been moved, against the points that they contain."""

import numpy as np
import pytest

import berncsg as bc


@pytest.mark.parametrize(
    "text", ["x^2 + y^2 + z^2 + cos(5x*y) <= 2", "x^40 + y^40 + z^40 <= 1", "exp(x^2) + y^2 + z^2 <= 3"]
)
def test_bounds_that_can_be_proved_survive_any_transform(text):
    matrix = np.random.default_rng(4).normal(size=(3, 4))
    moved = (bc.solid(text).rotate(25, (3, 1, 2)) | bc.sphere(0.5)).transform(matrix)
    points = np.random.default_rng(5).uniform(-9, 9, (200_000, 3))
    held, bounds = points[moved.contains(points)], bc.Model(moved).bounds
    assert (
        (bounds[0] <= held).all()
        and (held <= bounds[1]).all()
        and (np.ptp(bounds, axis=0) < 1.3 * np.ptp(held, axis=0)).all()
    )
