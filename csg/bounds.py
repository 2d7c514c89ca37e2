"""Automatic bounds: proved, then tightened to about a percent.

Standard shapes know a box that holds them. For the rest, space outside a cube is covered by six pyramids, each of
which a projective map turns into a box, and box division proves the set empty near infinity there. That covers
intersections of half-spaces and polynomials with a definite leading form alike.
"""

import math
from functools import cache, partial, reduce
from itertools import product

import numpy as np

from ..intervals.boxes import Extent
from ..intervals.states import AIR, SOLID
from ..polynomials.formulas.expression import COORDINATES, Z, substitute
from ..polynomials.formulas.power import from_terms
from ..primitives.base import Primitive
from ..primitives.choice import primitive_for
from ..primitives.formula.kind import Formula
from ..primitives.packing import Packed, pack
from ..runtime.arrays import Floats, Ints, at
from ..runtime.errors import Error
from ..runtime.kernels import kernel
from ..runtime.pool import run_tasks
from .division import halve
from .program import Workspace, evaluator_of, prune, workspace
from .scene import Scene, flatten
from .sets import EMPTY, EVERYTHING, Set, to_rows
from .slabs import block, slab
from .tokens import Operator, is_literal, operator_token, primitive_of, with_primitive, without_style

_CELLS = 512  # along each side, when tightening
_MAX_BOXES = 50_000  # that one search may prune; past it, undecided boxes count as they are
_FEW_LEAVES = 16  # a profile with more stands for its rectangle in the proof
_MAX_LEVELS = 200
_PYRAMID = np.array([[-1.0, -1.0, 0.0], [1.0, 1.0, 1.0]])
_UNIT_CUBE = np.array([[-1.0] * 3, [1.0] * 3])


@kernel
def _furthest(
    space: Workspace, program: Ints, bounds: Floats, axis: int, sign: float, cell: Floats, best: float
) -> float:
    """A bound on `sign * coordinate` over the set in a box, by boxes no smaller than `cell`; or `best`, if more."""
    evaluator, budget = evaluator_of(space), _MAX_BOXES
    programs, lengths = np.empty((_MAX_LEVELS, len(program)), np.int64), np.empty(_MAX_LEVELS, np.int64)
    stack, depths = np.empty((_MAX_LEVELS, 6)), np.empty(_MAX_LEVELS, np.int64)
    for k in range(6):
        stack[0, k] = bounds[k // 3, k % 3]
    top = depths[0] = 0
    while top >= 0:
        box, depth = at(stack, 6 * top), depths[top]
        reach, top = max(sign * box[axis], sign * box[3 + axis]), top - 1
        if reach <= best:
            continue
        # Only what lies past the best so far matters. A large flat face would otherwise use up the budget.
        near = axis if sign > 0.0 else 3 + axis
        box[near] = sign * max(sign * box[near], best)
        parent = at(programs, (depth - 1) * len(program)) if depth else at(program, 0)
        own, budget = at(programs, depth * len(program)), budget - 1
        state, lengths[depth] = prune(evaluator, parent, lengths[depth - 1] if depth else len(program), box, own)
        if state == AIR:
            continue
        widest, most = 0, 0.0
        for k in range(3):
            if (box[3 + k] - box[k]) / cell[k] > most:
                widest, most = k, (box[3 + k] - box[k]) / cell[k]
        if state == SOLID or most <= 1.0 or budget < 0 or depth + 2 >= _MAX_LEVELS:
            best = reach
            continue
        # The half that reaches further goes on top, so that it may spare the other.
        lower, upper = (box, at(box, 6)) if sign > 0.0 else (at(box, 6), box)
        halve(box, widest, lower, upper)
        top += 2
        depths[top - 1] = depths[top] = depth + 1
    return best


def _reach(packed: Packed, program: Ints, bounds: Floats, axis: int, sign: float, cell: Floats) -> float:
    return _furthest(workspace(packed, len(program)), program, bounds, axis, sign, cell, -math.inf)


def _peeled(packed: Packed, program: Ints, bounds: Floats, cell: Floats, side: tuple[float, int]) -> float:
    """One side of the set, sought in ever thicker layers so that no search climbs the whole set a cell at a time."""
    (sign, axis), space, rest = side, workspace(packed, len(program)), bounds.copy()
    outer, depth = int(sign > 0), 2 * cell[axis]
    while (floor := sign * rest[outer, axis] - depth) > sign * rest[1 - outer, axis]:
        if (found := _furthest(space, program, rest, axis, sign, cell, floor)) > floor:
            return sign * found
        rest[outer, axis], depth = sign * floor, 3 * depth
    return sign * _reach(packed, program, rest, axis, sign, cell)


def known_bounds(extent: Extent) -> Floats:
    """A box with a volume, round a bounded extent."""
    return _UNIT_CUBE.copy() if extent.is_empty else _thickened(np.array(extent))


def automatic_bounds(shape: Set, scene: Scene) -> Floats:
    """A box that holds the set. That of an empty set is arbitrary."""
    extent = shape._extent
    if not extent.is_bounded:
        extent = extent.overlap(_cube_around(_outline(shape)))
    if extent.is_empty:
        return _UNIT_CUBE.copy()
    bounds = _thickened(np.array(extent))
    for _ in range(40):
        sides = bounds[1] - bounds[0]
        cell = np.maximum(np.maximum(sides, sides.max() * 1e-3) / _CELLS, np.abs(bounds).max() * 1e-14)
        packed = pack(scene.primitives, bounds)
        search = partial(_peeled, packed, scene.program, bounds, cell)
        ends = np.reshape(run_tasks(search, product((-1.0, 1.0), range(3)), "bounding"), (2, 3))
        if not (np.isfinite(ends).all() and np.less(ends[0], ends[1]).all()):
            break
        bounds = np.array(ends)
        if (bounds[1] - bounds[0] > np.minimum(sides / 2, sides - 64 * cell)).all():
            break
    return bounds


def _thickened(bounds: Floats) -> Floats:
    """A flat sheet's box is given some thickness."""
    sides = bounds[1] - bounds[0]
    pad = np.where(sides > 0, 0, max(sides.max() * 1e-3, np.abs(bounds).max() * 1e-12) or 1.0)
    return np.array([bounds[0] - pad, bounds[1] + pad])


def _cube_around(outline: Set) -> Extent:
    if outline._extent.is_bounded:
        return outline._extent
    return Extent.of(_UNIT_CUBE * _radius(flatten(outline))).padded()


def _boxed(outline: Set) -> Set:
    """A box round a part that is about to be moved, if one can be proved; else the part.

    A turn mixes the coordinates, after which interval arithmetic no longer sees that a sum of squares grows.
    """
    if all(op not in ("solid", "sheet") or leaf.degree_bound for op, _, leaf, _ in to_rows(outline)):
        return outline
    try:
        return _slabs_of(_cube_around(outline))
    except Error:
        return outline


def _slabs_of(extent: Extent) -> Set:
    if extent.is_empty or extent.is_bounded:
        return EMPTY if extent.is_empty else block(_thickened(np.array(extent)))
    return Set(
        "intersection",
        tuple(slab(lo, hi, k) for k, (lo, hi) in enumerate(zip(*extent, strict=True)) if hi - lo < math.inf),
    )


def _outline(shape: Set) -> Set:
    """A simpler set that holds this one: parts with a known box become that box, and such cuts are left out."""
    pairs: list[tuple[Set, Set]] = []  # something that holds each node, and something that it holds
    rows, boxed = to_rows(shape), cache(_boxed)
    is_needed = [False] * (len(rows) - 1) + [True]  # only what adds to an unbounded part is worth a proof
    for index, (op, operands, _, extent) in reversed(list(enumerate(rows))):
        for operand in operands if is_needed[index] and op != "complement" and not extent.is_bounded else ():
            is_needed[operand] = True
    for (op, operands, detail, extent), is_wanted in zip(rows, is_needed, strict=True):
        outer, inner = (tuple(pairs[index][side] for index in operands) for side in (0, 1))
        if extent.is_bounded or (op == "body" and detail.leaves > _FEW_LEAVES):
            pairs.append((_slabs_of(extent), EMPTY))
        elif op == "transform" and is_wanted:
            pairs.append((Set(op, (boxed(outer[0]),), detail), Set(op, inner, detail)))
        elif op == "complement":
            pairs.append((~inner[0], ~outer[0]))
        elif op == "xor":
            pairs.append(
                (reduce(Set.__or__, outer) - reduce(Set.__and__, inner) if len(outer) == 2 else EVERYTHING, EMPTY)
            )
        else:
            pairs.append((Set(op, outer, detail), Set(op, inner, detail)))
    return pairs[-1][0]


def _radius(scene: Scene) -> float:
    """Half the side of a cube about the origin that holds the set."""
    radius = 1.0
    for axis, sign in [(axis, sign) for axis in (2, 0, 1) for sign in (1, -1)]:
        primitives, program = _projected(scene, axis, sign)
        packed, top, nearest = pack(primitives, _PYRAMID), 1.0, 0.0
        # Each try looks only beyond where the last gave up. z is one over the distance along the axis.
        while nearest == 0.0 and top > 1e-30:
            region, cell = _PYRAMID * (1, 1, top), np.array([1.0, 1.0, top]) * 2.0**-20
            nearest = min(-_reach(packed, program, region, 2, -1.0, cell * (1, 1, 2**10)), top)
            top *= 2.0**-8
        if nearest == 0.0:
            raise Error(
                f"The set is unbounded along {'+' if sign > 0 else '-'}{'xyz'[axis]}, or cannot be proved bounded. "
                "Intersect it with a box, or pass Model(..., bounds=...)."
            )
        radius = max(radius, 1 / nearest)
    return radius


def _projected(scene: Scene, axis: int, sign: int) -> tuple[list[Primitive], Ints]:
    """The set in one pyramid, where the point is (x, y, sign) / z with its axes turned round.

    Each primitive appears twice, and a box is air if either says so: as written, which sees that a sum of squares
    grows; and, if it is a polynomial, multiplied through by a power of z, which sees its leading form.
    """
    others = [(axis + 1) % 3, (axis + 2) % 3]
    point = {"xyz"[k]: COORDINATES[place] / Z for place, k in enumerate(others)} | {"xyz"[axis]: sign / Z}
    primitives: list[Primitive] = []
    for primitive in scene.primitives:
        written = Formula(substitute(primitive.as_field(), point), is_sharpened=False)
        if (polynomial := primitive.as_polynomial()) is not None:
            terms = {
                (powers[others[0]], powers[others[1]], polynomial.degree() - sum(powers)): factor * sign ** powers[axis]
                for powers, factor in polynomial.terms("xyz").items()
            }
            primitives += [written, primitive_for(from_terms(terms, "xyz"), "auto")]
        else:
            primitives += [written, written]
    tokens = []
    for token in scene.program.tolist():
        if is_literal(token):
            pair = [with_primitive(without_style(token), 2 * primitive_of(token) + k) for k in (0, 1)]
            tokens += [*pair, operator_token(Operator.AND, 2)]
        else:
            tokens.append(token)
    return primitives, np.array(tokens, np.int64)
