from math import pi

import numpy as np
import patch_shapes
import pytest
from scipy.spatial import KDTree

import berncsg as bc
from berncsg.csg.scene import flatten
from berncsg.csg.shapes.patch_sets import supernormalized
from berncsg.primitives.patches.kinds import PatchSheet

POINTS = np.random.default_rng(0).uniform(-1.5, 1.5, (4000, 3))
RADII = np.linalg.norm(POINTS, axis=1)
# A cubic profile that, continued, loops back over itself.
NODAL = bc.BezierPatch(
    [[(x, y, z) for y in (0, 1)] for x, z in [(-0.75, -0.375), (-0.4, -0.5), (0.3, -0.1), (1.25, 1.9)]]
)


def agrees(shape, distances, margin=1e-9):
    is_clear = np.abs(distances) > margin
    assert 0 < (distances < 0).sum() < len(POINTS)
    return np.array_equal(shape.contains(POINTS)[is_clear], distances[is_clear] < 0)


def test_closed_patches_mesh_as_a_solid():
    mesh = bc.Model(bc.solid(patch_shapes.shuffled(patch_shapes.ring()))).mesh(4e-3)
    assert mesh.is_watertight and mesh.euler_number == 0
    assert mesh.volume == pytest.approx(2 * pi**2 * 1.2 * 0.25, rel=0.02)


def test_flat_patches_keep_sharp_edges():
    mesh = bc.Model(bc.solid(patch_shapes.shuffled(patch_shapes.unevenly(patch_shapes.cube())))).mesh(0.01)
    assert mesh.is_watertight and mesh.volume == pytest.approx(8, rel=1e-9)


def test_a_surface_within_another_is_a_cavity():
    assert agrees(
        bc.solid(patch_shapes.shuffled(patch_shapes.ball() + patch_shapes.ball(0.6))), np.abs(RADII - 0.8) - 0.2
    )


def test_a_gap_is_located():
    with pytest.raises(bc.Error, match=r"gap along the edge from \(1, 0, -1\) through \(0.707107, 0.707107, -1\)"):
        bc.solid(patch_shapes.can()[4:])


def test_a_surface_that_crosses_itself_is_refused():
    with pytest.raises(bc.Error, match="passes through itself"):
        bc.solid(patch_shapes.revolved([(0, -1), (2, 3), (2, -2), (0, 1)]))


def test_sheets_are_voxelized_and_hit_by_rays():
    model = bc.Model(bc.sheet(patch_shapes.ball()) - bc.cylinder(0.3, 5), bounds=[[-1.2] * 3, [1.2] * 3])
    hits = model.raycast([(0, 0, 5), (0.6, 0, 5)], [(0, 0, -1)] * 2)
    assert hits.distance == pytest.approx([np.inf, 4.2]) and hits.normal[1] == pytest.approx((0.6, 0, 0.8))
    state = bc.Model(bc.sheet(patch_shapes.ball()), bounds=[[-1.21] * 3, [1.21] * 3]).voxelize(shape=16).state
    centers, half = np.abs(np.indices(state.shape) - 7.5) * 2.42 / 16, 1.21 / 16
    nearest, furthest = (np.linalg.norm(centers + step, axis=0) for step in (-half, half))
    assert (state[(nearest <= 1) & (1 <= furthest)] == bc.UNKNOWN).all()
    assert (state[(nearest > 1.01) | (furthest < 0.99)] == bc.AIR).all()


def test_a_moved_coloured_union_is_thickened_by_true_distance():
    upper, lower = bc.sheet(patch_shapes.ball(0.5)[:4]), bc.sheet(patch_shapes.ball(0.5)[4:])
    mesh = bc.Model((upper | lower).scale(2).color("red").thicken(0.3)).mesh(0.01)
    assert mesh.is_watertight and mesh.euler_number == 4 and (mesh.visual.face_colors == (255, 0, 0, 255)).all()
    assert np.abs(np.linalg.norm(mesh.vertices, axis=1) - 1) == pytest.approx(0.15, abs=0.01)


def test_rays_that_leave_a_wall_do_not_hit_the_plane_that_cuts_it():
    targets = np.c_[POINTS[:, :2] / 2, np.zeros(len(POINTS))]
    model = bc.Model(bc.sheet(patch_shapes.ball()).thicken(0.2) & bc.halfspace((0, 0, 1)))
    points = model.raycast([(3, -4, 9)] * len(targets), targets - (3, -4, 9)).point
    assert np.abs(np.linalg.norm(points, axis=1) - 1).max() < 0.1 + 1e-9


def test_a_wall_can_be_stretched():
    wall = bc.sheet(patch_shapes.ball(0.5)).thicken(0.2).scale((2, 1, 2))
    assert agrees(wall, np.abs(np.linalg.norm(POINTS / (2, 1, 2), axis=1) - 0.5) - 0.1)


@pytest.mark.parametrize("sheet", [patch_shapes.ball(), "x^2+y^2+z^2-1"])
def test_a_trimmed_sheet_gets_a_round_rim(sheet):
    to_rim = np.hypot(np.hypot(*POINTS[:, :2].T) - 1, POINTS[:, 2])
    distances = np.where(POINTS[:, 2] < 0, np.abs(RADII - 1), to_rim) - 0.2
    assert agrees((bc.sheet(sheet) & bc.halfspace((0, 0, 1))).thicken(0.4), distances, 0.004)


def test_implicit_sheets_are_thickened():
    assert agrees(bc.sheet("x^2+y^2+z^2-1").thicken(0.4), np.abs(RADII - 1) - 0.2)
    t = np.linspace(-2, 2, 20_001)
    to_parabola = KDTree(np.c_[t, t**2 / 2]).query(POINTS[:, ::2])[0]
    assert agrees(bc.sheet("z - x^2/2").thicken(0.4), to_parabola - 0.2, 0.002)


def test_solids_and_bad_thicknesses_are_refused():
    with pytest.raises(bc.Error, match="offset"):
        bc.sphere(1).thicken(0.1)
    with pytest.raises(bc.Error, match="thickness"):
        bc.sheet(patch_shapes.DOME).thicken(0)


@pytest.mark.parametrize("trim", [False, True])
def test_an_implicitized_patch_bounds_the_solid_behind_it(trim):
    x, y, z = POINTS.T
    distances = np.max([z - (1 - x**2) * (1 - y**2), -z, abs(x) - 1, abs(y) - 1], axis=0)
    assert agrees(bc.solid(patch_shapes.DOME, implicit=True, trim=trim), distances)


def test_the_equation_is_supernormalized():
    equation = supernormalized(patch_shapes.DOME)
    assert np.linalg.norm(equation.to_bernstein(patch_shapes.DOME.bounds).rounded().coefficients) == pytest.approx(1)


def test_trimming_removes_phantom_branches():
    origin, down = (-0.5, 0.5, 5), (0, 0, -1)
    whole, trimmed = (bc.Model(bc.sheet(NODAL, implicit=True, trim=trim)).raycast(origin, down) for trim in (0, 1))
    samples = NODAL.evaluate(np.linspace(0, 1, 100_001), 0.5)
    gaps = [np.linalg.norm(samples - hits.point[0], axis=1).min() for hits in (whole, trimmed)]
    assert gaps[0] > 0.1 and gaps[1] < 1e-4


def test_a_trimmed_sheet_is_its_equation_within_the_parameter_square():
    patch = bc.BezierPatch(patch_shapes.wavy(0, (2, 1), roughness=0.3).control_points.round(2))
    trimmed = bc.sheet(patch, implicit=True, trim=True)
    assert not any(isinstance(each, PatchSheet) for each in flatten(trimmed).primitives)
    u, v = np.random.default_rng(0).uniform(-0.1, 1.1, (2, 400))
    net = patch.control_points
    bases = np.array([(1 - u) ** 2, 2 * u * (1 - u), u**2]), np.array([1 - v, v])
    points = np.einsum("in,jn,ijk->nk", *bases, net)
    hits = bc.Model(trimmed).raycast(points + (0, 0, 1e-3), (0, 0, -1))
    assert np.array_equal(np.abs(hits.distance - 1e-3) < 1e-9, (np.minimum(u, v) > 0) & (np.maximum(u, v) < 1))
    mesh = trimmed.mesh(2e-3)
    assert mesh.euler_number == 1 and mesh.area == pytest.approx(bc.sheet(patch).mesh(2e-3).area, rel=2e-3)


def test_models_of_patches_are_saved(tmp_path):
    shape = bc.solid(patch_shapes.ball(0.5)) | bc.sheet(patch_shapes.DOME).thicken(0.2) | bc.sheet(patch_shapes.SQUARE)
    shape.save(tmp_path / "model.json")
    assert np.array_equal(bc.load(tmp_path / "model.json").set.contains(POINTS), shape.contains(POINTS))
