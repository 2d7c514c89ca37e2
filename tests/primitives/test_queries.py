"""One suite for every kind of primitive. A kind joins it with a file in `kinds/`."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

from berncsg.intervals.boxes import Affine
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

KINDS = {
    label: make
    for path in sorted(Path(__file__).with_name("kinds").glob("*.py"))
    for label, make in runpy.run_path(str(path))["KINDS"].items()
}
BOUNDS = np.array([[-2.0] * 3, [2.0] * 3])


@pytest.fixture(params=KINDS, scope="module")
def primitive(request):
    return KINDS[request.param]()


def boxes_and_points(count=150, samples=12):
    rng = np.random.default_rng(0)
    sides = 10.0 ** rng.uniform(-4, 0, (count, 1)) * rng.uniform(0.2, 1, (count, 3))
    lower = rng.uniform(-1.5, 0.9, (count, 3))
    fractions = np.clip(rng.uniform(-0.3, 1.3, (count, samples, 3)), 0, 1)  # so that some are on faces and corners
    return np.stack([lower, lower + sides], axis=1), lower[:, None] + fractions * sides[:, None]


def values_at(primitive, points):
    return answer(Query.VALUES, primitive, points.reshape(-1, 3), BOUNDS).reshape(points.shape[:-1])


def test_ranges_hold_the_values_and_decide_small_boxes(primitive):
    boxes, points = boxes_and_points()
    lo, hi = answer(Query.RANGES, primitive, boxes, BOUNDS).T
    values = values_at(primitive, points)
    assert (lo <= values.min(axis=1)).all() and (values.max(axis=1) <= hi).all()
    is_small = np.ptp(boxes, axis=1).max(axis=1) < 1e-3
    assert ((lo > 0) | (hi < 0))[is_small].mean() > 0.8


def test_gradients_match_differences(primitive):
    points, step = np.random.default_rng(1).uniform(-1.4, 1.4, (200, 3)), 1e-6
    result = answer(Query.GRADIENTS, primitive, points, BOUNDS)
    is_defined = np.isfinite(result[:, 0])
    points, result = points[is_defined], result[is_defined]
    assert result[:, 0] == pytest.approx(values_at(primitive, points), rel=1e-9, abs=1e-9)
    offsets = step * np.eye(3)
    ahead, behind = values_at(primitive, points[:, None] + offsets), values_at(primitive, points[:, None] - offsets)
    slopes = (ahead - behind) / (2 * step)
    assert np.isclose(result[:, 1:], slopes, rtol=1e-3, atol=1e-4).all(axis=1).mean() > 0.98  # some are at creases


def test_gradient_ranges_bound_every_slope(primitive):
    boxes, points = boxes_and_points()
    slopes = answer(Query.GRADIENT_RANGES, primitive, boxes, BOUNDS).reshape(-1, 3, 2)
    is_bounded = np.isfinite(slopes).all(axis=(1, 2))
    assert is_bounded.mean() > 0.4
    slopes, points = slopes[is_bounded], points[is_bounded]
    values = values_at(primitive, points)
    rises, terms = values[:, 1:] - values[:, :1], (points[:, 1:] - points[:, :1])[..., None] * slopes[:, None]
    rounding = 1e-11 * (1 + np.abs(values[:, 1:]))
    assert (terms.min(axis=3).sum(axis=2) - rounding <= rises).all()
    assert (rises <= terms.max(axis=3).sum(axis=2) + rounding).all()


def test_crossings_are_on_the_surface_and_none_is_passed(primitive):
    rng = np.random.default_rng(2)
    origins, targets = rng.uniform(-1.9, 1.9, (2, 60, 3)) * [[[1]], [[0.4]]]
    steps = np.clip(2 * (targets - origins) + origins, -1.9, 1.9) - origins
    found = answer(Query.CROSSINGS, primitive, np.c_[origins, steps, np.zeros(60), np.ones(60)], BOUNDS)[:, 0]
    is_hit = np.isfinite(found)
    assert is_hit.any()
    before = np.linspace(0, 1, 200) * np.where(is_hit, found - 1e-7, 1)[:, None]
    inside = values_at(primitive, origins[:, None] + before[..., None] * steps[:, None]) <= 0
    assert (inside == inside[:, :1]).all()
    after = values_at(primitive, origins[is_hit] + (found[is_hit, None] + 1e-7) * steps[is_hit])
    if primitive.has_inside:
        assert ((after <= 0) != inside[is_hit, 0]).all()
    else:
        assert (after < 1e-5).all()


def test_a_moved_primitive_has_the_moved_inside(primitive):
    turn = Affine.of(0.8 * np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, -1]]), (0.1, 0.2, -0.1))
    points = np.random.default_rng(3).uniform(-1.5, 1.5, (300, 3))
    moved = values_at(primitive.transformed(turn), turn(points))
    assert ((moved <= 0) == (values_at(primitive, points) <= 0)).all()


def test_a_pickled_primitive_is_the_same(primitive):
    again, points = pickle.loads(pickle.dumps(primitive)), boxes_and_points(5)[1]
    assert again.digest == primitive.digest and (values_at(again, points) == values_at(primitive, points)).all()
