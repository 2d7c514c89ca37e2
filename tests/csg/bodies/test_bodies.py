"""Every kind of body: its facets against its implicit form, which share no code; and its saved forms."""

import pickle

import numpy as np
import pytest
from body_samples import SAMPLES
from mesh_checks import distances_to, flaws, samples_of

import berncsg as bc
from berncsg._formats.json_models.kinds import BODIES
from berncsg.csg.bodies.polyhedra import convex
from berncsg.csg.facets.derived.hulls import convex_hull
from berncsg.csg.sets import to_rows

CASES = [(kind, way) for kind, ways in SAMPLES.items() for way in range(len(ways))]
TOLERANCE = 4e-3


def kinds_in(shape):
    bodies = [body for op, _, body, _ in to_rows(shape) if op == "body"]
    inner = [each for body in bodies for each in body.parameters() if isinstance(each, bc.Set)]
    return {body.kind for body in bodies}.union(*map(kinds_in, inner))


def surface_points(shape, points):
    """By bisecting between those of the points that are inside and those that are not."""
    is_inside = shape.contains(points)
    count = min(is_inside.sum(), (~is_inside).sum())
    inner, outer = points[is_inside][:count], points[~is_inside][:count]
    for _ in range(24):
        middles = (inner + outer) / 2
        is_inside = shape.contains(middles)[:, None]
        inner, outer = np.where(is_inside, middles, inner), np.where(is_inside, outer, middles)
    return inner


def has_surface_near(shape, points, reach, rng):
    directions = rng.normal(size=(200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    probes = points[:, None] + reach * np.r_[directions, directions / 4]
    is_inside = shape.contains(probes.reshape(-1, 3)).reshape(probes.shape[:2])
    return is_inside.any(axis=1) & ~is_inside.all(axis=1)


def test_every_kind_has_samples():
    assert set(SAMPLES) == set(BODIES)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind, way", CASES)
def test_facets_are_within_tolerance_of_the_implicit_form(kind, way, seed):
    rng = np.random.default_rng([seed, way, *kind.encode()])
    shape = SAMPLES[kind][way](rng)
    assert kind in kinds_in(shape)
    shape = shape.scale(rng.choice([-1, 1]) * rng.uniform(0.8, 1.2, 3)).rotate(rng.uniform(0, 360), rng.normal(size=3))
    mesh = bc.Model(shape).mesh(TOLERANCE)
    assert flaws(mesh) == [] and mesh.volume > 0
    assert mesh.metadata["route"] == "bodies" or (kind, way) == ("loft", 3)
    assert (shape._extent.lower <= mesh.bounds[0] + TOLERANCE).all()
    assert (shape._extent.upper >= mesh.bounds[1] - TOLERANCE).all()
    points = samples_of(mesh, 1500)
    scattered = np.r_[points + rng.normal(0, 0.01, points.shape), rng.uniform(*mesh.bounds * 1.1, (500, 3))]
    assert distances_to(mesh, surface_points(shape, scattered)).max() <= TOLERANCE
    assert has_surface_near(shape, points[:150], 1.03 * TOLERANCE, rng).all()


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_body_is_saved_and_pickled_as_one(kind, tmp_path):
    shape = SAMPLES[kind][0](np.random.default_rng(0))
    shape.save(tmp_path / "a.json")
    mesh = bc.Model(shape).mesh(0.02)
    for again in (bc.load(tmp_path / "a.json").set, pickle.loads(pickle.dumps(shape))):
        assert kind in kinds_in(again) and np.array_equal(bc.Model(again).mesh(0.02).vertices, mesh.vertices)


def test_meshing_builds_no_implicit_form():
    gear = bc.polygon(
        [(np.cos(a) * r, np.sin(a) * r) for a, r in zip(np.arange(200) * np.pi / 100, [1, 0.9] * 100, strict=True)]
    )
    shape = gear.extrude(1, twist=20)
    bc.Model(shape - bc.cylinder(0.3, 2)).mesh()
    assert "implicit" not in vars(shape._detail)
    shape.contains((0, 0, 0))
    assert "implicit" in vars(shape._detail)


def test_a_hull_whose_points_are_its_vertices_is_found_once(monkeypatch):
    calls = []
    monkeypatch.setattr(convex, "convex_hull", lambda points: calls.append(len(points)) or convex_hull(points))
    shape = bc.hull(np.r_[np.eye(3), -np.eye(3)])
    assert bc.Model(shape).mesh().volume == pytest.approx(4 / 3) and shape.contains((0.3, 0.3, 0.3))
    assert calls == [6]
