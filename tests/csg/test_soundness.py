"""No enclosure misses a value and no box gets a wrong state, by exact rational arithmetic."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import berncsg as bc
from berncsg.polynomials.formulas.parser import parse_spatial
from berncsg.primitives.choice import FORMS, primitive_for
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

CASES = [(degree, offset) for degree in (1, 2, 4, 9, 16) for offset in (0, 1000, 10**7) if degree * offset < 10**8]


class Exact:
    """A random polynomial about a centre, as text and as plain Python on fractions."""

    def __init__(self, rng, degree, offset):
        self.center = [Fraction(rng.randint(-10 * offset, 10 * offset), 10) for _ in range(3)]
        self.terms = {(0, 0, 0): Fraction(rng.randint(-9, 9), 70)}
        for total in [degree, degree, *(rng.randint(1, degree) for _ in range(5))]:
            i, j = sorted((rng.randint(0, total), rng.randint(0, total)))
            self.terms[i, j - i, total - j] = Fraction(rng.choice([-7, -3, -1, 1, 2, 5]), rng.choice([1, 3, 7]))
        self.text = "+".join(
            f"({factor})" + "".join(f"*({v}-({c}))^{k}" for v, c, k in zip("xyz", self.center, powers, strict=True))
            for powers, factor in self.terms.items()
        )
        self.bounds = np.array(self.center, float) + [[-1.0], [1.0]]

    def __call__(self, point, axis=None):
        u, total = [Fraction(p) - c for p, c in zip(point, self.center, strict=True)], 0
        for powers, factor in self.terms.items():
            lowered = [k - (place == axis) for place, k in enumerate(powers)]
            if min(lowered) >= 0:
                total += (
                    factor
                    * (1 if axis is None else powers[axis])
                    * u[0] ** lowered[0]
                    * u[1] ** lowered[1]
                    * u[2] ** lowered[2]
                )
        return total

    def near_surface(self, rng):
        """Where rounding matters most."""
        for _ in range(50):
            a, b = (np.array([rng.uniform(*ends) for ends in self.bounds.T]) for _ in "ab")
            if self(a) < 0 < self(b):
                for _ in range(45):
                    a, b = (a, (a + b) / 2) if self((a + b) / 2) > 0 else ((a + b) / 2, b)
                break
        return a


def corners(box):
    return list(itertools.product(*box.T.tolist()))


@pytest.mark.parametrize("degree, offset", CASES)
def test_enclosures_hold_exact_values(degree, offset):
    rng = random.Random(degree + offset)
    exact = Exact(rng, degree, offset)
    centers = [exact.near_surface(rng) for _ in range(3)]
    # Nested, as in a division, down to a few units in the last place.
    boxes = np.array([[c - 2.0**-k, c + 2.0**-k] for c in centers for k in range(1, 56, 4)])
    truth = [[[exact(p, axis) for p in corners(box)[::3]] for axis in (None, 0, 1, 2)] for box in boxes]
    for form in FORMS:
        primitive = primitive_for(parse_spatial(exact.text), form)
        ends = np.c_[
            answer(Query.RANGES, primitive, boxes, exact.bounds),
            answer(Query.GRADIENT_RANGES, primitive, boxes, exact.bounds),
        ]
        for pairs, rows in zip(ends.reshape(-1, 4, 2).tolist(), truth, strict=True):
            assert all(lo <= min(values) and max(values) <= hi for (lo, hi), values in zip(pairs, rows, strict=True)), (
                form
            )


def test_the_bernstein_bound_stays_sharp_far_down_and_far_out():
    heart = "((x-1000)^2+y^2+z^2-1)^3 - (x-1000)^2*z^3/5 - 5*y^2*z^3"
    primitive, bounds = primitive_for(parse_spatial(heart), "bernstein"), np.array([[-2000.0] * 3, [2000.0] * 3])
    box = np.array([[1001 + 1e-6, 0, 0], [1001 + 1.01e-6, 1e-8, 1e-8]])
    assert answer(Query.RANGES, primitive, [box], bounds)[0] == pytest.approx([8e-18, 8.24e-18], rel=1e-2)


@pytest.mark.parametrize("degree, offset", CASES[3:])
def test_no_box_or_voxel_gets_a_wrong_state(degree, offset):
    rng = random.Random(1 + degree + offset)
    first = Exact(rng, degree, offset)
    plane = f"x + y/3 - ({first.center[0] + first.center[1] / 3})"
    shape = bc.solid(first.text) ^ (bc.solid(plane) - bc.sphere(0.5, center=first.center))

    def holds(p):
        u = [Fraction(a) - c for a, c in zip(p, first.center, strict=True)]
        in_ball = sum((Fraction(a) - Fraction(float(c))) ** 2 for a, c in zip(p, first.center, strict=True)) <= 0.25
        return (first(p) <= 0) != (u[0] + u[1] / 3 <= 0 and not in_ball)

    model = bc.Model(shape, first.bounds)
    division, voxels = model.divide(depth=12), model.voxelize(shape=(11, 12, 13))
    assert min(division.counts()) > 0
    decided = np.flatnonzero(division.state != bc.UNKNOWN).tolist()
    for leaf in rng.sample(decided, 25):
        assert {holds(p) for p in corners(division.bounds[leaf])} == {division.state[leaf] == bc.SOLID}
    for index in rng.sample(list(np.ndindex(voxels.shape)), 60):
        assert voxels.filled[index] == holds(voxels.origin + (np.array(index) + 0.5) * voxels.pitch)
        if voxels.state[index] != bc.UNKNOWN:
            box = voxels.origin + (np.array(index) + [[0], [1]]) * voxels.pitch
            assert {holds(p) for p in corners(box)[::2]} == {voxels.state[index] == bc.SOLID}
