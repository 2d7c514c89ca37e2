"""Hulls, Minkowski sums, projections and sharp offsets, against closed forms, Qhull and Shapely."""

from math import pi

import numpy as np
import pytest
import shapely
from body_samples import star
from mesh_checks import distances_to, flaws, samples_of
from scipy.spatial import ConvexHull

import berncsg as bc

ELL = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)]
PLANE = np.random.default_rng(0).uniform(-3, 3, (4000, 2))
CORNERS = [(x, y, z) for x in (-2, 2) for y in (-1, 1) for z in (-1.5, 1.5)]


def assert_fills(profile, region, margin=1e-9):
    differs = profile.contains(PLANE) != shapely.contains_xy(region, *PLANE.T)
    assert (shapely.distance(region.boundary, shapely.points(PLANE[differs])) <= margin).all()
    mesh = profile.extrude(1).mesh(1e-3)
    assert flaws(mesh) == [] and mesh.volume == pytest.approx(region.area, abs=region.length * max(margin, 1e-9))


def rounded(area, edges, volume, radius):
    """Steiner's formula. `edges` is half the sum of the edges' lengths times their outer angles."""
    return volume + area * radius + edges * radius**2 + 4 * pi / 3 * radius**3


@pytest.mark.parametrize(
    "shape, volume",
    [
        (lambda: bc.hull(bc.sphere(1), bc.sphere(1, (1, 2, 2))), rounded(0, 3 * pi, 0, 1)),
        (lambda: bc.hull(bc.sphere(0.5, each) for each in CORNERS[::2]), rounded(16, 6 * pi, 0, 0.5)),
        (lambda: bc.hull([bc.sphere(0.5, each) for each in CORNERS]), rounded(52, 9 * pi, 24, 0.5)),
        (lambda: bc.hull(bc.sphere(1), bc.sphere(0.5, (0, 0, 1))), 71 * pi / 48),
        (lambda: bc.hull(bc.cylinder(1, 2, each) for each in [(0, 0, 0), (3, 4, 0)]), 2 * (10 + pi)),
        (
            lambda: bc.minkowski(bc.box((4, 2, 3)).rotate(30, (1, 2, 3)), bc.cylinder(1, 1).rotate(30, (1, 2, 3))),
            4 * (20 + pi),
        ),
    ],
)
def test_round_parts_stay_exactly_round(shape, volume):
    measured, mesh = shape().volume(), shape().mesh(2e-3)
    assert measured.lo <= volume <= measured.hi
    assert flaws(mesh) == [] and abs(mesh.volume - volume) < 2e-3 * mesh.area


def test_an_approximate_form_is_as_close_as_stated():
    measured = bc.hull(bc.torus(3, 1)).volume(rtol=1e-4)
    assert float(measured) == pytest.approx(18 * pi + 3 * pi**2 + 4 * pi / 3, rel=5e-4)


def test_the_hull_of_a_formula():
    mesh = bc.hull(bc.solid("(x^2+y^2+z^2+8)^2 - 36*(x^2+y^2)")).mesh(0.02)
    assert flaws(mesh) == [] and abs(mesh.volume - (18 * pi + 3 * pi**2 + 4 * pi / 3)) < 0.02 * mesh.area


@pytest.mark.parametrize("seed", range(6))
def test_hulls_of_discs_and_corners(seed):
    rng = np.random.default_rng(seed)
    centers, radii = rng.integers(-2, 3, (5, 2)) * 0.8, rng.choice([0.3, 0.3, 1.2], 5)
    discs = shapely.buffer(shapely.points(centers), radii, quad_segs=256)
    profile = bc.hull(*map(bc.circle, radii, centers), bc.polygon(corners := 2 * star(rng, 5)))
    assert_fills(profile, shapely.union_all([*discs, shapely.Polygon(corners)]).convex_hull, 1e-3)


def test_hulls_of_points_are_called_as_before():
    points = np.random.default_rng(1).normal(size=(30, 3))
    for hull in (bc.hull(points), bc.hull(points=points), bc.hull(points.tolist()), bc.hull(list(points))):
        assert hull.mesh().volume == pytest.approx(ConvexHull(points).volume)


@pytest.mark.parametrize("seed", range(4))
def test_sums_of_concave_profiles(seed):
    rng = np.random.default_rng(seed)
    outer, hole, tool = 2 * star(rng, 9), star(rng, 5), 0.3 * star(rng, 7 if seed % 2 else 3) + 0.4
    meshes = (
        shapely.constrained_delaunay_triangles(each) for each in (shapely.Polygon(outer, [hole]), shapely.Polygon(tool))
    )
    first, second = ([shapely.get_coordinates(each) for each in mesh.geoms] for mesh in meshes)
    region = shapely.union_all(
        [shapely.MultiPoint((a[:, None] + b).reshape(-1, 2)).convex_hull for a in first for b in second]
    )
    assert_fills(bc.minkowski(bc.polygon(outer, [hole]), bc.polygon(tool)), region)


@pytest.mark.parametrize("is_convex", [True, False])
def test_sums_of_concave_solids_away_from_the_origin(is_convex):
    bars = [np.array([(0, 0, 0), (3, 1, 1)]), np.array([(0, 0, 0), (1, 1, 4)])]
    tools = [np.array([(5, 5, 5), (5.5, 5.2, 5.2)]), np.array([(5, 5, 5), (5.2, 5.7, 5.2)])][: 2 - is_convex]
    whole, tool = (bc.union(bc.box(bounds=each) for each in boxes) for boxes in (bars, tools))
    expected = bc.union(bc.box(bounds=a + b) for a in bars for b in tools).mesh()
    mesh = bc.minkowski(tool, whole).mesh()
    assert flaws(mesh) == [] and mesh.volume == pytest.approx(expected.volume)
    assert mesh.bounds == pytest.approx(expected.bounds)


def test_the_sum_of_two_round_solids():
    """Its reach in any direction is the sum of theirs."""
    radii, directions = np.array([2, 1, 0.5]), np.random.default_rng(2).normal(size=(200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    mesh = bc.minkowski(bc.sphere(1).scale(radii), bc.cylinder(0.5, 3)).mesh(4e-3)
    reach = np.linalg.norm(directions * radii, axis=1) + np.hypot(*directions.T[:2]) / 2 + 1.5 * abs(directions[:, 2])
    assert flaws(mesh) == [] and (mesh.vertices @ directions.T).max(axis=0) == pytest.approx(reach, abs=4e-3)


@pytest.mark.parametrize("join, style", [("miter", "mitre"), ("bevel", "bevel")])
@pytest.mark.parametrize("distance", [0.25, -0.15])
@pytest.mark.parametrize("seed", range(3))
def test_sharp_offsets_of_polygons(join, style, distance, seed):
    corners = 2 * star(np.random.default_rng(seed), 9)
    region = shapely.Polygon(corners).buffer(distance, join_style=style)
    assert_fills(bc.polygon(corners).offset(distance, join=join), region)


def test_a_long_mitre_is_cut_off_as_shapely_does():
    spike = [(-2, -0.1), (1, 0), (-2, 0.1)]
    assert_fills(bc.polygon(spike).offset(0.3, join="miter"), shapely.Polygon(spike).buffer(0.3, join_style="mitre"))


def test_a_mitre_follows_the_true_tangents():
    half = bc.circle(0.5) & bc.rectangle(2, (1, 0))
    region = shapely.Point(0, 0).buffer(2, 256) & shapely.box(0, -3, 3, 3) | shapely.box(-1.5, -2, 0, 2)
    assert_fills(half.offset(1.5, join="miter"), region, 1e-3)


def test_the_shell_of_a_hull():
    """It is the hull of the same balls, each made smaller."""
    balls = [((0, 0, 0), 10), ((20, 0, 0), 5), ((5, 15, 3), 4)]
    outer, inner = (bc.hull(bc.sphere(radius - wall, center) for center, radius in balls) for wall in (0, 1))
    mesh = outer.offset(-1).mesh(0.03)
    assert flaws(mesh) == [] and distances_to(inner.mesh(3e-3), samples_of(mesh, 500)).max() < 0.033


def test_projections():
    tilted = bc.cylinder(1, 2).rotate(30, "x")
    assert float(tilted.projection().extrude(1).volume()) == pytest.approx(pi * 0.75**0.5 + 2, rel=1e-3)
    frame = (bc.box(4) - bc.box((2, 2, 9))) | bc.sphere(1).scale((0.5, 3, 0.8)).rotate(90, "x")
    ellipse = shapely.affinity.scale(shapely.Point(0, 0).buffer(1, 256), 0.5, 0.8)
    assert_fills(frame.projection(), shapely.box(-2, -2, 2, 2) - shapely.box(-1, -1, 1, 1) | ellipse, 1e-3)


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: bc.hull(), "needs sets"),
        (lambda: bc.hull(bc.box(1), bc.circle(1)), "not a profile"),
        (lambda: bc.hull(bc.box(1), bc.halfspace((0, 0, 1))), "endless"),
        (lambda: bc.minkowski(bc.circle(1), bc.box(1)), "profile is needed"),
        (lambda: bc.circle(1).offset(1, join="square"), "miter"),
        (lambda: bc.minkowski(bc.torus(3, 1), bc.torus(2, 1)).mesh(), "Neither operand"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(bc.Error, match=words):
        call()
