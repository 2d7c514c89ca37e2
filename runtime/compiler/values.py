"""Values while they are being compiled: a type, and the name or the literal of each of its parts."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from .types import BOOL, FLOAT, INT, UINT, Number, Tuple, Type, Unsupported


class Value(NamedTuple):
    type: Type
    parts: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The first part, which is all of a number or a pointer."""
        return self.parts[0]

    @property
    def typed(self) -> list[str]:
        """Each part after its register's type, as an LLVM operand is written."""
        return [f"{register} {part}" for register, part in zip(self.type.parts, self.parts, strict=True)]

    @property
    def number(self) -> Number:
        """The value's type, which must be that of a number."""
        if not isinstance(self.type, Number):
            raise Unsupported(f"A number is needed here, not {self.type}.")
        return self.type

    @property
    def constant(self) -> int | float | None:
        """The number, if it is known while compiling."""
        if not isinstance(self.type, Number) or self.text[0] == "%":
            return None
        if self.type == FLOAT:
            return float(struct.unpack(">d", bytes.fromhex(self.text[2:]))[0])
        return self.text == "true" if self.type == BOOL else int(self.text)

    @property
    def items(self) -> list["Value"]:
        """The items of a value that must be a tuple."""
        if not isinstance(self.type, Tuple):
            raise Unsupported(f"A tuple is needed here, not {self.type}.")
        items, start = [], 0
        for item in self.type.items:
            items.append(Value(item, self.parts[start : start + len(item.parts)]))
            start += len(item.parts)
        return items


def literal(number: int | float) -> Value:
    if isinstance(number, bool):
        return Value(BOOL, ("true" if number else "false",))
    if isinstance(number, float):
        return Value(FLOAT, ("0x" + struct.pack(">d", number).hex(),))
    if not -(2**63) <= number < 2**64:
        raise Unsupported(f"{number} does not fit in 64 bits.")
    return Value(INT if number < 2**63 else UINT, (str(int(number)),))


def integer(text: str) -> Value:
    return Value(INT, (text,))


def tuple_of(values: Iterable[Value], fields: tuple[str, ...] = ()) -> Value:
    items = list(values)
    return Value(Tuple(tuple(item.type for item in items), fields), tuple(p for item in items for p in item.parts))
