"""Meshes of sheets of patches, whole and trimmed."""

from math import pi

import numpy as np
import patch_shapes as shapes
import pytest

import berncsg as bc


def rim_length(mesh):
    edges, counts = np.unique(mesh.edges_sorted, axis=0, return_counts=True)
    assert counts.max() == 2
    return np.linalg.norm(np.diff(mesh.vertices[edges[counts == 1]], axis=1), axis=2).sum()


@pytest.mark.parametrize("patches", [shapes.shuffled(shapes.ball()), shapes.shuffled(shapes.unevenly(shapes.ball()))])
def test_a_sphere_has_no_gaps_at_seams_poles_or_junctions(patches):
    mesh = bc.Model(bc.sheet(patches)).mesh(2e-3)
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.euler_number == 2
    assert np.linalg.norm(mesh.vertices, axis=1) == pytest.approx(1, abs=1e-12)
    assert np.linalg.norm(mesh.triangles_center, axis=1).min() > 1 - 2e-3


@pytest.mark.parametrize("radius", [0.6, 0.02])
@pytest.mark.parametrize("axis", [(0, 0, 2), (2, 0, 0), (1, 1, 1.3)])
def test_holes_through_poles_seams_and_faces(axis, radius):
    drill = bc.cylinder(radius, start=np.negative(axis), end=axis)
    mesh = bc.Model(bc.sheet(shapes.unevenly(shapes.ball())) - drill).mesh(1e-3)
    assert (mesh.body_count, mesh.euler_number) == (1, 0) and mesh.is_winding_consistent
    assert np.linalg.norm(np.cross(mesh.vertices, axis), axis=1).min() / np.linalg.norm(axis) > radius - 1e-6
    assert mesh.area == pytest.approx(4 * pi * np.sqrt(1 - radius**2), rel=2e-3)
    assert rim_length(mesh) == pytest.approx(4 * pi * radius, rel=1e-3 / radius)


def test_corners_between_planes_are_exact():
    mesh = bc.Model(bc.sheet(shapes.SQUARE) & bc.box(0.5).rotate(20).translate((0.5, 0.5, 0))).mesh(0.05)
    assert (mesh.area, rim_length(mesh)) == pytest.approx((0.25, 2), abs=1e-9)


def test_thin_strips_and_specks_survive():
    strip = bc.box((1e-4, 5, 5), center=(0.3717, 0, 0))
    assert bc.Model(bc.sheet(shapes.SQUARE) & strip).mesh(0.01).area == pytest.approx(1e-4)
    mesh = bc.Model(bc.sheet(shapes.SQUARE) - bc.sphere(0.004, (0.4123, 0.5171, 0))).mesh(0.01)
    assert mesh.euler_number == 0


def test_many_holes():
    holes = bc.union(bc.box(0.04, center=(0.1 * i + 0.05, 0.1 * j + 0.05, 0)) for i, j in np.ndindex(10, 10))
    mesh = bc.Model(bc.sheet(shapes.SQUARE) - holes).mesh(1e-3)
    assert mesh.euler_number == 1 - 100 and mesh.area == pytest.approx(1 - 100 * 0.04**2)


def test_a_sheet_in_a_face_of_its_region_stays():
    assert bc.Model(bc.sheet(shapes.SQUARE) & bc.halfspace((0, 0, 1))).mesh(0.01).area == pytest.approx(1)
    assert bc.Model(bc.sheet(shapes.ball()) & bc.sphere(1)).mesh(0.02).is_watertight


def test_too_fine_a_mesh_is_refused():
    with pytest.raises(bc.Error, match="larger tolerance"):
        bc.Model(bc.sheet(shapes.DOME)).mesh(1e-9)
