"""Primitives are merged if they are one surface to within rounding, and never if they are further apart."""

import math

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.scene import flatten

TILTS = {"upright": 0, "turned": 90, "tilted": 37}


def count(shape, kind):
    return sum(primitive.kind == kind for primitive in flatten(shape).primitives)


def tilted(shape, tilt):
    return shape.rotate(TILTS[tilt], (1, 0, 0) if tilt == "turned" else (1, 2, 0.5))


@pytest.mark.parametrize("tilt", TILTS)
@pytest.mark.parametrize("far", [1, 1e2, 1e4, 1e6, 1e9])
def test_quadrics_that_differ_by_more_than_rounding_stay_apart(far, tilt):
    more, up = 1 + 1e-12 * far, (0, 0, far)
    pairs = [
        (bc.cylinder(1, 2), bc.cylinder(more, 2, up)),
        (bc.cylinder(more, 2 * far), bc.cylinder(1, 2, up)),
        (bc.cylinder(1, 2), bc.cylinder(1, 2, (more - 1, 0, far))),
        (bc.cylinder(1, 2 * far, up), bc.cone(more, 2 * far, 1, up)),
        (bc.sphere(1, up), bc.sphere(more, up)),
    ]
    for first, second in pairs:
        assert count(tilted(first | second, tilt), "quadric") == count(tilted(second | first, tilt), "quadric") == 2


@pytest.mark.parametrize(
    "first, second",
    [
        ("x^2 + y^2 + z^2/1e16 - 1", "x^2 + y^2 + z^2/4e16 - 1"),
        ("x^2 + y^2 + z^2/1e20 - 1", "x^2 + y^2 - 1"),
        ("x^2 + y^2 - z/1e20", "x^2 + y^2 - z/2e20"),
        ("(x - 1e8)^2 + y^2/1e12 - 1", "(x - 1e8)^2 + y^2/1e12 - 1.000001"),
    ],
)
def test_slender_quadrics_stay_apart(first, second):
    assert count(bc.solid(first) | bc.solid(second), "quadric") == 2


@pytest.mark.parametrize("tilt", TILTS)
@pytest.mark.parametrize("far", [0.3, 7.7, 1000.1])
def test_one_surface_built_twice_is_merged(far, tilt):
    rod, slope = bc.cylinder(0.7, 2 * far), 0.1 / far
    pairs = [
        (rod, bc.cylinder(7, 1).rotate(11).scale(0.1).translate((0, 0, far))),
        (rod, ~bc.cylinder(0.7, start=(0, 0, far), end=(0, 0, far / 3))),
        (bc.cone(0.8, 2 * far, 0.6), bc.cone(0.7, far, 0.7 - slope * far, (0, 0, far / 2))),
        (bc.sphere(0.3, (far, 0, 0)), bc.sphere(0.1, (0, -far / 3, 0)).scale(3).rotate(40).rotate(50)),
    ]
    for first, second in pairs:
        assert count(tilted(first | second, tilt).translate((0.1, 5.3, -2)), "quadric") == 1


@pytest.mark.parametrize("shape", [bc.solid("x^4 + y^4 + z^4 - 1"), bc.solid("exp(x) + y*z"), bc.torus(2, 1)], ids=repr)
def test_placements_are_told_apart_by_their_smallest_scale_too(shape):
    assert len(flatten(shape.scale((1, 1e-15, 1)) | shape.scale((1, 2e-15, 1))).primitives) == 2
    assert len(flatten(shape.scale((1e6, 1, 1)) | shape.scale((1e6, 1 + 1e-9, 1))).primitives) == 2
    assert len(flatten(shape.rotate(20, (1, 2, 3)).rotate(30, (1, 2, 3)) | shape.rotate(50, (1, 2, 3))).primitives) == 1


def test_a_shape_of_revolution_may_be_turned_or_mirrored_about_its_axis():
    ring = bc.torus(2, 1)
    assert len(flatten(tilted(ring | ring.rotate(33) | ring.mirror((1, 2, 0)), "tilted")).primitives) == 1
    assert count(bc.cone(1e-15, 1) | bc.cone(2e-15, 1), "formula") == 2


def test_a_formula_that_is_zero_on_a_region_does_not_complement_its_negative():
    both = bc.solid("sin(abs(x) + x)") & bc.solid("-sin(abs(x) + x)")
    assert both.contains([(-0.5, 0, 0), (0.5, 0, 0)]).tolist() == [True, False]
    assert bc.Model(both, [(-2, 0, 0), (-1, 1, 1)]).divide(0).state[0] != bc.AIR


def test_a_wide_rod_far_along_a_narrow_hole_is_not_proved_clear():
    plate = bc.box(6, (0, 0, 3e6)) - bc.cylinder(2, 8, (0, 0, 3e6))
    assert bc.interference(bc.cylinder(2.05, 7e6), plate, 0.005).state == bc.SOLID


def test_a_coefficient_too_small_for_a_float_still_counts():
    for formula, end in [("x^2 + y^2 + 1e-340 z^2 - 1e-200", 1e70), ("x^4 + y^4 + 1e-400 z^4 - 1e-80", 1e80)]:
        half = 1e-102 if end == 1e70 else 1e-22
        beyond = np.array([(-half, -half, 2 * end), (half, half, 3 * end)])
        assert bc.Model(bc.solid(formula), beyond).divide(0).state[0] != bc.SOLID


def test_scales_that_pass_the_range_of_floats_together_are_refused():
    for shape in (bc.sphere(1e100).scale(1e100), bc.box(1).scale(1e-100).scale(1e-100)):
        with pytest.raises(bc.Error, match="scaled so far"):
            shape.contains([(math.pi, 0, 0)])
