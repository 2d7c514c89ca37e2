"""`load` across its formats: files as people save them, and files that are wrong."""

import codecs
import zipfile

import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._cli import main
from berncsg._formats.mesh_files import triangles

POINTS = np.random.default_rng(5).uniform(-3, 3, (8000, 3))
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


def assert_same(model, expected):
    assert expected.contains(POINTS).any() and (model.set.contains(POINTS) == expected.contains(POINTS)).all()


def ell_obj():
    vertices = [f"v {x} {y} {z}" for z in (0, 1) for x, y in ELL]
    sides = [f"f {k + 1}/1 {(k + 1) % 6 + 1}/1 {(k + 1) % 6 + 7}/1 {k + 7}/1" for k in range(6)]
    return "\n".join(
        ["# équerre", "mtllib none.mtl", *vertices, "vt 0 0", "f 3 2 1 6 5 4", "f -4 -3 -2 \\\n-1 -6 -5", *sides]
    )


ELL_SOLID = bc.polygon(ELL).extrude(1).translate((0, 0, 0.5))
SAMPLES = {
    "csg": (
        lambda: "// café\ndifference() {\n  cube(size = [4, 4, 4], center = true);\n  sphere(r = 2.5);\n}\n",
        lambda: bc.box(4) - bc.sphere(2.5),
    ),
    "vm": (lambda: "# café\na var-x\nb square a\nc const 1.5\nd sub b c\n", lambda: bc.solid("x^2 - 1.5")),
    "obj": (ell_obj, lambda: ELL_SOLID),
    "stl": (lambda: trimesh.creation.box((1, 2, 3)).export(file_type="stl_ascii"), lambda: bc.box((1, 2, 3))),
}
SPELLINGS = {
    "plain": str.encode,
    "marked": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "spaced": lambda text: ("\n\n" + text.replace(" ", "\t ").replace("\\\n", "").replace("\n", " \n\n")).encode(),
}


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them(suffix, spelling, loaded):
    text, expected = SAMPLES[suffix]
    assert_same(loaded(f"pièce 1.{suffix.upper()}", SPELLINGS[spelling](text())), expected())


@pytest.mark.parametrize("suffix", ["stl", "obj", "3mf", "ply", "glb"])
def test_mesh_files(suffix, tmp_path):
    trimesh.creation.box((1, 2, 3)).export(tmp_path / f"box.{suffix}")
    assert_same(bc.load(tmp_path / f"box.{suffix}"), bc.box((1, 2, 3)))


def test_binary_stl_oddities(loaded):
    content = trimesh.creation.box((1, 2, 3)).export(file_type="stl")
    assert_same(loaded("a.stl", b"solid facet".ljust(80) + content[80:] + b"\n"), bc.box((1, 2, 3)))
    with pytest.raises(bc.Error, match="cut short"):
        loaded("a.stl", content[:-60])


def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(triangles, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/3dmodel.model", " " * 2**21)
    with pytest.raises(bc.Error, match="limit of 1 MB"):
        bc.load(tmp_path / "a.3mf")


@pytest.mark.parametrize("name, encoding", [("部品、試作", "cp932"), ("деталь ђ", "cp1251"), ("vertex 1 2 3", "ascii")])
def test_a_name_may_be_any_words_in_any_code_page(name, encoding, loaded):
    text = SAMPLES["stl"][0]().replace("solid", f"solid {name}")
    for spelled in (text, text.replace("\n", " ")):
        assert_same(loaded("a.stl", spelled.encode(encoding)), bc.box((1, 2, 3)))
    assert_same(loaded("a.obj", ell_obj().replace("# équerre", f"o {name}").encode(encoding)), ELL_SOLID)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("a.csg", 'cube();\n/* a\nb */ group() {\n\tlabel(text = "a;\\"}");\n}', r"a.csg, line 4: label\(\) is not"),
        ("a.csg", "\nroof() { square(); }", "line 2: roof"),
        ("a.csg", "group() {\ncube();", "line 2: Expected .* the end of the file"),
        ("a.csg", "polygon([[0, 0], [1, nan], [1, 1]]);", "line 1: polygon.*finite"),
        ("a.csg", "", "no nodes"),
        ("a.csg", "circle();", "only 2D"),
        ("a.csg", "polyhedron([[0,0,0],[1,0,0],[0,1,0]], [[0,1,2]]);", "line 1: polyhedron.*open"),
        ("a.csg", "polyhedron([[0,0,0]], [[0,1,2]]);", "index 1.0"),
        pytest.param("a.csg", "group() {" * 1_000_000, "nested 10,000 deep", id="deep nodes"),
        pytest.param("a.csg", "cube(" + "[" * 1_000_000, "nested at most", id="deep lists"),
        ("a.vm", "a var-x\n\nb rand a", "line 3: The opcode 'rand' is not supported"),
        ("a.vm", "a neg b", "line 1: 'b' is not the name"),
        ("a.vm", "a const 1,5", "line 1: const needs"),
        ("a.vm", "", "0 steps"),
        ("a.obj", "v 0 0 0\nv 1 0\n", "line 2: A vertex"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3", "open"),
        ("a.obj", "v 0 0 0\nf 1 2 3", "vertex 3"),
        ("a.stl", "", "no faces"),
        ("a.3mf", "not a zip", "not a valid 3MF"),
        ("a.step", "", "suffix must be one of"),
    ],
)
def test_bad_files(name, content, message, loaded):
    with pytest.raises(bc.Error, match=message):
        loaded(name, content)


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.CSG", b"sphere(r = 1);"),
        ("a.py", "import berncsg as bc\r\nmodel = bc.sphere(len('é'))\r\n".encode("utf-16")),
        ("a.py", "# coding: shift_jis\nimport berncsg as bc\nmodel = bc.sphere(len('球'))\n".encode("shift_jis")),
        ("a.py", "# coding: latin-1\nimport berncsg as bc\nmodel = bc.sphere(len('é'))\n".encode()),
    ],
)
def test_the_command_line_takes_files_and_scripts(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert main(["voxelize", str(tmp_path / name), "--pitch", "0.5", "-o", str(tmp_path / "out.npz")]) == 0
    assert np.load(tmp_path / "out.npz")["filled"].sum() == 32
