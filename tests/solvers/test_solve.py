"""`solve` by every method, on systems whose roots are known, and at its limits."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import berncsg as bc
from berncsg.solvers.methods.polytope import Polytope
from berncsg.solvers.problem import pose
from berncsg.solvers.search import loop as search

METHODS = ["envelope", "tensor", "barycentric", "polytope"]
every_method = pytest.mark.parametrize("method", METHODS)


def cube(lo, hi, names="xy"):
    return dict.fromkeys(names, (lo, hi))


def holders(boxes, point):
    """The indices of the boxes that hold an exact point."""
    return [k for k, box in enumerate(boxes.tolist()) if all(a <= v <= b for a, b, v in zip(*box, point, strict=True))]


def assert_roots(solutions, expected, unique=True, within=1e-10):
    assert solutions.complete and solutions.unique.tolist() == [unique] * len(expected)
    assert solutions.points == pytest.approx(np.array(expected, float).reshape(solutions.points.shape), abs=within)


def planted_system(random, n, is_quadratic=False):
    """Random polynomials times factors that vanish at chosen points: some on faces or cuts, some very close."""
    names = "wxyz"[-n:]
    unknowns = [bc.Polynomial(name) for name in names]
    points = [[Fraction(int(k), 8) for k in random.integers(-8, 9, n)] for _ in range(2)]
    if random.random() < 0.3:
        points[1] = [value * (1 - Fraction(1, 10 ** int(random.integers(3, 12)))) for value in points[0]]

    def through(point):
        return sum(
            int(random.integers(1, 99) * random.choice([-1, 1])) * (u - c) for u, c in zip(unknowns, point, strict=True)
        )

    def equation():
        quadratic = through(points[0]) * through(points[1])
        weight = int(random.integers(-1, 2))
        cubic = random.choice(unknowns) * through(points[0]) * through(points[1])
        scale = Fraction(10) ** int(random.integers(-9, 9))
        return scale * (quadratic if is_quadratic else quadratic + weight * cubic)

    equations = [equation() for _ in range(n)]
    return equations, cube(-1, 1, names), points


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        *({"test": test} for test in ("krawczyk", "miranda", "kantorovich")),
        {"method": "tensor", "contraction": "hull"},
        {"method": "barycentric", "contraction": "mourrain"},
        {"contraction": "beaumont"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_no_planted_root_is_lost(options):
    random = np.random.default_rng(7)
    for trial in range(45 if list(options) == ["method"] else 24):
        equations, bounds, points = planted_system(random, 1 + trial % 3, options.get("test") == "kantorovich")
        solutions = bc.solve(equations, bounds, **options)
        assert solutions.complete and all(len(holders(solutions.bounds, point)) == 1 for point in points)


def test_the_methods_agree_on_dense_systems():
    random = np.random.default_rng(2)
    monomials = [f"x^{i}*y^{j}*z^{k}" for i, j, k in product(range(4), repeat=3) if i + j + k < 4]
    total = 0
    for _ in range(8):
        equations = ["+".join(f"({random.normal():.3f})*{each}" for each in monomials) for _ in range(3)]
        first, *others = (bc.solve(equations, cube(-2, 2, "xyz"), method) for method in METHODS)
        total += len(first)
        for other in others:
            assert_roots(other, first.points)
    assert total > 10


@every_method
def test_a_grid_of_roots_on_faces_and_cuts(method):
    solutions = bc.solve(["x*(x^2-1)*(x+1/64)", "(y^2-1)*(2y-x)"], cube(-1, 1), method)
    assert_roots(solutions, [(x, y) for x in (-1, -1 / 64, 0, 1) for y in (-1, x / 2, 1)])


@every_method
def test_an_ill_conditioned_expansion_is_proved(method):
    wilkinson = bc.Polynomial("*".join(f"(x-{k})" for k in range(1, 21)))
    assert_roots(bc.solve(wilkinson, {"x": (0, 25)}, method), range(1, 21), within=1e-9)


@every_method
@pytest.mark.parametrize(
    "equations, point",
    [
        (["(x-1/3)^3", "y-x"], (Fraction(1, 3), Fraction(1, 3))),
        (["x^2+y^2-1", "(x-1.2)^2+(y-1.6)^2-1"], (Fraction(3, 5), Fraction(4, 5))),
        (["y-x^2-(x-0.3)^3", "y-x^2"], (Fraction(3, 10), Fraction(9, 100))),
    ],
)
def test_a_multiple_root_is_one_unproved_box(equations, point, method):
    solutions = bc.solve(list(map(bc.Polynomial, equations)), cube(-1, 1), method)
    assert solutions.unique.tolist() == [False] and holders(solutions.bounds, point) == [0]
    assert np.ptp(solutions.bounds, axis=1).max() < 1e-5


def test_nearby_multiple_roots_stay_apart():
    assert_roots(bc.solve("(x-0.3)^2*(x-0.300001)^2", {"x": (0, 1)}), [0.3, 0.300001], unique=False, within=1e-8)


@every_method
@pytest.mark.parametrize("centre, radius", [(0, 1e30), (10**7, 3), (10**7, 10**7)])
def test_vast_and_distant_boxes(centre, radius, method):
    equations = [bc.Polynomial(f"(x-{centre})^2+(y-{centre})^2-2"), "x-y"]
    solutions = bc.solve(equations, cube(centre - radius, centre + radius), method)
    assert_roots(solutions, [[centre - 1] * 2, [centre + 1] * 2], within=1e-8)


@every_method
def test_irrational_coefficients(method):
    root = 2**0.25
    solutions = bc.solve(["x^2 = sqrt(2)", "y = pi*x"], cube(-5, 5), method)
    assert_roots(solutions, [(-root, -math.pi * root), (root, math.pi * root)])


@every_method
def test_inequalities_and_their_borders(method):
    circle = ["x^2+y^2-25", "x*y-12"]
    assert_roots(bc.solve(circle, cube(-9, 9), method, inequalities=["x > y", -bc.x]), [(4, 3)])
    assert_roots(bc.solve([*circle, "x >= 4"], cube(-9, 9), method), [(4, 3)])
    assert_roots(bc.solve([*circle, "x >= 4 + 1e-30"], cube(-9, 9), method), [])


@every_method
def test_a_simplex_keeps_only_its_own_roots(method):
    solutions = bc.solve(["(x-0.2)*(x-0.7)", "(y-0.3)*(y-0.9)"], simplex=[(0, 0), (1, 0), (0, 1)], method=method)
    assert_roots(solutions, [(0.2, 0.3), (0.7, 0.3)])


def test_bounds_mean_the_decimals_that_they_show():
    assert_roots(bc.solve(["x-0.1", "y-0.3"], {"x": (0.1, 1), "y": (0, 0.3)}), [(0.1, 0.3)])


@every_method
def test_more_equations_than_unknowns(method):
    assert_roots(bc.solve(["x^2+y^2-2", "x-y", "x^3-y"], cube(-3, 3), method), [(-1, -1), (1, 1)], unique=False)


@every_method
@pytest.mark.parametrize("equations", [["x^2+y^2-1"], ["x^2+y^2-1", "3-3x^2-3y^2"]])
def test_a_curve_is_covered(equations, method):
    solutions = bc.solve(equations, cube(-2, 2), method, tolerance=0.02)
    assert solutions.complete and np.ptp(solutions.bounds, axis=1).max() <= 0.02
    assert np.abs(np.hypot(*solutions.points.T) - 1).max() < 0.03
    for t in (Fraction(k, 7) for k in range(-30, 30)):
        assert holders(solutions.bounds, ((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)))


FUNCTIONS = [
    ("exp(x)", math.exp), ("sin(3x)", lambda x: math.sin(3 * x)), ("cos(x^2)", lambda x: math.cos(x * x)),
    ("tan(x)", math.tan), ("log(x)", math.log), ("sqrt(x)", math.sqrt), ("1/x", lambda x: 1 / x),
    ("asin(x)", math.asin), ("acos(x)", math.acos), ("atan(x)", math.atan), ("abs(x-1/2)", lambda x: abs(x - 0.5)),
    ("atan2(x, -1/2)", lambda x: math.atan2(x, -0.5)), ("min(x, 1/2-x)", lambda x: min(x, 0.5 - x)),
    ("max(x^2, 1/4)", lambda x: max(x * x, 0.25)), ("(x+1/2)^61", lambda x: (x + 0.5) ** 61),
]  # fmt: skip


@pytest.mark.parametrize("text, function", FUNCTIONS)
def test_roots_planted_on_the_graph_of_each_function(text, function):
    random = np.random.default_rng(3)
    for _ in range(6):
        x, slope = random.uniform(0.05, 0.55), random.normal()
        y = function(x)
        line = f"y - ({y!r}) = ({slope!r})*(x - {x!r})"
        solutions = bc.solve([f"y = {text}", line], cube(-3 - random.random(), 25))
        nearest = min(solutions, key=lambda root: abs(root["x"] - x))
        assert nearest.unique and nearest.point == pytest.approx([x, y], abs=1e-9)


def test_poles_are_not_roots():
    solutions = bc.real_roots("tan(x) - 1", (0, 10))
    assert_roots(solutions, [math.pi / 4 + k * math.pi for k in range(3)])
    assert_roots(bc.real_roots(1 / (bc.x - 1) - 2, (-5, 5)), [1.5])


def test_a_long_product_is_split_into_factors():
    names = [f"x{i}" for i in range(24)]
    equations = [f"{a} = {b}" for a, b in zip(names, names[1:], strict=False)] + ["*".join(names) + " = 2"]
    assert_roots(bc.solve(equations, cube(-2, 2, names)), [[sign * 2 ** (1 / 24)] * 24 for sign in (-1, 1)])


def test_one_reduction_of_the_papers_example():
    problem = pose("4x^2+x-3", (), {"x": (0, 1)}, None, None)
    method = Polytope(problem.system, problem.box, tangents=False)
    cells = method.start(problem.box[None])
    method.reduce(cells, cells.boxes.copy(), np.ones(1, bool), np.zeros(1, bool))
    lo, hi = cells.boxes.ravel()
    assert 3 / 5 - 1e-12 < lo <= 3 / 5 and 7 / 9 <= hi < 7 / 9 + 1e-12


@every_method
def test_a_combination_of_equations_excludes_at_once(method):
    solutions = bc.solve(["x^2+y^2-4", "x^2+y^2-4.0000001"], cube(-3, 3), method)
    assert solutions.complete and not solutions and solutions.iterations < 10


def test_auto_follows_size_and_kind():
    names = [f"x{i}" for i in range(9)]
    assert bc.solve([f"{name}^2-2" for name in names], cube(0, 2, names)).method == "envelope"
    assert bc.solve(["(x^60-1)*(y^60-2)", "x-y^2"], cube(0, 2)).method == "tensor"
    assert bc.solve("exp(x)-2", {"x": (0, 1)}).method == "polytope"


@every_method
def test_an_iteration_limit_loses_nothing(method):
    with pytest.warns(bc.UnresolvedWarning, match="limit"):
        solutions = bc.solve(["x*(x^2-1)*(x^2-4)", "y^3-y"], cube(-3, 3.5), method, max_iterations=20)
    assert not solutions.complete and solutions.iterations == 20
    boxes = np.concatenate([solutions.bounds, solutions.undecided])
    assert all(holders(boxes, point) for point in product(range(-2, 3), range(-1, 2)))


def test_endless_searches_stop(monkeypatch):
    with pytest.warns(bc.UnresolvedWarning):
        assert not bc.solve("x^2+y^2-1", cube(-2, 2), time_limit=0.05).complete
    monkeypatch.setattr(search, "MAX_KEPT_NUMBERS", 1000)
    with pytest.warns(bc.UnresolvedWarning, match="tolerance"):
        assert not bc.solve("x^2+y^2-1", cube(-2, 2)).complete


@every_method
def test_threads_change_nothing(method):
    results = []
    for threads in (1, 3):
        bc.set_threads(threads)
        results.append(bc.solve(["x^2+y^2+z^2-1", "x*y-z^3"], cube(-2, 2, "xyz"), method, tolerance=0.02).bounds)
    bc.set_threads(None)
    assert np.array_equal(*results)


NAMES = [f"x{i}" for i in range(30)]


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        ((["x+w"], {"x": (0, 1)}), {}, "no bounds for w"),
        ((["x"], {"x": (1, 0)}), {}, "range of x is empty"),
        ((["x"], {"x": (0, math.inf)}), {}, "bounds of x"),
        ((["x"], [0, 1]), {}, "map each variable"),
        (([], {"x": (0, 1)}), {}, "from 1 to"),
        (([None], {"x": (0, 1)}), {}, "formula must be"),
        ((["x"], {"x": (0, 1)}), {"method": "newton"}, "method must be"),
        ((["x"], {"x": (0, 1)}), {"tolerance": 0}, "tolerance"),
        ((["x"], {"x": (0, 1)}), {"inequalities": ["x = 1"]}, "among the inequalities"),
        ((["x", "y"],), {"simplex": [(0, 0), (1, 1), (2, 2)]}, "degenerate"),
        ((["x", "y"],), {"simplex": [(0, 0), (1, 1)]}, "needs 3 vertices"),
        ((["sin(x)"], {"x": (0, 1)}), {"method": "tensor"}, "polytope"),
        (([f"{name}^2-1" for name in NAMES], cube(0, 2, NAMES)), {"method": "tensor"}, "coefficients.*polytope"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(bc.Error, match=message):
        bc.solve(*arguments, **options)
