"""Distances, ranges and rays on sets of patches, against closed forms and samples."""

import pickle

import igl
import numpy as np
import patch_shapes as shapes
import pytest
from patch_shapes import nets
from scipy.optimize import minimize

import berncsg as bc
from berncsg.intervals.boxes import Affine
from berncsg.primitives.packing import answer
from berncsg.primitives.patches.kinds import ClosedPatches, PatchSheet, ThickPatches
from berncsg.primitives.patches.triangle_walls import ThickTriangles
from berncsg.primitives.queries import Query


def off_axis(p):
    return np.hypot(p[:, 0], p[:, 1])


def to_box(*excesses):
    excess = np.column_stack(excesses)
    return np.linalg.norm(np.maximum(excess, 0), axis=1) + np.minimum(excess.max(axis=1), 0)


def wall_round(mesh):
    return ThickTriangles(np.array(mesh.vertices), np.array(mesh.faces), 0.15)


CLOSED = {
    "ball": (shapes.ball, lambda p: np.linalg.norm(p, axis=1) - 1),
    "uneven ball": (lambda: shapes.unevenly(shapes.ball()), lambda p: np.linalg.norm(p, axis=1) - 1),
    "ring": (shapes.ring, lambda p: np.hypot(off_axis(p) - 1.2, p[:, 2]) - 0.5),
    "can": (shapes.can, lambda p: to_box(off_axis(p) - 1, abs(p[:, 2]) - 1)),
    "cube": (shapes.cube, lambda p: to_box(*(abs(p) - 1).T)),
}
PRIMITIVES = {
    **{name: lambda make=make: ClosedPatches(nets(shapes.shuffled(make()))) for name, (make, _) in CLOSED.items()},
    "spike": lambda: ClosedPatches(nets(shapes.spike())),
    "sheet": lambda: PatchSheet(nets([shapes.wavy(0)])),
    "folded sheet": lambda: PatchSheet(nets([shapes.wavy(1, (4, 2), True, roughness=1.5)])),
    "kinked sheet": lambda: PatchSheet(
        nets(shapes.revolved([(1, -1), (1.02, 0)]) + shapes.revolved([(1.02, 0), (1, 1)]))
    ),
    "thick patch": lambda: ThickPatches(nets([shapes.wavy(2, (2, 5), True)]), 0.2),
    "thick triangles": lambda: wall_round(bc.Model(bc.sheet(shapes.DOME) - bc.sphere(0.5, (0, 0, 1))).mesh(0.01)),
    "thick spike": lambda: ThickPatches(nets(shapes.spike()), 0.1),
}


def boxes_near(primitive, random, count):
    points = random.uniform(-1.6, 1.6, (count, 3))
    found, halves = answer(Query.GRADIENTS, primitive, points), 10 ** random.uniform(-4, -0.3, (count, 1))
    centers = points - found[:, :1] * found[:, 1:] * (random.random((count, 1)) < 0.7)
    return centers + halves * random.normal(size=(count, 3)), halves * random.uniform(0.05, 1, (count, 3))


@pytest.mark.parametrize("name", CLOSED)
def test_signed_distances_match_closed_forms(name):
    lattice = np.indices((7, 7, 7)).reshape(3, -1).T / 2 - 1.5  # on axes, seams, poles and faces
    points = np.r_[np.random.default_rng(0).uniform(-2, 2, (2000, 3)), lattice]
    assert answer(Query.VALUES, PRIMITIVES[name](), points)[:, 0] == pytest.approx(CLOSED[name][1](points), abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_distances_match_a_search_over_the_parameters(seed):
    patch, grid = shapes.wavy(seed, (2 + seed, 3), seed % 2, roughness=1.2), np.linspace(0, 1, 120)
    samples, points = patch.evaluate(grid[:, None], grid), np.random.default_rng(seed).uniform(-2, 2, (25, 3))
    for point, distance in zip(points, answer(Query.VALUES, PatchSheet(nets([patch])), points)[:, 0], strict=True):
        start = grid[list(np.unravel_index(np.linalg.norm(samples - point, axis=2).argmin(), (120, 120)))]
        best = minimize(lambda t, p=point: np.linalg.norm(patch.evaluate(*t) - p), start, bounds=[(0, 1)] * 2).fun
        assert best - 1e-4 < distance < best + 1e-11


@pytest.mark.parametrize("name", PRIMITIVES)
def test_ranges_hold_every_sample(name):
    primitive, random = PRIMITIVES[name](), np.random.default_rng(1)
    centers, halves = boxes_near(primitive, random, 600)
    boxes = np.c_[centers - halves, centers + halves]
    ranges, slopes = answer(Query.RANGES, primitive, boxes), answer(Query.GRADIENT_RANGES, primitive, boxes)
    for _ in range(10):
        found = answer(Query.GRADIENTS, primitive, centers + halves * np.clip(random.normal(0, 2, halves.shape), -1, 1))
        assert ((ranges[:, 0] <= found[:, 0]) & (found[:, 0] <= ranges[:, 1])).all()
        assert ((slopes[:, ::2] - 1e-6 <= found[:, 1:]) & (found[:, 1:] <= slopes[:, 1::2] + 1e-6)).all()


@pytest.mark.parametrize("half", [1e-2, 1e-4])
def test_gradient_ranges_shrink_with_the_box_at_seams_poles_and_rims(half):
    on_ball = np.array([(0, 0, 1), (1, 0, 0), (0.6, 0.8, 0), (0.6, 0, 0.8), (0.48, 0.64, 0.6)])
    on_rim = np.array([(0.5, -0.5, 0), (-0.3, -0.4, 0), (0, 0, 0.5), (1, 0.5, -0.5)])
    for primitive, centers in (PRIMITIVES["ball"](), on_ball), (ThickPatches(nets([shapes.SQUARE]), 0.5), on_rim):
        slopes = answer(Query.GRADIENT_RANGES, primitive, np.c_[centers - half, centers + half])
        assert (slopes[:, 1::2] - slopes[:, ::2]).max() < 12 * half


def test_distances_to_triangles_match_libigl():
    wall, points = PRIMITIVES["thick triangles"](), np.random.default_rng(5).uniform(-1.5, 1.5, (3000, 3))
    squares = igl.point_mesh_squared_distance(points, wall.vertices, wall.faces)[0]
    assert answer(Query.VALUES, wall, points)[:, 0] == pytest.approx(np.sqrt(squares) - wall.radius, abs=1e-10)


def test_a_thin_box_beside_a_sheet_is_clear_of_it():
    boxes = [(-0.5, -0.5, 1.1, 0.5, 0.5, 1.11), (-0.5, -0.5, 0.99, 0.5, 0.5, 1.11)]
    clear, touched = answer(Query.RANGES, PatchSheet(nets([shapes.DOME])), boxes)[:, 0]
    assert clear > 0 and touched == 0


@pytest.mark.parametrize(
    ("primitive", "radii"),
    [(PatchSheet, [1]), (ClosedPatches, [1]), (lambda n: ThickPatches(n, 0.1), [0.9, 1.1])],
)
def test_rays_find_each_crossing_of_a_sphere_once(primitive, radii):
    primitive, random = primitive(nets(shapes.shuffled(shapes.ball()))), np.random.default_rng(2)
    origins = np.r_[random.uniform(-1.5, 1.5, (400, 3)), [(0, 0, 3), (3, 0, 0), (3, 3, 0), (0, 0.5, 3)]]
    directions = np.r_[random.normal(size=(400, 3)), [(0, 0, -1), (-1, 0, 0), (-1, -1, 0), (0, 0, -2)]]
    a, b, c = (directions**2).sum(axis=1), (origins * directions).sum(axis=1), (origins**2).sum(axis=1)
    with np.errstate(invalid="ignore"):
        roots = np.array([(-b + sign * np.sqrt(b * b - a * (c - r * r))) / a for r in radii for sign in (-1, 1)])
    starts = np.zeros(len(origins))
    for expected in [*np.sort(np.where(roots > 0, roots, np.inf), axis=0), np.full(len(origins), np.inf)]:
        found = answer(Query.CROSSINGS, primitive, np.c_[origins, directions, starts, starts * 0 + 100])[:, 0]
        assert found == pytest.approx(expected, abs=1e-8)
        starts = np.minimum(found, 99)


def test_rays_that_graze_a_solid_or_run_along_it():
    rays = [(-3, 0, 1 + 1e-7, 1, 0, 0), (-3, 0, 1 - 1e-7, 1, 0, 0), (1 + 1e-9, 0, -3, 0, 0, 1), (0, 0, 1, 1, 0, 0)]
    found = answer(Query.CROSSINGS, PRIMITIVES["can"](), np.c_[rays, [(0, 10)] * 4])[:, 0]
    assert found == pytest.approx([np.inf, 2, np.inf, 1], abs=1e-6)


def test_answers_do_not_depend_on_earlier_queries():
    primitive, random = PRIMITIVES["thick patch"](), np.random.default_rng(3)
    centers, halves = boxes_near(primitive, random, 1500)
    for query, items in (Query.GRADIENTS, centers), (Query.GRADIENT_RANGES, np.c_[centers - halves, centers + halves]):
        assert np.array_equal(answer(query, primitive, items), answer(query, primitive, items[::-1])[::-1])


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6), (-1, 0)])
def test_far_small_large_and_mirrored_solids(scale, offset):
    moved = pickle.loads(pickle.dumps(PRIMITIVES["can"]().transformed(Affine.of(np.eye(3) * scale, [offset] * 3))))
    points = np.random.default_rng(4).uniform(-2, 2, (300, 3))
    values = answer(Query.VALUES, moved, points * scale + offset)[:, 0] / abs(scale)
    assert values == pytest.approx(CLOSED["can"][1](points), abs=1e-6)


def test_malformed_state_is_refused():
    with pytest.raises(bc.Error, match="weight"):
        PatchSheet((np.zeros((2, 2, 4)),))
    with pytest.raises(bc.Error, match="radius"):
        ThickPatches(nets([shapes.SQUARE]), -1.0)
