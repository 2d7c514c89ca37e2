"""Solids given by formulas whose values overflow, underflow and cancel."""

from fractions import Fraction

import numpy as np

import berncsg as bc
from berncsg.primitives.choice import FORMS, primitive_for
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

from .algebra import BINARY, UNARY, Sparse, real_value
from .numbers import decimal, exact, exponent, holds, mp, span, within

AXES = bc.x, bc.y, bc.z


def random_formula(rng, depth):
    """A field, and the same function for mpmath."""
    if depth == 0:
        axis, factor, shift = rng.randrange(3), rng.choice([1, decimal(rng, 300)]), rng.choice([0, decimal(rng, 300)])
        return AXES[axis] * factor + shift, lambda point: exact(Fraction(point[axis]) * factor + shift)
    name, (ours, theirs) = rng.choice([*UNARY.items(), *BINARY.items(), *BINARY.items(), ("exp", UNARY["exp"])])
    parts = [random_formula(rng, rng.randrange(depth)) for _ in range(1 if name in UNARY else 2)]
    parts[-1] = parts[0] if rng.random() < 0.1 else parts[-1]
    return ours(*(field for field, _ in parts)), lambda point: real_value(theirs, *(f(point) for _, f in parts))


def formula_enclosures(rng):
    field, function = random_formula(rng, 4)
    boxes = np.array([[span(rng, rng.choice([1, 100])) for _ in AXES] for _ in range(3)]).transpose(0, 2, 1)
    primitive = (
        primitive_for(field, "planar") if rng.random() < 0.3 else primitive_for(field + 0 * bc.sin(bc.x), "auto")
    )
    for box, ends, slopes in zip(
        boxes, answer(Query.RANGES, primitive, boxes), answer(Query.GRADIENT_RANGES, primitive, boxes), strict=True
    ):
        first, axis = [within(rng, *each) for each in box.T.tolist()], rng.randrange(3)
        second = [*first[:axis], within(rng, *box[:, axis].tolist()), *first[axis + 1 :]]
        values = function(first), function(second)
        assert all(value is None or holds(ends, value) for value in values), (field, box)
        if None not in values and first != second:
            run, slack = exact(second[axis]) - first[axis], max(map(abs, values)) * mp.mpf(2) ** -2000
            lo, hi = slopes[2 * axis : 2 * axis + 2].tolist()
            slope = (values[1] - values[0]) / run
            assert not (slope + slack / abs(run) < lo or slope - slack / abs(run) > hi), (field, box)


def polynomial_enclosures(rng):
    """A plane or a quadric may be scaled, so only its sign is compared."""
    sparse = Sparse(rng, "xyz", rng.choice([2, 5]), 95)
    primitive, box, boxes = primitive_for(sparse.field, rng.choice(FORMS)), sparse.bounds, []
    for _ in range(5):
        middle = np.array([within(rng, *each) for each in box.T.tolist()])
        boxes.append(box := np.clip(middle + (box - middle) * 10 ** rng.uniform(-4, 0), *box))
    ranges, slopes = (
        answer(query, primitive, boxes, sparse.bounds).tolist() for query in (Query.RANGES, Query.GRADIENT_RANGES)
    )
    for box, ends, slope in zip(boxes, ranges, slopes, strict=True):
        point, axis = [within(rng, *each) for each in box.T.tolist()], rng.randrange(3)
        for (lo, hi), value in ((ends, sparse(point)), (slope[2 * axis : 2 * axis + 2], sparse(point, axis))):
            is_missed = (lo > 0 >= value or hi < 0 <= value) if primitive.degree_bound else (lo > value or hi < value)
            assert not is_missed, (sparse.field, primitive.kind, box)


class Disguised:
    """A solid of known volume in a stretched, distant box. Its formula is put through functions that keep signs."""

    def __init__(self, rng):
        scale = exponent(rng, 80)
        self.units = [Fraction(2) ** (3 * (scale + rng.choice([0, 0, rng.randint(-8, 8)]))) for _ in AXES]
        self.center = [unit * rng.choice([0, 0, rng.randint(-9, 9) * 2 ** rng.randint(0, 26)]) for unit in self.units]
        self.bounds = np.array(
            [[c + side * u for c, u in zip(self.center, self.units, strict=True)] for side in (-1, 1)], float
        )
        local = [(axis - c) / unit for axis, c, unit in zip(AXES, self.center, self.units, strict=True)]
        k, third = rng.choice([3, 60, 400, 1000, 2500]), Fraction(1, 3)
        # Each is a function of (u, v, w, the module with its functions), and the volume where it is negative.
        self._function, volume = rng.choice(
            [
                (lambda u, v, w, m: u * u + v * v + w * w - Fraction(9, 16), 9 * mp.pi / 16),
                (lambda u, v, w, m: w - u**4 * v * v, 4 + mp.mpf(4) / 15),
                (lambda u, v, w, m: w + 1 - 2 * m.exp(k * u) / (1 + m.exp(k * u)), 4),
                (lambda u, v, w, m: 2 * w - m.atan(k * u**3) * m.cos(v), 4),
                (lambda u, v, w, m: m.exp(k * w) - m.exp(k * (u + 1) * third), 4 + mp.mpf(4) / 3),
                (lambda u, v, w, m: w - m.exp(-k * u * u), 4 + 2 * mp.sqrt(mp.pi / k) * mp.erf(mp.sqrt(k))),
                (lambda u, v, w, m: m.log(m.exp(k * w) + m.exp(k * (w - 9))) - m.log(1 + m.exp(-9 * k + 0 * u)), 4),
                (lambda u, v, w, m: m.sqrt(u * u + v * v) - Fraction(1, 2), mp.pi / 2),
            ]
        )
        self.volume, self.field = (
            volume * exact(self.units[0] * self.units[1] * self.units[2]),
            self._function(*local, bc),
        )
        for _ in range(rng.randint(0, 2)):
            f, c, u = self.field, abs(decimal(rng, 300)), rng.choice(local)
            self.field = rng.choice(
                [
                    c * f,
                    bc.atan(c * f),
                    bc.exp(k * f) - 1,
                    f * bc.exp(k * u),
                    f / (c + bc.exp(k * u)),
                    c * f * (c + u * u) / c,
                ]
            )

    def sign_at(self, point):
        local = [(Fraction(p) - c) / unit for p, c, unit in zip(point, self.center, self.units, strict=True)]
        with mp.workprec(200):
            value = self._function(*map(exact, local), mp)
        return mp.sign(value)


def assert_states(rng, model, sign_at, note):
    """Of a division or of voxels, against a function that is 0 where the answer may go either way."""
    if rng.random() < 0.5:
        division = model.divide(rng.randint(4, 10))
        boxes, states = division.bounds, division.state
    else:
        voxels = model.voxelize(shape=[rng.randint(3, 12) for _ in AXES])
        cells, states = np.indices(voxels.shape).reshape(3, -1).T, voxels.state.ravel()
        boxes = voxels.origin + (cells[:, None] + np.array([[0], [1]])) * voxels.pitch
    for state, sign in ((bc.SOLID, -1), (bc.AIR, 1)):
        chosen = np.flatnonzero(states == state).tolist()
        for index in rng.sample(chosen, min(len(chosen), 12)):
            point = [within(rng, *each) for each in boxes[index].T.tolist()]
            assert sign_at(point) != -sign, (note, point, state)


def formula_states(rng):
    solid = Disguised(rng)
    assert_states(rng, bc.Model(bc.solid(solid.field), solid.bounds), solid.sign_at, solid.field)


def formula_volumes(rng):
    solid = Disguised(rng)
    volume = bc.Model(bc.solid(solid.field), solid.bounds).volume(rng.choice([0.3, 0.03]))
    assert holds(volume, solid.volume), (solid.field, volume, float(solid.volume))
