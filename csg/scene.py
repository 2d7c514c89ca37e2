"""A set flattened for kernels: transforms pushed down to the primitives, and equal primitives stored once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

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
# The operator for each Boolean, as it stands and under a complement.
_OPERATORS = {
    ("intersection", False): Operator.AND,
    ("intersection", True): Operator.OR,
    ("union", False): Operator.OR,
    ("union", True): Operator.AND,
    ("xor", False): Operator.XOR,
    ("xor", True): Operator.XNOR,
}


class Scene(NamedTuple):
    """A set as a program of `tokens.py`, with the primitives, colours and names that its literals index."""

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
    """The scene of a set, with each body as its implicit form. The outermost colour and name of each part win."""
    check_size(root)
    writer = _Writer(uses_pointed_forms=False)
    scene = writer.scene_of(root, placement)
    # A frustum is quicker as a quadric, but is one surface with a pointed cone only if it has the same form.
    if writer.met_pointed_form and any(primitive.tip_slope for primitive in scene.primitives):
        scene = _Writer(uses_pointed_forms=True).scene_of(root, placement)
    return merged(scene)


@dataclass(slots=True)
class _Group:
    """An operator whose operands are still being written."""

    kind: int | None
    operands: int = 0

    def tokens(self) -> list[int]:
        is_needless = self.operands == 1 and self.kind != Operator.XNOR
        return [] if is_needless or self.kind is None else [operator_token(self.kind, self.operands)]


# A node, with what the nodes above it hand down: its placement, whether it is complemented, and its style.
_Placed: TypeAlias = tuple[Set, Affine | None, bool, int]


class _Writer:
    """Writes one set's tree as a program, with a stack of its own so that depth is no limit."""

    def __init__(self, uses_pointed_forms: bool) -> None:
        self.met_pointed_form = False
        self._uses_pointed_forms = uses_pointed_forms
        self._primitives: list[Primitive] = []
        self._indices: dict[tuple[int, bytes], int] = {}
        self._styles: dict[str, dict[Any, int]] = {"color": {None: 0}, "name": {None: 0}}

    def scene_of(self, root: Set, placement: Affine | None) -> Scene:
        tokens: list[int] = []
        # A group is pushed before its operands, and so is written after them.
        pending: list[_Group | tuple[_Placed, _Group]] = [((root, placement, False, 0), _Group(None))]
        while pending:
            item = pending.pop()
            if isinstance(item, _Group):
                tokens += item.tokens()
                continue
            placed, group = item
            node, affine, negated, style = self._unwrapped(*placed)
            if node._op in ("solid", "sheet"):
                tokens.append(style | literal_token(self._index_of(node._detail, affine), node._op == "sheet", negated))
                group.operands += 1
                continue
            kind, is_parity = _OPERATORS[node._op, negated], node._op == "xor"
            if is_parity or kind != group.kind:  # otherwise its operands join the group above
                group.operands += 1
                group = _Group(kind)
                pending.append(group)
            negated = negated and not is_parity
            pending += [((operand, affine, negated, style), group) for operand in reversed(node._operands)]
        colors, names = list(self._styles["color"]), list(self._styles["name"])
        return Scene(self._primitives, np.array(tokens, np.int64), colors, names)

    def _unwrapped(self, node: Set, affine: Affine | None, negated: bool, style: int) -> _Placed:
        """Go down to the first leaf or Boolean, gathering the transforms, complements and styles on the way."""
        while node._op in ("complement", "transform", "color", "name", "precision", "body"):
            if node._op == "complement":
                negated = not negated
            elif node._op == "transform":
                affine = node._detail if affine is None else affine.after(node._detail)
            elif node._op in self._styles:
                style = inherited_style(style, _style_bits(self._styles[node._op], node))
            node = self._form_of(node._detail) if node._op == "body" else node._operands[0]
        return node, affine, negated, style

    def _form_of(self, body: Any) -> Set:
        self.met_pointed_form |= body.has_pointed_form
        form: Set = body.pointed_form if self._uses_pointed_forms and body.has_pointed_form else body.implicit
        return form

    def _index_of(self, primitive: Primitive, affine: Affine | None) -> int:
        key = id(primitive), b"" if affine is None else affine.linear.tobytes() + affine.offset.tobytes()
        if key not in self._indices:
            self._indices[key] = len(self._primitives)
            self._primitives.append(primitive if affine is None else primitive.transformed(affine))
        return self._indices[key]


def _style_bits(known: dict[Any, int], node: Set) -> int:
    index = known.setdefault(node._detail, len(known))
    if index > MAX_STYLES:
        raise Error(f"The set has more than the limit of {MAX_STYLES:,} different {node._op}s. Let parts share them.")
    return style_bits(color=index) if node._op == "color" else style_bits(name=index)


def merged(scene: Scene) -> Scene:
    """Merge the primitives that are equal or complementary to within rounding. This is what makes faces flush."""
    firsts, signs = _first_equals(scene.primitives)
    kept, renumbered = np.unique(firsts, return_inverse=True)
    program = scene.program.copy()
    literals = program[is_literal(program)]
    old = primitive_of(literals)
    flips = (signs[old] < 0) & ~is_sheet(literals)
    program[is_literal(program)] = negated_if(with_primitive(literals, renumbered[old]), flips)
    return scene._replace(primitives=[scene.primitives[index] for index in kept], program=program)


def _first_equals(primitives: Sequence[Primitive]) -> tuple[Ints, Ints]:
    """For each primitive, the index of the first that equals it, and -1 if that is its complement or else 1."""
    firsts, signs = np.arange(len(primitives)), np.ones(len(primitives), np.int64)
    for candidates in _alike(primitives):
        leaders: list[int] = []
        for index in candidates:
            for leader in leaders:
                if sign := primitives[leader].compare(primitives[index]):
                    firsts[index], signs[index] = leader, sign
                    break
            else:
                leaders.append(index)
    return firsts, signs


def _alike(primitives: Sequence[Primitive]) -> Iterator[list[int]]:
    """Groups of indices outside which no primitives are equal, so that not every pair is compared."""
    magnitude = max((primitive.coordinate_magnitude for primitive in primitives), default=0.0) or 1.0
    families = defaultdict(list)
    for index, primitive in enumerate(primitives):
        family, number = primitive.likeness(magnitude)
        families[family].append((number, index))
    for members in families.values():
        members.sort()
        start = 0
        for end in range(1, len(members) + 1):
            if end == len(members) or members[end][0] - members[end - 1][0] > _LIKENESS:
                if end - start > 1:
                    yield sorted(index for _, index in members[start:end])
                start = end
