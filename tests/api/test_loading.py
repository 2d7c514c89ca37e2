import codecs
import math
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._cli import main
from berncsg._formats import fidget
from berncsg._formats.mesh_files import triangles
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

POINTS = np.random.default_rng(5).uniform(-3, 3, (8000, 3))
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


@pytest.fixture
def loaded(tmp_path):
    def load(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return bc.load(tmp_path / name)

    return load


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


TREES = {
    "defaults": ("cube(); sphere();", lambda: bc.box(1, (0.5, 0.5, 0.5)) | bc.sphere(1)),
    "modifiers": (
        "difference() { %cube(9); sphere(2); #cube(3); *text(); }",
        lambda: bc.sphere(2) - bc.box(3, [1.5] * 3),
    ),
    "root": ("cube(3); group() { !sphere(1); }", lambda: bc.sphere(1)),
    "round": ("cylinder($fn = 13, h = 2, r1 = 2, r2 = 1, center = true);", lambda: bc.cone(2, 2, 1)),
    "round sphere": ("sphere($fn = 13, r = 2);", lambda: bc.sphere(2)),
    "four-sided sphere": ("sphere($fn = 4, r = 2);", lambda: bc.box((2, 2, 8**0.5)).rotate(45)),
    "points in a hull": (
        "hull() polyhedron([[0,0,0],[2,0,0],[0,2,0],[0,0,2]], [[0,1,2,3]]);",
        lambda: bc.hull(2 * np.eye(4, 3)),
    ),
    "prism": (
        "cylinder($fn = 4, h = 2, r1 = 2, r2 = 2, center = true);",
        lambda: bc.box((8**0.5, 8**0.5, 2)).rotate(45),
    ),
    "empty parts": ("sphere(1); cube(0); intersection() { cube(2); group(); }", lambda: bc.sphere(1)),
    "deep": ("group() {" * 5000 + "sphere(1);" + "}" * 5000, lambda: bc.sphere(1)),
}


@pytest.mark.parametrize("name", TREES)
def test_openscad_trees(name, loaded):
    assert_same(loaded("a.csg", TREES[name][0]), TREES[name][1]())


@pytest.mark.parametrize("seed", range(20))
def test_an_openscad_polygon_is_filled_even_odd(seed, loaded):
    """On so coarse a lattice, sides often cross, touch, overlap and double back."""
    rng = np.random.default_rng(seed)
    corners, paths = (
        rng.integers(-3, 4, (12, 2)) * 0.7,
        [[list(range(12))], [[0, 1, 2, 3, 4, 5], [6, 7, 8, 1, 0, 9]]][seed % 2],
    )
    model = loaded("a.csg", f"linear_extrude(9, center=true) polygon({corners.tolist()}, {paths});")
    (x, y, _), crossings = POINTS.T, 0
    for (x0, y0), (x1, y1) in (corners[[path[k - 1], path[k]]] for path in paths for k in range(len(path))):
        crossings += ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0 or 1))
    assert crossings.any() and (model.set.contains(POINTS) == crossings % 2).all()


@pytest.mark.parametrize("name, encoding", [("部品、試作", "cp932"), ("деталь ђ", "cp1251"), ("vertex 1 2 3", "ascii")])
def test_a_name_may_be_any_words_in_any_code_page(name, encoding, loaded):
    text = SAMPLES["stl"][0]().replace("solid", f"solid {name}")
    for spelled in (text, text.replace("\n", " ")):
        assert_same(loaded("a.stl", spelled.encode(encoding)), bc.box((1, 2, 3)))
    assert_same(loaded("a.obj", ell_obj().replace("# équerre", f"o {name}").encode(encoding)), ELL_SOLID)


def test_openscad_colours(loaded):
    model = loaded("a.csg", "color([1, 0, 0, 1]) { cube(); } color([-1, -1, -1, 1]) { sphere(); }")
    assert model._scene.colors == [None, (255, 0, 0, 255)]


PROGRAMS = [
    "linear_extrude(2.5, twist=100, scale=[0.5, 1.5], slices=100) translate([0.5, 0]) square([2, 1]);",
    "linear_extrude(3, center=true, scale=0) circle(2, $fn=5);",
    "rotate_extrude(angle=-130) translate([1.5, 1]) rotate(20) square(1);",
    "rotate_extrude(angle=100) translate([-2, 0]) circle(0.8);",
    "rotate([10, 20, 30]) cylinder(h=2, r1=0, r2=2, $fn=3); mirror([1, 1, 0]) cube([2, 1, 1]);",
    "linear_extrude(2) polygon([[0,0],[3,0],[0,3],[0.3,0.3],[1.5,0.3],[0.3,1.5]], [[0,1,2],[3,4,5]]);",
    "linear_extrude(2) polygon([[0,2],[1.2,-1.6],[-1.9,0.6],[1.9,0.6],[-1.2,-1.6]]);",
    "linear_extrude(2) polygon([[-2,-2],[2,-2],[2,2],[-2,2],[-2,-2],[1,-1],[1,1],[-1,1],[-1,-1],[1,-1]]);",
    "linear_extrude(2) polygon([[-2,0],[2,0],[2,2],[0,2],[0,-2],[1,-2],[1,0],[-1,0],[-1,1],[-2,1]]);",
    "linear_extrude(2) offset(r=-0.4) offset(r=0.8) { square([2, 0.5]); square([0.5, 2]); }",
    "hull() { sphere(0.5); translate([1, 2, 1]) cube(0.5); }",
    "minkowski() { cube([2, 1, 1]); rotate([40, 0, 0]) cylinder(r=0.5, $fn=5); }",
    "linear_extrude(2) minkowski() { polygon([[0,0],[2,0],[2,1],[1,1],[1,2],[0,2]]); circle(0.3, $fn=3); }",
    "linear_extrude(2) offset(delta=0.6, chamfer=true) circle(2, $fn=3);",
    "linear_extrude(2) offset(r=1, $fn=7) circle(1.5, $fn=3);",
    "linear_extrude(2) projection(cut=true) rotate([20, 0, 0]) translate([0, 0, 1]) scale([1, 2, 2]) sphere(1);",
    "linear_extrude(2) projection(cut=true) translate([0, 0, -2]) cylinder(2, 1, 2);",
    "resize([5, 0, 2], auto=[false, true, false]) rotate([0, 0, 30]) cylinder(r=1, $fn=3);",
    "rotate_extrude($fn=5) translate([2, 0]) circle(0.8, $fn=100);",
    "rotate_extrude(angle=-200, $fn=7) translate([-2, 0]) square(1);",
    "sphere(2.5, $fn=7);",
    "polyhedron([[0,0,0],[2,1,0],[0,2,0],[1,1,0],[0,0,2],[2,1,2],[0,2,2],[1,1,2]],"
    "[[0,1,2,3],[7,6,5,4],[0,4,5,1],[1,5,6,2],[2,6,7,3],[3,7,4,0]]);",
]


@pytest.mark.skipif(not shutil.which("openscad"), reason="needs OpenSCAD")
@pytest.mark.parametrize("program", PROGRAMS)
def test_openscad_agrees(program, tmp_path):
    import igl

    (tmp_path / "a.scad").write_text("$fn = 100; " + program)
    for name in ("a.csg", "a.stl"):
        subprocess.run(["openscad", "-o", name, "a.scad"], cwd=tmp_path, check=True, capture_output=True)
    mesh = trimesh.load_mesh(tmp_path / "a.stl")
    distances = igl.signed_distance(POINTS, np.array(mesh.vertices), np.array(mesh.faces))[0]
    differs = bc.load(tmp_path / "a.csg").set.contains(POINTS) != (distances < 0)
    assert (distances < -0.02).sum() > 20 and (abs(distances[differs]) < 0.02).all()


@pytest.mark.skipif(not shutil.which("openscad"), reason="needs OpenSCAD")
@pytest.mark.parametrize(
    "program",
    [
        "difference() { sphere(3, $fn=21); cylinder(h=9, r1=1, r2=2, center=true); }",
        "rotate_extrude(angle=100, $fn=30) translate([3, 0]) offset(r=0.5) square(1);",
        "linear_extrude(4, twist=70, slices=3, scale=0.5) translate([1, 0]) square([2, 1]);",
    ],
)
def test_facets_as_written_are_openscad_s(program, tmp_path):
    (tmp_path / "a.scad").write_text(program)
    subprocess.run(["openscad", "-o", "a.stl", "a.scad"], cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = bc.load(tmp_path / "a.scad", round=False).mesh(), trimesh.load_mesh(tmp_path / "a.stl")
    assert ours.volume == pytest.approx(theirs.volume, rel=1e-4) and ours.bounds == pytest.approx(
        theirs.bounds, abs=1e-3
    )


def test_a_stray_child_is_ignored_with_a_warning(loaded):
    with pytest.warns(UserWarning, match="2D child of the node on line 2"):
        model = loaded("a.csg", "\ndifference() { sphere(2); circle(1); }")
    assert_same(model, bc.sphere(2))


def test_a_node_that_is_not_finite_is_left_out_with_a_warning(loaded):
    with pytest.warns(UserWarning, match=r"cube\(\) on line 2 .* 2 in all"):
        model = loaded("a.csg", "sphere(1);\ncube([1, inf, 1]); multmatrix([[nan, 0, 0, 0]]) cube(2);")
    assert_same(model, bc.sphere(1))


def test_equal_subtrees_are_built_once(loaded):
    copy = "multmatrix([[1, 0, 0, %d]]) { difference() { cube(size = 1); sphere(r = 1); } }"
    first, second = loaded("a.csg", copy % 2 + copy % 4).set._operands
    assert first._operands[0] is second._operands[0]


OPCODES = {
    **{"neg": np.negative, "abs": abs, "square": np.square, "sqrt": np.sqrt, "floor": np.floor, "ceil": np.ceil},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
    **{
        "exp": np.exp,
        "ln": np.log,
        "not": lambda a: 1.0 * (a == 0),
        "round": lambda a: np.trunc(a + np.copysign(0.5, a)),
    },
}
BINARY_OPCODES = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "min": np.minimum, "max": np.maximum},
    **{"div": lambda a, b: a / np.where(b == 0, math.nan, b), "atan2": np.arctan2},
    **{"compare": lambda a, b: np.sign(a - b), "mod": lambda a, b: a - abs(b) * np.floor(a / abs(b))},
    **{"and": lambda a, b: np.where(a == 0, a, b), "or": lambda a, b: np.where(a != 0, a, b)},
}


@pytest.mark.parametrize("opcode", [*OPCODES, *BINARY_OPCODES])
def test_fidget_opcodes(opcode):
    primitive = Formula(fidget.parse(f"x var-x\ny var-y\nr {opcode} x" + " y" * (opcode in BINARY_OPCODES)))
    rng = np.random.default_rng(6)
    points = np.r_[POINTS[:500], rng.integers(-6, 7, (500, 3)) / 2]
    with np.errstate(all="ignore"):
        expected = OPCODES[opcode](points[:, 0]) if opcode in OPCODES else BINARY_OPCODES[opcode](*points.T[:2])
    values = answer(Query.VALUES, primitive, points)[:, 0]
    assert values == pytest.approx(np.where(np.isnan(expected), math.inf, expected), abs=1e-12)
    boxes = np.stack([points + sign * rng.choice([0, 0.01, 0.5, 1], points.shape) for sign in (-1, 1)], axis=1)
    lo, hi = answer(Query.RANGES, primitive, boxes).T
    assert ((lo <= values) & (values <= hi))[np.isfinite(values)].all() and np.isinf(hi[values == math.inf]).all()
    # Slopes bound the change across each box, which a missed jump would break.
    slopes = answer(Query.GRADIENT_RANGES, primitive, boxes).reshape(-1, 3, 2)
    is_smooth = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(values)
    slopes, boxes = slopes[is_smooth], boxes[is_smooth]
    change = answer(Query.VALUES, primitive, boxes[:, 1])[:, 0] - answer(Query.VALUES, primitive, boxes[:, 0])[:, 0]
    least, most = (slopes * (boxes[:, 1] - boxes[:, 0])[..., None]).sum(axis=1).T
    assert len(change) > 50 and (least - 1e-9 <= change).all() and (change <= most + 1e-9).all()
    gradients = answer(Query.GRADIENTS, primitive, points[is_smooth])[:, 1:]
    assert (slopes[..., 0] - 1e-9 <= gradients).all() and (gradients <= slopes[..., 1] + 1e-9).all()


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
