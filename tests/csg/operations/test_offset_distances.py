"""Offsets hold exactly the points within their distance, as Shapely and a dense sample measure it."""

from math import pi

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import berncsg as bc


@pytest.mark.parametrize("distance", [0.4, -0.4, -2.5])
def test_the_offset_of_a_polygon_with_many_corners(distance):
    random, turns = np.random.default_rng(2), np.linspace(0, 2 * pi, 300, endpoint=False)
    corners = (3 + np.cos(5 * turns) / 2 + random.uniform(0, 0.1, 300))[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    polygon, points = shapely.Polygon(corners), random.uniform(-4.5, 4.5, (5000, 2))
    signed = shapely.distance(polygon.boundary, shapely.points(points)) * (
        1 - 2 * shapely.contains_xy(polygon, *points.T)
    )
    assert (bc.polygon(corners).offset(distance).contains(points) == (signed <= distance)).all()


def test_the_offset_of_a_smooth_solid_is_within_its_tolerance():
    turns, levels = np.meshgrid(np.linspace(0, 2 * pi, 700), np.linspace(-2, 2, 400))
    wall = (2 * np.cos(turns) + 1.5j * np.sin(turns)) * np.exp(1j * np.radians(40) * (levels / 4 + 0.5))
    points = np.random.default_rng(3).uniform(-2, 2, (4000, 3))
    gaps = np.minimum(
        cKDTree(np.c_[wall.real.ravel(), wall.imag.ravel(), levels.ravel()]).query(points)[0], 2 - abs(points[:, 2])
    )
    solid = bc.circle(1).scale((2, 1.5)).extrude(4, twist=40)
    is_clear = np.abs(gaps - 0.3) > 2e-3
    assert (solid.offset(-0.3).contains(points) == (solid.contains(points) & (gaps > 0.3)))[is_clear].all()
