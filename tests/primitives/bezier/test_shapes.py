"""Bézier curves, patches and NURBS surfaces, against their formulas and SciPy."""

import pickle

import numpy as np
import patch_shapes as shapes
import pytest
from scipy.interpolate import NdBSpline

import berncsg as bc

U, V = np.random.default_rng(0).random((2, 50))
PATCH = shapes.wavy(1, (3, 4), True)


def test_a_patch_evaluates_to_its_formula():
    x, y = 2 * U - 1, 2 * V - 1
    assert shapes.DOME.evaluate(U, V) == pytest.approx(np.c_[x, y, (1 - x**2) * (1 - y**2)])
    assert shapes.DOME.evaluate(0.5, 0.5).tolist() == [0, 0, 1]
    assert shapes.DOME.evaluate(U[:, None], V[:7]).shape == (50, 7, 3)


def test_normals_of_a_rational_sphere_and_its_pole():
    octant, u, v = shapes.ball()[0], np.r_[U, 1, 1], np.r_[V, 0, 0.3]
    assert np.linalg.norm(octant.evaluate(u, v), axis=1) == pytest.approx(1)
    assert octant.normal(u, v) == pytest.approx(-octant.evaluate(u, v), abs=1e-7)


def test_subdivision_and_elevation_keep_the_surface():
    assert PATCH.subdivide(0.3, 0.6)[1].evaluate(U, V) == pytest.approx(PATCH.evaluate(0.3 * U, 0.6 + 0.4 * V))
    assert PATCH.subdivide(v=0.25)[0].evaluate(U, V) == pytest.approx(PATCH.evaluate(U, V / 4))
    assert PATCH.elevate(2, 0).degrees == (5, 4)
    assert PATCH.elevate(2, 3).evaluate(U, V) == pytest.approx(PATCH.evaluate(U, V))


def test_transforms():
    x, y, z = PATCH.evaluate(U, V).T
    moved = PATCH.rotate(90).scale((2, 1, 1)).mirror((0, 0, 1)).translate((1, 2, 3))
    assert moved.evaluate(U, V) == pytest.approx(np.c_[1 - 2 * y, 2 + x, 3 - z])
    assert PATCH.transform([[0, -2, 0, 1], [1, 0, 0, 2], [0, 0, -1, 3], [0, 0, 0, 1]]) == moved
    assert pickle.loads(pickle.dumps(moved)) == moved


def test_convex_hulls_of_any_dimension():
    assert sorted(shapes.DOME.convex_hull().tolist()) == [[-1, -1, 0], [-1, 1, 0], [0, 0, 4], [1, -1, 0], [1, 1, 0]]
    assert len(shapes.SQUARE.elevate(2, 2).convex_hull()) == 4
    assert sorted(bc.BezierCurve([(0, 0), (3, 3), (1, 1)]).convex_hull().tolist()) == [[0, 0], [3, 3]]


def test_a_circular_arc():
    arc = bc.BezierCurve(shapes.ARC, shapes.ARC_WEIGHTS)
    assert arc.normal(U) == pytest.approx(arc.evaluate(U))
    assert np.hypot(*arc.elevate(2).subdivide(0.3)[1].rotate(20).evaluate(U).T) == pytest.approx(1)
    assert bc.BezierCurve([(0, 0, 0), (0, 0, 0), (3, 4, 0), (9, 9, 9)]).tangent(0) == pytest.approx(
        (0.6, 0.8, 0), abs=1e-8
    )


@pytest.mark.parametrize("is_rational", [False, True])
def test_nurbs_match_scipy(is_rational):
    random = np.random.default_rng(1)
    points, weights = random.random((7, 5, 3)), random.uniform(0.5, 2, (7, 5)) if is_rational else np.ones((7, 5))
    knots = np.array([0, 0, 0, 0, 1, 1, 2.5, 4, 4, 4, 4]), np.arange(8.0)  # a double knot, and unclamped ends
    spline = NdBSpline(knots, np.dstack([points * weights[..., None], weights]), (3, 2))
    patches = bc.nurbs_patches(points, (3, 2), knots, weights if is_rational else None)
    spans = [(a, b, c) for a, b in [(0, 1), (1, 2.5), (2.5, 4)] for c in (2, 3, 4)]
    for patch, (a, b, c) in zip(patches, spans, strict=True):
        expected = spline(np.c_[a + (b - a) * U, c + V])
        assert patch.evaluate(U, V) == pytest.approx(expected[:, :3] / expected[:, 3:])


def test_default_knots_meet_the_corners():
    points = np.random.default_rng(2).random((6, 5, 3))
    patches = bc.nurbs_patches(points)
    assert len(patches) == 6 and patches[-1].evaluate(1, 1) == pytest.approx(points[-1, -1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bc.BezierPatch([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0)]]), "ragged"),
        (lambda: bc.BezierPatch(np.zeros((4, 3))), "shape"),
        (lambda: bc.BezierPatch(np.full((2, 2, 3), np.nan)), "finite"),
        (lambda: bc.BezierPatch(shapes.SQUARE.control_points, [[1, 1], [0, 1]]), r"weights\[1, 0\] is 0"),
        (lambda: bc.BezierPatch(shapes.SQUARE.control_points, [1, 1]), "weights must have shape"),
        (lambda: bc.BezierPatch(np.random.default_rng(0).random((3, 3, 1)) * (1, 2, 3) + 5), "collapses to a curve"),
        (lambda: bc.BezierPatch([[(0, 0, 0), (1, 2, 0), (3, 0, 1)]] * 3), "collapses to a curve"),
        (lambda: bc.BezierPatch(np.zeros((200, 200, 3))), "limit is 30"),
        (lambda: PATCH.subdivide(1), "between 0 and 1"),
        (lambda: PATCH.evaluate(U, V[:3]), "broadcast"),
        (lambda: PATCH.transform(np.ones((4, 4))), "affine"),
        (lambda: bc.nurbs_patches(PATCH.control_points, 4), "needs 5 control points"),
        (lambda: bc.nurbs_patches(PATCH.control_points, 3, [range(3), None]), "need 8 knots in u"),
        (lambda: bc.nurbs_patches(PATCH.control_points, 3, [range(8, 0, -1), None]), "decrease"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(bc.Error, match=message):
        make()
