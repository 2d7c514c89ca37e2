"""Volumes, rays and voxels of the bodies and formulas that real parts are made of, against independent answers."""

from math import log, pi

import numpy as np
import pytest
import shapely
import trimesh
from scipy.spatial import cKDTree
from scipy.stats import qmc

import berncsg as bc
from berncsg._formats.fidget import read
from berncsg.csg.sets import inside
from berncsg.csg.volume import measures
from berncsg.primitives.mesh.kind import MeshSolid

STAR = [((3 + k % 2) * np.cos(k * pi / 9), (3 + k % 2) * np.sin(k * pi / 9)) for k in range(18)]
STAR_AREA = 18 * 6 * np.sin(pi / 9)
LENS = [[(-2, 0), (0, 2), (2, 0)], [(2, 0), (0, -2), (-2, 0)]]  # two parabolas, of area 16 / 3
SCREW = bc.polygon(STAR).extrude(6, twist=200)


def ring_of_arcs(count):
    """The unit circle, exactly."""
    step, turns = pi / count, 2 * pi / count * np.arange(count)
    corners = [
        [(r * np.cos(a + b), r * np.sin(a + b), 0) for r, b in ((1, 0), (1 / np.cos(step), step))] for a in turns
    ]
    return [bc.BezierCurve([*corners[k], corners[(k + 1) % count][0]], [1, np.cos(step), 1]) for k in range(count)]


def as_solid(*meshes):
    whole = trimesh.util.concatenate(meshes)
    return inside(MeshSolid(np.array(whole.vertices), np.array(whole.faces))) & bc.box(8)


BALL = trimesh.creation.icosphere(3)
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
    assert cells[0][1].max() == 10 * 15 * 6
    waves = bc.solid("z - sin(3x)/2 - cos(2x)/3") & bc.box((20 * pi, 1, 2)) - bc.sphere(0.1, (7, 0, -0.89))
    assert 20 * pi - 0.004 * pi / 3 in bc.Model(waves).volume(1e-6)


def brick(m, x, y, z, half):
    a, b, c = abs(x) - half[0], abs(y) - half[1], abs(z) - half[2]
    return m.sqrt(sum(m.maximum(each, 0) ** 2 for each in (a, b, c))) + m.minimum(m.maximum(a, m.maximum(b, c)), 0)


def blended(m, x, y, z):
    a, b = brick(m, x, y, z, (0.8, 0.5, 0.2)), m.sqrt(x**2 + (y - 0.2) ** 2 + (z - 0.3) ** 2) - 0.4
    return m.minimum(a, b) - m.maximum(0.3 - abs(a - b), 0) ** 2 / 1.2


FIELDS = [
    blended,
    lambda m, x, y, z: m.sqrt(x**2 + y**2) - 0.6 + 0.1 * m.acos(m.cos(m.atan2(y, x) - 9 * z)),
    lambda m, x, y, z: x**2 + y**2 + z**2 - 0.4 - 0.1 * m.atan2(y, x),
    lambda m, x, y, z: (
        -m.log(m.exp(9 - 20 * m.sqrt(x**2 + y**2 + z**2)) + 2 * m.exp(5 - 30 * m.sqrt((x - 0.5) ** 2 + y**2)))
    ),
    lambda m, x, y, z: m.minimum(x**2 + y**2 + z**2 - 0.5, (0.2 / (x + y / 3)) ** 2 + y**2 + z**2 - 0.3),
]
STAIRS = "x var-x;y var-y;z var-z;k const 0.3;m mod x k;s compare y x;t mul s k;u add m t;r sub z u"
CASES = [(lambda field=field: bc.solid(field(bc, bc.x, bc.y, bc.z)), field) for field in FIELDS]
CASES.append((lambda: read(STAIRS.replace(";", "\n")), lambda m, x, y, z: z - x % 0.3 - 0.3 * np.sign(y - x)))
CUBE = [(-1, -1, -1), (1, 1, 1)]


@pytest.mark.parametrize("build, field", CASES)
def test_formulas_with_creases_jumps_and_poles(build, field):
    model = bc.Model(build(), CUBE)
    sampled, volume = (
        8 * np.mean(field(np, *(2 * qmc.Sobol(3, seed=0).random_base2(18).T - 1)) <= 0),
        model.volume(1e-2),
    )
    assert volume.lo * 0.998 < sampled < volume.hi * 1.002
    check_rays(model, lambda points: (field(np, *points.T) <= 0) & (np.abs(points) <= 1).all(axis=1))


def check_rays(model, contains, count=300):
    """No ray passes a change of side, and each hit is one."""
    random, (lower, upper) = np.random.default_rng(1), model.bounds
    origins, targets = random.uniform(lower, upper, (2, count, 3))
    lengths = np.linalg.norm(targets - origins, axis=1)
    directions, distances = (targets - origins) / lengths[:, None], model.raycast(origins, targets - origins).distance
    sides, is_hit = contains(origins), np.isfinite(distances)
    for share in np.linspace(0, 1, 60):
        assert (
            contains(origins + directions * (share * np.minimum(distances - 1e-6, lengths))[:, None]) == sides
        ).all()
    beyond = origins[is_hit] + directions[is_hit] * (distances[is_hit, None] + 1e-6)
    assert is_hit.sum() > count / 10 and (contains(beyond) != sides[is_hit]).all()


def in_blade(points):
    x, y, z = points.T
    share = z / 3 + 0.5
    local = (x + 1j * y) / (1 + share / 2) * np.exp(-1j * np.radians(400) * share)
    return (np.abs(local.imag) <= 1 - local.real**2 / 4) & (np.abs(z) <= 1.5)


def in_ring(points):
    return np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2]) <= 0.3


def in_ball(points):
    return ((points @ BALL.face_normals.T) <= (BALL.triangles_center * BALL.face_normals).sum(axis=1)).all(axis=1)


@pytest.mark.parametrize(
    "build, contains",
    [
        (lambda: bc.outline(LENS).extrude(3, twist=400, taper=1.5), in_blade),
        (lambda: bc.tube(ring_of_arcs(7), radius=0.3), in_ring),
        (lambda: as_solid(BALL), in_ball),
    ],
)
def test_rays_and_voxels_of_bodies(build, contains):
    model = bc.Model(build())
    check_rays(model, contains)
    voxels = model.voxelize(shape=20)
    centers = voxels.origin + (np.indices(voxels.shape).reshape(3, -1).T + 0.5) * voxels.pitch
    assert (voxels.filled.ravel() == contains(centers)).all()


def test_a_small_picture_gets_a_small_tree():
    model = bc.Model(SCREW)
    assert len(model._ray_tree(16 * 12).nodes.links) * 4 < len(model._ray_tree(1000**2).nodes.links)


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


@pytest.mark.parametrize(
    "text", ["x^2 + y^2 + z^2 + cos(5x*y) <= 2", "x^40 + y^40 + z^40 <= 1", "exp(x^2) + y^2 + z^2 <= 3"]
)
def test_bounds_that_can_be_proved_survive_any_transform(text):
    matrix = np.random.default_rng(4).normal(size=(3, 4))
    moved = (bc.solid(text).rotate(25, (3, 1, 2)) | bc.sphere(0.5)).transform(matrix)
    points = np.random.default_rng(5).uniform(-9, 9, (200_000, 3))
    held, bounds = points[moved.contains(points)], bc.Model(moved).bounds
    assert (
        (bounds[0] <= held).all()
        and (held <= bounds[1]).all()
        and (np.ptp(bounds, axis=0) < 1.3 * np.ptp(held, axis=0)).all()
    )
