"""Build Booleans with their constants folded, and rebuild or evaluate a flattened set literal by literal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from operator import and_, or_, xor
from typing import Any, TypeAlias

import numpy as np

from ..intervals.boxes import IDENTITY, Affine, Extent
from ..primitives.base import Primitive
from ..runtime.arrays import Bools
from ..runtime.errors import Error
from .scene import Scene, check_size
from .sets import EMPTY, EVERYTHING, Set, inside, moved, to_rows
from .styles import with_style
from .tokens import Operator, is_literal, is_negated, is_sheet, kind_and_count, primitive_of


def negated(shape: Set) -> Set:
    if shape is EMPTY:
        return EVERYTHING
    return EMPTY if shape is EVERYTHING else ~shape


def _folded(op: str, sets: Iterable[Set], neutral: Set) -> Set:
    operands, absorbing = tuple(each for each in sets if each is not neutral), negated(neutral)
    if any(each is absorbing for each in operands):
        return absorbing
    return _joined(op, operands, neutral)


def _joined(op: str, operands: tuple[Set, ...], neutral: Set) -> Set:
    if not operands:
        return neutral
    return operands[0] if len(operands) == 1 else Set(op, operands)


def all_of(*sets: Set) -> Set:
    return _folded("intersection", sets, EVERYTHING)


def any_of(*sets: Set) -> Set:
    return _folded("union", sets, EMPTY)


def odd_of(*sets: Set) -> Set:
    varying = tuple(each for each in sets if each is not EMPTY and each is not EVERYTHING)
    parity = _joined("xor", varying, EMPTY)
    return negated(parity) if sum(each is EVERYTHING for each in sets) % 2 else parity


_BOOLEANS = {Operator.AND: all_of, Operator.OR: any_of, Operator.XOR: odd_of, Operator.XNOR: odd_of}


def split(divider: Set, within: Set, beyond: Set) -> Set:
    """The set that is `within` inside the divider, and `beyond` outside it."""
    if within is beyond:
        return within
    if within is EVERYTHING or beyond is EVERYTHING:
        return any_of(divider, beyond) if within is EVERYTHING else any_of(negated(divider), within)
    return any_of(all_of(divider, within), all_of(negated(divider), beyond))


def held_by(shape: Set, extent: Extent) -> Set:
    """The same set, known to lie in a box."""
    return Set(shape._op, shape._operands, shape._detail, extent.overlap(shape._extent))


def without_xor(shape: Set) -> Set:
    """The same set by unions and intersections, under which each literal says which side of its face is solid."""
    built: list[Set] = []
    for op, indices, detail, extent in to_rows(shape):
        operands = tuple(built[index] for index in indices)
        if op == "xor" and operands:
            parity = operands[0]
            for operand in operands[1:]:
                parity = (parity - operand) | (operand - parity)
            built.append(parity)
        else:
            built.append(without_xor(detail.implicit) if op == "body" else Set(op, operands, detail, extent))
    return built[-1]


def styled(shape: Set, scene: Scene, literal: int) -> Set:
    """The shape, with the colour and the name of one of the scene's literals."""
    return shape if shape is EMPTY or shape is EVERYTHING else with_style(shape, scene.style_of(literal))


def rewritten(scene: Scene, replace: Callable[[int, bool], Set]) -> Set:
    """The scene's set, with `replace(primitive's index, is_outside)` for each literal. Styles are kept."""
    stack: list[Set] = []
    for token in scene.program.tolist():
        if is_literal(token):
            shape = replace(primitive_of(token), is_negated(token))
            stack.append(styled(_as_sheet(shape) if is_sheet(token) else shape, scene, token))
            continue
        kind, operands = kind_and_count(token)
        start = len(stack) - operands
        shape = _BOOLEANS[Operator(kind)](*stack[start:])
        stack[start:] = [negated(shape) if kind == Operator.XNOR else shape]
    return stack[0]


def _as_sheet(literal: Set) -> Set:
    solid = ~literal if literal._op == "complement" else literal
    if solid._op != "solid":
        raise Error("This operation takes solids, not sheets. Give the sheet a thickness with .thicken(t).")
    sheet = Set("sheet", (), solid._detail)
    return sheet if solid is literal else ~sheet


def substituted(scene: Scene, solids: Sequence[Set]) -> Set:
    """The scene's set, with these in place of the insides of its primitives."""
    return rewritten(scene, cache(lambda index, is_outside: negated(solids[index]) if is_outside else solids[index]))


def mapped(scene: Scene, image: Callable[[Primitive], Set | Primitive]) -> Set:
    """The scene's set, with each primitive replaced by its image."""
    images = map(image, scene.primitives)
    return substituted(scene, [each if isinstance(each, Set) else inside(each) for each in images])


def has_sheets(scene: Scene) -> bool:
    return bool(is_sheet(scene.program).any())


def truth(scene: Scene, is_inside: Bools, is_outside: Bools | None = None) -> tuple[Bools, Bools]:
    """Given a row of cases for each primitive, the cases that are surely in the set and those surely out of it.

    A primitive that is neither inside nor outside is undecided. Sheets count as empty.
    """
    cases = is_inside.shape[1]
    every, inside_bits = (1 << cases) - 1, _as_bits(is_inside)
    outside_bits = [every ^ bits for bits in inside_bits] if is_outside is None else _as_bits(is_outside)
    stack: list[_Sure] = []
    for token in scene.program.tolist():
        if is_literal(token):
            index = primitive_of(token)
            sure = (0, every) if is_sheet(token) else (inside_bits[index], outside_bits[index])
            stack.append(sure[::-1] if is_negated(token) else sure)
        else:
            kind, operands = kind_and_count(token)
            start = len(stack) - operands
            stack[start:] = [_combined(kind, stack[start:], every)]
    return _as_row(stack[0][0], cases), _as_row(stack[0][1], cases)


_Sure: TypeAlias = tuple[int, int]  # a bit for each case that is surely inside, and for each that is surely outside


def _combined(kind: int, operands: list[_Sure], every: int) -> _Sure:
    ins, outs = [sure[0] for sure in operands], [sure[1] for sure in operands]
    if kind == Operator.AND:
        return reduce(and_, ins, every), reduce(or_, outs, 0)
    if kind == Operator.OR:
        return reduce(or_, ins, 0), reduce(and_, outs, every)
    decided = reduce(and_, map(or_, ins, outs), every)
    parity = reduce(xor, ins, every if kind == Operator.XNOR else 0)
    return decided & parity, decided & ~parity


def _as_bits(rows: Bools) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def _as_row(bits: int, cases: int) -> Bools:
    packed = np.frombuffer(bits.to_bytes((cases + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=cases, bitorder="little").astype(bool)


def unwrapped(shape: Set) -> tuple[Set, Affine]:
    """The first node that does more than move or label a set, and where it is put."""
    place = IDENTITY
    while shape._op in ("transform", "color", "name"):
        place = place.after(shape._detail) if shape._op == "transform" else place
        shape = shape._operands[0]
    return shape, place


def united_parts(shape: Set) -> Iterator[Set]:
    """Sets whose union is this one, none of which is itself a union."""
    check_size(shape)
    pending: list[tuple[Set, bool, Affine, dict[str, Any]]] = [(shape, False, IDENTITY, {})]
    while pending:
        node, is_outside, affine, style = pending.pop()
        if node._op == "transform":
            affine = affine.after(node._detail)
        elif node._op in ("color", "name", "precision"):
            style = {node._op: node._detail * affine.stretch if node._op == "precision" else node._detail} | style
        elif node._op not in ("complement", "intersection" if is_outside else "union"):
            part = node if affine is IDENTITY else moved(node, affine)
            for op, detail in style.items():
                part = Set(op, (part,), detail)
            yield ~part if is_outside else part
            continue
        pending += [(each, is_outside ^ (node._op == "complement"), affine, style) for each in node._operands[::-1]]
