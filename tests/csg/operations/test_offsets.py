"""Offsets are compared with libigl's distances to fine meshes that manifold3d builds."""

import igl
import numpy as np
import pytest
import trimesh
from manifold3d import CrossSection, Manifold
from mesh_checks import distances_to, flaws, samples_of

import berncsg as bc

POINTS = np.random.default_rng(1).uniform(-2.2, 2.2, (12_000, 3))
SIDES = 200
ELL = np.array([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)]) - 1.0
CORNERS = np.random.default_rng(2).uniform(-1.5, 1.5, (12, 3))


def cube(*size):
    return Manifold.cube(size, center=True)


def cone(height, base, top):
    return Manifold.cylinder(height, base, top, SIDES, center=True)


def ball(radius):
    return Manifold.sphere(radius, SIDES)


EXACT = {
    "box": lambda: (bc.box((1, 2, 3)).rotate(30, (1, 0, 0)), cube(1, 2, 3).rotate((30, 0, 0))),
    "sphere": lambda: (bc.sphere(0.5).scale(3), ball(1.5)),
    "cylinder": lambda: (bc.cylinder(1, 2).rotate(40, (0, 1, 0)), cone(2, 1, 1).rotate((0, 40, 0))),
    "cone": lambda: (bc.cone(1.5, 3), cone(3, 1.5, 0)),
    "frustum": lambda: (bc.cone(0.8, 2, 1.5).translate((0.2, 0, 0)), cone(2, 0.8, 1.5).translate((0.2, 0, 0))),
    "torus": lambda: (bc.torus(1.2, 0.6), CrossSection.circle(0.6, SIDES).translate((1.2, 0)).revolve(SIDES)),
    "concave prism": lambda: (bc.polygon(ELL).extrude(2), CrossSection([ELL]).extrude(2).translate((0, 0, -1))),
    "blind hole": lambda: (
        bc.box(3) - bc.cylinder(0.6, 2, (0.3, 0, 1)),
        cube(3, 3, 3) - cone(2, 0.6, 0.6).translate((0.3, 0, 1)),
    ),
    "flush boxes": lambda: (
        bc.box((3, 2, 1)) | bc.box((1, 2, 1), (1, 0, 1)),
        cube(3, 2, 1) + cube(1, 2, 1).translate((1, 0, 1)),
    ),
    "bead": lambda: (bc.sphere(1.6) - bc.cylinder(0.5, 4), ball(1.6) - cone(4, 0.5, 0.5)),
    "bitten ball": lambda: (bc.sphere(1.5) - bc.sphere(1, (1, 1, 0)), ball(1.5) - ball(1).translate((1, 1, 0))),
    "hull": lambda: (bc.hull(CORNERS), Manifold.hull_points(CORNERS)),
    "skew notch": lambda: (
        bc.box(3) - bc.box(2, (1, 1, 1)).rotate(20, (1, 0, 0)).rotate(25),
        cube(3, 3, 3) - cube(2, 2, 2).translate((1, 1, 1)).rotate((20, 0, 25)),
    ),
    "rounded cylinder": lambda: (
        bc.cylinder(1.5, 2, fillet=0.4),
        (CrossSection.square((2.2, 1.2), center=True).offset(0.4, quality=SIDES)).revolve(SIDES),
    ),
}
MESHED = {
    "ellipsoid": lambda: (bc.sphere(1).scale((1.8, 1.2, 1)), ball(1).scale((1.8, 1.2, 1))),
    "cross-drilled": lambda: (
        bc.cylinder(1.5, 3) - bc.cylinder(0.4, 4).rotate(90, (1, 0, 0)),
        cone(3, 1.5, 1.5) - cone(4, 0.4, 0.4).rotate((90, 0, 0)),
    ),
}


def signed_distances(manifold):
    mesh = manifold.to_mesh64()
    return igl.signed_distance(POINTS, np.array(mesh.vert_properties), np.array(mesh.tri_verts, np.int64))[0]


def assert_offsets(shape, distances, margin, **options):
    for distance in (0.35, 0.7, -0.2):
        grown = shape.offset(distance, **options)
        is_inside = grown.contains(POINTS)
        assert is_inside.any() and (abs(distances - distance)[is_inside != (distances <= distance)] < margin).all()
        assert ((grown._extent.lower <= POINTS[is_inside]) & (POINTS[is_inside] <= grown._extent.upper)).all()


@pytest.mark.parametrize("name", EXACT)
def test_exact_offsets(name, monkeypatch):
    monkeypatch.delattr(bc.Model, "mesh")
    shape, peer = EXACT[name]()
    assert_offsets(shape, signed_distances(peer), 1e-3)


@pytest.mark.parametrize("name", MESHED)
def test_other_offsets_are_within_their_tolerance(name):
    shape, peer = MESHED[name]()
    assert_offsets(shape, signed_distances(peer), 6e-3, tolerance=5e-3)


def test_a_curved_profile_is_offset_within_its_tolerance():
    import shapely

    angles = np.linspace(0, 2 * np.pi, 1000)
    ellipse = shapely.Polygon(np.c_[1.8 * np.cos(angles), np.sin(angles)])
    for distance in (0.3, -0.3):
        is_inside = bc.circle(1).scale((1.8, 1)).offset(distance, 1e-3).contains(POINTS[:, :2])
        assert is_inside[shapely.contains_xy(ellipse.buffer(distance - 2e-3), *POINTS[:, :2].T)].all()
        assert shapely.contains_xy(ellipse.buffer(distance + 2e-3), *POINTS[is_inside, :2].T).all()


def box_distances(half):
    beyond = abs(POINTS) - half
    return np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(max=0)


@pytest.mark.parametrize("radius", [0.3, 1])
def test_rounded_boxes(radius, monkeypatch):
    monkeypatch.delattr(bc.Model, "mesh")
    shape, distances = bc.box((4, 3, 2), fillet=radius), box_distances(np.array([2, 1.5, 1]) - radius) - radius
    assert (shape.contains(POINTS) == (distances <= 0)).all()
    for distance in (0.2, -0.2, -0.5):
        assert (shape.offset(distance).contains(POINTS) == (distances <= distance)).all()


def test_a_shell_grows_inward():
    distances = box_distances(np.array([2, 1.5, 1]))
    assert (bc.box((4, 3, 2)).shell(0.25).contains(POINTS) == ((distances <= 0) & (distances >= -0.25))).all()
    assert (bc.sphere(1).shell(2).contains(POINTS) == bc.sphere(1).contains(POINTS)).all()


def test_offsets_keep_colours():
    scene = bc.Model((bc.box(1).color("red") | bc.sphere(1, (3, 0, 0)).color("blue")).offset(0.1))._scene
    assert set(scene.colors[1:]) == {(255, 0, 0, 255), (0, 0, 255, 255)}


def test_growing_then_shrinking_rounds_only_the_inner_corner():
    mesh = bc.Model(bc.polygon(ELL).extrude(2).offset(0.4).offset(-0.4)).mesh(0.01)
    assert flaws(mesh) == [] and mesh.euler_number == 2
    assert mesh.bounds.ravel() == pytest.approx([-1, -1, -1, 2, 1, 1], abs=0.02)
    assert distances_to(mesh, [(0.4, 0.4, 0)])[0] == pytest.approx(0.4, abs=0.015)


def test_a_tiny_radius_costs_no_triangles():
    prism = bc.polygon(ELL).extrude(2)
    mesh = bc.Model(prism.offset(1e-4) - prism).mesh(0.01)
    assert flaws(mesh) == [] and len(mesh.faces) == 40 and mesh.volume == pytest.approx(28e-4, rel=1e-3)


def test_a_hollowed_mesh_has_an_even_wall():
    outside = trimesh.creation.torus(1, 0.5, 30, 14)
    outside.vertices += 0.1 * outside.vertex_normals * np.sin(5 * outside.vertices).prod(axis=1, keepdims=True)
    mesh = bc.Model(bc.solid(outside).shell(0.25)).mesh(5e-3)
    depths = distances_to(outside, samples_of(mesh))
    assert flaws(mesh) == [] and mesh.body_count == 2 and np.minimum(depths, abs(depths - 0.25)).max() <= 5e-3
