"""OpenSCAD's text, imports and surfaces, and running its programs."""

import json
import shutil
import subprocess
import sys
from math import sqrt

import numpy as np
import pytest
import trimesh
from PIL import Image

import berncsg as bc
from berncsg._cli import main
from berncsg._formats.openscad import running

needs_openscad = pytest.mark.skipif(not shutil.which("openscad"), reason="OpenSCAD is not installed")
PYRAMID = (
    "COFF 5 5 0 # a comment\n0 0 0\n3 0 0\n3 3 0\n0 3 0\n0 0 3\n4 3 2 1 0 255 0 0\n3 0 1 4\n3 1 2 4\n3 2 3 4\n3 3 0 4"
)
FILES = {
    "a.off": PYRAMID,
    "a.dat": "# heights\n1 2 3\n4 -5 6\n\n7 8\n",
    "a.dxf": "0 SECTION 2 ENTITIES 0 CIRCLE 8 a 10 3 20 4 40 2 0 CIRCLE 8 b 10 9 20 9 40 1 0 ENDSEC 0 EOF".replace(
        " ", "\n"
    ),
    "a.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="144" height="72" viewBox="1 2 20 10">'
    '<path d="M2 2h8v6H2z M3 3h2v2H3z"/><path d="M12 5h5" stroke-width="2" stroke="red"/></svg>',
}


@pytest.fixture
def folder(tmp_path):
    (inner := tmp_path / "model").mkdir()
    for name, text in FILES.items():
        (inner / name).write_text(text)
    Image.fromarray(np.array([[0, 255], [51, 102]], np.uint8)).save(inner / "a.png")
    return inner


def loaded(folder, text, **options):
    (folder / "part.csg").write_text(text)
    return bc.load(folder / "part.csg", **options).mesh()


@pytest.mark.parametrize(
    ("node", "volume", "lower"),
    [
        ('import(file="a.off");', 9, (0, 0, 0)),
        ('surface(file="a.dat", center=true);', 24 + (2 + 6 + 14 + 9) / 4, (-1, -1, -6)),
        ('surface(file="a.png");', 41, (0, 0, -1)),
        ('linear_extrude(height=1, file="a.dxf", layer="a", origin=[1,1], $fn=4);', 8, (0, 1, 0)),
        (
            'linear_extrude(height=1) import(file="a.dxf", layer="b", scale=2, $fn=6);',
            6 * sqrt(3),
            (16, 18 - sqrt(3), 0),
        ),
        ('linear_extrude(height=1) import(file="a.svg", dpi=25.4, center=true);', 58 * 7.2**2, (-57.6, -21.6, 0)),
    ],
)
def test_imports(node, volume, lower, folder):
    mesh = loaded(folder, node)
    assert mesh.is_watertight and (mesh.volume, *mesh.bounds[0]) == pytest.approx((volume, *lower))


def test_imports_are_confined(folder, tmp_path):
    (outside := tmp_path / "model2.off").write_text(PYRAMID)
    (folder / "link.off").symlink_to(outside)
    for name in ("../model2.off", "link.off", str(outside), "..\\\\model2.off"):
        for node in ("import", "surface"):
            with pytest.raises(bc.Error, match="outside the model's folder.*imports="):
                loaded(folder, f'{node}(file="{name}");')
        assert loaded(folder, f'import(file="{name}");', imports=tmp_path).volume == pytest.approx(9)
    with pytest.raises(bc.Error, match="'gone.stl' is missing"):
        loaded(folder, 'import(file="gone.stl");')


@pytest.mark.parametrize(
    ("text", "message"), [("solid", "not an OFF"), (PYRAMID[:-9], "cut short"), (PYRAMID + "9", "line 11")]
)
def test_bad_off_files(text, message, tmp_path):
    (tmp_path / "a.off").write_text(text)
    with pytest.raises(bc.Error, match=message):
        bc.load(tmp_path / "a.off")


def test_a_missing_font_falls_back(folder):
    with pytest.warns(UserWarning, match="'No Such Font' is not installed, so DejaVu Sans is used"):
        mesh = loaded(folder, 'linear_extrude(height=1) text(text="I", size=72, font="No Such Font");')
    assert mesh.extents[1] == pytest.approx(100 * 1493 / 2048)


@needs_openscad
@pytest.mark.parametrize(
    "node",
    [
        'text("AV gj", font="DejaVu Serif:style=Bold", halign="center", valign="center", spacing=1.2, $fn=8);',
        'text("ab", font="DejaVu Sans", direction="ttb", halign="right", $fn=8);',
        'import("a.svg");',
    ],
)
def test_against_openscad(node, folder):
    if "text" in node and "DejaVu Serif" not in subprocess.getoutput("fc-list"):
        pytest.skip("OpenSCAD has no DejaVu here")
    (folder / "a.scad").write_text(f"linear_extrude(1) {node}")
    subprocess.run(["openscad", "-o", "a.stl", "a.scad"], cwd=folder, check=True, capture_output=True)
    ours, theirs = bc.load(folder / "a.scad").mesh(), trimesh.load(folder / "a.stl")
    assert ours.volume == pytest.approx(theirs.volume, rel=1e-3) and ours.bounds == pytest.approx(
        theirs.bounds, abs=0.1
    )


@needs_openscad
def test_parameters_stay_text(folder, monkeypatch):
    label = '"; width=9; //\\\n$(é) `x`'
    (folder / "-a; b.scad").write_text("width=1; label=0; size=0; cube([width, len(label), $preview ? 9 : size[1]]);")
    monkeypatch.chdir(folder)
    parameters = {"width": np.float32(2), "label": label, "size": (1, 3)}
    assert bc.load("-a; b.scad", parameters=parameters).mesh().extents.tolist() == [2, len(label), 3]
    (folder / "b.scad").write_text('assert(false, "too thin");')
    with pytest.raises(bc.Error, match="too thin"):
        bc.load("b.scad")
    (folder / "c.scad").write_text("use <no_such_library.scad>\ncube(1);")
    with pytest.warns(bc.UnresolvedWarning, match="no_such_library"):
        bc.load("c.scad")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script")
def test_the_command_that_is_run(folder, tmp_path, monkeypatch, capsys):
    (folder / "a.scad").write_text("a=0; b=0; c=0;")
    monkeypatch.setattr(running, "_PROGRAMS", [str(program := tmp_path / "openscad")])
    with pytest.raises(bc.Error, match="openscad.org"):
        bc.load(folder / "a.scad")
    for parameters in ({"a=1;b": 1}, {"a": float("nan")}, {"a": object()}):
        with pytest.raises(bc.Error, match="parameter"):
            bc.load(folder / "a.scad", parameters=parameters)
    program.write_text(
        f"#!{sys.executable}\nimport json, sys\njson.dump(sys.argv[1:], open('words.json', 'w'))\n"
        "open(sys.argv[3], 'w').write('import(file=\"../b.off\");')"
    )
    program.chmod(0o755)
    (tmp_path / "b.off").write_text(PYRAMID)
    settings = ["-D", 'a=[.5, "1", true]', "-Db=2+x", "-D", "typo=1"]
    assert (
        main(["mesh", str(folder / "a.scad"), "-o", str(folder / "a.stl"), "--imports", str(tmp_path), *settings]) == 0
    )
    words = json.loads((folder / "words.json").read_text())
    assert words[0] == "--render" and words[4:9:2] == ['a=[0.5,"1",true]', 'b="2+x"', "typo=1.0"]
    assert "no variable named typo" in capsys.readouterr().err
