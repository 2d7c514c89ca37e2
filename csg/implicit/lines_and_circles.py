"""Lines and circles in the xy plane, whose points are complex numbers, and the edges of Booleans of them."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ...runtime.arrays import Bools, Floats
from ..rewriting import all_of, any_of, truth
from ..scene import Scene
from ..sets import EMPTY, EVERYTHING, Set, inside

NEGLIGIBLE = 1e-11  # an angle, or a length over the size of the coordinates, that rounding could have made
OFF_ROUND = 0.318  # a fraction, or an angle, that no part with round measures comes near
_SAME_CUT = 16 * NEGLIGIBLE  # wider than `crossings` allows, so that curves through one point cut another once
_WIDEST_ANGLE = 1e-3  # within which a tiny circle's cuts are one; more would merge them all
_ACROSS_Z = np.diag([1.0, 1.0, 0.0])


def inner_product(a: Any, b: Any) -> Any:
    return a.real * b.real + a.imag * b.imag


class Curve(NamedTuple):
    """A line through `anchor` with a unit outward `normal`; or, if that is 0, a circle about `anchor`.

    A circle's inside is beyond it if its `radius` is negative.
    """

    anchor: complex
    normal: complex = 0j
    radius: float = 0.0

    @property
    def size(self) -> float:
        return abs(self.anchor) + abs(self.radius)

    def distance(self, points: Any) -> Any:
        """The signed distance of each point, which is negative inside."""
        if self.normal:
            return inner_product(points - self.anchor, self.normal)
        return math.copysign(1, self.radius) * abs(points - self.anchor) - self.radius

    def normal_at(self, point: complex) -> complex:
        return self.normal or math.copysign(1, self.radius) * (point - self.anchor) / abs(point - self.anchor)

    def at(self, places: Any) -> Any:
        """The points at some places. A place is a distance along a line, or an angle round a circle."""
        return self.anchor + (1j * self.normal * places if self.normal else abs(self.radius) * np.exp(1j * places))

    def place_of(self, point: complex) -> float:
        step = point - self.anchor
        return float(inner_product(step, 1j * self.normal)) if self.normal else cmath.phase(step)

    def flipped(self) -> "Curve":
        return Curve(self.anchor, -self.normal, -self.radius)

    def offset(self, distance: float) -> "Curve | None":
        """The curve moved outward by a distance; or None, if a circle shrinks to nothing."""
        if self.normal:
            return self._replace(anchor=self.anchor + distance * self.normal)
        is_left = (self.radius + distance) / self.radius > NEGLIGIBLE
        return self._replace(radius=self.radius + distance) if is_left else None

    def solid(self, magnitude: float = 0.0) -> Set:
        """The curve's inside, as a set that is the same at every z."""
        center = np.array([self.anchor.real, self.anchor.imag, 0.0])
        if self.normal:
            return inside(Plane.through(center, (self.normal.real, self.normal.imag, 0.0), magnitude))
        disc = inside(Quadric.about(center, _ACROSS_Z, -(self.radius**2), max(magnitude, abs(self.radius))))
        return disc if self.radius > 0 else ~disc

    def grown(self, distance: float, magnitude: float = 0.0) -> Set:
        """The curve's inside, grown by a distance."""
        moved = self.offset(distance)
        if moved is None:
            return EMPTY if self.radius > 0 else EVERYTHING
        return moved.solid(magnitude)


def point_key(step: float, *coordinates: float) -> tuple[int, ...]:
    """A key that is nearly always the same for points that are far closer than `step`."""
    return tuple(math.floor(each / step + OFF_ROUND) for each in coordinates)


def half_plane(point: complex, normal: complex, magnitude: float = 0.0) -> Set:
    return Curve(complex(point), complex(normal) / abs(normal)).solid(magnitude)


def sector(center: complex, first: complex, last: complex, magnitude: float = 0.0) -> Set:
    """The points whose direction from the centre lies from `first` anticlockwise to `last`."""
    sides = half_plane(center, -1j * first, magnitude), half_plane(center, 1j * last, magnitude)
    return all_of(*sides) if (last / first).imag >= 0 else any_of(*sides)


def crossings(first: Curve, second: Curve) -> list[complex]:
    """The points where two curves meet. Curves that touch to within rounding meet in one."""
    if first.normal and second.normal:
        slope = inner_product(1j * first.normal, second.normal)
        return [first.at(-second.distance(first.anchor) / slope)] if abs(slope) > NEGLIGIBLE else []
    circle, other = (second, first) if first.normal else (first, second)
    radius, margin = abs(circle.radius), NEGLIGIBLE * (circle.size + other.size)
    if other.normal:
        toward, depth = -other.normal, other.distance(circle.anchor)
    elif (gap := abs(other.anchor - circle.anchor)) > margin:
        toward, depth = (other.anchor - circle.anchor) / gap, (gap + (radius**2 - other.radius**2) / gap) / 2
    else:
        return []
    foot = circle.anchor + toward * depth
    if abs(depth) >= radius - margin:
        return [foot] if abs(depth) <= radius + margin else []
    half_chord = 1j * toward * math.sqrt((radius - depth) * (radius + depth))
    return [foot + half_chord, foot - half_chord]


class Edge(NamedTuple):
    """The part of a curve between two places, which are infinite where it has no end."""

    curve: Curve
    start: float
    end: float

    def ends(self) -> list[complex]:
        return [complex(self.curve.at(place)) for place in (self.start, self.end) if math.isfinite(place)]

    def span(self, magnitude: float) -> Set:
        """The points whose nearest point on the whole curve lies in this part."""
        curve = self.curve
        if curve.normal:
            limits = [(self.start, -1j * curve.normal), (self.end, 1j * curve.normal)]
            return all_of(*(half_plane(curve.at(at), out, magnitude) for at, out in limits if math.isfinite(at)))
        if math.isinf(self.start):
            return EVERYTHING
        return sector(curve.anchor, cmath.exp(1j * self.start), cmath.exp(1j * self.end), magnitude)


def boundary(scene: Scene, curves: Sequence[Curve]) -> Iterator[Edge]:
    """The edges of a flat set, whose primitives are these curves.

    Each curve is cut by all the others. A piece is an edge if the set differs between its two sides.
    """
    size = max((curve.size for curve in curves), default=0.0) or 1.0
    lines = np.array([(curve.normal.real, curve.normal.imag, curve.distance(0j)) for curve in curves])
    for index, curve in enumerate(curves):
        cuts, samples = _pieces(curve, curves, size)
        points = curve.at(samples)
        is_inside = lines @ [points.real, points.imag, np.ones(len(points))] < 0
        for row, other in enumerate(curves):
            if not other.normal:
                is_inside[row] = other.distance(points) < 0
        is_inside = np.tile(is_inside, 2)
        is_inside[index] = np.arange(2 * len(samples)) < len(samples)
        within, beyond = truth(scene, is_inside)[0].reshape(2, -1)
        yield from _runs(curve, cuts, within != beyond)


def _pieces(curve: Curve, curves: Sequence[Curve], size: float) -> tuple[Floats, Floats]:
    """The places that end the pieces into which the others cut a curve, and a place within each piece."""
    places = np.sort([curve.place_of(p) for other in curves if other is not curve for p in crossings(curve, other)])
    margin = _SAME_CUT * size / (1 if curve.normal else abs(curve.radius))
    if len(places) == 0:
        return np.array([-math.inf, math.inf]), np.zeros(1)
    if curve.normal:
        places = places[np.diff(places, append=math.inf) > margin]
        samples = np.r_[places[0] - size, (places[:-1] + places[1:]) / 2, places[-1] + size]
        return np.r_[-math.inf, places, math.inf], samples
    places = places[np.diff(places, append=places[0] + math.tau) > min(margin, _WIDEST_ANGLE)]
    cuts = np.r_[places, places[0] + math.tau]
    return cuts, (cuts[:-1] + cuts[1:]) / 2


def _runs(curve: Curve, cuts: Floats, is_edge: Bools) -> list[Edge]:
    """Join a curve's consecutive pieces that are edges."""
    if is_edge.all():
        return [Edge(curve, -math.inf, math.inf)]
    changes = np.flatnonzero(np.diff(is_edge, prepend=False, append=False))
    runs = cuts[changes].reshape(-1, 2).tolist()
    if not curve.normal and is_edge[0] and is_edge[-1]:
        runs[0][0] = runs.pop()[0] - math.tau
    return [Edge(curve, start, end) for start, end in runs]
