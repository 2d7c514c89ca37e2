"""How far the normal may jump where patches meet.

A patch's table of kinks is 3 x 3, by u and v: at 0, between, and at 1. So its corners are the table's corners, and its
sides lie between them. Each entry is a proved bound on an angle, or infinity at a crease or a free edge.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...intervals.boxes import ROUNDING
from ...runtime.arrays import Floats
from ..bezier import nets
from .adjacency import Edge, Quilt, Side, are_alike, corners_of, row_of

_SMOOTH = 0.05  # radians; an edge that turns by more is a crease, since allowing for it would widen every cell's cone


def kinks_of(quilt: Quilt, normals: Sequence[Floats]) -> Floats:
    """The `(patches, 3, 3)` tables of kinks, given each patch's net of normals."""
    table = np.zeros((len(normals), 3, 3))
    at_vertex = np.zeros(quilt.corners.max() + 1)  # the sum of all the kinks that meet there
    rounding = ROUNDING * max(np.abs(net[..., :3]).max() for net in quilt.patches)
    for edge in quilt.edges:
        is_tight = len(edge.sides) == 2 and edge.gap <= rounding
        angle = _kink(edge, normals) if is_tight else math.inf
        for side in edge.sides:
            row_of(table[side.patch], side.number)[1] = angle
        at_vertex[quilt.ends(edge.sides[0])] += angle
    for side in quilt.poles:
        is_tight = np.ptp(nets.projected(quilt.curve(side)), axis=0).max() <= rounding
        at_vertex[quilt.ends(side)[0]] += _spread(_normals_along(normals, side)) if is_tight else math.inf
    for corners, net in zip(quilt.corners, normals, strict=True):
        # Where the normal vanishes at a corner, its neighbours give its limits.
        for i, j in np.argwhere(~corners_of(net).any(axis=2)):
            at_vertex[corners[i, j]] += _spread(net[:: -1 if i else 1, :: -1 if j else 1][:2, :2].reshape(-1, 3))
    table[:, ::2, ::2] = at_vertex[quilt.corners]
    for side in quilt.poles:
        row_of(table[side.patch], side.number)[1] = at_vertex[quilt.ends(side)[0]]
    return np.where(table <= _SMOOTH, table, math.inf)


def _normals_along(normals: Sequence[Floats], side: Side) -> Floats:
    """The row of normals along a side. Where they vanish all along it, the next row is their limit."""
    across, is_last = divmod(side.number, 2)
    rows = np.moveaxis(normals[side.patch], across, 0)[:: -1 if is_last else 1]
    row: Floats = rows[rows.any(axis=(1, 2)).argmax()]
    return row


def _spread(vectors: Floats) -> float:
    """A bound on the angle between any two vectors that are not zero."""
    vectors = vectors[vectors.any(axis=1)]
    return 2 * _greatest_angle(np.cross(vectors, vectors[0]), vectors @ vectors[0]) if len(vectors) else math.inf


def _greatest_angle(crosses: Floats, dots: Floats) -> float:
    return float(np.arctan2(np.linalg.norm(crosses, axis=-1), dots + 0.0).max())  # -0.0 would give a half turn


@cache
def _quartering(degree: int) -> Floats:
    """The matrix from a polynomial's Bernstein coefficients to those of its four quarters."""
    return np.concatenate([part for half in nets.halves(np.eye(degree + 1), 0.5) for part in nets.halves(half, 0.5)])


def _kink(edge: Edge, normals: Sequence[Floats]) -> float:
    """A bound on the angle between the normals on the two sides of an edge."""
    first, second = (_normals_along(normals, side) for side in edge.sides)
    second = second[:: edge.sides[1].step] * (1 if are_alike(*edge.sides) else -1)
    if not edge.shares_parameter:
        return _spread(np.concatenate([first, second]))
    # The angle's tangent is a quotient of polynomials, which the quotients of their coefficients bound.
    terms = np.c_[nets.cross_product(first, second), nets.product(first, second).sum(axis=1)]
    terms = _quartering(len(terms) - 1) @ terms
    return _greatest_angle(terms[:, :3], terms[:, 3])
