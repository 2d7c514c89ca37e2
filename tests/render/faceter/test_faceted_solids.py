"""Whole meshes of small solids, against their volumes, their topology and their true surfaces."""

from itertools import product
from math import pi

import numpy as np
import pytest
from mesh_checks import crossing_pairs, distances_to, flaws, samples_of

import berncsg as bc
from berncsg.render.faceter import pipeline

AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


def drilled_ball():
    return bc.sphere(1) - bc.union(bc.cylinder(0.4, 3).rotate(90, axis) for axis in AXES)


def wedges(count):
    wedge = bc.halfspace((0, -1, 0)) & bc.halfspace((0, 1, 0)).rotate(360 / count) & bc.box(2)
    return bc.union(wedge.rotate(360 * k / count) & bc.box(1) for k in range(count))


def pyramid(sides):
    turns = np.linspace(0, 2 * pi, sides, endpoint=False)
    return bc.hull([(0, 0, 1), *np.c_[np.cos(turns), np.sin(turns), 0 * turns]])


# The shape, its volume, its Euler number and the most triangles that it may take at a tolerance of 0.001.
SOLIDS = {
    "cube": (lambda: bc.box(2).rotate(31, (3, 1, 2)), 8, 2, 12),
    "flush pocket": (lambda: (bc.box(2) - bc.box(1, center=(0, 0, 0.5))).rotate(77, (1, 5, 2)), 7, 2, 28),
    "abutting": (lambda: bc.union(bc.box(0.1, center=(0.1 * k, 0, 0)) for k in range(7)).rotate(9), 0.007, 2, 12),
    "three planes on a line": (lambda: wedges(3).rotate(20, (1, 1, 0)), 1, 2, 12),
    "forty planes at a point": (lambda: pyramid(40), 20 * np.sin(pi / 20) / 3, 2, 78),
    "octahedron": (lambda: bc.solid("abs(x)+abs(y)+abs(z)-1"), 4 / 3, 2, 8),
    "distance to a box": (
        lambda: bc.solid("sqrt(max(abs(x)-2,0)^2 + max(abs(y)-1,0)^2) + min(max(abs(y)-1, abs(x)-2), 0)") & bc.box(6),
        48,
        2,
        12,
    ),
    "tube": (lambda: (bc.cylinder(1, 9) - bc.cylinder(0.5, 9)).rotate(40, (1, 2, 0)), 6.75 * pi, 0, 1000),
    "capsule": (lambda: bc.cylinder(1, 2) | bc.sphere(1, (0, 0, 1)) | bc.sphere(1, (0, 0, -1)), 10 * pi / 3, 2, 16000),
    "pencil": (lambda: bc.cylinder(0.5, 2) | bc.cone(0.5, 1, center=(0, 0, 1.5)), pi / 2 + pi / 12, 2, 1500),
    "tilted cone": (lambda: bc.cone(1, 2).rotate(50, (1, 2, 0)), 2 * pi / 3, 2, 1500),
    "torus": (lambda: bc.torus(1, 0.2), 0.08 * pi**2, 0, 10000),
    "bicylinder": (lambda: bc.cylinder(1, 3) & bc.cylinder(1, 3).rotate(90, AXES[0]), 16 / 3, 2, 2000),
    "half a shell": (lambda: (bc.sphere(1.01) - bc.sphere(1)) & bc.halfspace(AXES[2]), 0.030301 * 2 * pi / 3, 2, 14000),
    "edge of a domain": (lambda: bc.solid("sqrt(x) - 1") & bc.box(4), 16, 2, 400),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_a_mesh_is_sound_complete_and_small(name):
    build, volume, euler, most = SOLIDS[name]
    mesh = bc.Model(build()).mesh(1e-3)
    assert flaws(mesh) == [] and mesh.euler_number == euler and len(mesh.faces) <= most
    assert mesh.volume == pytest.approx(volume, abs=min(1e-3 * mesh.area, 0.03 * volume))


@pytest.mark.parametrize("tolerance", [3e-2, 1e-3, 1e-4])
def test_mesh_and_surface_are_within_tolerance_of_each_other(tolerance):
    mesh = bc.Model(bc.torus(1, 0.3) - bc.halfspace((0, 0, -1), (0, 0, 0.2))).mesh(tolerance)
    x, y, z = samples_of(mesh, 50_000).T
    assert np.abs(np.maximum(np.hypot(np.hypot(x, y) - 1, z) - 0.3, z - 0.2)).max() <= tolerance
    around, across = np.random.default_rng(0).uniform(0, 2 * pi, (2, 20_000))
    across[:2000] = np.arcsin(2 / 3)  # the sharp edge
    radii = 1 + 0.3 * np.cos(across)
    surface = np.c_[radii * np.cos(around), radii * np.sin(around), np.minimum(0.3 * np.sin(across), 0.2)]
    assert distances_to(mesh, surface).max() <= tolerance


@pytest.mark.parametrize("radius", np.linspace(0.25, 0.5, 12))
def test_a_small_ball_is_within_tolerance(radius):
    mesh = bc.Model(bc.sphere(radius) | bc.sphere(0.8, (3, 0, 0))).mesh(2e-3)
    is_own = mesh.triangles_center[:, 0] < 1
    assert radius - distances_to(mesh.submesh([is_own], append=True), [(0, 0, 0)])[0] <= 2e-3


def test_a_narrow_bump_on_a_flat_field_is_found():
    field = bc.z - 0.01 * bc.exp(-((bc.x - 0.31) ** 2 + (bc.y + 0.17) ** 2) / 0.002)
    mesh = bc.Model(bc.solid(field), ((-3, -3, -1), (3, 3, 1))).mesh(1e-3)
    assert distances_to(mesh, [(0.31, -0.17, 0.01)])[0] <= 1e-3


@pytest.mark.filterwarnings("ignore::berncsg.UnresolvedWarning")
def test_a_crease_and_a_jump_within_one_primitive():
    lens = bc.Model(bc.solid("(abs(x) + 1)^2 + y^2 + z^2 - 4")).mesh(0.01)
    assert flaws(lens) == [] and lens.volume == pytest.approx(10 * pi / 3, rel=0.02)
    turns = np.linspace(0, 2 * pi, 500)
    assert distances_to(lens, 3**0.5 * np.c_[0 * turns, np.cos(turns), np.sin(turns)]).max() <= 0.01
    snail = bc.Model(bc.solid("sqrt(x^2+y^2) - 4 - atan2(y, x)") & bc.box((20, 20, 1))).mesh(0.05)
    assert flaws(snail) == [] and snail.volume == pytest.approx(16 * pi + pi**3 / 3, rel=0.01)


def test_corners_and_tips_are_exact():
    mesh = bc.Model(bc.box(2) | bc.cone(0.5, 2, center=(0, 0, 1))).mesh(0.01)
    assert set(product((-1.0, 1.0), repeat=3)) <= set(map(tuple, mesh.vertices.tolist()))
    assert distances_to(mesh, [(0, 0, 2)])[0] < 1e-3


@pytest.mark.parametrize("thickness", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("kind", ["flat", "round", "at a point"])
def test_a_wall_survives_at_any_thickness(kind, thickness):
    outer = {
        "flat": bc.box(2 + 2 * thickness),
        "round": bc.sphere(1 + thickness),
        "at a point": bc.box(2 + 2 * thickness),
    }
    mesh = bc.Model((outer[kind] - (bc.box(2) if kind == "flat" else bc.sphere(1))).rotate(15, (1, 2, 3))).mesh(0.02)
    assert (mesh.body_count, mesh.euler_number) == (2, 4) and set(flaws(mesh)) <= {"open as STL"}
    if kind != "at a point":
        assert mesh.volume == pytest.approx(thickness * mesh.area / 2, rel=0.15)


def test_specks_far_below_the_tolerance_are_found():
    specks = bc.solid("((x-7)^2+y^2+z^2-1e-4) * ((x+31)^2+(y-2)^2+z^2-1e-4)") | bc.sphere(0.003, (9, 9, 9))
    mesh = bc.Model(specks, ((-50,) * 3, (50,) * 3)).mesh()
    assert mesh.body_count == 3 and mesh.volume == pytest.approx(4 / 3 * pi * 2.027e-6, rel=0.3)


@pytest.mark.parametrize("speck, volume", [(bc.cone(1, 2), 2 * pi / 3), (bc.sphere(1) & bc.box(1.5), 3.1024)])
def test_a_speck_is_not_taken_for_a_point_of_contact(speck, volume):
    mesh = bc.Model(speck.scale(0.002).translate((3, 1, 2)), ((-50,) * 3, (50,) * 3)).mesh()
    assert mesh.body_count == 1 and mesh.volume == pytest.approx(volume * 0.002**3, rel=0.3)


@pytest.mark.parametrize("wire, euler", [(bc.cylinder(0.003, 2).rotate(33, (1, 2, 0)), 2), (bc.torus(0.3, 0.003), 0)])
def test_a_wire_thinner_than_the_tolerance_stays_whole(wire, euler):
    mesh = bc.Model(wire).mesh(0.05)
    assert flaws(mesh) == [] and (mesh.body_count, mesh.euler_number) == (1, euler)


def test_a_solid_that_touches_itself_is_still_manifold():
    mesh = bc.Model(bc.box(1) | bc.box(1, center=(1, 1, 0)) | bc.box(1, center=(-1, -1, 1))).mesh()
    assert mesh.is_watertight and (mesh.body_count, len(mesh.faces)) == (3, 36)
    mesh = bc.Model(bc.box((2, 2, 3)) - bc.cylinder(1, 2)).mesh(2e-3)
    assert flaws(mesh, touches_itself=True) == [] and mesh.volume == pytest.approx(12 - 2 * pi, rel=5e-3)


def test_what_cannot_be_resolved_is_located():
    with pytest.warns(bc.UnresolvedWarning, match="unresolved_boxes"):
        mesh = bc.Model(bc.solid("(x-1)^2 + y^2") | bc.box(1), ((-2,) * 3, (2,) * 3)).mesh(0.01)
    boxes = mesh.metadata["unresolved_boxes"]
    assert len(boxes) == mesh.metadata["unresolved"] and np.abs(boxes[..., :2] - (1, 0)).max() < 0.02


@pytest.mark.parametrize("scale, offset", [(1e-40, 0), (1e-7, 0), (1e9, 0), (1, 1e9)])
def test_scale_and_position_do_not_matter(scale, offset):
    home = bc.Model(drilled_ball()).mesh(2e-3)
    mesh = bc.Model(drilled_ball().scale(scale).translate((offset, -offset, 0))).mesh(2e-3 * scale)
    assert mesh.is_watertight and mesh.euler_number == home.euler_number == -8
    assert distances_to(home, (mesh.vertices - (offset, -offset, 0)) / scale).max() < 2e-3
    assert len(mesh.faces) == pytest.approx(len(home.faces), rel=0.2)


@pytest.mark.parametrize("shells", ["several", "one large"])
def test_any_number_of_threads_gives_the_same_mesh(shells):
    balls = [drilled_ball().translate((1.9 * k**1.2, 0, 0)) for k in range(3)]
    gyroid = bc.solid("sin(9x)cos(9y) + sin(9y)cos(9z) + sin(9z)cos(9x)") & bc.box(2)
    model, meshes = bc.Model(balls if shells == "several" else gyroid), []
    for threads in (1, 2, 5):
        bc.set_threads(threads)
        meshes.append(model.mesh(3e-3))
    bc.set_threads(None)
    assert len({mesh.vertices.tobytes() + mesh.faces.tobytes() for mesh in meshes}) == 1


def test_a_sheet_is_open_and_trimmed():
    sheet = bc.sheet("x^2+y^2+z^2-1") - bc.halfspace((0, 0, -1), (0, 0, 0.5))
    mesh = bc.Model(sheet, ((-2, -2, -0.5), (2, 2, 2))).mesh(1e-3)
    assert mesh.euler_number == 0 and not mesh.is_watertight and mesh.area == pytest.approx(2 * pi, rel=2e-3)
    both = bc.Model(bc.sheet(bc.z) & bc.box(4) | bc.box(1)).mesh()
    assert both.area == pytest.approx(15 + 6)


def test_faces_know_their_colour_and_part():
    left, right = bc.box(2, center=(-1, 0, 0)).color("red").named("a"), bc.box(2, center=(1, 0, 0)).color("blue")
    mesh = bc.Model((left | right) - bc.cylinder(0.5, 3, center=(0.2, 0, 0))).mesh(1e-3)
    is_red = mesh.face_attributes["part"] == 0
    assert (mesh.visual.face_colors[:, :3] == np.where(is_red[:, None], (255, 0, 0), (0, 0, 255))).all()
    assert mesh.triangles[is_red, :, 0].max() <= 1e-3 and mesh.triangles[~is_red, :, 0].min() >= -1e-3
    assert mesh.metadata["parts"] == ["a"]


def test_an_empty_solid(tmp_path):
    model = bc.Model(drilled_ball().rotate(10) - drilled_ball().rotate(4).rotate(6))
    assert len(model.mesh().faces) == 0
    with pytest.raises(bc.Error, match="empty"):
        model.save(tmp_path / "nothing.stl")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("tolerance", [0, float("nan"), 1e-9, 1e-14])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(bc.Error, match="tolerance"):
        bc.Model(bc.sphere(1)).mesh(tolerance)


def test_the_slivers_at_a_cusp_need_no_second_grid(monkeypatch):
    grids, octree_of = [], pipeline.octree_of
    monkeypatch.setattr(pipeline, "octree_of", lambda *arguments: grids.append(1) or octree_of(*arguments))
    heart = bc.Polynomial("((x-6)^2 + (y-4)^2 + (z-2)^2 - 1)^3 - (x-6)^2 (z-2)^3 / 5 - 5 (y-4)^2 (z-2)^3")
    with pytest.warns(bc.UnresolvedWarning):  # its equator is singular
        mesh = bc.Model(bc.solid(heart), [(4, 2, 0.5), (8, 6, 4.5)]).mesh(6e-3)
    assert len(grids) == 1 and crossing_pairs(mesh) == 0
