"""The curves at the middle of a tube, packed for kernels, and their points and derivatives there.

Each curve is cut into eight pieces, under a tree of boxes. A piece carries bounds on its derivatives, from which the
searches of `spine_searches.py` prove what a span of its parameter can hold.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, along, minus, times
from ...runtime.arrays import Floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..box_trees import Node, Search, hierarchy_of, next_near, packed_nodes
from . import nets

_HALVINGS = 3  # with fewer, the bounds on a piece's derivatives are so loose that its search is long
PIECES_A_CURVE = 2**_HALVINGS
_BOUND_ROUNDING = 1e-9  # of a bound on a derivative, which is a few dozen sums and products of positive terms


class Spine(Record):
    """The nodes are followed by the tree's order of the pieces, and then by the pieces, curve by curve."""

    degree: int
    rounding: float  # a bound on the error of any point of a curve
    order_start: int  # counted from the first node
    pieces_start: int
    nodes: Rest


class _Term(Record):
    """One Bernstein term, times its binomial, of the weighted offset from a piece's start and of the weight."""

    offset: Vector
    first: Vector  # its derivatives
    second: Vector
    weight: Vector  # itself, and its two derivatives


class Piece(Record):
    start: Vector
    speed: float  # bounds on the lengths of its first three derivatives
    bend: float
    jerk: float
    # At each end, the heading of the curve that goes on from there: zeros at a free end, and NaN within a curve.
    before: Vector
    after: Vector
    terms: Rest


class Jet(NamedTuple):
    step: Vector  # from a point to the curve
    first: Vector  # the curve's derivatives there
    second: Vector


def _derivative(pieces: Floats) -> Floats:
    """The derivatives of `(pieces, control points, 4)` nets, with as many control points as before."""
    degree, steps = pieces.shape[1] - 1, np.pad(np.diff(pieces, axis=1), ((0, 0), (1, 1), (0, 0)))
    counts = np.arange(degree + 1)[:, None]
    slopes: Floats = counts * steps[:, :-1] + (degree - counts) * steps[:, 1:]
    return slopes


def _onward_headings(points: Floats) -> Floats:
    """For each end of each curve, the heading of another that ends at exactly that point, or zeros: `(n, 2, 3)`."""
    ends, headings = points[:, [0, -1]].reshape(-1, 3), (points[:, [1, -2]] - points[:, [0, -1]]).reshape(-1, 3)
    order = np.lexsort(ends.T)
    pairs = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
    # Of three ends at a point, the last has no partner, so no chain of them can pass the point on for ever.
    pairs = pairs[~np.isin(pairs - 1, pairs)]
    onward = np.zeros_like(ends)
    onward[order[pairs]], onward[order[pairs + 1]] = headings[order[pairs + 1]], headings[order[pairs]]
    return onward.reshape(-1, 2, 3)


def _derivative_bounds(derivatives: list[Floats]) -> Floats:
    """Each piece's speed, bend and jerk, by Leibniz's rule on the offset times its weight, which is at least 1."""
    p = [np.linalg.norm(each[..., :3], axis=2).max(axis=1) for each in derivatives]
    w = [np.abs(each[..., 3]).max(axis=1) for each in derivatives]
    speed = p[1] + p[0] * w[1]
    bend = p[2] + 2 * speed * w[1] + p[0] * w[2]
    jerk = p[3] + 3 * bend * w[1] + 3 * speed * w[2] + p[0] * w[3]
    bounds: Floats = np.array([speed, bend, jerk]) * (1 + _BOUND_ROUNDING)
    return bounds


def _packed_pieces(curves: Floats, pieces: Floats) -> Floats:
    points, weights = nets.projected(pieces), pieces[..., 3:] / pieces[..., 3:].min(axis=1, keepdims=True)
    derivatives = [np.concatenate([(points - points[:, :1]) * weights, weights], axis=2)]
    for _ in range(3):
        derivatives.append(_derivative(derivatives[-1]))
    speed, bend, jerk = _derivative_bounds(derivatives)
    before, after = np.full((2, len(pieces), 3), math.nan)
    onward = _onward_headings(nets.projected(curves))
    before[::PIECES_A_CURVE], after[PIECES_A_CURVE - 1 :: PIECES_A_CURVE] = onward[:, 0], onward[:, 1]
    heads = Piece.packed(len(pieces), start=points[:, 0], speed=speed, bend=bend, jerk=jerk, before=before, after=after)
    offset, first, second = (each[..., :3] for each in derivatives[:3])
    weight = np.stack([each[..., 3] for each in derivatives[:3]], axis=2)
    terms = _Term.packed(pieces.shape[:2], offset=offset, first=first, second=second, weight=weight)
    terms *= nets.binomials(pieces.shape[1] - 1)[:, None]
    return np.hstack([heads, terms.reshape(len(pieces), -1)])


def packed_spine(curves: Floats, rounding: float) -> Floats:
    """The `Spine` of curves that are each rows of (x w, y w, z w, w)."""
    pieces = curves
    for _ in range(_HALVINGS):
        pieces = np.stack(nets.halves(pieces, 0.5, axis=1), axis=1).reshape(-1, *curves.shape[1:])
    points = nets.projected(pieces)
    tree = hierarchy_of(points.mean(axis=1), 1)
    nodes = packed_nodes(tree, points.min(axis=1), points.max(axis=1))
    header = Spine.packed(
        degree=curves.shape[1] - 1, rounding=rounding, order_start=nodes.size, pieces_start=nodes.size + len(pieces)
    )
    return np.concatenate([header, nodes, tree.order, _packed_pieces(curves, pieces)], axis=None)


@inlined
def root_of(spine: Spine) -> Node:
    return Node.at(spine.nodes)


@inlined
def piece_of(spine: Spine, index: int) -> Piece:
    return Piece.at(spine.nodes, spine.pieces_start + index * (Piece.width + _Term.width * (spine.degree + 1)))


@inner
def next_piece(spine: Spine, search: Search, point: Vector, limit: float) -> int:
    """The next piece that may come within `limit` of a point, the nearer ones first; or -1."""
    place = next_near(spine.nodes, search, point, limit * limit)
    return int(spine.nodes[spine.order_start + place]) if place >= 0 else -1


@inner
def jet_at(spine: Spine, piece: Piece, t: float, point: Vector) -> Jet:
    """Evaluate a piece by Horner's rule in the Bernstein basis, and divide out its weight."""
    term, power, rest = _Term.at(piece.terms), 1.0, 1.0 - t
    offset, first, second, weight = term.offset, term.first, term.second, term.weight
    for k in range(1, spine.degree + 1):
        term = _Term.row(piece.terms, k)
        power *= t
        offset = along(times(offset, rest), term.offset, power)
        first = along(times(first, rest), term.first, power)
        second = along(times(second, rest), term.second, power)
        weight = along(times(weight, rest), term.weight, power)
    inverse = 1.0 / weight[0]
    offset = times(offset, inverse)
    first = times(along(first, offset, -weight[1]), inverse)
    second = times(along(along(second, first, -2.0 * weight[1]), offset, -weight[2]), inverse)
    return Jet(minus(offset, minus(point, piece.start)), first, second)
