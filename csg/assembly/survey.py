"""What each node of a set is made of, found in one pass."""

from collections import Counter
from enum import IntFlag

from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ..contouring.instructions import has_creases
from ..implicit.warps import curve_of
from ..sets import Set


class Holds(IntFlag):
    BODIES = 1
    INTRICATE_BODIES = 2  # those that are not standard
    PLANES = 4
    CIRCLES = 8  # cylinders along z that are primitives, not bodies
    FORMULAS = 16  # any other primitive
    SHEETS = 32
    NON_PRISMS = 64  # solid bodies that are not prisms along their own z axis
    BALLS = 128
    CREASES = 256  # formulas that have them, or jumps
    ROUNDED_NUMBERS = 512


# Arithmetic on plain numbers is many times quicker than on flags.
_BODIES, _INTRICATE, _NON_PRISMS = Holds.BODIES.value, Holds.INTRICATE_BODIES.value, Holds.NON_PRISMS.value


class Survey:
    def __init__(self) -> None:
        self._holdings: dict[int, int] = {}
        self._kept: list[Set] = []  # so that their identities stay their own
        self.uses: Counter[int] = Counter()  # by each node's identity

    def holds(self, root: Set) -> int:
        """The `Holds` bits of a set, with those of the sets that its bodies are built from."""
        holdings, pending = self._holdings, [root]
        self._kept.append(root)
        while pending:
            node = pending[-1]
            if id(node) in holdings:
                pending.pop()
                continue
            inner = node._detail.sets if node._op == "body" else node._operands
            if unseen := [each for each in inner if id(each) not in holdings]:
                pending += unseen
                continue
            bits = _own_bits(node)
            for each in inner:
                bits |= holdings[id(each)]
                self.uses[id(each)] += 1
            holdings[id(node)] = bits
        return holdings[id(root)]


def _own_bits(node: Set) -> int:
    if node._op == "body":
        body = node._detail
        bits = _BODIES + _INTRICATE * (not body.is_standard) + _NON_PRISMS * (not body.is_flat and body.prism is None)
        return bits + Holds.BALLS.value if body.kind == "ball" else bits
    if node._op != "solid":
        return Holds.SHEETS.value if node._op == "sheet" else Holds.ROUNDED_NUMBERS.value * (node._op == "precision")
    if isinstance(node._detail, Plane):
        return Holds.PLANES.value
    if has_creases(node._detail):
        return (Holds.FORMULAS | Holds.CREASES).value
    return (Holds.CIRCLES if isinstance(node._detail, Quadric) and curve_of(node._detail) else Holds.FORMULAS).value
