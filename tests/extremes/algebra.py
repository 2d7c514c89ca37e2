"""Intervals, Bernstein forms, compared cells and roots."""

import itertools
import math
import operator
from fractions import Fraction

import numpy as np

import berncsg as bc
from berncsg.csg.comparison.methods import METHODS

from .numbers import decimal, exact, exponent, holds, mp, span, within

UNARY = {name: (getattr(bc, name), getattr(mp, name)) for name in "sqrt exp log sin cos tan asin acos atan".split()}
UNARY |= {f"power {k}": ((lambda a, k=k: a**k),) * 2 for k in (-3, 2, 7, 40)} | {"abs": (abs, abs)}
BINARY = {each.__name__: (each, each) for each in (operator.add, operator.sub, operator.mul, operator.truediv)}
BINARY |= {"atan2": (bc.atan2, mp.atan2), "min": (bc.minimum, min), "max": (bc.maximum, max)}


def real_value(function, *operands):
    """None where it is undefined, or too large even for mpmath to be quick."""
    if any(each is None or (each and abs(mp.mag(each)) > 5000) for each in operands):
        return None
    if function == mp.exp and abs(operands[0]) > 3000:
        return None
    try:
        value = function(*operands)
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def interval_arithmetic(rng):
    ends = [span(rng, 300) for _ in range(2)]
    known = [(bc.Interval(*each), exact(within(rng, *each))) for each in ends]
    for _ in range(4):
        name, (ours, theirs) = rng.choice([*UNARY.items(), *BINARY.items(), *BINARY.items()])
        intervals, values = zip(*rng.sample(known, 1 if name in UNARY else 2), strict=True)
        if (value := real_value(theirs, *values)) is not None:
            known.append((result := ours(*intervals), value))
            assert holds(result, value), (name, intervals, result)


class Sparse:
    """A random polynomial whose terms are of like sizes, or of any, on a box of any shape and place."""

    def __init__(self, rng, names, most_degree, reach):
        self.names, degree = names, rng.randint(1, most_degree)
        scale = exponent(rng, reach)
        self.units = [Fraction(10) ** rng.choice([scale, scale, exponent(rng, reach)]) for _ in names]
        self.center = [unit * rng.choice([0, 0, rng.randint(-9, 9) * 10 ** rng.randint(0, 9)]) for unit in self.units]
        factor, is_even = decimal(rng, 300), rng.random() < 0.8
        self.terms = {(0,) * len(names): factor * decimal(rng, 0) / 10}
        for total in (degree, *(rng.randint(1, degree) for _ in range(3))):
            cuts = sorted(rng.randint(0, total) for _ in names[1:])
            powers = tuple(b - a for a, b in itertools.pairwise([0, *cuts, total]))
            self.terms[powers] = (
                factor * Fraction(rng.randint(1, 9), rng.choice([-7, 3])) * (is_even or decimal(rng, 40))
            )
        self.corners = [[c + side * u for c, u in zip(self.center, self.units, strict=True)] for side in (-1, 1)]
        self.bounds = np.array(self.corners, float)
        self.field = sum(self._terms([bc.Polynomial(name) for name in names]))

    def _terms(self, point, axis=None):
        local = [(p - c) / u for p, c, u in zip(point, self.center, self.units, strict=True)]
        for powers, factor in self.terms.items():
            if axis is None or powers[axis]:
                factor = factor if axis is None else factor * powers[axis] / self.units[axis]
                yield factor * math.prod(
                    t ** (k - (place == axis)) for place, (t, k) in enumerate(zip(local, powers, strict=True))
                )

    def __call__(self, point, axis=None):
        """The exact value, or slope along an axis."""
        return sum(self._terms([Fraction(each) for each in point], axis), Fraction(0))


def bernstein_arithmetic(rng):
    sparse = Sparse(rng, "xy", 4, 60)
    form, factor = sparse.field.to_bernstein(sparse.corners, "xy").rounded(), decimal(rng, 300)
    point = [lo + (hi - lo) * Fraction(rng.randint(0, 7), 7) for lo, hi in zip(*sparse.corners, strict=True)]
    ours, theirs = rng.choice(
        [
            (lambda: form * factor, lambda value: value * factor),
            (lambda: form * form, lambda value: value * value),
            (lambda: (form.elevate() - factor) * form, lambda value: (value - factor) * value),
            (lambda: form / factor * factor, lambda value: value),
        ]
    )
    result, value = ours(), theirs(sparse(point))
    assert value in result.range() and value in result.evaluate(x=point[0], y=point[1]), sparse.field


def compared_cells(rng):
    sparse = Sparse(rng, "xyz"[: rng.choice([2, 3])], 4, 60)
    method, count = rng.choice(METHODS), 4
    lower, upper = sparse.corners
    states = bc.compare(sparse.field, [lower, upper], count, method, variables=sparse.names).state(method)
    decided = np.argwhere(states != bc.UNKNOWN).tolist()
    for cell in rng.sample(decided, min(len(decided), 6)):
        point = [
            lo + (hi - lo) * Fraction(2 * k + rng.randint(0, 2), 2 * count)
            for k, lo, hi in zip(cell, lower, upper, strict=True)
        ]
        assert (sparse(point) < 0) == (states[tuple(cell)] == bc.SOLID) and sparse(point), (method, sparse.field)


def _assert_found(solutions, roots, note):
    """Every root is in a box, and a unique box holds just one."""

    def count_in(box):
        return [all(lo <= value <= hi for value, (lo, hi) in zip(root, box.T.tolist(), strict=True)) for root in roots]

    held = np.array([count_in(box) for box in [*solutions.bounds, *solutions.undecided]], bool).reshape(-1, len(roots))
    assert held.any(axis=0).all(), note
    assert (held[: len(solutions.unique)][solutions.unique].sum(axis=1) == 1).all(), note


def polynomial_roots(rng):
    roots = {decimal(rng, 300) for _ in range(rng.randint(1, 3))}
    roots.add(min(roots) * (1 + Fraction(1, 10 ** rng.randint(1, 30))))
    t = bc.Polynomial("t")
    polynomial = (
        decimal(rng, 300)
        * (t * t + abs(decimal(rng, 300)))
        * math.prod((t - root) ** rng.randint(1, 2) for root in roots)
    )
    _assert_found(bc.real_roots(polynomial), [(root,) for root in roots], roots)


def system_roots(rng):
    """Products of lines, whose roots are where those cross, put through functions that keep their signs."""
    units = [Fraction(10) ** exponent(rng, 85) for _ in "xy"]
    centers = [unit * rng.choice([0, 10 ** rng.randint(0, 9)]) for unit in units]
    u, v = ((axis - c) / unit for axis, c, unit in zip((bc.x, bc.y), centers, units, strict=True))
    sums, differences = ([Fraction(k, 10) for k in rng.sample(range(-9, 10), 2)] for _ in "ab")
    equations = [math.prod(u + v - k for k in sums), math.prod(u - v - k for k in differences)]
    method = rng.choice(["polytope", "polytope", "tensor", "barycentric"])
    for index, each in enumerate(equations):
        each *= decimal(rng, 300)
        steep = [bc.atan(each), bc.exp(each) - 1, each / (1 + bc.exp(900 * u)), each * bc.exp(-900 * v)]
        equations[index] = rng.choice([each, *steep]) if method == "polytope" else each
    local = [((a + b) / 2, (a - b) / 2) for a in sums for b in differences]
    roots = [[c + unit * t for t, c, unit in zip(root, centers, units, strict=True)] for root in local]
    bounds = {name: (c - unit, c + unit) for name, c, unit in zip("xy", centers, units, strict=True)}
    solutions = bc.solve(equations, bounds, method, float(min(units)) * 1e-6, max_iterations=200)
    _assert_found(solutions, roots, (method, equations))
