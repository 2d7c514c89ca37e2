"""Sheet and strut lattices, against closed forms and distances that NumPy works out."""

from itertools import product
from math import pi, sqrt

import numpy as np
import pytest
from mesh_checks import flaws, samples_of
from numpy import cos, sin
from scipy.spatial import KDTree

import berncsg as bc
from berncsg import x, z
from berncsg.csg.facets.lattices.tiles import tile_of

pytestmark = pytest.mark.filterwarnings("error::berncsg.UnresolvedWarning")
SURFACES = {  # with the Euler number of a cell
    "gyroid": (lambda u, v, w: sin(u) * cos(v) + sin(v) * cos(w) + sin(w) * cos(u), -8),
    "schwarz_p": (lambda u, v, w: cos(u) + cos(v) + cos(w), -4),
    "diamond": (lambda u, v, w: sin(u) * cos(v - w) + cos(u) * sin(v + w), -16),
}
STRUTS = {  # a cell's nodes, and the length of a strut
    "cubic": ([(0, 0, 0)], 1),
    "bcc": ([(0, 0, 0), (0.5, 0.5, 0.5)], sqrt(0.75)),
    "octet": ([(0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)], sqrt(0.5)),
}


def points_and_normals(kind, cell):
    def value(points):
        return SURFACES[kind][0](*(2 * pi / cell * points).T)

    points = np.random.default_rng(0).uniform(-cell, cell, (20_000, 3))
    points = points[abs(value(points)) < 0.4]
    for _ in range(6):
        slopes = np.column_stack([value(points + 1e-20j * step).imag * 1e20 for step in np.eye(3)])
        points = points - slopes * (value(points) / (slopes**2).sum(axis=1))[:, None]
    return points, slopes / np.linalg.norm(slopes, axis=1, keepdims=True)


@pytest.mark.parametrize("kind", SURFACES)
@pytest.mark.parametrize("wall, error", [(0.1, 0.002), (1, 0.002), (2, 0.005), (None, 0.01)])
def test_a_wall_is_as_thick_everywhere_as_it_says(kind, wall, error):
    wall = wall or (3 if kind == "gyroid" else 2.5)
    (points, normals), shape = points_and_normals(kind, 10), bc.lattice(kind, 10, wall)
    for half in (wall / 2, -wall / 2):
        assert shape.contains(points + (1 - error) * half * normals).all()
        assert not shape.contains(points + (1 + error) * half * normals).any()


@pytest.mark.parametrize("kind", SURFACES)
def test_the_channels_between_walls_are_clear(kind):
    points = np.random.default_rng(1).uniform(0, 10, (20_000, 3))
    distances = KDTree(points_and_normals(kind, 10)[0] % 10, boxsize=10).query(points)[0]
    is_inside = bc.lattice(kind, 10, 2).contains(points)
    assert is_inside[distances < 0.99].all() and distances[is_inside].max() < 1.25


def test_a_graded_wall_adds_up_to_the_volume_of_its_mesh():
    shape = bc.lattice("gyroid", 10, 1 + x / 10) & bc.box(6)
    assert float(shape.volume()) == pytest.approx(shape.mesh(0.002).volume, rel=3e-3)


def test_a_graded_wall_is_as_thick_as_its_field():
    (points, normals), shape = points_and_normals("gyroid", 10), bc.lattice("gyroid", 10, "1 + z/20")
    halves = ((1 + points[:, 2] / 20) / (2 - normals[:, 2] / 20))[:, None]
    assert shape.contains(points + 0.998 * halves * normals).all()
    assert not shape.contains(points + 1.002 * halves * normals).any()


@pytest.mark.parametrize("kind", SURFACES)
@pytest.mark.parametrize("steps", [10, 11, 14])
def test_a_cell_has_the_genus_of_its_surface(kind, steps):
    tile = tile_of(bc.lattice(kind, 1, 0.1)._detail.middle, 1.0, steps, 0.05)
    assert len(tile.vertices) - len(tile.faces) // 2 == SURFACES[kind][1]


def distances_to_struts(kind, points):
    nodes = (np.array(list(product(range(-2, 3), repeat=3)))[:, None] + STRUTS[kind][0]).reshape(-1, 3)
    nodes = nodes[abs(nodes).max(axis=1) < 1.6]
    first, second = np.nonzero(np.triu(abs(np.linalg.norm(nodes[:, None] - nodes, axis=2) - STRUTS[kind][1]) < 1e-9))
    offsets, steps = points[:, None] - nodes[first], nodes[second] - nodes[first]
    along = ((offsets * steps).sum(axis=2) / STRUTS[kind][1] ** 2).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * steps, axis=2).min(axis=1)


@pytest.mark.parametrize("kind", STRUTS)
@pytest.mark.parametrize("slope", [0, 0.05])
def test_struts_are_their_radius_from_the_lines_between_nodes(kind, slope):
    shape = bc.lattice(kind, 1, radius=0.12 + slope * z if slope else 0.12) & bc.box(1.7)
    points = np.random.default_rng(0).uniform(-0.85, 0.85, (1000, 3))
    assert (shape.contains(points) == (distances_to_struts(kind, points) < 0.12 + slope * points[:, 2])).all()
    mesh = shape.mesh(0.004)
    points = (points := samples_of(mesh, 1000))[abs(points).max(axis=1) < 0.849]
    assert flaws(mesh) == [] and abs(distances_to_struts(kind, points) - 0.12 - slope * points[:, 2]).max() < 0.004


def test_a_cubic_lattice_has_its_volume_and_genus():
    shape, volume = bc.lattice("cubic", 2, radius=0.3) & bc.box(10), 125 * (6 * pi * 0.09 - 8 * sqrt(2) * 0.027)
    assert volume in shape.volume() and shape.mesh().euler_number == 2 * (125 - 300)


def test_rays_meet_a_lattice_where_its_points_change_side():
    origins, directions = np.random.default_rng(0).normal(size=(2, 200, 3))
    origins = 9 * directions / -np.linalg.norm(directions, axis=1, keepdims=True) + origins / 2
    for lattice in bc.lattice("octet", 3, radius=0.2), bc.lattice("diamond", 3, 0.3):
        shape = lattice.scale((1, 1.5, 0.8)).rotate(20, (1, 2, 3)) & bc.sphere(4)
        points = bc.Model(shape).raycast(origins, directions).point
        is_hit = np.isfinite(points[:, 0])
        assert is_hit.sum() > 100 and shape.contains((points + 1e-7 * directions)[is_hit]).all()
        before = origins[is_hit] + np.linspace(0, 1 - 1e-7, 200)[:, None, None] * (points - origins)[is_hit]
        assert not shape.contains(before.reshape(-1, 3)).any()


def test_a_graded_size_need_suit_only_the_part():
    fading = bc.lattice("cubic", 2, radius=0.5 - 0.15 * bc.sqrt(x**2 + z**2 + bc.y**2))
    assert flaws((fading & bc.sphere(2.7)).mesh(0.02)) == []
    with pytest.raises(bc.Error, match=r"radius falls below 0\.002.* near \(-?\d"):
        (fading & bc.box(5.4)).mesh(0.02)
    with pytest.raises(bc.Error, match=r'wall is too thick for a "gyroid" cell of 2, which allows 0\.6, near'):
        (bc.lattice("gyroid", 2, 0.5 + x / 2) & bc.box(2)).mesh(0.02)


REFUSALS = {
    'wall of 4 is too thick for a "gyroid" cell of 10, which allows 3': lambda: bc.lattice("gyroid", 10, 4),
    'radius of 1.1 is too thick for a "octet" cell': lambda: bc.lattice("octet", 5, radius=1.1),
    r'Write bc\.lattice\("bcc", 5, radius=0\.5\)': lambda: bc.lattice("bcc", 5, wall=1),
    "kind must be one of gyroid": lambda: bc.lattice("honeycomb", 5, 1),
    "wall must be greater than 0": lambda: bc.lattice("gyroid", 5, "1 - pi"),
    r"\.scale\(\) the lattice": lambda: bc.lattice("gyroid", (5, 5, 9), 1),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_named(message):
    with pytest.raises(bc.Error, match=message):
        REFUSALS[message]()
