"""A set as a postfix program of 64-bit tokens, each a literal or an operator. Only this module knows their bits.

A literal stands for the inside of a primitive, or for its surface (a sheet), or for the complement of either:
complements are pushed down to the literals. It also carries a style, which is the indices of a colour and a name in
its scene, or 0 for none. An operator holds its kind and its count of operands.

A function that takes a `Token` serves kernels, and Python's integers and arrays alike.
"""

from enum import IntEnum
from typing import Any, TypeVar

from ..runtime.arrays import Ints
from ..runtime.kernels import inlined

Token = TypeVar("Token", int, Ints)

# From its lowest bit up, a literal holds: the complement, the sheet, the primitive, the colour and the name.
# An operator is the bitwise complement of its kind and, above that, its count; so it is negative.
_NEGATED, _SHEET, _FLAG_BITS = 1, 2, 2
_INDEX_BITS, _STYLE_BITS = 24, 18
_COLOR_SHIFT = _FLAG_BITS + _INDEX_BITS
_NAME_SHIFT = _COLOR_SHIFT + _STYLE_BITS
MAX_STYLES = (1 << _STYLE_BITS) - 1  # of colours, and again of names
_COLOR_MASK, _NAME_MASK = MAX_STYLES << _COLOR_SHIFT, MAX_STYLES << _NAME_SHIFT
_STYLE_MASK = _COLOR_MASK | _NAME_MASK
_INDEX_MASK, _KIND_MASK = (1 << _INDEX_BITS) - 1, (1 << _FLAG_BITS) - 1


class Operator(IntEnum):
    """Each takes any count of operands. XOR is true where an odd count are, and XNOR is its complement."""

    AND = 0
    OR = 1
    XOR = 2
    XNOR = 3


@inlined
def operator_token(kind: int, operands: int) -> int:
    return ~(operands << _FLAG_BITS | kind)


ALWAYS, NEVER = operator_token(Operator.AND, 0), operator_token(Operator.OR, 0)
COMPLEMENT = operator_token(Operator.XNOR, 1)


@inlined
def kind_and_count(operator: int) -> tuple[int, int]:
    return ~operator & _KIND_MASK, ~operator >> _FLAG_BITS


@inlined
def literal_token(primitive: int, of_sheet: bool = False, negated: bool = False) -> int:
    return primitive << _FLAG_BITS | _SHEET * of_sheet | _NEGATED * negated


@inlined
def is_literal(token: Token) -> Any:
    return token >= 0


@inlined
def is_sheet(token: Token) -> Any:
    """Whether the token is the literal of a surface, or of its complement."""
    return (token >= 0) & (token & _SHEET != 0)


@inlined
def is_negated(literal: Token) -> Any:
    return literal & _NEGATED != 0


@inlined
def negated_if(literal: Token, condition: Any) -> Token:
    flipped: Token = literal ^ _NEGATED * condition
    return flipped


@inlined
def as_solid(literal: int) -> int:
    """The literal of a primitive's inside, in place of that of its surface."""
    return literal & ~_SHEET


@inlined
def primitive_of(literal: Token) -> Token:
    return (literal >> _FLAG_BITS) & _INDEX_MASK


@inlined
def with_primitive(literal: Token, primitive: Token) -> Token:
    return literal & ~(_INDEX_MASK << _FLAG_BITS) | primitive << _FLAG_BITS


def renumbered(program: Ints, numbers: Ints) -> Ints:
    """A copy of a program in which primitive `i` has become primitive `numbers[i]`."""
    copy, places = program.copy(), is_literal(program)
    copy[places] = with_primitive(program[places], numbers[primitive_of(program[places])])
    return copy


@inlined
def style_bits(color: int = 0, name: int = 0) -> int:
    """A style, which `|` puts on a literal that has none."""
    return color << _COLOR_SHIFT | name << _NAME_SHIFT


@inlined
def style_of(literal: Token) -> Token:
    return literal & _STYLE_MASK


@inlined
def without_style(literal: Token) -> Token:
    return literal & ~_STYLE_MASK


@inlined
def color_of(literal: int) -> int:
    return (literal >> _COLOR_SHIFT) & MAX_STYLES


@inlined
def name_of(literal: int) -> int:
    return literal >> _NAME_SHIFT


@inlined
def inherited_style(own: int, other: int) -> int:
    """The literal or style `own`, with the colour and the name of `other` where it has none."""
    own |= 0 if own & _COLOR_MASK else other & _COLOR_MASK
    return own | (0 if own & _NAME_MASK else other & _NAME_MASK)
