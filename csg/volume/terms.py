"""A set's volume as a sum of terms, in which the surface of a twisted or tapered body hardly appears.

Such a body B has the volume of a straight one, times a factor. Let S0 be the set with B left out, and S1 the set with
B filling all of space. If B adds to the set, the volume is |S0| + |B| - |B & (S0 | ~S1)|; if it is cut from it,
|S0| - |B| + |B & (S1 | ~S0)|. The last term holds only the part of B's surface that does not show.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import EVERYWHERE, IDENTITY, ROUNDING, Affine, Extent
from ...intervals.interval import Interval
from ..bounds.tightening import known_bounds
from ..rewriting import all_of, any_of, negated, unwrapped
from ..scene import flatten
from ..sets import EMPTY, EVERYTHING, Set, moved, to_rows
from .measures import Measurement
from .refinement import refined, warn_if_wide

_MAX_BODIES = 64  # that get terms of their own; each term costs a pass over the whole tree
_MAX_PARTS = 2000  # in a tree that is split into terms, for the same reason
_FINEST = 1e-9  # of an rtol; the terms agree with the set only to within the rounding of its numbers


class _Term(NamedTuple):
    shape: Set
    factor: Fraction  # with its sign
    extent: Extent


class _Node(NamedTuple):
    op: str  # a Boolean operation, or "part" for a set that is not opened
    operands: list[int]
    shape: Set  # where it lies in the whole


class _Pending(NamedTuple):
    shape: Set
    row: int  # in `to_rows`
    place: Affine
    sign: int
    siblings: list[int]  # its parent's operands


def _determinant(place: Affine) -> Fraction:
    """The exact factor by which a map scales volumes."""
    (a, b, c), (d, e, f), (g, h, i) = (map(Fraction, row) for row in place.linear.tolist())
    return abs(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))


def _in_place(shape: Set, factor: Fraction) -> _Term:
    """A term for a set as it was built, before any transforms, since a slanting face needs more boxes."""
    node, place = unwrapped(shape)
    if not node._extent.is_bounded:
        return _Term(shape, factor, shape._extent)
    return _Term(node, factor * _determinant(place), node._extent)


class _Tree:
    """A set with its transforms pushed down to its parts, so that each copy of a warped body is a node of its own."""

    def __init__(self, shape: Set) -> None:
        self.nodes: list[_Node] = []  # each before its operands
        self.signs: dict[int, int] = {}  # of the warped bodies: 1 for one that adds, and -1 for one that cuts
        operands_of: list[Sequence[int]] = []
        holds_warp: list[bool] = []
        for op, operands, detail, _ in to_rows(shape):
            operands_of.append(operands)
            is_above_warp = op != "xor" and any(holds_warp[k] for k in operands)
            holds_warp.append(detail.unwarped is not None if op == "body" else is_above_warp)
        pending = [_Pending(shape, len(holds_warp) - 1, IDENTITY, 1, [])]
        while pending and len(self.nodes) <= _MAX_PARTS:
            node, row, place, sign, siblings = pending.pop()
            while holds_warp[row] and node._op in ("transform", "color", "name", "precision"):
                place = place.after(node._detail) if node._op == "transform" else place
                node, row = node._operands[0], operands_of[row][0]
            siblings.append(len(self.nodes))
            is_opened = holds_warp[row] and node._op != "body"
            own = _Node(node._op if is_opened else "part", [], node if place is IDENTITY else moved(node, place))
            self.nodes.append(own)
            if is_opened:
                sign = -sign if node._op == "complement" else sign
                children = zip(node._operands, operands_of[row], strict=True)
                pending += [_Pending(child, its_row, place, sign, own.operands) for child, its_row in children]
            elif holds_warp[row]:
                self.signs[siblings[-1]] = sign
        self.is_too_large = bool(pending) or len(self.signs) > _MAX_BODIES

    def built(self, replaced: dict[int, Set], window: Extent) -> Set:
        """The set with some of its parts replaced. It is right only within the window."""
        joins: dict[str, Callable[..., Set]] = {"complement": negated, "union": any_of}
        sets: dict[int, Set] = {}
        for index, (op, operands, part) in reversed(list(enumerate(self.nodes))):
            if op == "part":
                sets[index] = replaced.get(index, _within(part, window))
            else:
                sets[index] = joins.get(op, all_of)(*(sets[operand] for operand in reversed(operands)))
        return sets[0]


def _within(part: Set, window: Extent) -> Set:
    """A part, or the constant that it is throughout a window that it does not reach."""
    if part._op == "complement":
        return EVERYTHING if (~part)._extent.overlap(window).is_empty else part
    return EMPTY if part._extent.overlap(window).is_empty else part


def _terms_of(shape: Set) -> list[_Term]:
    """The terms of a set with a bounded extent. Each warped body in turn is taken out of what the others left."""
    whole = _in_place(shape, Fraction(1))
    tree = _Tree(whole.shape)
    if tree.is_too_large or not tree.signs:
        return [whole]
    terms, gone, counts = [], dict[int, Set](), defaultdict[Set, Fraction](Fraction)
    for index, sign in tree.signs.items():
        body = tree.nodes[index].shape
        (node, place), window = unwrapped(body), body._extent
        without, full = (tree.built(gone | {index: each}, window) for each in (EMPTY, EVERYTHING))
        hidden = all_of(body, any_of(without, negated(full)) if sign > 0 else any_of(full, negated(without)))
        gone[index] = EMPTY
        counts[node] += sign * _determinant(place)
        terms.append(_Term(hidden, -sign * whole.factor, hidden._extent.overlap(window)))
    for node, count in counts.items():
        straight, factor = node._detail.unwarped
        terms += [term._replace(factor=term.factor * factor * count * whole.factor) for term in _terms_of(straight)]
    rest = tree.built(gone, EVERYWHERE)
    if not rest._extent.is_bounded:  # as for a formula that the body cuts down
        return [whole]
    return [*terms, _Term(rest, whole.factor, rest._extent)]


def _margin_of(terms: list[_Term]) -> Fraction:
    """How far the terms' sum may be from the set's volume.

    A body's stored sides are within a few `ROUNDING`s of the exact map of its profile, as is each copy of it. That
    moves an area which is taken to be at most a few times that of its box.
    """
    sizes = [np.ptp(term.extent, axis=0).max() ** 2 * np.abs(term.extent).max() for term in terms]
    total = sum(Fraction(size) * abs(term.factor) for size, term in zip(sizes, terms, strict=True))
    return total * Fraction(64 * ROUNDING)


def _measured(terms: list[_Term], rtol: float, margin: Fraction = Fraction(0)) -> Interval:
    parts = [Measurement(flatten(term.shape), known_bounds(term.extent), factor=term.factor) for term in terms]
    return refined(parts, rtol, margin)


def volume_of(shape: Set, rtol: float) -> Interval:
    """An interval that holds the volume of a set with a bounded extent."""
    whole = _in_place(shape, Fraction(1))
    terms = [term for term in (_terms_of(shape) if rtol >= _FINEST else [whole]) if not term.extent.is_empty]
    margin = _margin_of(terms) if any(term.shape is not whole.shape for term in terms) else Fraction(0)
    volume = _measured(terms, rtol, margin)
    if margin and not volume.lo > 0:  # terms that cancel cannot prove a set empty
        volume = _measured([whole], rtol)
    return warn_if_wide(volume, rtol)
