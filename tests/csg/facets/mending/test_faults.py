"""The check, against CGAL's exact predicates."""

import numpy as np
import pytest
import trimesh
from igl.copyleft.cgal import remesh_self_intersections

from berncsg.csg.facets.halfedges import halfedges_of
from berncsg.csg.facets.mending.faults import Fault, faults_in, faults_of


def exactly_meeting(vertices, faces):
    pairs = remesh_self_intersections(vertices, faces, detect_only=True)[2]
    return np.isin(np.arange(len(faces)), pairs)


def arrays_of(*meshes):
    whole = trimesh.util.concatenate(meshes)
    return np.array(whole.vertices), np.array(whole.faces)


@pytest.mark.parametrize("seed", range(20))
def test_just_the_faces_that_cross_are_found(seed):
    rng, (vertices, faces) = np.random.default_rng(seed), arrays_of(trimesh.creation.icosphere(2))
    vertices += rng.normal(0, rng.uniform(0.03, 0.1), vertices.shape)
    assert np.array_equal(faults_of(vertices, faces) == Fault.CROSSING, exactly_meeting(vertices, faces))


def test_known_sheets_and_suspects_hide_no_crossing():
    ball = trimesh.creation.icosphere(3)
    vertices, faces = arrays_of(ball, ball.copy().apply_translation((1.3, 0.2, 0.1)))
    mesh, expected = halfedges_of(vertices, faces), exactly_meeting(vertices, faces)
    assert expected.any() and np.array_equal(
        faults_in(mesh, sheets=np.arange(len(faces)) // len(ball.faces)) > 0, expected
    )
    assert np.array_equal(faults_in(mesh, is_suspect=np.arange(len(vertices)) < len(ball.vertices)) > 0, expected)


@pytest.mark.parametrize(
    "offset, worst",
    [((1, 1, 1e-9 + 1), Fault.SOUND), ((1, 1, 0), Fault.TOUCHING), ((1, 0.2, 0.3), Fault.CROSSING)],
    ids=["a gap", "a shared edge", "faces that lie on each other"],
)
def test_contacts_are_told_from_skins_and_gaps(offset, worst):
    cube = trimesh.creation.box()
    assert faults_of(*arrays_of(cube, cube.copy().apply_translation(offset))).max() == worst
