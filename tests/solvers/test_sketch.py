import math
import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import berncsg as bc

SQUARE, CUBE = [(-9, -9), (9, 9)], [(-9, -9, -9), (9, 9, 9)]


def example(name):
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
    sketch, base = script["sketch"], np.array(script["base"])
    solutions = sketch.solve()
    assert solutions.unique.tolist() == [True] * 8
    for pose in solutions:
        corners = np.array([sketch.locate(corner, pose) for corner in script["corners"]])
        assert np.linalg.norm(corners - base, axis=1) == pytest.approx([own for own, _ in script["legs"]])
        assert np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) == pytest.approx(script["sides"])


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
