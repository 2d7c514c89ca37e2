"""Distances and overlaps between sets, against closed forms."""

import math
import pickle

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.proximity import clearance


def turned(shape):
    return shape.rotate(33, (1, 2, 3))


CASES = {
    "torus and cube": (bc.torus(3, 1), bc.box(2), 2 - 2**0.5),
    "wide plates": (turned(bc.box((50, 50, 1))), turned(bc.box((40, 60, 1), (3, 0, 1.001))), 0.001),
    "roller over a floor": (bc.cylinder(1, 5).rotate(90, (1, 0, 0)), bc.halfspace((0, 0, 1), (0, 0, -100)), 99),
    "apex": (bc.cone(1, 2), bc.box(1, (0, 0, 2)), 0.5),
    "skew edges": (bc.box(2).rotate(45, (1, 0, 0)), bc.box(2).rotate(45, (0, 1, 0)).translate((0, 0, 3)), 3 - 8**0.5),
    "a speck is nearest": (bc.sphere(1) | bc.sphere(1e-4, (0, 0, 2)), bc.box(2, (0, 0, 4)), 1 - 1e-4),
    "a lone speck": (bc.sphere(1e-11), bc.sphere(1, (0, 3, 4)), 4 - 1e-11),
    "in a notch": (bc.box(4) - bc.box(4, (2, 2, 0.5)), bc.sphere(0.25, (1, 0.5, 1)), 0.25),
    "flush": (turned(bc.box(1)), turned(bc.box(1, (1, 0.2, 0))), 0),
}


@pytest.mark.parametrize("name", CASES)
def test_distances_with_closed_forms(name):
    a, b, exact = CASES[name]
    gap = bc.distance(a, b, tolerance=1e-6)
    assert gap.lo - 1e-13 <= exact <= gap.hi + 1e-13 and gap.width <= 1e-6
    assert a.contains(gap.points[0]) and b.contains(gap.points[1]) and math.dist(*gap.points) <= gap.hi


def test_a_ball_against_random_boxes():
    random = np.random.default_rng(0)
    for _ in range(25):
        sides, center, radius = random.uniform(0.01, 3, 3), random.normal(size=3) * 2, random.uniform(0.01, 1)
        exact = max(np.linalg.norm(np.maximum(np.abs(center) - sides / 2, 0)) - radius, 0)
        a, b = turned(bc.box(sides)), turned(bc.sphere(radius, center))
        gap = bc.distance(a, b, 1e-5)
        assert gap.lo - 1e-13 <= exact <= gap.hi + 1e-13 and gap.width <= 1e-5
        assert bc.interference(a, b).state == (bc.AIR if exact else bc.SOLID)


def test_a_sheet_has_no_inside():
    gap = bc.distance(bc.sheet("x^2+y^2+z^2-1") & bc.box(3), bc.sphere(0.2, (0.5, 0, 0)))
    assert 0.3 in gap and gap.width < 4e-4 and gap.points[0] == pytest.approx([1, 0, 0], abs=0.02)


def test_overlap_is_exactly_zero_and_pickles():
    gap = pickle.loads(pickle.dumps(bc.distance(bc.sphere(3), bc.sphere(0.1))))
    assert tuple(gap) == (0, 0) and np.linalg.norm(gap.points, axis=1).max() <= 0.1


def test_a_limit_keeps_the_proved_interval(monkeypatch):
    monkeypatch.setattr(clearance, "MAX_STEPS", 50_000)
    with pytest.warns(bc.UnresolvedWarning, match="Raise the tolerance"):
        assert 0.5 in bc.distance(bc.sphere(1), bc.sphere(2) - bc.sphere(1.5), 1e-6)


def test_interference():
    plate = bc.box((4, 4, 1)) - bc.cylinder(1, 2)
    assert not bc.interference(plate, bc.cylinder(1, 5)) and not bc.interference(plate, bc.box(1, (2.5, 0, 0)))
    assert not bc.interference(plate, bc.cylinder(0.999, 5))
    clash = bc.interference(plate, bc.cylinder(1.001, 5))
    assert clash.state == bc.SOLID and 1 < math.hypot(*clash.point[:2]) < 1.001
    assert bc.interference(bc.box(1), bc.box(1, (1 - 1e-9, 0, 0))).state == bc.SOLID


def test_a_graze_is_undecided_and_counts_as_interference():
    with pytest.warns(bc.UnresolvedWarning, match="touch"):
        graze = bc.interference(bc.sphere(1), bc.sphere(1, (2, 0, 0)))
    assert graze and graze.state == bc.UNKNOWN and graze.point == pytest.approx([1, 0, 0], abs=0.03)


@pytest.mark.parametrize(
    "a, b, message",
    [(bc.box(1) - bc.box(2), bc.sphere(1), "empty"), (bc.halfspace((0, 0, 1)), ~bc.sphere(1), "bounded")],
)
def test_bad_input_is_named(a, b, message):
    with pytest.raises(bc.Error, match=message):
        bc.distance(a, b)


@pytest.mark.parametrize("sides", [4, 7, 12])
def test_the_distance_from_an_apex_of_many_planes(sides):
    base = [(math.cos(k * math.tau / sides), math.sin(k * math.tau / sides), 0) for k in range(sides)]
    spike = bc.hull([*base, (0, 0, 2)])
    for other in (bc.box((5, 5, 1), (0, 0, 2.75)), spike.mirror((0, 0, 1)).translate((0, 0, 4.25))):
        gap = bc.distance(turned(spike), turned(other), 1e-5)
        assert gap.lo - 1e-12 <= 0.25 <= gap.hi + 1e-12 and gap.width <= 1e-5


def test_a_slanting_shaft_in_its_bore():
    def rod(radius, reach):
        return bc.cylinder(radius, start=np.multiply((3, -5, 4), -reach), end=np.multiply((3, -5, 4), reach))

    block = bc.box(20) - rod(5, 9)
    gap = bc.distance(rod(4.99, 4), block, 1e-4)
    assert 0.01 in gap and gap.width <= 1e-4
    assert np.linalg.norm(np.cross(gap.points, (3, -5, 4)), axis=1) / 50**0.5 == pytest.approx([4.99, 5], abs=1e-4)
    assert not bc.interference(rod(4.999, 4), block)
    overlap = bc.interference(rod(5.01, 4), block)
    assert overlap.state == bc.SOLID and (block & rod(5.01, 4)).contains([overlap.point]).all()


def test_a_sheet_of_patches_gets_an_upper_bound():
    bowl = bc.sheet(
        bc.BezierPatch([[(x, y, (2 * x * x - 1) + (2 * y * y - 1)) for y in (-1, 0, 1)] for x in (-1, 0, 1)])
    )
    gap = bc.distance(bowl, bc.box(2, (0, 0, -1.5)), 1e-3)  # it is z = x^2 + y^2
    assert 0.5 in gap and gap.width <= 1e-3
    rim = bc.distance(bowl & bc.halfspace((-1, 0, 0), (0.5, 0, 0)), bc.box(4, (0, 0, -2.5)), 1e-2)
    assert 0.75 in rim and rim.width <= 1e-2
    assert bc.interference(bowl, bc.sphere(0.1, (0.5, 0, 0.3))).state == bc.SOLID
    assert not bc.interference(bowl, bc.sphere(0.1, (0, 0, 0.3)))
