"""Each kind's own `crossings`, beside exact roots and the interval march that any kind can use."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.shapes.from_formulas import spatial_function
from berncsg.primitives import generic
from berncsg.primitives.choice import primitive_for
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

POLYNOMIALS = [
    "x - 2y + z/3 - 0.2",
    "x^2 + 2y^2 + 3z^2 - x*y - 1",
    "x^2 - y^2 - z",
    "0.5 - x^2 - y^2",
    "x^4 - 5x^2 + y^4 - 5y^2 + z^4 - 5z^2 + 11.8",
    "(x^2 + y^2 + z^2 - 1)^3 - x^2*z^3/5 - 5y^2*z^3",
    "(x^2 + y^2 + z^2 - 1)(x^2 + y^2 + z^2 - 1.0000000001)",
    "x^9 + y*z - 0.3",
]
FORMULAS = [
    "sin(8x)cos(8y) + sin(8y)cos(8z) + sin(8z)cos(8x) - 1.2",
    "sqrt((sqrt(x^2 + y^2) - 1)^2 + z^2) - 0.1",
    "exp(x*y) + log(z + 1) - 1.5",
    "sqrt(x + y) - z^3 - 0.5",
    "1/(x - y) + atan(3z) - 2",
    "max(abs(x), y^2)*min(z, x*y) - 0.1",
    "tan(x) + atan2(y, z) - 1",
    "1/2 - exp(-10000(x - y^2)^2)",
]


@dataclass(frozen=True, eq=False)
class MarchedFormula(Formula):
    kernels = Formula.kernels._replace(crossings=generic.crossings)


def segments(count):
    random = np.random.default_rng(1)
    starts, ends = random.uniform(-2, 2, (2, count, 3)).round(3)
    return np.c_[starts, ((ends - starts) / 3).round(3), np.zeros(count), np.full(count, 3.0)]


def sides(primitive, rays, distances):
    return answer(Query.VALUES, primitive, rays[:, :3] + rays[:, 3:6] * distances[:, None])[:, 0] <= 0


@pytest.mark.parametrize("text", POLYNOMIALS)
def test_polynomials_cross_at_their_exact_first_root(text):
    polynomial, rays = bc.Polynomial(text), segments(40)
    found = answer(Query.CROSSINGS, primitive_for(polynomial, "auto"), rays)[:, 0]
    for ray, crossing in zip(rays.tolist(), found, strict=True):
        line = {name: bc.Polynomial("t") * Fraction(ray[3 + k]) + Fraction(ray[k]) for k, name in enumerate("xyz")}
        roots = bc.real_roots(polynomial.substitute(**line), (0, 3)).roots
        assert crossing == pytest.approx(roots[0].point[0] if roots else np.inf, abs=1e-13)
    assert np.isfinite(found).sum() >= 5


@pytest.mark.parametrize("text", FORMULAS)
def test_formulas_agree_with_the_interval_march(text):
    field, rays = spatial_function(text), segments(400)
    found, expected = (answer(Query.CROSSINGS, kind(field), rays)[:, 0] for kind in (Formula, MarchedFormula))
    assert found == pytest.approx(expected, abs=1e-11)
    assert np.isfinite(found).sum() >= 10


@pytest.mark.parametrize("text", POLYNOMIALS + FORMULAS)
def test_a_crossing_is_on_the_far_side_so_that_the_next_can_be_asked_for(text):
    primitive, rays = primitive_for(spatial_function(text), "auto"), segments(300)
    for _ in range(3):
        found = answer(Query.CROSSINGS, primitive, rays)[:, 0]
        misses, crosses = rays[np.isinf(found)], np.isfinite(found)
        assert (sides(primitive, misses, misses[:, 6]) == sides(primitive, misses, misses[:, 7])).all()
        rays, found = rays[crosses], found[crosses]
        assert (found > rays[:, 6]).all()
        assert (sides(primitive, rays, found) != sides(primitive, rays, rays[:, 6])).all()
        rays[:, 6] = found
