"""The types of a kernel's values. A value is held in registers, which are called its parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..records import Record


class Unsupported(TypeError):
    """A kernel does something that cannot be compiled."""


@dataclass(frozen=True)
class Number:
    name: str
    register: str
    code: str  # its letter in the `struct` module

    def __repr__(self) -> str:
        return self.name

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.register,)


BOOL, FLOAT = Number("bool", "i1", "q"), Number("float", "double", "d")
INT, UINT = Number("int", "i64", "q"), Number("uint", "i64", "Q")


@dataclass(frozen=True)
class Lanes:
    number: Number
    count: int

    @property
    def parts(self) -> tuple[str, ...]:
        return (f"<{self.count} x {self.number.register}>",)


@dataclass(frozen=True)
class Pointer:
    dtype: np.dtype[Any]

    parts = ("ptr",)


@dataclass(frozen=True)
class Overlay:
    """A `Record`, laid over elements of this type."""

    record: type[Record]
    dtype: np.dtype[Any]

    parts = ("ptr",)


@dataclass(frozen=True)
class Array:
    """An array or a view of one. Its parts are its start, its shape and, unless it is contiguous, its strides.

    One element, such as that of a structured array, is an array of no dimensions.
    """

    dtype: np.dtype[Any]
    ndim: int
    is_contiguous: bool = True

    @property
    def parts(self) -> tuple[str, ...]:
        return ("ptr", *["i64"] * (self.ndim if self.is_contiguous else 2 * self.ndim))


@dataclass(frozen=True)
class Tuple:
    items: tuple["Type", ...]
    fields: tuple[str, ...] = ()

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return tuple(part for item in self.items for part in item.parts)


@dataclass(frozen=True)
class Known:
    """What is known while compiling and needs no register: None, a module, a function, a class or a dtype."""

    thing: Any

    parts = ()


Type: TypeAlias = Number | Lanes | Pointer | Overlay | Array | Tuple | Known
NONE = Known(None)


def number_for(dtype: np.dtype[Any]) -> Number:
    """The type that an element of this dtype has once it is read. Narrow numbers are widened."""
    if dtype.kind not in "biuf" or not dtype.isnative or (dtype.kind == "f" and dtype.itemsize not in (4, 8)):
        raise Unsupported(f"Kernels have no numbers of the type {dtype}.")
    return {"b": BOOL, "f": FLOAT}.get(dtype.kind, UINT if dtype == np.uint64 else INT)


def common(one: Type, other: Type) -> Type | None:
    """The type that can hold either, if there is one."""
    if one is other or one == other:
        return one
    if isinstance(one, Number) and isinstance(other, Number):
        return next(number for number in (FLOAT, INT, UINT) if number in (one, other))
    if isinstance(one, Array) and isinstance(other, Array) and (one.dtype, one.ndim) == (other.dtype, other.ndim):
        return Array(one.dtype, one.ndim, False)
    if isinstance(one, Tuple) and isinstance(other, Tuple) and len(one.items) == len(other.items):
        items = tuple(item for item in map(common, one.items, other.items) if item is not None)
        if len(items) == len(one.items):
            return Tuple(items, one.fields if one.fields == other.fields else ())
    return None
