"""Paths: curves in space, for tubes and sweeps to follow. Each is held as a chain of Bézier curves."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import cos_sin, reflection, rotation, scaling
from ...primitives.bezier.graph import MAX_DEGREE
from ...primitives.bezier.shapes import BezierCurve
from ...runtime.arguments import Direction, PerAxis, Points, Vector, advised
from ...runtime.arrays import Floats
from ...runtime.checks import finite, finite_array, point_array, vector
from ...runtime.errors import Error
from ..facets.chords import chords_of, with_common_degree
from ..facets.vector_arrays import box_of, cross, dots, norms, units
from ..shapes.sizes import checked_size, checked_span

Curve: TypeAlias = BezierCurve | Points  # or its control points

MAX_CURVES = 1000  # in a list
MAX_PATH_POINTS = 10_000
MAX_HELIX_TURNS = 2_000
_PIECES_A_TURN = 8  # of a helix, as quintics, which are then within 5.1e-6 of its radius
SAME_POINT = 1e-9  # of the path's size: points this close are one, and a straight piece this short is left out
_LENGTH_CHORD = 1e-5  # of the path's size; Huygens's rule then gives about eight digits


class Path:
    """A curve in space. Make one with `polyline`, `spline` or `helix`, and follow it with `tube` or `profile.sweep`."""

    __slots__ = ("_curves",)

    def __init__(self, curves: Floats) -> None:
        """For `berncsg` code only. Each curve is rows of (x w, y w, z w, w), and starts where the one before ends."""
        self._curves = curves

    @property
    def length(self) -> float:
        """The length of the path, to about eight digits."""
        size = float(np.ptp(self._controls.reshape(-1, 3), axis=0).max())
        starts, middles, ends, _ = chords_of(self._curves, _LENGTH_CHORD * size)
        chords, halves = norms(ends - starts), norms(middles - starts) + norms(ends - middles)
        return float((halves + (halves - chords) / 3).sum())  # Huygens's rule for an arc

    @property
    def _controls(self) -> Floats:
        return self._curves[..., :3] / self._curves[..., 3:]

    def _moved(self, place: Affine) -> "Path":
        return Path(np.dstack([place(self._controls) * self._curves[..., 3:], self._curves[..., 3:]]))

    @advised
    def translate(self, offset: Vector) -> "Path":
        """Move by a vector."""
        return self._moved(Affine.of(offset=vector(offset, "offset")))

    @advised
    def rotate(self, degrees: float, axis: Direction = (0, 0, 1)) -> "Path":
        """Turn about an axis through the origin, anticlockwise seen from its tip."""
        return self._moved(rotation(degrees, axis))

    @advised
    def scale(self, factor: PerAxis) -> "Path":
        """Scale about the origin, by one factor or three."""
        return self._moved(scaling(factor))

    @advised
    def mirror(self, normal: Direction) -> "Path":
        """Reflect in the plane through the origin with this normal."""
        return self._moved(reflection(normal))

    def __repr__(self) -> str:
        return f"<Path from {place_text(self._controls[0, 0])} to {place_text(self._controls[-1, -1])}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Path, (self._curves,)


def place_text(point: Floats) -> str:
    """A point as text for a message. A coordinate that is only the others' rounding is shown as 0."""
    return f"({', '.join(f'{each:.4g}' for each in np.where(abs(point) > 1e-9 * abs(point).max(), point, 0).tolist())})"


def _nets(points: Floats, weights: Floats | float = 1.0) -> Floats:
    column = np.broadcast_to(weights, points.shape[:-1])[..., None]
    return np.concatenate([points * column, column], axis=-1)


def _distinct(points: Points, closed: bool) -> tuple[Floats, bool, float]:
    """The points in three dimensions without repeats, whether they make a loop, and the least distance that counts."""
    given = finite_array(points, "points", "an (n, 3) or (n, 2) array of numbers")
    if given.ndim != 2 or given.shape[1] not in (2, 3):
        raise Error(f"points must be an (n, 3) or (n, 2) array, not one of shape {given.shape}.")
    if len(given) > MAX_PATH_POINTS:
        raise Error(f"The path has {len(given):,} points; the limit is {MAX_PATH_POINTS:,}.")
    given = checked_span(np.pad(given, ((0, 0), (0, 3 - given.shape[1]))), "points")
    gap = SAME_POINT * float(np.ptp(box_of(given), axis=0).max()) if len(given) else 0.0
    kept = given[norms(np.diff(given, axis=0, prepend=math.inf)) > gap]
    if len(kept) > (2 if closed else 3) and norms(kept[-1] - kept[0]) <= gap:
        kept, closed = kept[:-1], True
    if len(kept) < (3 if closed else 2):
        raise Error(f"A {'closed path needs three' if closed else 'path needs two'} or more distinct points.")
    return kept, bool(closed), gap


def polyline(points: Points, fillet: float = 0, closed: bool = False) -> Path:
    """Straight lines through `(n, 3)` points, or `(n, 2)` in the xy plane, with corners of radius `fillet`.

    It is a loop if `closed`, or if it ends where it starts.
    """
    corners, closed, gap = _distinct(points, closed)
    radius = finite(fillet, "fillet")
    if radius < 0:
        raise Error(f"fillet must not be negative; it is {radius:g}.")
    count = len(corners) if closed else len(corners) - 1
    steps = np.roll(corners, -1, axis=0) - corners
    leaving, lengths = units(steps), norms(steps)
    arriving = np.roll(leaving, 1, axis=0)
    turns = np.arctan2(norms(cross(arriving, leaving)), dots(arriving, leaving))
    if not closed:
        turns[[0, -1]] = 0
    setbacks = radius * np.tan(turns / 2)
    setbacks[setbacks <= gap] = 0
    spares = (lengths - setbacks - np.roll(setbacks, -1))[:count]
    if spares.min() < -gap:
        side = int(np.argmin(spares / lengths[:count]))
        most = radius * lengths[side] / (lengths[side] - spares[side])
        ends = " and ".join(place_text(corners[k % len(corners)]) for k in (side, side + 1))
        raise Error(
            f"A fillet of {radius:g} does not fit between the corners at {ends}. The most that fits is {most:.4g}."
        )
    firsts, lasts = corners - setbacks[:, None] * arriving, corners + setbacks[:, None] * leaving
    curves: list[Floats] = []
    for side, after in zip(range(count), np.roll(np.arange(len(corners)), -1).tolist(), strict=False):
        if spares[side] > gap:
            curves.append(_nets(np.array([lasts[side], firsts[after]])))
        if setbacks[after]:
            curves += _arc(firsts[after], corners[after], lasts[after], float(turns[after]))
    return Path(with_common_degree(curves))


def _arc(start: Floats, corner: Floats, end: Floats, turn: float) -> Sequence[Floats]:
    """The arc that is tangent to both sides of a corner, in pieces of a quarter turn or less."""
    net = _nets(np.array([start, corner, end]), np.array([1, math.cos(turn / 2), 1]))
    if turn <= math.pi / 2 * (1 + 1e-9):
        return [net]
    first, second = (net[0] + net[1]) / 2, (net[1] + net[2]) / 2
    return [np.array([net[0], first, (first + second) / 2]), np.array([(first + second) / 2, second, net[2]])]


def spline(points: Points, closed: bool = False) -> Path:
    """A smooth curve through `(n, 3)` points, or `(n, 2)` in the xy plane: the natural cubic spline, by chord length.

    It is a loop if `closed`, or if it ends where it starts.
    """
    from scipy.interpolate import CubicSpline

    knots, closed, _ = _distinct(points, closed)
    knots = np.r_[knots, knots[:1]] if closed else knots
    size, spans = float(np.ptp(knots, axis=0).max()), norms(np.diff(knots, axis=0))
    times = np.r_[0, np.cumsum(spans)] / size
    slopes = CubicSpline(times, (knots - knots[0]) / size, bc_type="periodic" if closed else "natural")(times, 1)
    inner = knots[:-1] + slopes[:-1] * spans[:, None] / 3, knots[1:] - slopes[1:] * spans[:, None] / 3
    return Path(_nets(np.stack([knots[:-1], *inner, knots[1:]], axis=1)))


@advised
def helix(radius: float, pitch: float, turns: float) -> Path:
    """A right-handed helix about z that starts at `(radius, 0, 0)`, and rises by `pitch` in each of its `turns`."""
    radius, pitch, turns = checked_size(radius, "radius"), checked_size(pitch, "pitch"), checked_size(turns, "turns")
    if turns > MAX_HELIX_TURNS:
        raise Error(f"A helix of {turns:g} turns is past the limit of {MAX_HELIX_TURNS:,}. Use several shorter ones.")
    count = math.ceil(turns * _PIECES_A_TURN)
    turned, step = np.linspace(0, turns, count + 1), math.tau * turns / count
    spokes = radius * np.array([complex(*cos_sin(360 * each)) for each in turned.tolist()])
    # Each piece has the helix's first two derivatives at both of its ends.
    leaving = np.array([1, 1 + 1j * step / 5, 1 + 2j * step / 5 - step**2 / 20])
    across = np.c_[np.outer(spokes[:-1], leaving), np.outer(spokes[1:], leaving[::-1].conj())]
    return Path(_nets(np.dstack([across.real, across.imag, pitch * np.linspace(turned[:-1], turned[1:], 6).T])))


def weighted_points(curve: Any, name: str, dimensions: int) -> Floats:
    """A curve's control points, each times its weight and followed by it."""
    points = getattr(curve, "control_points", curve)
    if points is not curve and (dimensions == 3 or not points[:, 2:].any()):
        points = np.pad(points, ((0, 0), (0, 1)))[:, :dimensions]
    points = checked_span(point_array(points, name, dimensions), name)
    if not 2 <= len(points) <= MAX_DEGREE + 1:
        raise Error(f"{name} must be a Bézier curve of 2 to {MAX_DEGREE + 1} control points, not {len(points)}.")
    weights = getattr(curve, "weights", None)
    column = np.ones((len(points), 1)) if weights is None else np.reshape(weights, (-1, 1))
    return np.hstack([points * column, column])


def curves_of(path: Any, name: str) -> Floats:
    """The weighted control points of a `Path`, a Bézier curve, or a list of either, all at one degree."""
    is_list = isinstance(path, list | tuple | np.ndarray) and any(map(is_curve, path))
    named = {f"{name}[{k}]": each for k, each in enumerate(path)} if is_list else {name: path}
    if len(named) > MAX_CURVES:
        raise Error(f"{name} has {len(named):,} curves; the limit is {MAX_CURVES:,}.")
    groups = (
        each._curves if isinstance(each, Path) else [weighted_points(each, own, 3)] for own, each in named.items()
    )
    return with_common_degree([net for group in groups for net in group])


def is_curve(value: Any) -> bool:
    """Whether an item of a user's list is a curve, rather than a point."""
    if isinstance(value, list | tuple | np.ndarray):
        return any(isinstance(each, list | tuple | np.ndarray) for each in value)
    return isinstance(value, Path) or hasattr(value, "control_points")
