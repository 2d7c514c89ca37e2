"""First hits of rays, against closed forms and the sets' own membership."""

import pickle

import numpy as np
import pytest

import berncsg as bc

DOWN = (0, 0, -1)
CUBE = [(-1, -1, -1), (1, 1, 1)]


def unit_vectors(count):
    vectors = np.random.default_rng(0).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_many_spheres_beside_their_closed_form():
    random = np.random.default_rng(2)
    centers, directions = random.uniform(-1, 1, (300, 3)), unit_vectors(2000)
    origins = random.uniform(-1, 1, (2000, 3)) - 4 * directions
    hits = bc.Model([bc.sphere(0.1, center) for center in centers]).raycast(origins, 7 * directions)
    offsets = centers - origins[:, None]
    nearest = np.einsum("rsk,rk->rs", offsets, directions)
    room = 0.01 - ((offsets - nearest[..., None] * directions[:, None]) ** 2).sum(axis=2)
    distances = np.where(room >= 0, nearest - np.sqrt(np.abs(room)), np.inf)
    assert hits.distance == pytest.approx(distances.min(axis=1), abs=1e-12)
    hit = np.isfinite(hits.distance)
    assert hits.normal[hit] == pytest.approx((hits.point - centers[distances.argmin(axis=1)])[hit] / 0.1, abs=1e-11)
    assert np.isnan(hits.point[~hit]).all() and np.isnan(hits.normal[~hit]).all() and 100 < hit.sum() < 1950


@pytest.mark.parametrize("seed", range(4))
def test_hits_are_the_first_changes_of_membership(seed):
    random = np.random.default_rng(seed)
    parts = [bc.box(1.2), bc.torus(0.6, 0.2), bc.cone(0.7, 1.5), bc.solid("x^4 + y^4 + z^4 - 0.2"), bc.cylinder(0.3, 2)]
    a, b, c, d, e = (
        parts[k].rotate(random.uniform(0, 360), random.normal(size=3)).translate(random.uniform(-0.3, 0.3, 3))
        for k in random.permutation(5)
    )
    shape, directions = ((a | b) - c) ^ (d & ~e), unit_vectors(300)
    origins = random.uniform(-1, 1, (300, 3))
    hits, starts_inside = bc.Model(shape).raycast(origins, directions), shape.contains(origins)
    for share in np.linspace(0, 1 - 1e-9, 100):
        points = origins + directions * share * np.minimum(hits.distance, 4)[:, None]
        assert (shape.contains(points) == starts_inside).all()
    hit = np.isfinite(hits.distance)
    assert (shape.contains((hits.point + 1e-9 * directions)[hit]) != starts_inside[hit]).all()
    assert shape.contains((hits.point - 1e-9 * hits.normal)[hit]).all() and hit.sum() > 50


@pytest.mark.parametrize(
    "wall",
    [
        lambda: bc.sphere(1 + 1e-12) - bc.sphere(1),
        lambda: bc.solid("(x^2 + y^2 + z^2 - 1)(x^2 + y^2 + z^2 - 1.000000000002)"),
        lambda: bc.solid("(sqrt(x^2 + y^2 + z^2) - 1)^2 - 1e-24"),
        lambda: bc.sheet("x^2 + y^2 + z^2 - 1"),
    ],
)
def test_no_ray_passes_a_thin_wall(wall):
    directions = unit_vectors(500)
    hits = bc.Model(wall(), 2 * np.array(CUBE)).raycast(3 * directions, -directions)
    assert hits.distance == pytest.approx(2, abs=1e-11)
    assert hits.normal == pytest.approx(directions, abs=1e-9)


@pytest.mark.parametrize("ball", ["x^2 + y^2 + z^2 - 1", "(x^2 + y^2 + z^2)^2 - 1", "sqrt(x^2 + y^2 + z^2) - 1"])
def test_grazing_rays(ball):
    hits = bc.Model(bc.solid(ball), 2 * np.array(CUBE)).raycast([(-3, 1 - 1e-13, 0), (-3, 1 + 1e-13, 0)], (1, 0, 0))
    assert hits.distance == pytest.approx([3 - np.sqrt(2e-13), np.inf], abs=1e-8)


@pytest.mark.parametrize("top", [bc.halfspace((0, 0, 1), (0, 0, 1)), bc.solid("(z - 1)(x^2 + y^2 + 1)")])
def test_a_flush_cut_leaves_no_skin(top):
    pocket = bc.box((1, 1, 4), center=(0, 0, 2)) & top
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    origins = np.c_[np.random.default_rng(0).uniform(-0.49, 0.49, (2000, 2)), np.full(2000, 5)]
    hits = bc.Model((bc.box(2) - pocket).transform(turn)).raycast(origins @ turn.T, turn @ DOWN)
    assert hits.distance == pytest.approx(5, abs=1e-12)


def test_abutting_solids_have_no_face_between_them():
    hits = bc.Model([bc.box(2), bc.box(2, center=(2, 0, 0))]).raycast((0, 0.1, 0.2), (1, 0, 0))
    assert hits.distance == pytest.approx([3]) and hits.normal.tolist() == [[1, 0, 0]]


def test_a_hidden_face_through_the_hit_does_not_give_the_normal():
    shape = bc.box(bounds=[(0, -1, -1), (1, 1, 1)]) | bc.box(2) & bc.halfspace((1, 0, 0), (0.5, 0, 0))
    assert bc.Model(shape).raycast((-1, 0, 2), (1, 0, -1)).normal.tolist() == [[0, 0, 1]]


def test_the_bounds_are_caps():
    hits = bc.Model(bc.solid("0.25 - x^2 - y^2"), CUBE).raycast([(0.8, 0, 3), (0, 0, 3), (0.8, 0, 0)], DOWN)
    assert hits.distance == pytest.approx([2, np.inf, 1])
    assert hits.normal[[0, 2]].tolist() == [[0, 0, 1], [0, 0, -1]]
    assert bc.Model(bc.solid("1 - z"), CUBE).raycast((0, 0, 3), DOWN).distance == np.inf


def test_sheets_are_trimmed_hidden_and_two_sided():
    model = bc.Model([bc.sheet("z") - bc.cylinder(0.2, 1), bc.box(0.2, center=(0.8, 0, 0))], CUBE)
    hits = model.raycast([(0.5, 0, 2), (0, 0, 2), (1.5, 0, 2), (0.8, 0, 0.05), (0.5, 0, -2)], [DOWN] * 4 + [(0, 0, 1)])
    assert hits.distance == pytest.approx([2, np.inf, np.inf, 0.15, 2])
    assert hits.normal[[0, 4], 2].tolist() == [1, -1]
    assert bc.Model(bc.sheet("z - 1"), CUBE).raycast((0, 0, 3), DOWN).distance == pytest.approx([2])


def test_a_bezier_sheet_beside_its_own_points():
    heights = np.random.default_rng(0).uniform(-0.2, 0.2, (4, 4, 1))
    patch = bc.BezierPatch(np.concatenate([np.indices((4, 4)).transpose(1, 2, 0) / 3, heights], axis=2))
    points = patch.evaluate(*np.random.default_rng(1).uniform(0.01, 0.99, (2, 200)))
    hits = bc.Model(bc.sheet(patch)).raycast(points + (0, 0, 1), DOWN)
    assert hits.distance == pytest.approx(1, abs=1e-10)
    assert (hits.normal[:, 2] > 0.5).all()


def test_a_ray_leaves_the_surface_that_it_starts_on():
    hits = bc.Model(bc.box(2)).raycast([(1, 0, 0), (-1, 0, 0)] * 2, [(1, 0, 0)] * 2 + [(-1, 0, 0)] * 2)
    assert hits.distance == pytest.approx([np.inf, 2, 2, np.inf])


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (1, 1e6)])
def test_any_size_and_place(scale, shift):
    model = bc.Model((bc.torus(2, 0.5) | bc.sphere(1)).scale(scale).translate((shift, 0, 0)))
    hits = model.raycast(np.array([(2, 0, 3), (0, 0, 3)]) * scale + (shift, 0, 0), (0, 0, -1e-300))
    assert hits.distance / scale == pytest.approx([2.5, 2])


def test_the_heart_has_a_normal_where_its_gradient_vanishes():
    hits = bc.Model(bc.solid("(x^2 + y^2 + z^2 - 1)^3 - x^2*z^3")).raycast((-3, 0, 0), (1, 0, 0))
    assert hits.distance == pytest.approx([2], abs=1e-9) and hits.normal[0] == pytest.approx([-1, 0, 0])


def test_empty_things():
    assert bc.Model(bc.sphere(1)).raycast(np.empty((0, 3)), DOWN).point.shape == (0, 3)
    hits = bc.Model(bc.sphere(1) - bc.sphere(1), CUBE).raycast((0, 0, 3), DOWN)
    assert pickle.loads(pickle.dumps(hits)).distance == np.inf


@pytest.mark.parametrize(
    ("origins", "directions", "message"),
    [
        ((0, 0, 3), [DOWN, (0, 0, 0)], r"directions\[1\] is zero"),
        ((0, 0, np.nan), DOWN, "origins must be"),
        ([(0, 0, 3)] * 2, [DOWN] * 3, "2 origins and 3 directions"),
    ],
)
def test_bad_rays(origins, directions, message):
    with pytest.raises(bc.Error, match=message):
        bc.Model(bc.sphere(1)).raycast(origins, directions)
