"""Build Booleans with their constants folded, and rebuild or evaluate a flattened set literal by literal."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from operator import and_, or_, xor

import numpy as np

from ..intervals.boxes import IDENTITY, Affine, Extent
from ..primitives.base import Primitive
from ..runtime.arrays import Bools
from ..runtime.errors import Error
from .scene import Scene
from .sets import EMPTY, EVERYTHING, Set, inside, to_rows
from .styles import with_style
from .tokens import Operator, is_literal, is_negated, is_sheet, kind_and_count, primitive_of


def negated(shape: Set) -> Set:
    return EVERYTHING if shape is EMPTY else EMPTY if shape is EVERYTHING else ~shape


def _folded(op: str, sets: Iterable[Set], neutral: Set) -> Set:
    operands, absorbing = tuple(each for each in sets if each is not neutral), negated(neutral)
    if any(each is absorbing for each in operands):
        return absorbing
    return neutral if not operands else operands[0] if len(operands) == 1 else Set(op, operands)


def all_of(*sets: Set) -> Set:
    return _folded("intersection", sets, EVERYTHING)


def any_of(*sets: Set) -> Set:
    return _folded("union", sets, EMPTY)


def odd_of(*sets: Set) -> Set:
    varying = tuple(each for each in sets if each is not EMPTY and each is not EVERYTHING)
    parity = Set("xor", varying) if len(varying) > 1 else varying[0] if varying else EMPTY
    return negated(parity) if sum(each is EVERYTHING for each in sets) % 2 else parity


def split(divider: Set, within: Set, beyond: Set) -> Set:
    """One set within the divider, and another beyond it."""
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
    """With the colour and the name of a literal."""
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
        shape = (all_of if kind == Operator.AND else any_of if kind == Operator.OR else odd_of)(*stack[start:])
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
    images = map(image, scene.primitives)
    return substituted(scene, [each if isinstance(each, Set) else inside(each) for each in images])


def has_sheets(scene: Scene) -> bool:
    return bool(is_sheet(scene.program).any())


def _as_bits(rows: Bools) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def truth(scene: Scene, is_inside: Bools, is_outside: Bools | None = None) -> tuple[Bools, Bools]:
    """Given a row of cases for each primitive, the cases that are surely in the set and those surely out of it.

    A primitive that is neither inside nor outside is undecided. Sheets count as empty.
    """
    cases = is_inside.shape[1]
    every, yes = (1 << cases) - 1, _as_bits(is_inside)
    no = [every ^ bits for bits in yes] if is_outside is None else _as_bits(is_outside)
    stack: list[tuple[int, int]] = []
    for token in scene.program.tolist():
        if is_literal(token):
            pair = (0, every) if is_sheet(token) else (yes[primitive_of(token)], no[primitive_of(token)])
            stack.append((pair[1], pair[0]) if is_negated(token) else pair)
            continue
        kind, operands = kind_and_count(token)
        start = len(stack) - operands
        ins, outs = [pair[0] for pair in stack[start:]], [pair[1] for pair in stack[start:]]
        if kind == Operator.AND:
            pair = reduce(and_, ins, every), reduce(or_, outs, 0)
        elif kind == Operator.OR:
            pair = reduce(or_, ins, 0), reduce(and_, outs, every)
        else:
            known, parity = (
                reduce(and_, map(or_, ins, outs), every),
                reduce(xor, ins, every if kind == Operator.XNOR else 0),
            )
            pair = known & parity, known & ~parity
        stack[start:] = [pair]
    packed = np.frombuffer(b"".join(bits.to_bytes((cases + 7) // 8, "little") for bits in stack[0]), np.uint8)
    rows = np.unpackbits(packed.reshape(2, (cases + 7) // 8), axis=1, count=cases, bitorder="little").astype(bool)
    return rows[0], rows[1]


def unwrapped(shape: Set) -> tuple[Set, Affine]:
    """The first node that does more than move or label a set, and where it is put."""
    place = IDENTITY
    while shape._op in ("transform", "color", "name"):
        place = place.after(shape._detail) if shape._op == "transform" else place
        shape = shape._operands[0]
    return shape, place
