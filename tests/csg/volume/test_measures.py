"""Volumes and moments, against closed forms."""

from fractions import Fraction
from math import gamma, pi, sqrt

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.special import i0

import berncsg as bc
from berncsg.csg.volume import refinement
from berncsg.csg.volume.graphs import under_graph
from berncsg.intervals.taylor_models import TaylorModel
from berncsg.runtime.kernels import kernel

CUBE = [(-1, -1, -1), (1, 1, 1)]
SOLIDS = {
    "ball": (lambda: bc.sphere(1), 4 * pi / 3),
    "cap": (lambda: bc.sphere(1) & bc.halfspace((0, 0, -1), (0, 0, 0.7)), pi * 0.09 * 2.7 / 3),
    "two cylinders": (lambda: bc.cylinder(1, 3) & bc.cylinder(1, 3).rotate(90, (1, 0, 0)), 16 / 3),
    "lens": (lambda: bc.sphere(1) & bc.sphere(1, center=(1, 0, 0)), 5 * pi / 12),
    "either ball": (lambda: bc.sphere(1) ^ bc.sphere(1, center=(1, 0, 0)), 11 * pi / 6),
    "shell": (lambda: bc.sphere(1.01) - bc.sphere(1), 4 * pi / 3 * (1.01**3 - 1)),
    "torus": (lambda: bc.torus(1, 0.4), 2 * pi**2 * 0.16),
    "cone": (lambda: bc.cone(1, 2), 2 * pi / 3),
    "rounded cube": (lambda: bc.solid("x^4 + y^4 + z^4 - 1"), 8 * gamma(1.25) ** 3 / gamma(1.75)),
    "wave": (lambda: bc.solid("z - exp(cos(pi*x))") & bc.box(bounds=[(-1, 0, 0), (1, 1, 3)]), 2 * i0(1)),
}


@pytest.mark.parametrize("is_moved", [False, True])
@pytest.mark.parametrize("name", SOLIDS)
def test_closed_forms(name, is_moved):
    build, expected = SOLIDS[name]
    shape = build().rotate(41, (1, 2, 3)).translate((1000, -3, 0.1)) if is_moved else build()
    for rtol in (0.3, 1e-2, 3e-4):
        volume = bc.Model(shape).volume(rtol)
        assert expected in volume and volume.width <= rtol * expected


@kernel
def fractions_of(models, out):
    for i in range(len(models)):
        out[i, 0], out[i, 1] = under_graph(TaylorModel.row(models, i), np.inf)


def test_one_box_beside_exact_columns():
    """A total hides the errors of single boxes, which cancel; so this tries each box's bound."""
    random, count = np.random.default_rng(0), 300
    bends = random.normal(size=(count, 6)) * 10 ** random.uniform(-2, -0.7, (count, 1))
    slopes = random.uniform(-1, 1, (count, 3)) * random.choice([0, 0.05, 1, 1], (count, 3))
    slopes[:, 2] = random.choice([-1, 1], count)
    models, found = np.c_[random.uniform(-2, 2, count), slopes, bends, np.zeros(count)], np.empty((count, 2))
    fractions_of(models, found)
    x, y = (np.indices((200, 200)) + 0.5) / 100 - 1
    for (c, gx, gy, gz, xx, yy, zz, xy, xz, yz, _), (fraction, error) in zip(models, found, strict=True):
        slope, constant = gz + xz * x + yz * y, c + gx * x + gy * y + xx * x * x + yy * y * y + xy * x * y
        root = np.sqrt(slope**2 - 4 * zz * constant + 0j)
        first, second = np.sort([((-slope + sign * root) / (2 * zz)).real.clip(-1, 1) for sign in (-1, 1)], axis=0)
        between = (second - first).mean() / 2
        assert abs((between if zz > 0 else 1 - between) - fraction) <= error + 1e-5
    assert np.median(found[found[:, 1] > 0, 1]) < 0.05  # the bounds say something


def test_polyhedra_are_exact_to_rounding():
    points = np.random.default_rng(0).normal(size=(12, 3))
    volume = bc.Model(bc.hull(points)).volume(1e-9)
    assert ConvexHull(points).volume in volume and volume.width < 1e-9 * volume.lo
    assert Fraction(1, 2**15) in bc.Model(bc.box(1 / 32), 1000 * np.array(CUBE)).volume(1e-9)


def test_bounds_cut_and_sheets_weigh_nothing():
    assert 8 - pi / 2 in bc.Model([bc.solid("0.25 - x^2 - y^2"), bc.sheet("z - x*y")], CUBE).volume(1e-7)
    assert bc.Model(bc.sheet("z - x*y"), CUBE).volume() == bc.Interval(0)
    assert np.isnan(bc.Model(bc.sphere(1) - bc.sphere(1), CUBE).mass_properties().center_mass).all()


def test_mass_properties_of_a_tilted_cone():
    turn, shift = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0], np.array([50, -20, 5])
    found, mass = bc.Model(bc.cone(1, 2).transform(turn).translate(shift)).mass_properties(1e-4), 2 * pi / 3
    assert found.volume == pytest.approx(mass, rel=1e-4)
    assert found.area == pytest.approx(pi * (1 + sqrt(5)), rel=1e-3)
    assert found.center_mass == pytest.approx(shift + turn @ (0, 0, -0.5), abs=1e-4)
    assert found.moment_inertia == pytest.approx(0.3 * mass * np.eye(3), abs=1e-4)


def test_the_inertia_of_a_tilted_box():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    found = bc.Model(bc.box((1, 2, 3)).transform(turn)).mass_properties()
    assert found.moment_inertia == pytest.approx(turn @ np.diag([13, 10, 5]) @ turn.T / 2, abs=1e-11)


def test_threads_do_not_change_the_result():
    try:
        volumes = [bc.set_threads(count) or bc.Model(bc.torus(1, 0.4)).volume(1e-4) for count in (1, 3)]
    finally:
        bc.set_threads(None)
    assert volumes[0] == volumes[1]


@pytest.mark.parametrize("rtol", [1e-14, 5e-324])
def test_a_goal_out_of_reach_warns_with_a_proved_interval(rtol, monkeypatch):
    monkeypatch.setattr(refinement, "_VISITS_TO_GIVE_UP", 50_000)
    for shape, expected in ((bc.sphere(1), 4 * pi / 3), (bc.box(2), 8)):
        with pytest.warns(bc.UnresolvedWarning, match="could not be proved"):
            volume = bc.Model(shape).volume(rtol)
        assert expected in volume and volume.width < 1e-3


@pytest.mark.parametrize("rtol", [0, -1, np.nan, "fine"])
def test_bad_rtol(rtol):
    with pytest.raises(bc.Error, match="rtol must be"):
        bc.Model(bc.sphere(1)).volume(rtol)
