import igl
import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

import berncsg as bc
from berncsg.csg.bodies.polyhedra import polyhedron

POINTS = np.random.default_rng(4).uniform(-1.7, 1.7, (10_000, 3))
TURN = trimesh.transformations.rotation_matrix(0.7, (1, 2, 3))


def machined():
    part = Manifold.cube((2.4, 2, 1.6), center=True) - Manifold.cylinder(4, 0.5, 0.5, 24, center=True)
    mesh = (part - Manifold.sphere(0.7, 12).translate((1, 1, 0.5))).to_mesh64()
    return trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts)


def bumpy():
    mesh = trimesh.creation.icosphere(2)
    return trimesh.Trimesh(
        mesh.vertices * np.random.default_rng(0).uniform(0.8, 1.5, (len(mesh.vertices), 1)), mesh.faces
    )


MESHES = {"machined": machined, "bumpy": bumpy, "torus": lambda: trimesh.creation.torus(1, 0.4, 20, 10)}


@pytest.fixture(params=["planes", "tree"])
def method(request, monkeypatch):
    monkeypatch.setattr(polyhedron, "MAX_PLANES", 2000 if request.param == "planes" else 0)


def enclosed(mesh, points=POINTS):
    return igl.winding_number(np.array(mesh.vertices), np.array(mesh.faces), points) > 0.5


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_membership_agrees_with_libigl(name, precision, method):
    mesh = MESHES[name]().apply_transform(TURN)
    mesh.vertices = mesh.vertices.astype(precision)
    assert (bc.solid(mesh).contains(POINTS) == enclosed(mesh)).all()
    assert (bc.solid(mesh).mirror((1, 0, 0)).scale(2).contains(POINTS * (-2, 2, 2)) == enclosed(mesh)).all()


def test_rays_through_vertices_and_edges_count_once(method):
    mesh = trimesh.creation.box((2, 2, 2)).subdivide().subdivide()
    points = np.stack(np.meshgrid(*[np.arange(-1.5, 1.6, 0.25)] * 3), axis=-1).reshape(-1, 3)
    points = points[np.random.default_rng(0).permutation(len(points))]
    assert (bc.solid(mesh).contains(points) == (abs(points) <= 1).all(axis=1)).all()


def test_proved_voxels_are_right(method):
    mesh = machined().apply_transform(TURN)
    voxels = bc.Model(bc.solid(mesh), [[-1.7] * 3, [1.7] * 3]).voxelize(shape=24)
    states = voxels.state[tuple(((POINTS - voxels.origin) / voxels.pitch).astype(int).T)]
    assert (states == bc.SOLID).any() and (states != np.where(enclosed(mesh), bc.AIR, bc.SOLID)).all()


def test_a_box_is_six_planes_that_are_flush_with_others():
    mesh = trimesh.creation.box((2, 2, 2)).subdivide()
    assert len(bc.Model(bc.solid(mesh) - bc.box(2))._scene.primitives) == 6


def test_a_long_thin_mesh_keeps_its_faces(method):
    """Its triangles' cross products cancel to a billionth of their terms."""
    linear, local = TURN[:3, :3] * (1e9, 1, 1), POINTS[:2000] / 2.5
    diamond = trimesh.convex.convex_hull(np.r_[np.eye(3), -np.eye(3)])
    needle = bc.solid(trimesh.Trimesh(diamond.vertices @ linear.T, diamond.faces, process=False))
    for point, height in zip(local[:60] @ linear.T, abs(local).sum(axis=1) - 1, strict=False):
        state = bc.Model(needle, [point - 1e-3, point + 1e-3]).divide(0).state[0]
        assert abs(height) < 0.01 or state == (bc.SOLID if height < 0 else bc.AIR)


def test_a_very_thin_wall_is_kept():
    wall = trimesh.creation.box((2, 2, 2.0**-25))
    assert bc.solid(wall).contains([(0.5, 0.3, 1e-8), (0.5, 0.3, 2e-8)]).tolist() == [True, False]


def test_windings_and_loose_triangles_do_not_matter(method):
    mesh = machined()
    mesh.faces = np.r_[mesh.faces, [(0, 0, 1)]]
    faces = np.where(np.random.default_rng(0).random((len(mesh.faces), 1)) < 0.7, mesh.faces[:, ::-1], mesh.faces)
    soup = trimesh.Trimesh(mesh.vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3), process=False)
    assert (bc.solid(soup).contains(POINTS) == enclosed(mesh)).all()


def test_overlapping_shells_are_united_and_reversed_ones_are_cavities(method):
    first, second = trimesh.creation.box((2, 2, 2)), trimesh.creation.box((1, 1, 1)).apply_translation((1, 0, 0))
    cavity, core = trimesh.creation.box((0.9, 0.9, 0.9)), trimesh.creation.box((0.4, 0.4, 0.4))
    cavity.invert()
    expected = bc.box(2) - bc.box(0.9) | bc.box(1, (1, 0, 0)) | bc.box(0.4)
    assert (bc.solid(first + second + cavity + core).contains(POINTS) == expected.contains(POINTS)).all()


def test_an_open_mesh_is_refused():
    mesh = trimesh.creation.box()
    with pytest.raises(bc.Error, match="open.*3 of its edges"):
        bc.solid(trimesh.Trimesh(mesh.vertices, mesh.faces[1:]))
    with pytest.raises(bc.Error, match="no faces"):
        bc.solid(trimesh.Trimesh())
