"""Saved meshes, as other readers see them."""

import json
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh

import berncsg as bc

NAME = "<a & \"b\"> 'é' end_header TextureFile"
MODEL = bc.Model([bc.box(1).color("teal").named(NAME), bc.box(1, center=(0.5, 0.1, 0.2)).color((1.0, 0, 0))])


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "3mf", "GLB"])
def test_a_saved_mesh_loads_closed(tmp_path, suffix):
    MODEL.save(tmp_path / f"two cubes é.{suffix}")
    loaded = trimesh.load(tmp_path / f"two cubes é.{suffix}", force="mesh")
    welded = trimesh.Trimesh(loaded.vertices, loaded.faces)
    assert welded.is_watertight and welded.volume == pytest.approx(2 - 0.5 * 0.9 * 0.8, rel=1e-6)


def test_ply_carries_colours_and_names(tmp_path):
    MODEL.save(tmp_path / "a.ply")
    loaded = trimesh.load(tmp_path / "a.ply", process=False)
    assert (loaded.visual.face_colors == MODEL.mesh().visual.face_colors).all()
    assert json.loads(re.search(rb"comment part 0 (.*)", (tmp_path / "a.ply").read_bytes())[1]) == NAME
    assert set(loaded.metadata["_ply_raw"]["face"]["data"]["part"]) == {0, -1}


def test_3mf_carries_colours_and_names(tmp_path):
    MODEL.save(tmp_path / "a.3mf")
    root = ElementTree.fromstring(zipfile.ZipFile(tmp_path / "a.3mf").read("3D/3dmodel.model"))
    bases = [(base.get("name"), base.get("displaycolor")) for base in root.findall(".//{*}base")]
    assert set(bases) == {(NAME, "#008080FF"), ("solid", "#FF0000FF")}
    named = [bases[int(triangle.get("p1"))][0] == NAME for triangle in root.findall(".//{*}triangle")]
    assert named == (MODEL.mesh().face_attributes["part"] == 0).tolist()


def test_glb_carries_colours_and_names(tmp_path):
    MODEL.save(tmp_path / "a.glb")
    pieces = trimesh.load(tmp_path / "a.glb").geometry
    assert pieces["solid"].visual.material.baseColorFactor.tolist() == [255, 0, 0, 255]
    assert pieces[NAME].bounds[0] == pytest.approx([-0.5] * 3)


def test_float32_warns_and_float64_holds(tmp_path):
    far = bc.sphere(1, center=(1e7, 0, 0))
    with pytest.warns(bc.UnresolvedWarning, match=r"float32.*\.ply"):
        far.save(tmp_path / "a.stl")
    for name in ("a.ply", "a.obj", "a.3mf"):
        far.save(tmp_path / name)
        radii = np.linalg.norm(trimesh.load(tmp_path / name, force="mesh").vertices - (1e7, 0, 0), axis=1)
        assert radii == pytest.approx(1, abs=1e-7)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    (tmp_path / "a.stl").write_text("old")
    with pytest.raises(bc.Error, match="unbounded"):
        bc.halfspace((0, 0, 1)).save(tmp_path / "a.stl")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(bc.Error, match="Cannot write"):
        MODEL.save(tmp_path / "missing" / "a.stl")
    with pytest.raises(bc.Error, match="suffix"):
        MODEL.save(tmp_path / "a.step")
