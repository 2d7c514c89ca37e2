import numpy as np
import pytest
import shapely
from mesh_checks import distances_to, flaws
from scipy.spatial import KDTree

import berncsg as bc

POINTS = np.random.default_rng(3).uniform(-2.5, 2.5, (150_000, 3))
X, Y, Z = POINTS.T
RADIAL = np.hypot(X, Y)
PLATE = bc.box((4.5, 4.5, 0.1), (0, 0, -0.05))


def corner(a, b, radius):
    """The fillet of a right angle, by the distances from its faces."""
    return (np.minimum(a, b) > 0) & (np.maximum(a, b) < radius) & (np.hypot(radius - a, radius - b) > radius)


def assert_changes(blended, plain, expected):
    assert expected.sum() > 20 and ((blended.contains(POINTS) != plain.contains(POINTS)) == expected).all()


@pytest.mark.parametrize("bottom", [0, -0.05, -0.1])
def test_a_post_on_a_thin_plate_gains_nothing_underneath(bottom):
    post = bc.cylinder(1, start=(0, 0, bottom), end=(0, 0, 2))
    assert_changes(bc.union(PLATE, post, fillet=0.5), PLATE | post, corner(RADIAL - 1, Z, 0.5))
    assert_changes(bc.union(PLATE, post, chamfer=0.5), PLATE | post, (RADIAL > 1) & (Z > 0) & (RADIAL + Z < 1.5))


@pytest.mark.parametrize("turn", [0, 37])
def test_a_fillet_ends_on_flush_sides(turn):
    base, wall = bc.box(bounds=[(-2, -1, -1), (2, 1, 0)]), bc.box(bounds=[(-2, -1, -1), (-1, 1, 2)])
    blended = bc.union(base.rotate(turn, (1, 2, 3)), wall.rotate(turn, (1, 2, 3)), fillet=0.8).rotate(-turn, (1, 2, 3))
    assert_changes(blended, base | wall, corner(X + 1, Z, 0.8) & (abs(Y) < 1))


def test_fillets_meet_in_mitres_and_stop_at_the_plate_s_edge():
    post = bc.box((2, 2, 2), (1, 0, 1))
    expected = corner(np.maximum(abs(X - 1), abs(Y)) - 1, Z, 0.6) & (X < 2.25)
    assert_changes(bc.union(PLATE, post, fillet=0.6), PLATE | post, expected)


def test_sets_that_are_near_but_apart_or_flush_gain_nothing():
    for other in (bc.box(2, (2.1, 0, 0)), bc.box(2, (1, 0, 0)), bc.box(2, (2, 0, 0)), bc.box(1.9)):
        assert (bc.union(bc.box(2), other, fillet=0.5).contains(POINTS) == (bc.box(2) | other).contains(POINTS)).all()


def test_a_set_s_own_corners_stay_sharp():
    ell = bc.box((4, 4, 1), (0, 0, -0.5)) | bc.box((1, 4, 2), (-1.5, 0, 1))
    post = bc.cylinder(0.5, 2, (0.8, 0, 0.5))
    assert_changes(bc.union(ell, post, fillet=0.4), ell | post, corner(np.hypot(X - 0.8, Y) - 0.5, Z, 0.4))


def test_cuts_and_intersections_lose_their_new_edges():
    block, drill = bc.box((4, 4, 2)), bc.cylinder(1, 5)
    assert_changes(bc.difference(block, drill, fillet=0.5), block - drill, corner(RADIAL - 1, 1 - abs(Z), 0.5))
    assert_changes(bc.intersection(block, drill, fillet=0.5), block & drill, corner(1 - RADIAL, 1 - abs(Z), 0.5))


FLAT = {
    "discs": ((1.2, (-0.8, 0)), (0.8, (0.9, 0.2))),
    "disc and bar": ((0.8, (0, 0.5)), [(-2.4, -1), (2.4, -1), (2.4, 0), (-2.4, 0)]),
    "slanted bar": ([(-0.5, -0.5), (0, -0.5), (2, 2), (1.5, 2)], [(-2.4, -1), (2.4, -1), (2.4, 0), (-2.4, 0)]),
}


@pytest.mark.parametrize("name", FLAT)
def test_a_profile_s_fillet_is_that_of_a_rolling_disc(name):
    profiles = [bc.circle(*each) if len(each) == 2 else bc.polygon(each) for each in FLAT[name]]
    peers = [
        shapely.Point(each[1]).buffer(each[0], 256) if len(each) == 2 else shapely.Polygon(each) for each in FLAT[name]
    ]
    closed = shapely.union_all(peers).buffer(0.4, 256).buffer(-0.4, 256)
    differs = bc.union(profiles, fillet=0.4).contains(POINTS[:, :2]) != shapely.contains_xy(closed, X, Y)
    assert (shapely.distance(closed.boundary, shapely.points(POINTS[differs, :2])) < 1e-3).all()


def test_two_spheres_are_joined_by_a_torus():
    first, second = bc.sphere(1.3, (0, 0, -1)), bc.sphere(1.3, (0, 0, 1))
    ring = np.sqrt(2.3**2 - 1)
    expected = (np.hypot(RADIAL - ring, Z) > 1) & (abs(Z) < 1 - RADIAL / ring) & ~(first | second).contains(POINTS)
    assert_changes(bc.union(first, second, fillet=1), first | second, expected)


@pytest.mark.parametrize("branch, radius", [(0.7, 0.3), (1.0, 0.2), (1.35, 0.3)])
def test_a_pipe_tee_s_fillet_is_a_rolling_ball(branch, radius):
    tee = bc.union(bc.cylinder(1.4, 5).rotate(90, (0, 1, 0)), bc.cylinder(branch, 2.5, (0, 0, 1.25)), fillet=radius)
    angles = np.linspace(0, 2 * np.pi, 400)
    x, y = (branch + radius) * np.cos(angles), (branch + radius) * np.sin(angles)
    centers = np.c_[x, y, np.sqrt((1.4 + radius) ** 2 - y**2)]
    # The ball touches each pipe straight toward its axis, and the fillet is the arc between.
    ends = -np.c_[0 * x, y, centers[:, 2]] / (1.4 + radius), -np.c_[x, y, 0 * x] / (branch + radius)
    for share in np.linspace(0.02, 0.98, 9):
        toward = share * ends[0] + (1 - share) * ends[1]
        toward *= radius / np.linalg.norm(toward, axis=1, keepdims=True)
        assert tee.contains(centers + 1.002 * toward).all() and not tee.contains(centers + 0.998 * toward).any()
    added = tee.contains(POINTS) & (np.hypot(Y, Z) > 1.4) & ((RADIAL > branch) | (Z < 0))
    assert KDTree(centers).query(POINTS[added])[0].max() < 1.5 * radius


@pytest.mark.parametrize("lean", [0, 30])
def test_equal_pipes_mesh_to_a_rolling_ball(lean):
    axis = np.array([np.sin(np.radians(lean)), 0, np.cos(np.radians(lean))])
    pipes = bc.cylinder(1, start=(-4, 0, 0), end=(4, 0, 0)), bc.cylinder(1, start=(0, 0, 0), end=4 * axis)
    mesh, turns = bc.Model(bc.union(pipes, fillet=0.3)).mesh(2e-3), np.linspace(0, np.pi, 200)
    # The ball's centre is 1.3 from both axes, so it is on one of the two planes that halve their angle.
    y, z = 1.3 * np.cos(turns), 1.3 * np.sin(turns)
    centers = np.concatenate([np.c_[z * (axis[0] + sign) / axis[2], y, z] for sign in (1, -1)])
    assert flaws(mesh) == [] and mesh.euler_number == 2 and abs(distances_to(mesh, centers) - 0.3).max() <= 2e-3


def test_a_chamfer_may_use_up_a_rounded_corner():
    post = bc.rectangle(4, fillet=0.5).extrude(4)
    cut, inset = bc.intersection(post, bc.halfspace((0, 0, 1)), chamfer=1.2), (Z + 1.2).clip(0)
    beyond, radius = abs(POINTS[:, :2]) - 2 + np.maximum(inset, 0.5)[:, None], (0.5 - inset).clip(0)
    expected = (np.linalg.norm(beyond.clip(0), axis=1) <= radius) & (-2 <= Z) & (Z <= 0)
    assert (cut.contains(POINTS) == expected).all()


def test_a_mitre_round_a_knife_edge_is_blunted():
    blade = bc.polygon([(-2, -0.1), (0, 0), (-2, 0.1)]).extrude(1).translate((0, 0, 0.45))
    added = bc.union(PLATE, blade, fillet=0.4).contains(POINTS) & ~(PLATE | blade).contains(POINTS)
    assert 0.2 < X[added].max() < 0.4


def test_a_filleted_part_s_bounds_are_tight():
    bracket = bc.union(bc.box((9, 6, 1), (4.5, 0, 0.5)), bc.box((1, 6, 9), (0.5, 0, 4.5)), fillet=2)
    assert bc.Model(bracket).bounds.ravel() == pytest.approx([0, -3, 0, 9, 3, 9], abs=0.1)


def test_a_formula_s_fillet_is_in_model_units():
    post = bc.solid("1000*(x^2 + y^2)^2 - 1000") & bc.box((3, 3, 2), (0, 0, 1))
    added = bc.union(PLATE, post, fillet=0.1).contains(POINTS) & ~(PLATE | post).contains(POINTS)
    assert added.any() and Z[added].max() < 0.1 and RADIAL[added].max() < 1.13


@pytest.mark.parametrize(
    "options, message",
    [
        ({"fillet": -1}, "positive"),
        ({"fillet": 1, "chamfer": 1}, "positive"),
        ({"fillet": 1.5}, r"does not fit.* at \(.*, (0|-0.1)\)"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bc.Error, match=message):
        bc.union(PLATE, bc.cylinder(2, 2) - bc.cylinder(1, 3), **options)


def test_a_formula_that_is_filleted_to_a_body_is_still_proved_bounded():
    with_formula = bc.union(bc.solid("x^2 + y^2 + z^2 - 4"), bc.cylinder(0.5, 6), fillet=0.3)
    with_ball = bc.union(bc.sphere(2), bc.cylinder(0.5, 6), fillet=0.3)
    assert np.allclose(with_formula.bounds, [(-2, -2, -3), (2, 2, 3)], atol=0.06)
    assert with_formula.volume(1e-4).midpoint == pytest.approx(with_ball.volume(1e-4).midpoint, rel=2e-4)
