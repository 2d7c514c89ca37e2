"""Meshes as real files hold them: coarse, far away, with repeated faces, or open."""

import itertools

import igl
import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._cli import main

RANDOM = np.random.default_rng(3)


def block(lower, upper):
    return trimesh.creation.box(bounds=[np.full(3, lower, float), np.full(3, upper, float)]).triangles


def flipped(triangles):
    return triangles[:, ::-1]


def soup(*groups):
    corners = np.concatenate(groups).reshape(-1, 3)
    return trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)


def assert_volume(shape, expected, rtol=1e-9):
    volume = bc.Model(shape).volume()
    assert volume.lo <= expected * (1 + rtol) and expected * (1 - rtol) <= volume.hi


def gabled(offset):
    """A hut of volume 64 * 3 + 8, whose corners are all exact in float32."""
    corners = np.array([*itertools.product((0, 8), (0, 8), (0, 3)), (0, 4, 3.25), (8, 4, 3.25)], float)
    hull = trimesh.convex.convex_hull(corners)
    return trimesh.Trimesh(hull.vertices.round(3) + offset, hull.faces, process=False)


@pytest.mark.parametrize("kind", ["memory", "stl", "stl_ascii", "obj", "ply", "glb", "3mf"])
def test_a_distant_mesh_with_round_coordinates_keeps_its_ridge(kind, tmp_path):
    hut, path = gabled((430_000, 6_100_000, 0)), tmp_path / f"a.{kind[:3]}"
    if kind != "memory":
        hut.export(path, file_type=kind)
    assert_volume(bc.solid(hut) if kind == "memory" else bc.load(path).set, 200)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "ply", "glb"])
def test_faces_that_a_file_has_rounded_are_still_flat(kind, tmp_path):
    mesh = trimesh.creation.box((3, 4, 5), trimesh.transformations.rotation_matrix(1, (1, 2, 3), (9, 0, 0)))
    mesh.vertices = mesh.vertices.astype(np.float32)
    mesh.export(path := tmp_path / f"a.{kind[:3]}", file_type=kind)
    assert len(bc.load(path)._scene.primitives) == 6 < len(bc.Model(bc.solid(mesh))._scene.primitives)


def test_a_long_thin_shell_is_kept():
    rod = bc.solid(soup(block(0, 1) * (1e9, 1, 1), block(2, 3)))
    assert rod.contains([(5e8, 0.5, 0.5), (5e8, 1.5, 0.5), (2.5, 2.5, 2.5)]).tolist() == [True, False, True]


CUBE, CAVITY = block(0, 4), flipped(block(1, 3))
NEIGHBOUR = flipped(CUBE * (-1, 1, 1))  # its wall has the same triangles
REPEATS = {
    "thrice": ([CUBE] * 3, 64),
    "some twice": ([CUBE, CUBE[3:8]], 64),
    "some two-sided": ([flipped(CUBE[3:8]), CUBE], 64),
    "back after front": ([CUBE, flipped(CUBE)], 64),
    "back beside front": ([np.stack([CUBE, flipped(CUBE)], axis=1).reshape(-1, 3, 3)], 64),
    "hollow twice": ([CUBE, CAVITY] * 2, 56),
    "hollow and two-sided": ([CUBE, CAVITY, flipped(CUBE), flipped(CAVITY)], 56),
    "hollow and filled": ([CUBE, CAVITY, flipped(CAVITY)], 64),
    "hollow and plugged": ([CUBE, CAVITY, block(0.5, 3.5)], 64),
    "a shared wall": ([CUBE, NEIGHBOUR], 128),
    "a shared wall, shuffled": ([RANDOM.permutation(np.r_[CUBE, NEIGHBOUR])], 128),
    "a shared wall, two-sided": ([RANDOM.permutation(np.r_[CUBE, NEIGHBOUR, flipped(CUBE), flipped(NEIGHBOUR)])], 128),
    "a shared base": ([CUBE, CUBE * (1, 1, 0.5)], 64),
    "a shared edge": ([RANDOM.permutation(np.r_[CUBE, CUBE + (4, 4, 0)])], 128),
    "a fin": ([CUBE, fin := np.array([[(0, 0, 0), (0, 0, 4), (-2, -2, 1)]]), flipped(fin)], 64),
    "a loose flake": ([fin - 3, flipped(fin - 3), CUBE], 64),
}


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("name", REPEATS)
def test_repeated_faces(name, is_indexed):
    groups, volume = REPEATS[name]
    mesh = soup(*groups)
    assert_volume(bc.solid(trimesh.Trimesh(mesh.vertices, mesh.faces) if is_indexed else mesh), volume)


def without(triangles, is_lost):
    return triangles[~is_lost(triangles.mean(axis=1))]


BALL = trimesh.creation.icosphere(3, 2).triangles
TUBE = trimesh.creation.annulus(1, 2, 3, sections=24).triangles
FINE_CUBE = trimesh.creation.box(bounds=[(0, 0, 0), (4, 4, 4)]).subdivide().triangles
BLADE = np.array([[BALL[5, 0], BALL[5, 1], 1.2 * BALL[5].mean(axis=0)]])
OPEN = {
    "a side missing": ([without(CUBE, lambda c: c[:, 2] == 4)], CUBE, 1e-9),
    "a hollow with no lid": ([without(CUBE, lambda c: c[:, 2] == 4), CAVITY], np.r_[CUBE, CAVITY], 1e-9),
    "two-sided": ([lidless := without(CUBE, lambda c: c[:, 0] == 0), flipped(lidless)], CUBE, 1e-9),
    "a tube's end missing": ([without(TUBE, lambda c: c[:, 2] > 1.49)], TUBE, 1e-6),
    "T-junctions": (
        [without(CUBE, lambda c: c.max(axis=1) == 4), without(FINE_CUBE, lambda c: c.max(axis=1) < 4)],
        CUBE,
        1e-9,
    ),
    "loose triangles": ([BALL + RANDOM.normal(0, 1e-4, BALL.shape)], BALL, 1e-3),
    "many holes": ([BALL[RANDOM.random(len(BALL)) > 0.15]], BALL, 1e-2),
    "wound at random": (
        [np.where(RANDOM.random((len(BALL) - 9, 1, 1)) < 0.5, BALL[9:], flipped(BALL[9:]))],
        BALL,
        1e-2,
    ),
    "a fin": ([BALL, BLADE], BALL, 1e-6),
    "one wall between two": ([CUBE, without(NEIGHBOUR, lambda c: c[:, 0] == 0)], np.r_[CUBE, NEIGHBOUR], 1e-9),
}


@pytest.mark.parametrize("name", OPEN)
def test_an_open_mesh_is_refused_or_repaired(name, tmp_path):
    groups, whole, rtol = OPEN[name]
    soup(*groups).export(tmp_path / "a.stl")
    with pytest.raises(bc.Error, match="open.*repair=True"):
        bc.load(tmp_path / "a.stl")
    mesh = bc.load(tmp_path / "a.stl", repair=True).mesh()
    assert mesh.is_watertight and mesh.volume == pytest.approx(soup(whole).volume, rel=rtol)


def test_a_mesh_that_passes_through_itself_is_traced_anew(tmp_path):
    ring = trimesh.creation.torus(2, 1, 32, 16)
    x, y, _ = ring.vertices.T
    ring.vertices = ring.vertices - np.outer(1.6 * np.tanh(9 * y) * np.exp(-(x**4) / 2), (0, 1, 0))
    soup(ring.triangles[1:]).export(tmp_path / "a.stl")
    with pytest.warns(UserWarning, match="traced anew"):
        model = bc.load(tmp_path / "a.stl", repair=True)
    points = RANDOM.uniform((-3, -3, -1), (3, 3, 1), (4000, 3))
    windings = igl.winding_number(np.array(ring.vertices), np.array(ring.faces), points)
    assert (windings > 1.5).sum() > 40 and (model.set.contains(points) != (windings > 0.5)).mean() < 0.003
    assert model.mesh().is_watertight


def test_the_command_line_and_openscad_repair_too(tmp_path, capsys):
    (tmp_path / "a.csg").write_text("polyhedron([[0,0,0],[3,0,0],[0,2,0],[0,0,1]], [[0,1,2],[0,3,1],[0,2,3]]);")
    command = ["mesh", str(tmp_path / "a.csg"), "-o", str(tmp_path / "b.stl")]
    assert main(command) == 1 and "--repair" in capsys.readouterr().err
    assert main([*command, "--repair"]) == 0 and trimesh.load(tmp_path / "b.stl").volume == pytest.approx(1)
