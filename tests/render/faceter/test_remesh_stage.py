"""The faceter's remeshing, against distances from balls and cylinders in closed form."""

from itertools import product

import numpy as np
import pytest
import trimesh
from mesh_checks import samples_of

import berncsg as bc


def as_trimesh(part):
    return trimesh.Trimesh(part.points.copy(), part.faces.copy(), process=False)


def drilled_ball_heights(points):
    return np.maximum(np.linalg.norm(points, axis=1) - 1, 0.4 - np.hypot(*points.T[:2]))


@pytest.mark.parametrize("tolerance", [3e-3, 2e-4])
def test_a_coarse_part_is_brought_within_tolerance_with_its_topology(stages, tolerance):
    (remesher,) = stages(bc.sphere(1) - bc.cylinder(0.4, 3), tolerance).remeshers()
    assert np.abs(drilled_ball_heights(samples_of(as_trimesh(remesher.part)))).max() > tolerance
    mesh = as_trimesh(remesher.remesh().part)
    assert mesh.is_watertight and mesh.euler_number == 0
    assert np.abs(drilled_ball_heights(mesh.vertices)).max() < tolerance / 100
    assert np.abs(drilled_ball_heights(samples_of(mesh))).max() <= tolerance


def test_a_ball_takes_under_twice_the_fewest_triangles_and_their_errors_are_known(stages):
    (remesher,) = stages(bc.sphere(1), 1e-3).remeshers()
    mesh = as_trimesh(remesher.remesh().part)
    largest_area = 3 * 3**0.5 / 4 * 2e-3  # of an equilateral triangle whose circumcircle sags by the tolerance
    assert len(mesh.faces) < 2 * 4 * np.pi / largest_area
    nearest = trimesh.triangles.closest_point(mesh.triangles, np.zeros((len(mesh.faces), 3)))
    assert remesher.errors() == pytest.approx(1 - np.linalg.norm(nearest, axis=1), rel=0.02)


def test_a_box_is_left_with_just_its_corners(stages):
    (remesher,) = stages(bc.box(2)).remeshers()
    assert remesher.part.face_count > 12
    assert sorted(map(tuple, remesher.remesh().part.points.tolist())) == list(product((-1.0, 1.0), repeat=3))
