"""What each node of a set is made of, found in one pass."""

from collections import Counter
from enum import IntFlag

from ...primitives.base import Primitive
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ..bodies.base import Body
from ..bodies.solids.ball import Ball
from ..contouring.instructions import has_creases
from ..implicit.analytic import curve_of
from ..sets import Set


class Holds(IntFlag):
    """What may be found in a set. The code here uses their plain values, since arithmetic on flags is far slower."""

    BODIES = 1
    INTRICATE_BODIES = 2  # those that are not standard
    PLANES = 4
    CIRCLES = 8  # cylinders along z that are primitives, not bodies
    FORMULAS = 16  # any other primitive
    SHEETS = 32
    NON_PRISMS = 64  # solid bodies that are not prisms along their own z axis
    BALLS = 128
    CREASES = 256  # formulas that have them, or jumps
    ROUNDED_NUMBERS = 512  # parts from a file, whose faces meet only to within its precision


_BITS_BY_OP = {"sheet": Holds.SHEETS.value, "precision": Holds.ROUNDED_NUMBERS.value}


class Survey:
    """Remembers what it has found, so that asking about a subset again costs nothing."""

    def __init__(self) -> None:
        self._bits: dict[int, int] = {}  # by each node's id
        self._roots: list[Set] = []  # kept alive, so that no other set gets the id of one of their nodes
        self.uses: Counter[int] = Counter()  # the count of each node's parents, by its id

    def holds(self, root: Set) -> int:
        """The `Holds` bits of a set, with those of the sets that its bodies are built from."""
        known = self._bits
        pending = [root]
        self._roots.append(root)
        while pending:
            node = pending[-1]
            if id(node) in known:
                pending.pop()
                continue
            inner = node._detail.sets if node._op == "body" else node._operands
            if unseen := [each for each in inner if id(each) not in known]:
                pending += unseen
                continue
            bits = _own_bits(node)
            for each in inner:
                bits |= known[id(each)]
                self.uses[id(each)] += 1
            known[id(node)] = bits
        return known[id(root)]


def _own_bits(node: Set) -> int:
    if node._op == "body":
        return _body_bits(node._detail)
    if node._op == "solid":
        return _primitive_flags(node._detail).value
    return _BITS_BY_OP.get(node._op, 0)


def _body_bits(body: Body) -> int:
    bits = Holds.BODIES.value
    if not body.is_standard:
        bits |= Holds.INTRICATE_BODIES.value
    if not body.is_flat and body.prism is None:
        bits |= Holds.NON_PRISMS.value
    if isinstance(body, Ball):
        bits |= Holds.BALLS.value
    return bits


def _primitive_flags(primitive: Primitive) -> Holds:
    if isinstance(primitive, Plane):
        return Holds.PLANES
    if has_creases(primitive):
        return Holds.FORMULAS | Holds.CREASES
    return Holds.CIRCLES if isinstance(primitive, Quadric) and curve_of(primitive) else Holds.FORMULAS
