"""Winding numbers and even-odd regions of rings, against sums of angles and areas worked by hand."""

import numpy as np
import pytest

from berncsg.csg.drawings import batches
from berncsg.csg.drawings.polygons import even_odd_polygons, sides_of, winding_numbers

SQUARE = np.array([(0, 0), (2, 0), (2, 2), (0, 2)]) * 0.7


@pytest.mark.parametrize("batch_size", [7, batches.BATCH_SIZE])
def test_winding_numbers_are_sums_of_angles(batch_size, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_SIZE", batch_size)
    random = np.random.default_rng(0)
    ring, points = random.normal(size=(30, 2)), random.normal(size=(200, 2))
    spokes = (ring[:, None] - points) @ (1, 1j)
    expected = np.round(np.angle(np.roll(spokes, -1, axis=0) / spokes).sum(axis=0) / (2 * np.pi))
    assert np.ptp(expected) > 2 and (winding_numbers(sides_of(ring), points) == expected).all()


@pytest.mark.parametrize(
    "rings, areas",
    [
        ([SQUARE[[0, 2, 1, 3]]], [0.49, 0.49]),
        ([SQUARE, SQUARE + (0.7, 0)], [0.98, 0.98]),
        ([SQUARE, SQUARE[::-1]], []),
        ([SQUARE[[0, 1, 0]]], []),
    ],
)
def test_even_odd_polygons_keep_the_given_coordinates(rings, areas):
    polygons = even_odd_polygons(rings)
    assert [polygon.area for polygon in polygons] == pytest.approx(areas)
    heights = {y for polygon in polygons for _, y in polygon.exterior.coords}
    assert {y for y in heights if y != pytest.approx(0.7)} <= {0, 1.4}  # a crossing is at 0.7, and may be snapped
