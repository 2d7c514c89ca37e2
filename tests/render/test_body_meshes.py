"""What combining bodies must keep: flush faces, thin walls, true edges, styles, and an answer to Ctrl-C."""

import os
import signal
import threading
import time
from math import cos, pi, sin, tau

import numpy as np
import pytest
import trimesh
from mesh_checks import distances_to, flaws

import berncsg as bc
from berncsg.render import meshing

RING = [(cos(tau * k / 40), sin(tau * k / 40)) for k in range(40)]
GEAR = bc.polygon(np.multiply(RING, [[3], [2.6]] * 20))


@pytest.fixture(autouse=True)
def no_box_division(monkeypatch):
    monkeypatch.delattr(meshing, "mesh_by_division")
    monkeypatch.setattr(meshing, "_FEW_PRIMITIVES", 0)
    monkeypatch.setattr(meshing, "_SOME_PRIMITIVES", 0)


def sound(shape, tolerance=2e-3, shells=1, genus=0):
    mesh = bc.Model(shape).mesh(tolerance)
    assert flaws(mesh) == [] and (mesh.body_count, mesh.euler_number) == (shells, 2 * (shells - genus))
    return mesh


SAME_SURFACE = {  # the first less the second, and the volume that is left
    "turned about its axis": (bc.cylinder(1, 2), bc.cylinder(1, 2, (0, 0, 1)).rotate(17), pi),
    "end for end": (bc.cylinder(1, 2), bc.cylinder(1, start=(0, 0, 3), end=(0, 0, 0)).mirror((1, 2, 0)), pi),
    "an extruded disc": (bc.cylinder(1, 2), bc.circle(0.5).scale(2).rotate(5).extrude(2).translate((0, 0, 1)), pi),
    "a wider revolution": (bc.cylinder(1, 2), bc.polygon([(0, 0), (1, 0), (1, 2), (4, 3), (0, 3)]).revolve(), pi),
    "a cone's frustum": (bc.cone(1, 2), bc.cone(1, 1, 0.5, (0, 0, -0.5)), pi / 12),
    "a rounded box": (
        bc.rectangle(2, fillet=0.5).extrude(2),
        bc.box((2, 2, 3), (0, 0, 1), 0.5) | bc.box((3, 3, 1), (0, 0, -0.3)),
        0.2 * (3 + pi / 4),
    ),
}


@pytest.mark.parametrize("degrees", [0, 41])
@pytest.mark.parametrize("name", SAME_SURFACE)
def test_flush_round_faces_leave_no_skin(name, degrees):
    first, second, volume = SAME_SURFACE[name]
    mesh = sound(first.rotate(degrees, (1, 2, 3)) - second.rotate(degrees, (1, 2, 3)))
    assert mesh.volume == pytest.approx(volume, rel=0.01)


def test_the_copies_of_a_hub_are_one_surface():
    wheel = (bc.cylinder(1, 1) | bc.box((2, 0.2, 0.4), (1.5, 0, 0))).polar_array(7)
    rims = [np.isclose(abs(sound(each).vertices[:, 2]), 0.5).sum() for each in (wheel, bc.cylinder(1, 1))]
    assert rims[0] == rims[1]


@pytest.mark.parametrize("wall", [1e-3, 1e-5])
def test_a_coaxial_wall_costs_no_more_than_a_thick_one(wall):
    mesh = sound(bc.cone(2 + wall, 1, 1 + wall) - bc.cone(2, 1, 1).rotate(13), 0.02, genus=1)
    assert len(mesh.faces) < 300 and mesh.volume == pytest.approx(3 * pi * wall, rel=0.05)


@pytest.mark.parametrize("in_plane", [False, True])
def test_a_wall_thinner_than_the_chords_is_kept(in_plane):
    hole = bc.circle(1, (2.999, 0)).rotate(10)
    shape = (bc.circle(4) - hole).extrude(1) if in_plane else bc.cylinder(4, 1) - bc.sphere(1, (2.999, 0, 0)).rotate(10)
    sound(shape, 0.02, genus=1)


def test_a_gap_narrower_than_the_chords_is_kept():
    sound(
        (bc.cylinder(4, 1) - bc.cylinder(3, 2)) | bc.cylinder(1, 1, (1.999, 0, 0)).rotate(10), 0.02, shells=2, genus=1
    )


def test_edges_lie_on_the_true_curves():
    mesh = sound(bc.sphere(2) - bc.cylinder(1.9, 5).rotate(20, (1, 2, 0)), 5e-3, genus=1)
    rim = mesh.vertices[np.unique(mesh.face_adjacency_edges[mesh.face_adjacency_angles > 2])]
    local = rim @ trimesh.transformations.rotation_matrix(np.radians(20), (1, 2, 0))[:3, :3]
    assert (
        len(rim) > 60
        and abs(np.hypot(*local.T[:2]) - 1.9).max() < 1e-8
        and abs(abs(local[:, 2]) - 0.39**0.5).max() < 1e-8
    )
    turns = np.linspace(0, tau, 2000)
    curve = np.c_[1.9 * np.cos(turns), 1.9 * np.sin(turns), np.full(2000, 0.39**0.5)]
    assert (
        distances_to(mesh, curve @ trimesh.transformations.rotation_matrix(np.radians(20), (1, 2, 0))[:3, :3].T).max()
        <= 5e-3
    )


def test_formulas_mix_with_bodies():
    twisted = GEAR.extrude(4, twist=30)
    mesh = sound(twisted - bc.solid("x^4 + y^4 + z^4 <= 1").color("red"), 5e-3, shells=2)
    is_red = mesh.visual.face_colors[:, 1] == 0
    assert np.allclose((mesh.vertices[mesh.faces[is_red]] ** 4).sum(axis=2), 1, atol=1e-6)
    assert mesh.volume == pytest.approx(4 * 20 * 7.8 * sin(tau / 40) - 6.48198, rel=5e-3)


def test_a_cut_takes_the_style_of_each_part_that_it_passes_through():
    low, high = GEAR.extrude(1).color("red").named("low"), GEAR.extrude(1).translate((0, 0, 1)).color("blue")
    mesh = sound((low | high) - bc.cone(1, 9, 0.5) - bc.sphere(0.3, (2, 0, 1.5)).color("lime"), genus=1)
    colors, heights = mesh.visual.face_colors[:, :3].argmax(axis=1), mesh.triangles_center[:, 2]
    assert ((colors == 0) == (heights < 0.5)).all() and ((mesh.face_attributes["part"] == 0) == (heights < 0.5)).all()
    assert np.allclose(np.linalg.norm(mesh.vertices[mesh.faces[colors == 1]] - (2, 0, 1.5), axis=2), 0.3)


def test_bounds_cap_an_endless_prism():
    model = bc.Model((~bc.circle(1)).extrude(9) - bc.halfspace((0, 0, 1), (0, 0, -0.5)), [(-2, -2, -1), (2, 2, 1)])
    assert model.mesh(1e-3).volume == pytest.approx(1.5 * (16 - pi), rel=1e-3)


def test_steps_in_a_loop_keep_their_order():
    part = bc.box((12, 2, 1), (4, 0, 0))
    for k in range(5):
        part = (part | bc.box(1, (2 * k, 0, 1))) - bc.box((0.5, 0.5, 5), (2 * k, 0, 0))
    plugged = (part | bc.box((0.5, 0.5, 1))) - bc.box((0.5, 0.5, 5), (9, 0, 0))
    assert sound(part, genus=5).volume == pytest.approx(26.5) and sound(plugged, genus=5).volume == pytest.approx(26.5)


def test_a_plate_with_a_thousand_holes():
    holes = bc.cylinder(0.3, 2).linear_array(40, (1, 0, 0)).linear_array(25, (0, 1, 0))
    mesh = sound(bc.box((42, 27, 1), (19.5, 12, 0)) - holes, genus=1000)
    assert mesh.volume == pytest.approx(42 * 27 - 90 * pi, rel=3e-3)


@pytest.mark.parametrize("count", [5, 7, 11, 13])
@pytest.mark.parametrize("is_cut", [False, True])
def test_six_digit_numbers_leave_no_crack_or_skin(count, is_cut, tmp_path):
    def turned(angle, child):
        c, s = cos(angle), sin(angle)
        return f"multmatrix([[{c:.6g}, {-s:.6g}, 0, 0], [{s:.6g}, {c:.6g}, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]) {child}"

    corner = f"[{17 * cos(tau / count):.6g}, {17 * sin(tau / count):.6g}]"
    slices = [
        turned(tau * k / count, f"linear_extrude(height=3) polygon([[0, 0], [17, 0], {corner}]);") for k in range(count)
    ]
    whole = f"cylinder($fn={count}, h=3, r1=17, r2=17);" if count <= 12 else f"union() {{ {' '.join(slices)} }}"
    (tmp_path / "a.csg").write_text(
        f"difference() {{ {whole} {' '.join(slices[1:])} }}" if is_cut else " ".join(slices)
    )
    mesh = sound(bc.load(tmp_path / "a.csg").set, 0.02)
    assert mesh.volume == pytest.approx((1 if is_cut else count) * 1.5 * 17**2 * sin(tau / count), rel=1e-4)
    assert len(mesh.faces) <= 4 * count and mesh.edges_unique_length.min() > 1


def test_any_number_of_threads_gives_the_same_mesh():
    model, meshes = bc.Model(GEAR.extrude(4, twist=200) - bc.torus(2.8, 0.5).linear_array(2, (0, 0, 1.2))), []
    for threads in (1, 2, 5):
        bc.set_threads(threads)
        meshes.append(model.mesh(2e-3))
    bc.set_threads(None)
    assert len(meshes[0].faces) > 20_000
    assert len({mesh.vertices.tobytes() + mesh.faces.tobytes() for mesh in meshes}) == 1


def test_a_mesh_that_crosses_itself_is_reported():
    mesh = trimesh.creation.icosphere(2)
    mesh.vertices[0] *= -1.5
    with pytest.warns(bc.UnresolvedWarning, match="triangles cross"):
        assert bc.Model(bc.solid(mesh)).mesh().metadata["unresolved"] > 0


def test_ctrl_c_stops_a_long_boolean():
    rng = np.random.default_rng(0)
    tangle = bc.union(bc.torus(1, 0.3).rotate(rng.uniform(0, 90), rng.normal(size=3)) for _ in range(150))
    stopped = threading.Event()

    def interrupt():
        while not (
            stopped.wait(0.005) or any(each.name.startswith("berncsg-boolean") for each in threading.enumerate())
        ):
            pass
        time.sleep(0.05)
        if not stopped.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            bc.Model(tangle).mesh(2e-3)
    finally:
        stopped.set()
        signal.signal(signal.SIGINT, previous)
    assert "evaluate_interruptibly" in [entry.name for entry in caught.traceback]
    assert not any(each.name.startswith("berncsg-boolean") for each in threading.enumerate())


def test_hundreds_of_blind_holes_leave_no_extra_vertices_on_the_plate():
    holes = bc.box((2, 2, 4), center=(5, 5, 3)).linear_array(30, (5, 0, 0)).linear_array(30, (0, 5, 0))
    mesh = bc.Model(bc.box(bounds=[(0, 0, 0), (155, 155, 4)]) - holes).mesh()
    assert mesh.is_watertight and len(mesh.vertices) == 8 * 901
    assert mesh.volume == pytest.approx(155 * 155 * 4 - 900 * 12, rel=1e-12)
