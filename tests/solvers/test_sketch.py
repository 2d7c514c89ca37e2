"""Sketches and frameworks, against constructions whose solutions are known."""

import math
import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import berncsg as bc

SQUARE, CUBE = [(-9, -9), (9, 9)], [(-9, -9, -9), (9, 9, 9)]


def example(name):
    """Run one of the example scripts, and give its globals."""
    return runpy.run_path(Path(__file__).parents[2] / f"examples/solving/{name}.py")


def assert_points(sketch, expected):
    solutions = sketch.solve()
    assert solutions.unique.all() and solutions.points == pytest.approx(np.array(expected, float), abs=1e-10)


def test_the_circles_that_touch_three_others():
    sketch = bc.Sketch()
    radius = sketch.unknown("r", (0.01, 9))
    circle = sketch.circle(sketch.point("c", SQUARE), radius)
    for center, size in [((0, 0), 1), ((3, 0), 2), ((0, 4), 3)]:
        sketch.tangent(circle, sketch.circle(center, size))
    [root] = sketch.solve()
    assert root["r"] == pytest.approx(6 / 23)  # Descartes's theorem


def test_a_circle_inside_another_and_on_a_line():
    sketch = bc.Sketch()
    circle = sketch.circle(sketch.point("c", SQUARE), 3)
    sketch.tangent(sketch.circle((0, 0), 8), circle, inside=True)
    sketch.tangent(sketch.line((0, 0), (2, 0)), circle)
    sketch.require("c_x >= 0")
    assert_points(sketch, [(4, -3), (4, 3)])


@pytest.mark.parametrize("degrees", [0, 20, 60, 90, 135, 180])
def test_angles(degrees):
    sketch = bc.Sketch()
    point = sketch.point("p", SQUARE)
    sketch.incident(point, sketch.circle((0, 0), 2))
    sketch.angle(sketch.line((0, 0), (5, 0)), sketch.line((0, 0), point), degrees)
    x, y = 2 * math.cos(math.radians(degrees)), 2 * math.sin(math.radians(degrees))
    assert_points(sketch, [(x, -y), (x, y)] if degrees % 180 else [(x, 0)])


def test_a_point_on_a_line_in_space_is_proved():
    sketch = bc.Sketch()
    point = sketch.point("p", CUBE)
    sketch.incident(point, sketch.line((1, 1, 1), (2, 3, 4)))
    sketch.distance(sketch.plane((0, 0, 1), (3, 0, 1), (0, 2, 1)), point, 3)
    assert_points(sketch, [(0, -1, -2), (2, 3, 4)])


def test_coplanar_points():
    sketch = bc.Sketch()
    sketch.coplanar((1, 0, 0), (0, 1, 0), (0, 0, 1), sketch.point("p", [(2, 3, -9), (2, 3, 9)]))
    assert_points(sketch, [[-4]])


def test_stewart_platform():
    script = example("stewart_platform")
    sketch, lengths = script["sketch"], script["lengths"]
    solutions = sketch.solve()
    assert solutions.unique.tolist() == [True] * 8
    for pose in solutions:
        points = {name: sketch.locate(point, pose) for name, point in script["points"].items()}
        assert [math.dist(points[a], points[b]) for a, b in lengths] == pytest.approx(list(lengths.values()))


def test_twelve_tangent_lines():
    solutions = example("tangent_lines")["sketch"].solve()
    assert solutions.unique.tolist() == [True] * 12
    points, directions = solutions.points[:, :3], solutions.points[:, 3:]
    assert np.linalg.norm(np.cross((1, -1, -1) - points, directions), axis=1) == pytest.approx([1.45] * 12)


def test_icosahedron():
    script = example("icosahedron")
    [root] = script["sketch"].solve()
    vertices = [script["sketch"].locate(vertex, root) for vertex in script["vertices"]]
    assert max(math.dist(*pair) for pair in combinations(vertices, 2)) == pytest.approx(2 * math.sin(2 * math.pi / 5))


def test_circle_packing_near_its_drawing():
    script = example("circle_packing")
    sketch, rough = script["sketch"], script["rough_packing"]()[3:]
    near = np.stack([rough - 0.15 * rough[:, 2:], rough + 0.15 * rough[:, 2:]], axis=2).reshape(-1, 2)
    [root] = bc.solve(sketch.equations, dict(zip(sketch.bounds, near, strict=True)))
    gaps = [math.dist(a[:2], b[:2]) - a[2] - b[2] for a, b in combinations(root.point.reshape(-1, 3), 2)]
    assert root.unique and min(gaps) > -1e-12
    assert sum(gap < 1e-12 for gap in gaps) == (script["edges"][:, 0] >= 3).sum()


@pytest.mark.parametrize(
    "misuse, message",
    [
        (lambda sketch: [sketch.unknown("a", (0, 1)) for _ in range(2)], "new name"),
        (lambda sketch: sketch.point("p", [(0, 0), (1, -1)]), "p_y is empty"),
        (lambda sketch: sketch.distance((0, 0), (0, 0, 1), 1), "mixes"),
        (lambda sketch: sketch.distance((0, 0), (0, 1), -1), "negative"),
        (lambda sketch: sketch.tangent((0, 0), (0, 1)), "circle or sphere"),
        (lambda sketch: sketch.angle((0, 0), (0, 1), 5), "lines or planes"),
    ],
)
def test_bad_input_is_named(misuse, message):
    with pytest.raises(bc.Error, match=message):
        misuse(bc.Sketch())


def test_the_stewart_platform_has_the_same_poses_without_coordinates():
    script = example("stewart_platform")
    sketch, points = script["sketch"], script["points"]
    placed = [[sketch.locate(points[name], pose) for name in "pqrabc"] for pose in sketch.solve() if pose["a_z"] > 0]
    poses = script["coordinate_free"].solve()
    assert len(poses.variables) == 2 and poses.unique.all() and len(poses) == len(placed) == 4
    for pose in poses:
        located = script["octahedron"].locate(pose)
        assert np.abs(np.array(placed) - [located[name] for name in "pqrabc"]).max(axis=(1, 2)).min() < 1e-9


@pytest.mark.parametrize(
    ("dimensions", "edges"),
    [
        (2, "ab bc ca de ef fd ad be cf"),  # a prism
        (2, "ab bc ca ad bd ce de"),
        (3, "ab bc ca ad bd cd be ce de cf df ef"),  # a chain of tetrahedra
    ],
)
def test_a_framework_finds_the_points_that_it_was_measured_from(dimensions, edges):
    random = np.random.default_rng(4)
    points = {name: random.uniform(-1, 1, dimensions) for name in sorted(set(edges) - {" "})}
    lengths = {(a, b): np.linalg.norm(points[a] - points[b]) for a, b in edges.split()}
    sketch = bc.Sketch()
    pairs = [(a, b) for a in points for b in points]
    framework = sketch.framework(lengths, dimensions)
    misses = []
    for root in sketch.solve():
        found = framework.locate(root)
        assert root.unique
        assert [np.linalg.norm(found[a] - found[b]) for a, b in lengths] == pytest.approx(list(lengths.values()))
        misses.append(
            max(abs(np.linalg.norm(found[a] - found[b]) - np.linalg.norm(points[a] - points[b])) for a, b in pairs)
        )
    assert min(misses) < 1e-7


def test_a_length_in_a_framework_may_be_unknown():
    sketch = bc.Sketch()
    radius = sketch.unknown("radius", (0, 10))
    sketch.framework({("a", "b"): 3, ("b", "c"): 4, ("c", "a"): 5} | {("o", name): radius for name in "abc"}, 2)
    assert [root["radius"] for root in sketch.solve()] == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("lengths", "message"),
    [
        ([1, 2], "must map pairs"),
        ({"ab": 1}, "two different points"),
        ({("a", "b"): 1, ("b", "a"): 2}, "twice"),
        ({("a", "b"): -1}, "negative"),
        ({("a", "b"): bc.x}, "not an unknown"),
        ({("a", "b"): 1}, "from 3 to"),
        ({("a", "b"): 1, ("c", "d"): 1}, "joins a to c"),
        ({("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 2}, "one line"),
    ],
)
def test_a_bad_framework_is_named(lengths, message):
    with pytest.raises(bc.Error, match=message):
        bc.Sketch().framework(lengths, 2)
