"""The operations on triples, against NumPy."""

import numpy as np
import pytest

from berncsg.intervals import vectors


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_a_unit_vector_and_its_perpendicular(scale):
    for vector in [*np.eye(3), *np.random.default_rng(0).normal(size=(20, 3))]:
        direction = vectors.unit(tuple(scale * vector))
        across = vectors.perpendicular(direction)
        assert direction == pytest.approx(vector / np.linalg.norm(vector))
        assert (np.dot(across, across), np.dot(across, direction)) == pytest.approx((1, 0))


def test_zero_can_stay_zero():
    assert vectors.unit_or_zero((0.0, 0.0, 0.0)) == (0, 0, 0)
    assert vectors.unit_or_zero((0.0, 3.0, 4.0)) == pytest.approx((0, 0.6, 0.8))


def test_the_greatest_axis_is_the_first_of_equals():
    for vector in np.ndindex(3, 3, 3):
        assert vectors.axis_vector(vectors.greatest_axis(vector)) == tuple(np.eye(3)[np.argmax(vector)])
