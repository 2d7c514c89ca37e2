"""The solids of `.csg` trees, against ones built by hand and against OpenSCAD's own meshes."""

import shutil
import subprocess

import numpy as np
import pytest
import trimesh

import berncsg as bc

POINTS = np.random.default_rng(5).uniform(-3, 3, (8000, 3))


def assert_same(model, expected):
    assert expected.contains(POINTS).any() and (model.set.contains(POINTS) == expected.contains(POINTS)).all()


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
    corners = rng.integers(-3, 4, (12, 2)) * 0.7
    paths = [[0, 1, 2, 3, 4, 5], [6, 7, 8, 1, 0, 9]] if seed % 2 else [list(range(12))]
    model = loaded("a.csg", f"linear_extrude(9, center=true) polygon({corners.tolist()}, {paths});")
    (x, y, _), crossings = POINTS.T, 0
    for (x0, y0), (x1, y1) in (corners[[path[k - 1], path[k]]] for path in paths for k in range(len(path))):
        crossings += ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0 or 1))
    assert crossings.any() and (model.set.contains(POINTS) == crossings % 2).all()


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
    assert ours.volume == pytest.approx(theirs.volume, rel=1e-4)
    assert ours.bounds == pytest.approx(theirs.bounds, abs=1e-3)


def test_a_2d_child_among_solids_is_ignored_with_a_warning(loaded):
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
