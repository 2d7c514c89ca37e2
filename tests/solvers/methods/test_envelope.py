"""The envelope method's expansion and rounding, and the systems that it is for."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.polynomials.ranges.taylor import centre_and_radius
from berncsg.runtime.kernels import kernel
from berncsg.solvers.expansion import multiplied_out
from berncsg.solvers.problem import pose
from berncsg.solvers.search.chebyshev import chebyshev_form, expand_on, new_local_form


@kernel
def expand(form, box, local):
    return expand_on(form, box, local)


def chebyshev(k, t):
    """The Chebyshev polynomial T(k) at t."""
    earlier, last = t, 1
    for _ in range(k):
        earlier, last = last, 2 * t * last - earlier
    return last


@pytest.mark.parametrize("scale", [1, 10**7, Fraction(1, 10**60), 10**45, 10**90])
def test_each_row_is_within_its_error_of_zero_at_a_root(scale):
    random = np.random.default_rng(1)
    for _ in range(12):
        root = {name: Fraction(int(random.integers(-99, 99)), 37) * scale for name in "xyz"}
        terms = [
            [f"({random.normal()!r})*x^{i}*y^{j}*z^{k}" for i, j, k in random.integers(0, 3, (5, 3))] for _ in root
        ]
        equations = [each - each.evaluate(**root) for each in (bc.Polynomial("+".join(row)) for row in terms)]
        offsets = float(scale) * 10 ** random.uniform(-13, 1) * random.uniform(0.1, 1, (2, 3)) * [[-1], [1]]
        box = np.array(list(root.values()), float) + offsets
        expansion = multiplied_out(pose(equations, (), dict(zip("xyz", box.T, strict=True)), None, None).system, box)
        form = chebyshev_form(expansion, 3)
        assert expand(form, box, local := new_local_form(form))
        spans = [map(Fraction, centre_and_radius(span)) for span in box.T.tolist()]
        t = [(value - centre) / radius for value, (centre, radius) in zip(root.values(), spans, strict=True)]
        products = [math.prod(chebyshev(k, t[axis]) for axis, k in each) for each in expansion.monomials]
        for row, error in zip([*local.plain, *local.rows], [*local.plain_errors, *local.errors], strict=True):
            assert abs(sum(Fraction(a) * b for a, b in zip(row.tolist(), products, strict=False))) <= error


def test_browns_almost_linear_system():
    n, names = 14, [f"x{i}" for i in range(14)]
    equations = [*(f"{own} + {'+'.join(names)} = {n + 1}" for own in names[:-1]), "*".join(names) + " = 1"]
    solutions = bc.solve(equations, dict.fromkeys(names, (-1e4, 1e4)), max_iterations=500)
    t = sympy.Symbol("t")
    expected = [[a] * (n - 1) + [n + 1 - n * a] for a in map(float, sympy.real_roots(t**13 * (n + 1 - n * t) - 1))]
    assert solutions.complete and solutions.unique.all() and solutions.points == pytest.approx(np.array(expected))


def test_an_unknown_that_is_solved_for_keeps_its_bounds():
    solutions = bc.solve(["x + y + z = 6", "x - y = 1", "x*y*z = 6"], {"x": (-9, 9), "y": (-9, 9), "z": (0, 3)})
    assert solutions.unique.all() and solutions.points == pytest.approx(np.array([[2, 1, 3], [3, 2, 1]]))


def test_linear_equations_that_repeat_or_conflict():
    square = {"x": (-9, 9), "y": (-9, 9)}
    assert bc.solve(["x + y = 5", "2x + 2y = 10", "x*y = 6"], square).points == pytest.approx(
        np.array([[2, 3], [3, 2]])
    )
    assert not bc.solve(["x + y = 5", "x + y = 5.000000000001"], square).roots


def test_a_fixed_unknown_does_not_slow_the_others():
    equations = ["x^2 + y^2 + z^2 = 3", "x*y*z = 0.7w", "x^3 - y + z^2 = 1", "3w = 1"]
    free = bc.solve([each.replace("w", "/3") for each in equations[:3]], dict.fromkeys("xyz", (-2, 2)))
    fixed = bc.solve(equations, dict.fromkeys("xyzw", (-2, 2)))
    assert len(free) > 1 and fixed.points[:, :3] == pytest.approx(free.points)
    assert fixed.iterations < 2 * free.iterations
