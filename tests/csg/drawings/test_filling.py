"""Contours that overlap and cross, against winding numbers summed along the curves, and against closed forms."""

from math import comb, pi, sqrt

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.drawings.curves import arc, bezier, bulged, lines_through
from berncsg.csg.drawings.filling import filled


def circle(x, y, radius, sweep=360):
    return arc((x, y), (radius, 0), (0, radius), 0, sweep)


def along(contour):
    t, points = np.arange(300)[:, None] / 300, []
    for curve in contour:
        n = len(curve) - 1
        x, y, w = sum(comb(n, k) * t**k * (1 - t) ** (n - k) * row for k, row in enumerate(curve)).T
        points.append((x + 1j * y) / w)
    return np.concatenate(points)


@pytest.mark.parametrize("seed", range(12))
def test_random_contours_follow_their_rule(seed):
    """On a grid, for odd seeds, so that they touch and run together."""
    random, contours, is_even_odd = np.random.default_rng(seed), [], seed % 4 < 2

    def points(count):
        return random.integers(0, 5, (count, 2)) if seed % 2 else random.uniform(0, 4, (count, 2))

    for corners in (points(3), points(2)):
        sides = zip(corners, np.roll(corners, -1, axis=0), random.integers(4, size=3), strict=False)
        contours.append([c for a, b, k in sides for c in (bulged(a, b, 1) if k == 3 else [bezier(a, *points(k), b)])])
    samples = random.uniform(-1, 5, (300, 2))
    offsets = [along(contour) - (samples @ (1, 1j))[:, None] for contour in contours]
    turns = np.round(sum(np.angle(np.roll(each, -1, axis=1) / each).sum(axis=1) for each in offsets) / (2 * pi))
    is_clear = np.abs(np.hstack(offsets)).min(axis=1) > 0.02
    found = bc.Profile(filled(contours, is_even_odd)).contains(samples)
    assert (found == (turns % 2 == 1 if is_even_odd else turns != 0))[is_clear].all()


LENS = 2 * pi / 3 - sqrt(3) / 2


@pytest.mark.parametrize(
    ("contours", "is_even_odd", "area"),
    [
        ([circle(0, 0, 1), circle(1, 0, 1)], False, 2 * pi - LENS),
        ([circle(0, 0, 1), circle(1, 0, 1, -360)], False, 2 * pi - 2 * LENS),
        ([circle(0, 0, 3), circle(0, 0, 2), circle(0, 0, 1)], True, 6 * pi),
        ([circle(0, 0, 3), circle(0, 0, 2), circle(0, 0, 1, -360)], False, 9 * pi),
        ([circle(0, 0, 1), circle(0, 0, 1)], False, pi),
        ([lines_through([(1, 0), (1, 1), (0, 1)]) + arc((0, 0), (1, 0), (0, 1), 90, -90)], True, 1 - pi / 4),  # cusps
        ([[bezier((0, 0), (3, 3), (-2, 3), (1, 0))]], False, None),
    ],
)
def test_crossings_are_on_the_true_curves(contours, is_even_odd, area):
    if area is None:  # a loop: each of its two lobes by the shoelace formula
        points = along(contours[0])
        first, last = np.flatnonzero(np.diff(points.real > 0.5))[[0, -1]] + 1
        lobes = points[first:last], np.r_[points[:first], points[last:], 1]
        area = pytest.approx(sum(abs((z.conj() * np.roll(z, -1)).imag.sum()) / 2 for z in lobes), rel=1e-3)
    volume = bc.Profile(filled(contours, is_even_odd)).extrude(1).volume(1e-6)
    assert float(volume) == (pytest.approx(area, rel=2e-6) if isinstance(area, float) else area)


def test_too_many_crossings_are_refused():
    star = np.exp(2j * pi * 1000 * np.arange(2001) / 2001)
    with pytest.raises(bc.Error, match="limit of 50,000 crossings"):
        filled([lines_through(np.column_stack([star.real, star.imag]))], True)
