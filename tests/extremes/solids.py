"""Every kind of set, scaled, stretched, turned and moved far off.

Each shape has a closed form for its volume, and for a height that is negative inside and grows no faster than a few
times the distance. Points are taken back to the shape's own frame exactly. The docs let a surface move by the rounding
of its coordinates, so answers are allowed that much.
"""

import itertools
from fractions import Fraction
from functools import lru_cache
from math import atan2, cos, hypot, pi, sin
from typing import Any, NamedTuple

import flint
import numpy as np
import patch_shapes
import trimesh

import berncsg as bc
from berncsg.csg.sets import inside
from berncsg.primitives.mesh.kind import MeshSolid

from .formulas import assert_states
from .numbers import exponent

ROUNDING = 2e-13  # of the largest coordinate


class Shape(NamedTuple):
    build: Any
    height: Any
    volume: float
    tip: tuple[float, float, float]  # a point of it whose x is greatest


def slab(*pairs):
    """The distance from a box, given each coordinate and its half side."""
    excess = [abs(value) - half for value, half in pairs]
    return hypot(*(max(each, 0) for each in excess)) + min(max(excess), 0)


def ball(x, y, z):
    return hypot(x, y, z) - 1


def can(x, y, z):
    return slab((hypot(x, y), 1), (z, 1))


def ring(x, y, z):
    return hypot(hypot(x, y) - 0.75, z) - 0.25


def diamond(x, y, z):
    return abs(x) + abs(y) + abs(z) - 1


def twisted(x, y, z):
    return slab(
        (x * cos(z * pi / 4) + y * sin(z * pi / 4), 0.8), (y * cos(z * pi / 4) - x * sin(z * pi / 4), 0.6), (z, 1)
    )


def filleted(x, y, z):
    """A post of radius 1/2 on a plate, with a fillet of 1/4."""
    r = hypot(x, y)
    bead = max(slab((r - 0.625, 0.125), (z - 0.125, 0.125)), 0.25 - hypot(r - 0.75, z - 0.25))
    return min(slab((r, 1), (z + 0.25, 0.25)), slab((r, 0.5), (z - 0.375, 0.625)), bead)


OCTAHEDRON = trimesh.convex.convex_hull(np.r_[np.eye(3), -np.eye(3)])
ARCS = [patch_shapes.ARC @ np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(4)]
SPANDREL = (1 - pi / 4) / 16
RIGHT = (1, 0, 0)
SHAPES = {
    "ball": Shape(lambda: bc.sphere(1), ball, 4 * pi / 3, RIGHT),
    "box": Shape(lambda: bc.box(2), lambda x, y, z: slab((x, 1), (y, 1), (z, 1)), 8, RIGHT),
    "cylinder": Shape(lambda: bc.cylinder(1, 2), can, 2 * pi, RIGHT),
    "pipe wall": Shape(
        lambda: bc.cylinder(1, 2) - bc.cylinder(0.9, 50, (0, 0, 20)),
        lambda x, y, z: slab((hypot(x, y) - 0.95, 0.05), (z, 1)),
        0.38 * pi,
        RIGHT,
    ),
    "cone": Shape(
        lambda: bc.cone(1, 2), lambda x, y, z: max(hypot(x, y) + (z - 1) / 2, -1 - z), 2 * pi / 3, (1, 0, -1)
    ),
    "frustum": Shape(
        lambda: bc.cone(1, 2, 0.5), lambda x, y, z: max(hypot(x, y) + (z - 3) / 4, abs(z) - 1), 7 * pi / 6, (1, 0, -1)
    ),
    "torus": Shape(lambda: bc.torus(0.75, 0.25), ring, 3 * pi**2 / 32, RIGHT),
    "cyclide": Shape(lambda: bc.cyclide(0.75, 0.25, 0), ring, 3 * pi**2 / 32, RIGHT),
    "polynomial": Shape(lambda: bc.solid("(x^2 + y^2 + z^2)^2 - 1"), ball, 4 * pi / 3, RIGHT),
    "formula": Shape(lambda: bc.solid("exp(x^2 + y^2 + z^2 - 1) - 1"), ball, 4 * pi / 3, RIGHT),
    "rounded box": Shape(
        lambda: bc.box(2, fillet=0.5), lambda x, y, z: slab((x, 0.5), (y, 0.5), (z, 0.5)) - 0.5, 4 + 11 * pi / 12, RIGHT
    ),
    "rounded cylinder": Shape(
        lambda: bc.cylinder(1, 2, fillet=0.5),
        lambda x, y, z: slab((hypot(x, y), 0.5), (z, 0.5)) - 0.5,
        17 * pi / 12 + pi**2 / 8,
        RIGHT,
    ),
    "hull": Shape(lambda: bc.hull(OCTAHEDRON.vertices), diamond, 4 / 3, RIGHT),
    "mesh of planes": Shape(lambda: bc.solid(OCTAHEDRON), diamond, 4 / 3, RIGHT),
    "mesh in a tree": Shape(
        lambda: inside(MeshSolid(np.array(OCTAHEDRON.vertices), np.array(OCTAHEDRON.faces))), diamond, 4 / 3, RIGHT
    ),
    "polygon": Shape(
        lambda: bc.polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]).extrude(2),
        lambda x, y, z: max(slab((x, 1), (y, 1), (z, 1)), min(x, y)),
        6,
        (1, -0.5, 0),
    ),
    "outline": Shape(
        lambda: bc.outline([bc.BezierCurve(arc, patch_shapes.ARC_WEIGHTS) for arc in ARCS]).extrude(2),
        can,
        2 * pi,
        RIGHT,
    ),
    "revolution": Shape(lambda: bc.circle(0.25, (0.75, 0)).revolve(), ring, 3 * pi**2 / 32, RIGHT),
    "loft": Shape(
        lambda: bc.loft(bc.rectangle(2), bc.rectangle(1), 2),
        lambda x, y, z: max(max(abs(x), abs(y)) + (z - 3) / 4, abs(z) - 1),
        14 / 3,
        (1, 0, -1),
    ),
    "twist": Shape(lambda: bc.box((1.6, 1.2, 2)).twist(45), twisted, 3.84, (1, 0, atan2(0.6, 0.8) * 4 / pi)),
    "bend": Shape(
        lambda: bc.box((0.75 * pi, 0.5, 2)).bend(0.75).translate((0, -0.75, 0)),
        lambda x, y, z: max(slab((hypot(x, y) - 0.75, 0.25), (z, 1)), y),
        0.75 * pi,
        RIGHT,
    ),
    "tube": Shape(
        lambda: bc.tube(
            [bc.BezierCurve(np.c_[0.75 * arc, np.zeros(3)], patch_shapes.ARC_WEIGHTS) for arc in ARCS], 0.25
        ),
        ring,
        3 * pi**2 / 32,
        RIGHT,
    ),
    "offset": Shape(
        lambda: bc.box(1).offset(0.5), lambda x, y, z: slab((x, 0.5), (y, 0.5), (z, 0.5)) - 0.5, 4 + 11 * pi / 12, RIGHT
    ),
    "fillet": Shape(
        lambda: bc.union(bc.cylinder(1, 0.5, (0, 0, -0.25)), bc.cylinder(0.5, 1.25, (0, 0, 0.375)), fillet=0.25),
        filleted,
        0.75 * pi + 2 * pi * SPANDREL * (0.5 + (10 - 3 * pi) / (12 - 3 * pi) / 4),
        (1, 0, -0.25),
    ),
    "closed patches": Shape(lambda: bc.solid(patch_shapes.ball()), ball, 4 * pi / 3, RIGHT),
    "thick patch": Shape(
        lambda: bc.sheet(patch_shapes.SQUARE.translate((-0.5, -0.5, 0))).thicken(1),
        lambda x, y, z: slab((x, 0.5), (y, 0.5), (z, 0)) - 0.5,
        1 + 2 * pi / 3,
        RIGHT,
    ),
}

# These can also be built from points that are placed already, and so are long, thin and far off themselves.
IN_PLACE = {
    "hull": lambda world: bc.hull([world(corner) for corner in OCTAHEDRON.vertices]),
    "mesh of planes": lambda world: bc.solid(
        trimesh.Trimesh([world(corner) for corner in OCTAHEDRON.vertices], OCTAHEDRON.faces, process=False)
    ),
}


def slender(rng, n):
    """A shape that is built about 2 n long, and has an end near the origin."""
    low, middle = 1 - 2 * n, (0, 0, 1 - n)
    line = [(0, 0, 0), (0, 0, low)]

    def prism(across):
        return lambda x, y, z: slab((across(x, y), 1), (z - 1 + n, n))

    def capsule(x, y, z):
        return hypot(x, y, z - min(max(z, low), 0)) - 1

    square, pill = prism(lambda x, y: max(abs(x), abs(y))), pi * (4 / 3 - low)
    corners = [(-1, low), (1, low), (1, 1), (0, 0.5), (-1, 1)]
    choices = {
        "rod": (lambda: bc.cylinder(1, start=(0, 0, low), end=(0, 0, 1)), prism(hypot), 2 * pi * n),
        "rods": (
            lambda: bc.cylinder(0.99, 2 * n, middle) | bc.cylinder(1, 2),
            lambda *p: min(prism(lambda x, y: hypot(x, y) + 0.01)(*p), can(*p)),
            2 * pi * (0.9801 * (n - 1) + 1),
        ),
        "bar": (lambda: bc.box((2, 2, 2 * n), middle), square, 8 * n),
        "rounded bar": (lambda: bc.box((2, 2, 2 - low), (0, 0, low / 2), 1), capsule, pill),
        "rounded rod": (lambda: bc.cylinder(1, 2 - low, (0, 0, low / 2), 1), capsule, pill),
        "tube": (lambda: bc.tube(line, 1), capsule, pill),
        "offset bar": (lambda: bc.cylinder(0.5, 1 - low, (0, 0, low / 2), 0.5).offset(0.5), capsule, pill),
        "spike": (
            lambda: bc.cone(1, start=(0, 0, 0), end=(0, 0, -n)),
            lambda x, y, z: max(hypot(x, y) - 1 - z / n, z),
            pi * n / 3,
        ),
        "taper": (
            lambda: bc.cone(1, top_radius=0.5, start=(0, 0, 0), end=(0, 0, -n)),
            lambda x, y, z: max(hypot(x, y) - 1 - z / n / 2, z, -n - z),
            7 * pi * n / 12,
        ),
        "hoop": (lambda: bc.torus(n, 1, (-n, 0, 0)), lambda x, y, z: hypot(hypot(x + n, y) - n, z) - 1, 2 * pi**2 * n),
        "revolved hoop": (
            lambda: bc.rectangle(2, (n, 0)).revolve().translate((-n, 0, 0)),
            lambda x, y, z: slab((hypot(x + n, y) - n, 1), (z, 1)),
            8 * pi * n,
        ),
        "strip": (
            lambda: bc.polygon(corners).extrude(2).rotate(90, (1, 0, 0)),
            lambda x, y, z: max(square(x, y, z), z - (1 + abs(x)) / 2),
            8 * n - 1,
        ),
        "globe": (lambda: bc.sphere(n, (1 - n, 0, 0)), lambda x, y, z: hypot(x - 1 + n, y, z) - n, 4 * pi * n**3 / 3),
    }
    name = rng.choice(list(choices))
    return f"{name} of {n!r}", Shape(*choices[name], RIGHT)


@lru_cache(maxsize=200)
def built(build):
    return build()


def rational(number):
    return flint.fmpq(*Fraction(number).as_integer_ratio())


class Placed:
    def __init__(self, rng, longest=1e9):
        length = 3 * longest ** rng.random() if rng.random() < 0.3 else 1
        self.name, self.shape = slender(rng, length) if length > 1 else rng.choice(list(SHAPES.items()))
        scale = rng.uniform(1, 10) * 10.0 ** exponent(rng, rng.choice([30, 90]))
        self.scales = np.full(3, scale)
        if length == 1 and rng.random() < 0.5:
            self.scales[rng.sample(range(3), rng.randint(1, 2))] *= longest ** rng.random()
        turn = trimesh.transformations.rotation_matrix(rng.uniform(0, 7), [rng.gauss() for _ in range(3)])[:3, :3]
        linear = (turn if rng.random() < 0.5 else np.eye(3)[rng.sample(range(3), 3)]) * self.scales
        self.offset = np.array([rng.gauss() for _ in range(3)]) * scale * rng.choice([0, 1, 10 ** rng.uniform(0, 9)])
        self.matrix = np.c_[linear, self.offset]
        self._inverse = flint.fmpq_mat([list(map(rational, row)) for row in linear.tolist()]).inv()
        in_place = IN_PLACE.get(self.name) if rng.random() < 0.7 else None
        self.set = in_place(self.world) if in_place else self.placed(built(self.shape.build))
        # In the shape's own units.
        self.slack = ROUNDING * float(np.abs(self.offset).max() + 4 * length * self.scales.max()) / scale

    def placed(self, shape):
        return shape.transform(self.matrix)

    def local(self, point):
        steps = [[rational(p) - rational(o)] for p, o in zip(list(point), self.offset.tolist(), strict=True)]
        return [float(each) for each in (self._inverse * flint.fmpq_mat(steps)).entries()]

    def world(self, point):
        return self.matrix @ (*point, 1)

    def sign_at(self, point):
        height = self.shape.height(*self.local(point))
        return np.sign(height) * (abs(height) > 4 * self.slack)

    def __repr__(self):
        return f"{self.name}, placed by {self.matrix.tolist()}"


def box_states(rng):
    """In a window that closes in on the surface."""
    solid = Placed(rng)
    points = [np.array([rng.uniform(-1.2, 1.2) for _ in range(3)]) for _ in range(300)]
    inner, outer = (pick(points, key=lambda point: solid.shape.height(*point)) for pick in (min, max))
    for _ in range(50):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if solid.shape.height(*middle) < 0 else (inner, middle)
    half = rng.choice([solid.scales.max(), solid.scales.min(), solid.scales.min() * solid.slack ** rng.random() * 99])
    window = solid.world(inner) + half * np.array([[-rng.random()], [1]])
    assert_states(rng, bc.Model(solid.set, window), solid.sign_at, solid)


def proved_bounds(rng):
    solid = Placed(rng)
    lower, upper = bc.Model(solid.set).bounds
    grid = [
        point
        for point in itertools.product(np.linspace(-1, 1, 9).tolist(), repeat=3)
        if solid.shape.height(*point) <= 0
    ]
    points, slack = (
        np.array([solid.world(point) for point in [solid.shape.tip, *grid]]),
        solid.slack * solid.scales.min(),
    )
    assert (lower - slack <= points).all() and (points <= upper + slack).all(), solid


def volumes(rng):
    solid = Placed(rng, 1e5)
    volume, expected = bc.Model(solid.set).volume(0.2), solid.shape.volume * solid.scales.prod()
    assert volume.lo <= expected * (1 + 60 * solid.slack) and expected * (1 - 60 * solid.slack) <= volume.hi, (
        solid,
        volume,
    )


def distances(rng):
    """To a block whose face is square to the shape's x axis."""
    solid, gap = Placed(rng, 1e6), 10 ** rng.uniform(-4, 1)
    block = solid.placed(bc.box(bounds=[(1 + gap, -1, -1), (2 + gap, 1, 1)]))
    found, unit = bc.distance(solid.set, block, solid.scales.max() / 30), solid.scales[0]
    assert found.lo <= (gap + solid.slack) * unit and (gap - solid.slack) * unit <= found.hi, (solid, gap, found)


def interferences(rng):
    """With a block that clears the shape, or bites into it."""
    solid = Placed(rng)
    gap = rng.choice([-1, 1]) * max(10 ** rng.uniform(-5, -1), 10 * solid.slack)
    block = solid.placed(bc.box(bounds=[(1 + gap, -1, -1), (2 + gap, 1, 1)]))
    found = bc.interference(solid.set, block, solid.scales.min() / 100)
    assert found.state != (bc.SOLID if gap > 0 else bc.AIR), (solid, gap)
    if found.state == bc.SOLID:
        assert solid.sign_at(found.point) <= 0 and solid.local(found.point)[0] >= 1 + gap - solid.slack, (solid, gap)
