"""Prove that a set is bounded, where no standard shape says so.

Space outside a cube is covered by six pyramids, each of which a projective map turns into a box, and box division
proves the set empty near infinity there. That covers intersections of half-spaces and polynomials with a definite
leading form alike.
"""

import math
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import Extent
from ...polynomials.formulas.expression import COORDINATES, Z, substitute
from ...polynomials.formulas.power import from_terms
from ...primitives.base import Primitive
from ...primitives.choice import primitive_for
from ...primitives.formula.kind import Formula
from ...primitives.packing import pack
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..scene import Scene, flatten
from ..sets import EMPTY, EVERYTHING, Row, Set, to_rows
from ..slabs import block, slab
from ..tokens import Operator, is_literal, operator_token, primitive_of, with_primitive, without_style
from .tightening import UNIT_CUBE, Search, Side, known_bounds, tight_bounds

_FEW_LEAVES = 16  # a profile with more stands for its rectangle, since each leaf is projected six times
_PYRAMID = np.array([[-1.0, -1.0, 0.0], [1.0, 1.0, 1.0]])  # z is one over the distance along the axis
_CELL = np.array([2.0**-20, 2.0**-20, 2.0**-10])  # fine across, to tell a narrow cone from a cylinder
_STEP = 2.0**-8  # in z, from one try to the next: four of the last try's cells
_FURTHEST = 1e30  # a set that goes on past this is taken to be unbounded


def automatic_bounds(shape: Set, scene: Scene) -> Floats:
    """A nearly tight box that holds the set, whose scene is given. That of an empty set is arbitrary."""
    extent = shape._extent
    if not extent.is_bounded:
        extent = extent.overlap(_cube_around(_simple_superset(shape)))
    return tight_bounds(scene, extent)


def _cube_around(shape: Set) -> Extent:
    if shape._extent.is_bounded:
        return shape._extent
    scene = flatten(shape)
    # z comes first, since a shape that was left without a height is the commonest to be unbounded.
    radius = max(_distance_along(scene, axis, sign) for axis, sign in product((2, 0, 1), (1, -1)))
    return Extent.of(UNIT_CUBE * radius).padded()


class _Bracket(NamedTuple):
    """A set that holds a node, and a set that the node holds."""

    outer: Set
    inner: Set


def _simple_superset(shape: Set) -> Set:
    """A simpler set that holds this one: parts with a known box become that box, and such cuts are left out."""
    rows, boxed = to_rows(shape), cache(_boxed)
    brackets: list[_Bracket] = []
    for (op, operands, detail, extent), is_additive in zip(rows, _additive_nodes(rows), strict=True):
        outer = tuple(brackets[index].outer for index in operands)
        inner = tuple(brackets[index].inner for index in operands)
        if extent.is_bounded or (op == "body" and detail.leaves > _FEW_LEAVES):
            bracket = _Bracket(_slabs_of(extent), EMPTY)
        elif op == "transform" and is_additive:
            bracket = _Bracket(Set(op, (boxed(outer[0]),), detail), Set(op, inner, detail))
        elif op == "complement":
            bracket = _Bracket(~inner[0], ~outer[0])
        elif op == "xor":
            either = reduce(Set.__or__, outer) - reduce(Set.__and__, inner) if len(outer) == 2 else EVERYTHING
            bracket = _Bracket(either, EMPTY)
        else:
            bracket = _Bracket(Set(op, outer, detail), Set(op, inner, detail))
        brackets.append(bracket)
    return brackets[-1].outer


def _additive_nodes(rows: list[Row]) -> list[bool]:
    """For each row, whether it adds material to an unbounded part. Only those are worth a proof of their own."""
    is_additive = [False] * (len(rows) - 1) + [True]
    for index, (op, operands, _, extent) in reversed(list(enumerate(rows))):
        if is_additive[index] and op != "complement" and not extent.is_bounded:
            for operand in operands:
                is_additive[operand] = True
    return is_additive


def _boxed(part: Set) -> Set:
    """A box round a part that is about to be moved, if one can be proved; else the part.

    A turn mixes the coordinates, after which interval arithmetic no longer sees that a sum of squares grows.
    """
    if all(op not in ("solid", "sheet") or leaf.degree_bound for op, _, leaf, _ in to_rows(part)):
        return part
    try:
        return _slabs_of(_cube_around(part))
    except Error:
        return part


def _slabs_of(extent: Extent) -> Set:
    """The extent as a set."""
    if extent.is_empty:
        return EMPTY
    if extent.is_bounded:
        return block(known_bounds(extent))
    spans = enumerate(zip(*extent, strict=True))
    return Set("intersection", tuple(slab(lo, hi, axis) for axis, (lo, hi) in spans if hi - lo < math.inf))


def _distance_along(scene: Scene, axis: int, sign: int) -> float:
    """A distance of at least 1 along an axis, beyond which the pyramid round that axis is proved empty."""
    primitives, program = _projected(scene, axis, sign)
    search, top = Search(pack(primitives, _PYRAMID), program, Side(-1.0, 2)), 1.0
    while top > 1 / _FURTHEST:
        # Each try looks only beyond where the last gave up.
        if nearest := min(-search.furthest(_PYRAMID * (1, 1, top), _CELL * (1, 1, top)), top):
            return max(1.0, 1 / nearest)
        top *= _STEP
    raise Error(
        f"The set is unbounded along {'+' if sign > 0 else '-'}{'xyz'[axis]}, or cannot be proved bounded. "
        "Intersect it with a box, or pass Model(..., bounds=...)."
    )


def _projected(scene: Scene, axis: int, sign: int) -> tuple[list[Primitive], Ints]:
    """The primitives and the program of the set in one pyramid, where the point is (x, y, sign) / z, turned round.

    Each primitive appears twice, and a box is air if either says so: as written, which sees that a sum of squares
    grows; and, if it is a polynomial, multiplied through by a power of z, which sees its leading form.
    """
    first, second = (axis + 1) % 3, (axis + 2) % 3
    point = {"xyz"[first]: COORDINATES[0] / Z, "xyz"[second]: COORDINATES[1] / Z, "xyz"[axis]: sign / Z}
    primitives: list[Primitive] = []
    for primitive in scene.primitives:
        written = Formula(substitute(primitive.as_field(), point), is_sharpened=False)
        if (polynomial := primitive.as_polynomial()) is None:
            primitives += [written, written]
            continue
        terms = {
            (powers[first], powers[second], polynomial.degree() - sum(powers)): factor * sign ** powers[axis]
            for powers, factor in polynomial.terms("xyz").items()
        }
        primitives += [written, primitive_for(from_terms(terms, "xyz"), "auto")]
    tokens = []
    for token in scene.program.tolist():
        if is_literal(token):
            pair = [with_primitive(without_style(token), 2 * primitive_of(token) + k) for k in (0, 1)]
            tokens += [*pair, operator_token(Operator.AND, 2)]
        else:
            tokens.append(token)
    return primitives, np.array(tokens, np.int64)
