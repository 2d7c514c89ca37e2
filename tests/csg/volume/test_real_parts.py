"""Volumes of the bodies and formulas that real parts are made of, against closed forms."""

from math import log, pi

import numpy as np
import pytest
import trimesh
from curved_samples import BALL, LENS, SCREW, STAR_AREA, as_solid, ring_of_arcs

import berncsg as bc
from berncsg.csg.volume import measures

VOLUMES = {
    "slanting wire": (
        lambda: bc.cylinder(0.01, start=(0, 0, 0), end=(30, 40, 120)) | bc.box(1, (9, 0, 0)),
        1 + 0.013 * pi,
    ),
    "sheared bore": (
        lambda: bc.box(4) - bc.cylinder(1, 9).transform([[1, 0, 0.3], [0, 0.5, 0.2], [0, 0, 1]]),
        64 - 2 * pi,
    ),
    "screw": (lambda: SCREW, 6 * STAR_AREA),
    "screw with a bore": (lambda: SCREW - bc.cylinder(1, 9), 6 * (STAR_AREA - pi)),
    "part of a screw": (lambda: SCREW & bc.halfspace((0, 0, 1), (0, 0, 1)), 4 * STAR_AREA),
    "nut": (lambda: bc.box((10, 10, 4)) - SCREW, 4 * (100 - STAR_AREA)),
    "two screws that overlap": (lambda: SCREW | SCREW.rotate(100).translate((0, 0, 3)), 9 * STAR_AREA),
    "screw in a ball": (lambda: (SCREW | bc.sphere(6)).scale((1, 2, -1)), 576 * pi),
    "screw within a formula": (lambda: SCREW & bc.solid("z^3 + z"), 3 * STAR_AREA),
    "tapered blade": (lambda: bc.outline(LENS).extrude(3, twist=40, taper=(2, 0.5)), 16 * (1 + 1 / 4 - 1 / 6)),
    "twisted bar": (lambda: bc.box((2, 1, 4), (1, 0, 0)).twist(30), 8),
    "ring of few arcs": (lambda: bc.tube(ring_of_arcs(3), radius=0.3), 0.18 * pi**2),
    "ring of many arcs": (lambda: bc.tube(ring_of_arcs(60), radius=0.3), 0.18 * pi**2),
    "capsule": (lambda: bc.tube([bc.BezierCurve([(0, 0, 0), (0.5, 1, 1), (2, 4, 4)])], radius=1), 22 * pi / 3),
    "half a mesh": (lambda: as_solid(BALL) & bc.halfspace((1, 2, 3)), BALL.volume / 2),
    "a mesh within a mesh": (lambda: as_solid(BALL, BALL.copy().apply_scale(0.99)), BALL.volume * (1 - 0.99**3)),
    "crossed meshes": (lambda: as_solid(*(trimesh.creation.box(s) for s in ((3, 1, 1), (1, 2, 2)))), 5),
}


@pytest.mark.parametrize("name", VOLUMES)
def test_volumes_with_closed_forms(name):
    build, expected = VOLUMES[name]
    volume = bc.Model(build()).volume(3e-3)
    assert volume.lo - 1e-12 <= expected <= volume.hi + 1e-12 and volume.width <= 3e-3 * expected


def test_a_cylinder_s_volume_is_found_to_many_digits_at_any_slant():
    for direction in np.random.default_rng(0).normal(size=(6, 2)) * [[0.3], [0.3], [1e-3], [1e-7], [1e-11], [0]]:
        end = 3 * np.append(direction, 1)
        volume = bc.Model(bc.cylinder(0.7, start=-end, end=end), [(-2, -2, -1), (2, 2.1, 1)]).volume(1e-5)
        assert 0.98 * pi * np.hypot(1, np.hypot(*direction)) in volume


@pytest.mark.parametrize("scale", [1e-99, 1e99])
def test_volumes_at_the_limits_of_size(scale):
    assert 2 * pi**2 * 0.16 * scale**3 in bc.Model(bc.torus(1, 0.4).scale(scale)).volume(1e-2)
    assert 8 * scale**3 in bc.Model(bc.solid(bc.x), np.array([(-2, -1, -1), (1, 1, 1)]) * scale).volume()


@pytest.mark.parametrize(
    "text, bounds, expected",
    [
        ("z <= 2exp(90x)/(3 + exp(90x))", [(5, 0, 0), (6, 1, 3)], 2),
        ("exp(2z) >= 1e-30", [(0, 0, -900), (1, 1, -30)], 15 * log(10) - 30),
        ("z <= log(exp(40x) + exp(-40x))/40", [(-2, 0, 0), (2, 1, 3)], 4 + pi**2 / 19200),
    ],
)
def test_volumes_where_steps_overflow_or_underflow(text, bounds, expected):
    assert expected in bc.Model(bc.solid(text), bounds).volume()


def test_a_lattice_is_measured_one_period_at_a_time(monkeypatch):
    """A gyroid fills half of each cell, and a roof over whole periods keeps that."""
    cells, without_repeats = [], measures.without_repeats
    monkeypatch.setattr(measures, "without_repeats", lambda *given: cells.append(without_repeats(*given)) or cells[-1])
    gyroid = bc.solid("sin(pi*x)cos(pi*y) + sin(pi*y)cos(pi*z) + sin(pi*z)cos(pi*x)")
    assert 20 * 30 * 12 / 2 in bc.Model(gyroid, [(0.3, -7, 0), (20.3, 23, 12)]).volume()
    assert cells[0].weights.max() == 10 * 15 * 6
    waves = bc.solid("z - sin(3x)/2 - cos(2x)/3") & bc.box((20 * pi, 1, 2)) - bc.sphere(0.1, (7, 0, -0.89))
    assert 20 * pi - 0.004 * pi / 3 in bc.Model(waves).volume(1e-6)
