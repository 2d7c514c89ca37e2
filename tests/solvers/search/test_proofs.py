"""The tests of uniqueness, on systems whose roots are all known exactly."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.solvers.expansion import multiplied_out
from berncsg.solvers.problem import pose
from berncsg.solvers.search.chebyshev import chebyshev_form
from berncsg.solvers.search.coefficient_tests import prove

SQUARE = {"x": (-9, 9), "y": (-9, 9)}


def holds(box, point):
    return all(lo <= value <= hi for lo, hi, value in zip(*box.tolist(), point, strict=True))


def grid_system(random, degrees, gap=Fraction(1, 2)):
    """Mixtures of products of parallel planes, with every root. Two planes of each product are `gap` apart."""
    n = len(degrees)
    names = [f"x{i}" for i in range(n)]
    skew, mixing = (sympy.Matrix(random.integers(-2, 3, (n, n)) + 7 * np.eye(n, dtype=int)) / 7 for _ in range(2))
    levels = [[Fraction(int(k), 16) for k in random.choice(range(-15, 16, 3), d, replace=False)] for d in degrees]
    for each in levels:
        if len(each) > 1:
            each[1] = each[0] + gap * Fraction(13, 17)
    forms = [bc.Polynomial(str(each)) for each in skew * sympy.Matrix(sympy.symbols(names))]
    rows = [math.prod(form - level for level in each) for form, each in zip(forms, levels, strict=True)]
    # The linear equations stay linear, so that they can be substituted.
    equations = [
        own if degree == 1 else sum(row * Fraction(str(k)) for row, k in zip(rows, weights, strict=True))
        for own, degree, weights in zip(rows, degrees, mixing.tolist(), strict=True)
    ]
    inverse = np.array([[Fraction(str(k)) for k in row] for row in skew.inv().tolist()])
    return equations, dict.fromkeys(names, (-4, 4)), [inverse @ point for point in product(*levels)]


@pytest.mark.parametrize("test", ["auto", "krawczyk", "miranda", "kantorovich"])
@pytest.mark.parametrize("degrees", [(2, 2), (2, 1, 2), (2, 2, 1, 2, 1, 2)])
def test_each_root_is_proved_once_by_the_test_chosen(degrees, test):
    random = np.random.default_rng(degrees)
    for gap in (Fraction(1, 2), Fraction(1, 10**4)):
        equations, bounds, roots = grid_system(random, degrees, gap)
        solutions = bc.solve(equations, bounds, test=test)
        assert solutions.complete and len(solutions) == len(roots) and solutions.unique.all()
        assert all(sum(holds(box, root) for box in solutions.bounds) == 1 for root in roots)
        assert {root.proved_by for root in solutions} <= ({"krawczyk", "miranda"} if test == "auto" else {test})


@pytest.mark.parametrize(("by_kantorovich", "degrees"), [(True, (2, 2)), (False, (2, 2)), (False, (3, 2, 3))])
def test_no_box_is_settled_falsely(by_kantorovich, degrees):
    random, settled = np.random.default_rng(5), 0
    for gap in (Fraction(1, 2), Fraction(1, 30), Fraction(0)):
        equations, bounds, roots = grid_system(random, degrees, gap)
        problem = pose(equations, (), bounds, None, None)
        form = chebyshev_form(multiplied_out(problem.system, problem.box), len(degrees))
        sizes = 10 ** random.uniform(-3, 0, (300, 1, 1)) * random.uniform(-0.3, 1, (300, 2, len(degrees)))
        boxes = np.sort(np.array(roots, float)[random.integers(len(roots), size=300), None] + sizes * [[-1], [1]], 1)
        is_settled, narrow, regions = prove(form, boxes, by_kantorovich)
        settled += is_settled.sum()
        for box, own, region in zip(boxes[is_settled], narrow[is_settled], regions[is_settled], strict=True):
            # A multiple root is listed twice, so it fails here too.
            (found,) = (root for root in roots if holds(box, root) or holds(region, root))
            assert holds(own, found)
    assert settled > 100


def test_near_misses_are_not_proved():
    for test in ("miranda", "kantorovich"):
        assert not bc.solve(["x^2 + y^2 = 1", "y = 1 + 1e-13"], SQUARE, test=test).unique.any()
        assert bc.solve(["x^2 + y^2 = 1", "y = 1"], SQUARE, test=test).proved_by == (None,)


def test_other_functions_record_their_proofs():
    assert bc.real_roots("x^2 - 2").proved_by == ("descartes",) * 2
    assert bc.real_roots("cos(x) = x", (0, 1))[0].proved_by == "krawczyk"


@pytest.mark.parametrize(
    ("equations", "options", "message"),
    [
        (["x^3 - y", "x + y"], {"test": "kantorovich"}, '"kantorovich" needs quadratic.*degree 3'),
        (["sin(x) - y", "x + y"], {"test": "miranda"}, '"miranda" needs polynomial'),
        (["x - y"], {"test": "krawczyk"}, '"krawczyk" needs as many equations'),
        (["(x^60 - 1)*(y^60 - 2)", "x^2 - y^2"], {"test": "miranda"}, '"miranda" does not apply.*monomials'),
        (["x", "y"], {"test": "newton"}, "test must be"),
        (["x", "y"], {"contraction": "newton"}, "contraction must be"),
        (["x", "y"], {"contraction": "beaumont", "method": "tensor"}, '"beaumont" does not apply to the tensor'),
        (["x", "y"], {"contraction": "mourrain", "method": "envelope"}, '"mourrain" does not apply to the envelope'),
        (["exp(x)", "y"], {"contraction": "mourrain"}, '"mourrain" takes only polynomials'),
        (["1/x - 2", "y"], {"method": "envelope"}, "envelope method does not apply.*division"),
    ],
)
def test_what_does_not_apply_is_named(equations, options, message):
    with pytest.raises(bc.Error, match=message):
        bc.solve(equations, SQUARE, **options)
