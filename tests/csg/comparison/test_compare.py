"""Each method against its definition, worked out cell by cell in fractions."""

import csv
import itertools
import json
import math
import operator
import pickle
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.comparison.compare import _problem
from berncsg.csg.comparison.grids import lattice_of
from berncsg.csg.comparison.methods import METHODS, prepared
from berncsg.polynomials.formulas.expression import fold
from berncsg.polynomials.formulas.power import from_terms, to_field

SQUARE = ((0, 0), (1, 1))
CIRCLE = "(x - 1/2)^2 + (y - 1/2)^2 - 4/25"
DEFINED = [method for method in METHODS if method != "polytope"]  # whose bounds have a closed form


def state_of(lo, hi):
    if hi < 0:
        return bc.SOLID
    return bc.AIR if lo > 0 else bc.UNKNOWN


def plus(*intervals):
    return sum(lo for lo, _ in intervals), sum(hi for _, hi in intervals)


def times(*intervals):
    products = [math.prod(ends) for ends in itertools.product(*intervals)]
    return min(products), max(products)


def raised(interval, k):
    values = [end**k for end in interval]
    if interval[0] < 0 < interval[1]:
        values.append(0**k)
    return min(values), max(values)


def monomials(terms, cell):
    """The interval bound of a sum of monomials on a cell."""
    return plus(*(times((factor,), *map(raised, cell, powers)) for powers, factor in terms.items()))


def nested(coefficients, cell, combine):
    """An interval from a tensor of coefficients, where `combine(axis, intervals)` joins those along one axis."""
    if coefficients.ndim == 0:
        return (coefficients.item(),) * 2
    inner = [nested(coefficients[..., k], cell, combine) for k in range(coefficients.shape[-1])]
    return combine(coefficients.ndim - 1, inner)


class Affine:
    """An affine form in fractions. `linear` has its centre and then a slope for each variable."""

    def __init__(self, linear, error=0):
        self.linear, self.error = np.array(linear, dtype=object), error
        self.radius = abs(self.linear[1:]).sum() + error

    def __neg__(self):
        return Affine(-self.linear, self.error)

    def __add__(self, other):
        return Affine(self.linear + other.linear, self.error + other.error)

    def __mul__(self, other):
        a, b = self.linear[0], other.linear[0]
        error = abs(a) * other.error + abs(b) * self.error + self.radius * other.radius
        return Affine([a * b, *(a * other.linear + b * self.linear)[1:]], error)

    def __pow__(self, k):
        if k == 1:
            return self
        half = self ** (k // 2)
        return half * half * self if k % 2 else half * half


def as_written(field, leaf, add, negate, multiply, power):
    """Evaluate a field in the arithmetic that these functions give."""

    def step(op, operands, detail):
        if op in ("const", "var"):
            return leaf(detail)
        if op in ("neg", "pow"):
            return negate(*operands) if op == "neg" else power(*operands, detail)
        a, b = operands
        return multiply(a, b) if op == "mul" else add(a, negate(b) if op == "sub" else b)

    return fold(field, step)


def definition(method, field, polynomial, bounds):
    """A function from a cell's spans to the method's bound on it."""
    names = "xyz"[: len(bounds[0])]
    terms, whole = polynomial.terms(names), polynomial.to_bernstein(bounds).coefficients
    dense = np.zeros(whole.shape, dtype=object)
    for powers, factor in terms.items():
        dense[powers] = factor

    def horner(cell):
        return nested(dense, cell, lambda axis, inner: reduce(lambda a, b: plus(times(a, cell[axis]), b), inner[::-1]))

    def planar(cell):
        def leaf(detail):
            return cell[names.index(detail)] if isinstance(detail, str) else (detail, detail)

        return as_written(field, leaf, plus, lambda a: times(a, (-1,)), times, raised)

    def affine(cell):
        def leaf(detail):
            lo, hi = cell[names.index(detail)] if isinstance(detail, str) else (detail, detail)
            return Affine([(lo + hi) / 2, *((hi - lo) / 2 * (name == detail) for name in names)])

        form = as_written(field, leaf, operator.add, operator.neg, operator.mul, operator.pow)
        return form.linear[0] - form.radius, form.linear[0] + form.radius

    def taylor(cell):
        moves = {n: (lo + hi) / 2 + (hi - lo) / 2 * bc.Polynomial(n) for n, (lo, hi) in zip(names, cell, strict=True)}
        return polynomial.substitute(**moves).terms(names)

    def taubin(cell):
        return plus(*((-abs(a), abs(a)) if any(powers) else (a, a) for powers, a in taylor(cell).items()))

    def bernstein_interval(cell):
        def blended(axis, inner):
            n, lo, hi = len(inner) - 1, bounds[0][axis], bounds[1][axis]
            a, b = ((end - lo) / (hi - lo) for end in cell[axis])
            basis = [times((math.comb(n, k),), raised((a, b), k), raised((1 - b, 1 - a), n - k)) for k in range(n + 1)]
            return plus(*map(times, inner, basis))

        return nested(whole, cell, blended)

    def bernstein(cell):
        coefficients = polynomial.to_bernstein(list(zip(*cell, strict=True))).coefficients
        return coefficients.min(), coefficients.max()

    by_name = {each.__name__: each for each in (horner, planar, affine, taubin, bernstein_interval, bernstein)}
    by_name |= {"power": lambda cell: monomials(terms, cell)}
    by_name |= {"centered": lambda cell: monomials(taylor(cell), [(-1, 1)] * len(cell))}
    return by_name[method.replace("-", "_")]


def random_case(seed):
    """A polynomial that is zero in the middle of a box, that box, and an uneven grid."""
    rng, dimensions = random.Random(seed), 2 + seed % 2
    names = "xyz"[:dimensions]

    def some(count, most):
        terms = {tuple(rng.randint(0, most) for _ in names): Fraction(rng.randint(1, 9), rng.choice((-7, 3)))
                 for _ in range(count)}  # fmt: skip
        return to_field(from_terms(terms, names))

    field = some(4, 3) - (Fraction(1, 3) - some(2, 1)) ** rng.randint(2, 3)
    lower = [Fraction(rng.randint(-12, 3), 9) for _ in names]
    bounds = [lower, [lo + Fraction(rng.randint(6, 12), 7) for lo in lower]]
    middle = {name: (lo + hi) / 2 for name, lo, hi in zip(names, *bounds, strict=True)}
    grid = rng.sample((35, 5), 2) if dimensions == 2 else rng.sample((2, 3, 19), 3)
    return field - bc.Polynomial(field).evaluate(**middle), bounds, grid


def cells_in(bounds, grid):
    """The exact spans of each cell of a grid."""
    edges = [[lo + (hi - lo) * Fraction(k, n) for k in range(n + 1)] for lo, hi, n in zip(*bounds, grid, strict=True)]
    return list(itertools.product(*map(itertools.pairwise, edges)))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", DEFINED)
def test_a_method_is_its_definition(method, seed):
    field, bounds, grid = random_case(seed)
    truth = list(map(definition(method, field, bc.Polynomial(field), bounds), cells_in(bounds, grid)))
    states = [state_of(lo, hi) for lo, hi in truth]
    result = bc.compare(field, bounds, grid, method, exact=True)
    assert result.state(method).ravel().tolist() == states
    assert result.counts(method) == tuple(map(states.count, range(3)))

    problem, shape = _problem(field, bounds, None), (1, *grid)[-3:]
    runs = np.array([(i, j, 0, shape[2]) for i, j in np.ndindex(shape[:2])])
    ranges = prepared(problem, method, False).form(lattice_of(problem, grid))(runs)
    assert all(lo <= true[0] and true[1] <= hi for (lo, hi), true in zip(ranges.T.tolist(), truth, strict=True))
    assert ranges.T == pytest.approx(np.array(truth, float), rel=1e-9, abs=1e-8)
    is_clear = np.abs(np.array(truth, float)).min(axis=1) > 1e-8
    assert (bc.compare(field, bounds, grid, method).state(method).ravel() == states)[is_clear].all()


@pytest.mark.parametrize("seed", range(4))
def test_the_polytope_is_sound_and_close_to_the_coefficient_bound(seed):
    field, bounds, grid = random_case(seed)
    table = bc.compare(field, bounds, grid, ["polytope", "bernstein"]).table("polytope", "bernstein")
    assert table[bc.SOLID, bc.AIR] == table[bc.AIR, bc.SOLID] == 0
    assert table.trace() >= 0.9 * table.sum()


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("formula", ["1", "0", "-pi^0", "x - 0.3", "0.3 - y", "z - 0.3", "x - x + 1", "x*z - 0.09"])
def test_formulas_that_leave_out_variables(formula, exact):
    result = bc.compare(formula, ((0, 0, 0), (1, 1, 1)), 4, METHODS, exact)
    polynomial, cells = bc.Polynomial(formula), cells_in(((0, 0, 0), (1, 1, 1)), (4, 4, 4))
    values = np.array([[polynomial.evaluate(x=x, y=y, z=z) for x, y, z in itertools.product(*cell)] for cell in cells])
    truth = np.where(values.max(axis=1) < 0, bc.SOLID, np.where(values.min(axis=1) > 0, bc.AIR, bc.UNKNOWN))
    for method in set(METHODS) - {"bernstein-interval", "taubin", "centered", "affine"}:
        assert result.state(method).ravel().tolist() == truth.tolist(), method
    for method in METHODS:
        assert ((result.state(method).ravel() == truth) | (result.state(method).ravel() == bc.UNKNOWN)).all()
    assert result.surface_count == (truth == bc.UNKNOWN).sum()


@pytest.mark.parametrize("exact", [True, False])
def test_a_division_counts_its_leaves(exact):
    field, polynomial = bc.x**2 - bc.x * bc.y + bc.y**3 - 0.31, bc.Polynomial("x^2 - x*y + y^3 - 0.31")
    result = bc.compare(field, SQUARE, (1, 2), ["power", "centered"], exact, depth=4)
    for method in result.methods:
        bound, leaves = definition(method, field, polynomial, SQUARE), [0, 0, 0]
        pending = [(cell, 0) for cell in cells_in(SQUARE, (1, 2))]
        while pending:
            cell, depth = pending.pop()
            lo, hi = bound(cell)
            if lo <= 0 <= hi and depth < 4:
                pending += [(half, depth + 1) for half in cells_in(list(zip(*cell, strict=True)), (2, 2))]
            else:
                leaves[state_of(lo, hi)] += 1
        assert result.counts(method) == tuple(leaves)
        assert result.state(method).shape == result.grid == (16, 32)


@pytest.mark.parametrize("method", ["power", "bernstein"])
def test_surface_cells_include_those_that_it_only_touches(method):
    truth = [monomials({(2, 0): 1, (0, 2): 1}, [(lo - Fraction(1, 2), hi - Fraction(1, 2)) for lo, hi in cell])
             for cell in cells_in(SQUARE, (50, 50))]  # fmt: skip
    assert bc.compare(CIRCLE, SQUARE, 50, method).surface_count == sum(lo <= Fraction(4, 25) <= hi for lo, hi in truth)


def test_surface_between_the_corners_is_found():
    assert bc.compare("(x - 0.3)^2 + (y - 0.3)^2 - 0.002", SQUARE, 2).surface_count == 1


def test_other_formulas_take_the_planar_method_and_a_pole_is_not_surface():
    wave = bc.compare("y - sin(x)/9", ((0, -0.5), (6, 0.5)), (7, 3))
    assert (wave.methods, wave.counts("planar"), wave.surface_count) == (("planar",), (7, 7, 7), 7)
    pole = bc.compare("1/(x - 0.3)", SQUARE, 4)
    assert (pole.counts("planar"), pole.surface_count) == ((4, 8, 4), 0)


def test_large_coefficients_on_the_whole_box_do_not_loosen_the_coefficient_bound():
    arguments = "x^16 + y^2 - 0.9", ((-20, -2), (20, 2)), (160, 16), "bernstein"
    assert bc.compare(*arguments).counts("bernstein") == bc.compare(*arguments, exact=True).counts("bernstein")


def test_overflow_stays_sound():
    arguments = "(x^40 - y^40)*x*y - 1", ((0, 0), (1e10, 1e10)), 6, ["power", "horner", "planar", "affine"]
    rounded, exact = bc.compare(*arguments), bc.compare(*arguments, exact=True)
    for method in rounded.methods:
        assert ((rounded.state(method) == exact.state(method)) | (rounded.state(method) == bc.UNKNOWN)).all()


def test_any_kind_of_polynomial_and_any_names():
    expected = bc.compare("x^2 - y/2", SQUARE, 9, "power").state("power")
    form = bc.Polynomial("s^2 - t/2").to_bernstein(SQUARE)
    for function in ("X^2 < Y/2", "u^2 - v/2", form, form.to_power(), bc.x**2 - bc.y / 2):
        assert (bc.compare(function, SQUARE, 9, "power").state("power") == expected).all()
    assert (bc.compare("x^2 - y/2", SQUARE, 9, "power", variables="yx").state("power") == expected.T).all()


def test_tables_print_pickle_and_export(tmp_path):
    result = pickle.loads(pickle.dumps(bc.compare(CIRCLE, SQUARE, 50, ["power", "bernstein-interval"], exact=True)))
    table = pickle.loads(pickle.dumps(result.table(*result.methods)))
    printed = [131, 145, 356]
    assert table[2].tolist() == printed and type(table + 1) is np.ndarray and table.sum() == 2500
    assert str(table).splitlines()[-1].split() == ["total", "1,080", "1,064", "356", "2,500"]
    assert str(table[2]) == "[131 145 356]" and table.T._repr_html_() is None
    assert ">1,080</td>" in table._repr_html_() and ">1,080</td>" in result._repr_html_()
    assert str(result).splitlines()[2].split()[:6] == ["power", "949", "919", "632", "172", "460"]
    for name in ("table.csv", "table.JSON", "all.csv", "all.json"):
        (table if name.startswith("table") else result).save(tmp_path / name)
    texts = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert list(csv.reader(texts["table.csv"].splitlines()))[3] == ["unknown", "131", "145", "356", "632"]
    assert [row["unknown"] for row in csv.DictReader(texts["all.csv"].splitlines())] == ["632", "356"]
    assert json.loads(texts["all.json"])["tables"] == [json.loads(texts["table.JSON"])]
    assert json.loads(texts["table.JSON"])["counts"][2] == printed


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: bc.compare("sin(x) - y", SQUARE, 4, ["planar", "power"]), 'not a polynomial.*"power"'),
        (lambda: bc.compare("x/y", SQUARE, 4, exact=True), "not a polynomial.*exact"),
        (lambda: bc.compare(CIRCLE, SQUARE, (4, 4, 4)), "grid.*does not match bounds"),
        (lambda: bc.compare(CIRCLE, SQUARE, (4, 0)), "grid must be a whole number"),
        (lambda: bc.compare(CIRCLE, SQUARE, 2.5), "grid must be a whole number"),
        (lambda: bc.compare(CIRCLE, SQUARE, 60000), "limits"),
        (lambda: bc.compare(CIRCLE, SQUARE, depth=15), "smaller depth"),
        (lambda: bc.compare(CIRCLE, ((0, 1), (1, 1)), 4), "empty box"),
        (lambda: bc.compare(CIRCLE, ((0, 0), (1, math.inf)), 4), "finite"),
        (lambda: bc.compare(CIRCLE, (0, 1), 4), "2 or 3"),
        (lambda: bc.compare("x*y*z", SQUARE, 4), "2 axes.*x, y, z"),
        (lambda: bc.compare(CIRCLE, SQUARE, 4, ["bernstien"]), "method must be one of power.*'bernstien'"),
        (lambda: bc.compare(CIRCLE, SQUARE, 4, []), "empty"),
        (lambda: bc.compare(CIRCLE, SQUARE, 4, variables=5), "distinct names"),
        (lambda: bc.compare("x^200 - y", SQUARE, 4, "bernstein"), "limits"),
        (lambda: bc.compare(bc.sphere(1), SQUARE, 4), "polynomial must be"),
        (lambda: bc.compare(CIRCLE, SQUARE, 4, "power").counts("horner"), "one of power;"),
        (lambda: bc.compare(CIRCLE, SQUARE, 4, "power").save("counts.txt"), ".csv or .json"),
    ],
)
def test_bad_input_is_named(action, cause):
    with pytest.raises(bc.Error, match=cause):
        action()
