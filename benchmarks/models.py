"""The benchmarks' solids: for berncsg, for manifold3d, and as NumPy functions that are negative inside."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

import berncsg as bc

HOLES = [(x, y, 0) for x in (-20, -10, 0, 10, 20) for y in (-8, 8)]
TURNS = [(0, 0, 0), (90, 0, 0), (0, 90, 0)]


class Case(NamedTuple):
    ours: Any
    tolerance: float  # what the peer reaches
    half_side: float
    center: tuple = (0, 0, 0)
    booleans: Any = None
    function: Any = None

    @property
    def bounds(self):
        return np.add(self.center, [[-self.half_side], [self.half_side]])

    def model(self):
        return bc.Model(self.ours(), self.bounds)


def scattered(count):
    """Centres as dense as 1,000 in a cube of side 2."""
    return np.random.default_rng(0).uniform(-1, 1, (count, 3)) * (count / 1000) ** (1 / 3)


def _sides(radius, tolerance):
    return 4 * math.ceil(math.pi / 4 / math.acos(1 - tolerance / radius))


def _ball(radius, tolerance):
    from manifold3d import Manifold

    return Manifold.sphere(radius, _sides(radius, tolerance / 1.65**2))  # its largest triangles sag that much more


def _rod(radius, height, tolerance):
    from manifold3d import Manifold

    return Manifold.cylinder(height, radius, radius, _sides(radius, tolerance), True)


def _block(size):
    from manifold3d import Manifold

    return Manifold.cube(size, True)


def _united(parts):
    from manifold3d import Manifold, OpType

    return Manifold.batch_boolean(list(parts), OpType.Add)


def _classic(x, y, z):
    ball, cube = np.sqrt(x * x + y * y + z * z) - 1, np.maximum(np.maximum(abs(x), abs(y)), abs(z)) - 0.75
    return np.maximum(
        np.maximum(ball, cube), 0.5 - np.sqrt(np.minimum(np.minimum(x * x + y * y, z * z + x * x), y * y + z * z))
    )


def _tangle(x, y, z):
    return (x**4 - 5 * x**2) + (y**4 - 5 * y**2) + (z**4 - 5 * z**2 + 11.8)


def _gyroid(x, y, z, sin=np.sin, cos=np.cos):
    return abs(sin(8 * x) * cos(8 * y) + sin(8 * y) * cos(8 * z) + sin(8 * z) * cos(8 * x)) - 0.3


def _spheres(x, y, z):
    return reduce(np.minimum, ((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 for a, b, c in scattered(1000))) - 0.08**2


HEART = bc.Polynomial("((x-6)^2+(y-4)^2+(z-2)^2-1)^3 - (x-6)^2 (z-2)^3/5 - 5(y-4)^2 (z-2)^3")


def _heart(x, y, z):
    """Expanded, as berncsg is given it."""
    return sum(float(factor) * x**i * y**j * z**k for (i, j, k), factor in HEART.terms().items())


CASES = {
    "classic": Case(
        lambda: (bc.sphere(1) & bc.box(1.5)) - bc.union(bc.cylinder(0.5, 3).rotate(90, axis) for axis in np.eye(3)),
        1e-4,
        1.1,
        booleans=lambda t: (_ball(1, t) ^ _block((1.5,) * 3)) - _united(_rod(0.5, 3, t).rotate(turn) for turn in TURNS),
        function=_classic,
    ),
    "plate": Case(
        lambda: bc.box((60, 30, 3)) - bc.union(bc.cylinder(1.6, 10, hole) for hole in HOLES),
        1e-3,
        31,
        booleans=lambda t: _block((60, 30, 3)) - _united(_rod(1.6, 10, t).translate(hole) for hole in HOLES),
    ),
    "1,000 spheres": Case(
        lambda: bc.union(bc.sphere(0.08, center) for center in scattered(1000)),
        5e-4,
        1.1,
        booleans=lambda t: _united(_ball(0.08, t).translate(tuple(center)) for center in scattered(1000)),
        function=_spheres,
    ),
    "thin shell": Case(
        lambda: bc.sphere(1.002) - bc.sphere(1), 1e-4, 1.1, booleans=lambda t: _ball(1.002, t) - _ball(1, t)
    ),
    "tangle": Case(lambda: bc.solid(_tangle(bc.x, bc.y, bc.z)), 6e-4, 3, function=_tangle),
    "heart": Case(lambda: bc.solid(str(HEART)), 5e-3, 2, (6, 4, 2.5), function=_heart),
    "gyroid": Case(
        lambda: bc.solid(_gyroid(bc.x, bc.y, bc.z, bc.sin, bc.cos)) & bc.sphere(1),
        4e-3,
        1.1,
        function=lambda x, y, z: np.maximum(_gyroid(x, y, z), np.sqrt(x * x + y * y + z * z) - 1),
    ),
}


def sampled(function, xs, ys, zs, dtype, convert):
    """A dense grid, in blocks whose temporaries stay in the cache, and which share work along every axis."""
    grid = np.empty((len(xs), len(ys), len(zs)), dtype)
    rows = max(1, 2**16 // (8 * len(zs)))
    for i in range(0, len(xs), 8):
        for j in range(0, len(ys), rows):
            grid[i : i + 8, j : j + rows] = convert(function(*np.ix_(xs[i : i + 8], ys[j : j + rows], zs)))
    return grid
