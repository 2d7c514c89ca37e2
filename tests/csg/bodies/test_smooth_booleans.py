"""Smooth Booleans, against the smooth minimum of distances that NumPy works out."""

from functools import reduce

import numpy as np
import pytest
import shapely
from mesh_checks import flaws, samples_of

import berncsg as bc
from berncsg import z

pytestmark = pytest.mark.filterwarnings("error::berncsg.UnresolvedWarning")


def smooth_minimum(a, b, k):
    return np.minimum(a, b) - np.maximum(k - abs(a - b), 0) ** 2 / (4 * k)


def to_corner(*gaps):
    return np.linalg.norm(np.maximum(gaps, 0), axis=0) + np.minimum(np.max(gaps, axis=0), 0)


def to_prism(ring, points, half_height):
    region, places = shapely.Polygon(ring), shapely.points(points[:, :2])
    flat = shapely.distance(region.exterior, places) * np.where(shapely.contains(region, places), -1, 1)
    return to_corner(flat, abs(points[:, 2]) - half_height)


TRIANGLE, ELL = [(-1, -1), (1.5, -0.5), (-0.5, 1)], [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
OPERANDS = {  # with the signed distance to each
    "box": (
        bc.box((1, 2, 1), (0.2, 0, 0), fillet=0.1),
        lambda p: to_corner(*(abs(p - (0.2, 0, 0)) - (0.4, 0.9, 0.4)).T) - 0.1,
    ),
    "cylinder": (
        bc.cylinder(0.3, 1).rotate(90, "y").scale(2),
        lambda p: to_corner(np.hypot(*p.T[1:]) - 0.6, abs(p[:, 0]) - 1),
    ),
    "cone": (
        bc.cone(1, 2),
        lambda p: to_prism([(-1, -1), (1, -1), (0, 1)], np.c_[np.hypot(*p.T[:2]), p[:, 2], 0 * p[:, 0]], 9),
    ),
    "convex prism": (bc.polygon(TRIANGLE).extrude(1), lambda p: to_prism(TRIANGLE, p, 0.5)),
    "flush cut": (bc.box((2, 2, 1)) - bc.box(1, (0.5, 0.5, 0)), lambda p: to_prism(ELL, p, 0.5)),
    "half-space": (bc.halfspace((0, 3, 4)), lambda p: p @ (0, 0.6, 0.8)),
}


@pytest.mark.parametrize("name", OPERANDS)
def test_a_smooth_boolean_is_the_smooth_minimum_of_true_distances(name):
    (shape, distance), ball = OPERANDS[name], bc.sphere(0.6, (0.6, 0.5, 0.4))
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (8000, 3))
    a, b = distance(points), np.linalg.norm(points - (0.6, 0.5, 0.4), axis=1) - 0.6
    for boolean, field in (
        (bc.union, smooth_minimum(a, b, 0.7)),
        (bc.intersection, -smooth_minimum(-a, -b, 0.7)),
        (bc.difference, -smooth_minimum(-a, b, 0.7)),
    ):
        assert (boolean(shape, ball, smooth=0.7).contains(points) == (field < 0)).all()


def test_many_operands_are_blended_in_order_as_nested_blends_are():
    centers, points = (
        np.random.default_rng(0).uniform(-1, 1, (6, 2)),
        np.random.default_rng(1).uniform(-2, 2, (4000, 2)),
    )
    discs, field = [bc.circle(0.4, each) for each in centers], np.full(4000, 1e9)
    for center in centers:
        field = smooth_minimum(field, np.linalg.norm(points - center, axis=1) - 0.4, 0.6)
    for blend in bc.union(discs, smooth=0.6), bc.union(bc.union(discs[:3], smooth=0.6), *discs[3:], smooth=0.6):
        assert (blend.contains(points) == (field < 0)).all()
    assert blend.extrude(1).mesh().volume == pytest.approx(16 * (field < 0).mean(), rel=0.05)


def test_a_crowd_of_balls_is_meshed_on_its_blend():
    centers = np.random.default_rng(0).uniform(-1, 1, (20, 3))
    blend = bc.union([bc.sphere(0.5, each) for each in centers], smooth=0.6)
    mesh = blend.mesh(0.02)
    field = reduce(
        lambda a, b: smooth_minimum(a, b, 0.6), np.linalg.norm(samples_of(mesh) - centers[:, None], axis=2) - 0.5
    )
    assert blend._detail._is_crowded and flaws(mesh) == [] and abs(field).max() < 0.02


def test_a_blend_keeps_the_colours_of_its_operands():
    mesh = bc.union(bc.box((4, 4, 1)).color("red"), bc.cylinder(0.5, 4).color("blue"), smooth=0.5).mesh()
    is_tip = abs(mesh.triangles_center[:, 2]) > 1.9
    assert flaws(mesh) == [] and (mesh.visual.face_colors[is_tip, :3] == (0, 0, 255)).all()
    assert (mesh.visual.face_colors[abs(mesh.triangles_center[:, 0]) > 1.9, :3] == (255, 0, 0)).all()


REFUSALS = {
    "smooth must be greater than 0": lambda: bc.union(bc.box(1), bc.sphere(1), smooth=-1),
    "only one of": lambda: bc.union(bc.box(1), bc.sphere(1), fillet=1, smooth=1),
    "not sheets": lambda: bc.union(bc.box(1), bc.sheet(z), smooth=1),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_named(message):
    with pytest.raises(bc.Error, match=message):
        REFUSALS[message]()
