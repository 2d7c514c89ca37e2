"""B-spline and NURBS surfaces, split into Bézier patches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.arguments import Counts, Vector
from ...runtime.arrays import Floats
from ...runtime.checks import finite_array, shown, whole_number
from ...runtime.errors import Error
from . import nets
from .shapes import MAX_DEGREE, BezierPatch, weighted_net


def nurbs_patches(
    control_points: ArrayLike,
    degrees: Counts = 3,
    knots: Sequence[Vector | None] | None = None,
    weights: ArrayLike | None = None,
) -> list[BezierPatch]:
    """The Bézier patches of a B-spline surface, one for each pair of knot spans, with v changing faster.

    `degrees` is one number, or one each for u and v. `knots` is a pair of knot vectors, each as long as its count of
    control points plus its degree plus one. By default they are uniform, and clamped so that the corners are met.
    """
    weighted = weighted_net(control_points, weights, 2)
    degree_pair = _pair(degrees if np.iterable(degrees) else [degrees] * 2, "degrees")
    knot_pair = _pair([None, None] if knots is None else knots, "knots")
    parts = [nets.homogeneous(weighted)]
    for axis, name in enumerate("uv"):
        count = weighted.shape[axis]
        degree = whole_number(degree_pair[axis], f"The degree in {name}", 1, MAX_DEGREE)
        if count <= degree:
            raise Error(f"Degree {degree} in {name} needs {degree + 1} control points that way; there are {count}.")
        spans = bezier_spans(_knot_vector(knot_pair[axis], count, degree, name), degree)
        parts = [
            np.moveaxis(np.tensordot(matrix, part.take(range(first, first + degree + 1), axis), (1, axis)), 0, axis)
            for part in parts
            for first, matrix in spans
        ]
    if weights is None:
        return [BezierPatch(part[..., :3]) for part in parts]
    return [BezierPatch(nets.projected(part), part[..., 3]) for part in parts]


def _pair(value: Any, name: str) -> list[Any]:
    if not np.iterable(value) or len(pair := list(value)) != 2:
        raise Error(f"{name} must be a pair, one for u and one for v; not {shown(value)}.")
    return pair


def _knot_vector(value: ArrayLike | None, count: int, degree: int, name: str) -> Floats:
    if value is None:
        value = np.clip(np.arange(count + degree + 1), degree, count)
    knots = finite_array(value, f"The knots in {name}")
    if knots.shape == (count + degree - 1,):  # openNURBS leaves out the two end knots, which have no effect
        knots = np.pad(knots, 1, "edge")
    if knots.shape != (count + degree + 1,):
        raise Error(
            f"{count} control points of degree {degree} need {count + degree + 1} knots in {name}, not {knots.size}."
        )
    if (np.diff(knots) < 0).any() or knots[degree] == knots[count]:
        raise Error(f"The knots in {name} must not decrease, and must leave a span to draw; not {shown(value)}.")
    return knots


def bezier_spans(knots: Floats, degree: int) -> list[tuple[int, Floats]]:
    """For each span, its first control point, and the matrix from its control points to its Bézier points."""
    spans = []
    for first in range(len(knots) - 2 * degree - 1):
        start, end = knots[first + degree : first + degree + 2]
        if start == end:
            continue
        # De Boor's algorithm gives the blossom. Bézier point k is its value at k ends and degree - k starts.
        rows = np.tile(np.eye(degree + 1), (degree + 1, 1, 1))
        for level in range(1, degree + 1):
            lows = knots[first + level : first + degree + 1]
            highs = knots[first + degree + 1 : first + 2 * degree + 2 - level]
            t = np.where(np.arange(degree + 1) >= level, end, start)[:, None]
            fraction = ((t - lows) / (highs - lows))[..., None]
            rows = (1 - fraction) * rows[:, :-1] + fraction * rows[:, 1:]
        spans.append((first, rows[:, 0]))
    return spans
