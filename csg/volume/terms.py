"""A set's volume as a sum of terms, in which the surface of a twisted or tapered body hardly appears.

Such a body B has the volume of a straight one, times a factor. Let S0 be the set with B left out, and S1 the set with
B filling all of space. If B adds to the set, the volume is |S0| + |B| - |B & (S0 | ~S1)|; if it is cut from it,
|S0| - |B| + |B & (S1 | ~S0)|. The last term holds only the part of B's surface that does not show.
"""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import EVERYWHERE, IDENTITY, ROUNDING, Affine, Extent
from ...intervals.interval import Interval
from ..bounds import known_bounds
from ..rewriting import all_of, any_of, negated, unwrapped
from ..scene import flatten
from ..sets import EMPTY, EVERYTHING, Set, moved, to_rows
from .measures import Measurement
from .refinement import refined, warn_if_wide

_MAX_BODIES = 64  # that get terms of their own; each term costs a pass over the whole tree
_MAX_PARTS = 2000
_FINEST = 1e-9  # of an rtol; the terms agree with the set only to within the rounding of its numbers


class _Term(NamedTuple):
    shape: Set
    factor: Fraction  # with its sign
    extent: Extent


def _determinant(place: Affine) -> Fraction:
    (a, b, c), (d, e, f), (g, h, i) = (map(Fraction, row) for row in place.linear.tolist())
    return abs(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))


def _in_place(shape: Set, factor: Fraction) -> _Term:
    """It is measured where it was built, since a slanting face needs more boxes."""
    node, place = unwrapped(shape)
    return (
        _Term(node, factor * _determinant(place), node._extent)
        if node._extent.is_bounded
        else _Term(shape, factor, shape._extent)
    )


class _Tree:
    """A set with its transforms pushed down to its parts, so that each copy of a warped body is a node of its own."""

    def __init__(self, shape: Set) -> None:
        self.nodes: list[tuple[str, list[int], Set]] = []  # each before its operands
        self.signs: dict[int, int] = {}  # of the warped bodies: 1 for one that adds, and -1 for one that cuts
        holds: list[bool] = []
        rows = to_rows(shape)
        for op, operands, detail, _ in rows:
            holds.append(
                detail.unwarped is not None if op == "body" else op != "xor" and any(holds[k] for k in operands)
            )
        pending: list[tuple[Set, int, Affine, int, list[int]]] = [(shape, len(rows) - 1, IDENTITY, 1, [])]
        while pending and len(self.nodes) <= _MAX_PARTS:
            node, row, place, sign, siblings = pending.pop()
            while holds[row] and node._op in ("transform", "color", "name", "precision"):
                place = place.after(node._detail) if node._op == "transform" else place
                node, row = node._operands[0], rows[row][1][0]
            siblings.append(len(self.nodes))
            is_opened = holds[row] and node._op != "body"
            self.nodes.append(
                (node._op if is_opened else "part", [], node if place is IDENTITY else moved(node, place))
            )
            if is_opened:
                sign = -sign if node._op == "complement" else sign
                pending += [
                    (*pair, place, sign, self.nodes[-1][1]) for pair in zip(node._operands, rows[row][1], strict=True)
                ]
            elif holds[row]:
                self.signs[siblings[-1]] = sign
        self.is_too_large = bool(pending) or len(self.signs) > _MAX_BODIES

    def built(self, replaced: dict[int, Set], window: Extent) -> Set:
        """With these nodes replaced. It is right only within the window."""
        sets: dict[int, Set] = {}
        for index, (op, operands, part) in reversed(list(enumerate(self.nodes))):
            if op == "part":
                core = ~part if part._op == "complement" else part
                is_away = core._extent.overlap(window).is_empty
                sets[index] = replaced.get(index, part if not is_away else EMPTY if core is part else EVERYTHING)
            else:
                join = negated if op == "complement" else any_of if op == "union" else all_of
                sets[index] = join(*(sets[operand] for operand in reversed(operands)))
        return sets[0]


def _terms_of(shape: Set) -> list[_Term]:
    """Of a set with a bounded extent."""
    whole = _in_place(shape, Fraction(1))
    tree = _Tree(whole.shape)
    if tree.is_too_large or not tree.signs:
        return [whole]
    terms, gone, counts = [], dict[int, Set](), defaultdict[Set, Fraction](Fraction)
    for index, sign in tree.signs.items():
        body = tree.nodes[index][2]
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


def volume_of(shape: Set, rtol: float) -> Interval:
    """Of a set with a bounded extent."""
    whole = _in_place(shape, Fraction(1))
    terms = [term for term in (_terms_of(shape) if rtol >= _FINEST else [whole]) if not term.extent.is_empty]
    # A body's stored sides are within this of the exact map of its profile, as is each copy of it.
    sizes = [np.ptp(term.extent, axis=0).max() ** 2 * np.abs(term.extent).max() for term in terms]
    slack = sum(Fraction(size) * abs(term.factor) for size, term in zip(sizes, terms, strict=True)) * Fraction(
        64 * ROUNDING
    )
    slack *= any(term.shape is not whole.shape for term in terms)
    for chosen, allowance in ((terms, slack), ([whole], Fraction(0))):
        parts = [Measurement(flatten(term.shape), known_bounds(term.extent), factor=term.factor) for term in chosen]
        volume = refined(parts, rtol, allowance)
        if volume.lo > 0 or not allowance:  # terms that cancel cannot prove a set empty
            break
    return warn_if_wide(volume, rtol)
