"""The types of Python's values as a kernel's arguments, and their packing into 64-bit words."""

from typing import Any

import numpy as np

from ..compiler.types import BOOL, FLOAT, INT, Array, Number, Tuple, Type, Unsupported, number_for

# A summary of some arguments that is quicker to make than their types, and that decides those.
TypeKey = tuple[Any, ...]


def flattened(values: tuple[Any, ...], words: list[Any]) -> TypeKey:
    """Add to `words` one for each number and array, as `compiler/entries.py` reads them. Returns the values' key."""
    key: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            key.append((value.dtype, value.ndim, value.flags.c_contiguous))
            words.append(id(value))
        elif isinstance(value, tuple):
            key.append((type(value), flattened(value, words)))
        else:
            key.append(type(value))
            words.append(bool(value) if type(value) is np.bool_ else value)
    return tuple(key)


def type_of(value: Any) -> Type:
    if isinstance(value, tuple):
        return Tuple(tuple(map(type_of, value)), getattr(value, "_fields", ()))
    if isinstance(value, np.ndarray) and value.ndim:
        return Array(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, np.generic):
        return number_for(value.dtype)
    if isinstance(value, bool):
        return BOOL
    if isinstance(value, int | float):
        return INT if isinstance(value, int) else FLOAT
    raise Unsupported(f"A kernel takes numbers, arrays and tuples of them, not a {type(value).__name__}.")


def layout_of(kind: Type) -> str:
    """The format of a type's words, for the `struct` module."""
    if isinstance(kind, Tuple):
        return "".join(map(layout_of, kind.items))
    return kind.code if isinstance(kind, Number) else "Q"
