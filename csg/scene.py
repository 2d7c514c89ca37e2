"""A set flattened for kernels: transforms pushed down to the primitives, and equal primitives stored once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..intervals.boxes import Affine
from ..primitives.base import Primitive
from ..runtime.arrays import Ints
from ..runtime.errors import Error
from .colors import Color
from .sets import Set
from .tokens import (
    MAX_STYLES,
    Operator,
    color_of,
    inherited_style,
    is_literal,
    is_sheet,
    literal_token,
    name_of,
    negated_if,
    operator_token,
    primitive_of,
    style_bits,
    with_primitive,
)

MAX_PRIMITIVES = 2_000_000
_LIKENESS = 1e-11  # the numbers of primitives that compare as equal are far closer than this


class Scene(NamedTuple):
    primitives: list[Primitive]
    program: Ints
    colors: list[Color | None]  # by the index in a literal; index 0 is none
    names: list[str | None]

    def style_of(self, literal: int) -> tuple[Color | None, str | None]:
        return self.colors[color_of(literal)], self.names[name_of(literal)]


def check_size(root: Set) -> None:
    if root._leaves > MAX_PRIMITIVES:
        raise Error(f"The set is made of {root._leaves:,} primitives; the limit is {MAX_PRIMITIVES:,}.")


def flatten(root: Set, placement: Affine | None = None) -> Scene:
    """The outermost colour and name of each part win."""
    check_size(root)
    bodies: list[Any] = []
    scene = _spelled_out(root, placement, bodies.append, False)
    # A frustum is quicker as a quadric, but is one surface with a pointed cone only if it has the same form.
    if any(body.has_pointed_form for body in bodies) and any(primitive.tip_slope for primitive in scene.primitives):
        scene = _spelled_out(root, placement, bodies.append, True)
    return merged(scene)


def _spelled_out(root: Set, placement: Affine | None, note: Callable[[Any], None], is_pointed: bool) -> Scene:
    """`note` is told of each body."""
    primitives: list[Primitive] = []
    indices: dict[tuple[int, bytes], int] = {}
    styles: dict[str, dict[Any, int]] = {"color": {None: 0}, "name": {None: 0}}
    tokens: list[int] = []
    # An operator is [kind, operands so far]. It is pushed before its operands, and so emitted after them.
    pending: list[Any] = [(root, placement, 0, 0, [None, 0])]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            tokens += [operator_token(*item)] if item[1] != 1 or item[0] > Operator.XOR else []
            continue
        node, affine, negated, style, parent = item
        while node._op in ("complement", "transform", "color", "name", "precision", "body"):
            if node._op == "complement":
                negated ^= 1
            elif node._op == "transform":
                affine = node._detail if affine is None else affine.after(node._detail)
            elif node._op in styles:
                style = inherited_style(style, _style_bits(styles[node._op], node))
            elif node._op == "body":
                note(body := node._detail)
                node = body.pointed_form if is_pointed and body.has_pointed_form else body.implicit
                continue
            node = node._operands[0]
        if node._op in ("solid", "sheet"):
            key = id(node._detail), b"" if affine is None else affine.linear.tobytes() + affine.offset.tobytes()
            if key not in indices:
                indices[key] = len(primitives)
                primitives.append(node._detail if affine is None else node._detail.transformed(affine))
            tokens.append(style | literal_token(indices[key], node._op == "sheet", negated))
            parent[1] += 1
            continue
        kind = {"intersection": Operator.AND, "union": Operator.OR, "xor": Operator.XOR}[node._op] ^ negated
        if kind >= Operator.XOR or kind != parent[0]:
            parent[1] += 1
            parent = [kind, 0]
            pending.append(parent)
        passed_down = negated if kind < Operator.XOR else 0
        pending += [(operand, affine, passed_down, style, parent) for operand in reversed(node._operands)]
    return Scene(primitives, np.array(tokens, np.int64), list(styles["color"]), list(styles["name"]))


def _style_bits(known: dict[Any, int], node: Set) -> int:
    index = known.setdefault(node._detail, len(known))
    if index > MAX_STYLES:
        raise Error(f"The set has more than the limit of {MAX_STYLES:,} different {node._op}s.")
    return style_bits(color=index) if node._op == "color" else style_bits(name=index)


def merged(scene: Scene) -> Scene:
    """Primitives that are equal or complementary to within rounding become one. This is what makes faces flush."""
    firsts, signs = _first_equals(scene.primitives)
    kept, renumbered = np.unique(firsts, return_inverse=True)
    program = scene.program.copy()
    literals = program[is_literal(program)]
    old = primitive_of(literals)
    flips = (signs[old] < 0) & ~is_sheet(literals)
    program[is_literal(program)] = negated_if(with_primitive(literals, renumbered[old]), flips)
    return scene._replace(primitives=[scene.primitives[index] for index in kept], program=program)


def _first_equals(primitives: Sequence[Primitive]) -> tuple[Ints, Ints]:
    """For each, the index of the one that stands for it, and 1 or -1 for which way round."""
    reach = max((primitive.rounding_reach for primitive in primitives), default=0.0) or 1.0
    families = defaultdict(list)
    for index, primitive in enumerate(primitives):
        family, number = primitive.likeness(reach)
        families[family].append((number, index))
    firsts, signs = np.arange(len(primitives)), np.ones(len(primitives), np.int64)
    for members in families.values():
        members.sort()
        start = 0
        for end in range(1, len(members) + 1):
            if end == len(members) or members[end][0] - members[end - 1][0] > _LIKENESS:
                leaders: list[int] = []
                for index in sorted(index for _, index in members[start:end]):
                    for leader in leaders:
                        if sign := primitives[leader].compare(primitives[index]):
                            firsts[index], signs[index] = leader, sign
                            break
                    else:
                        leaders.append(index)
                start = end
    return firsts, signs
