"""Python's values as a kernel's arguments."""

from typing import Any

import numpy as np

from ..compiler.types import BOOL, FLOAT, INT, Array, Number, Tuple, Type, Unsupported, number_for

# What Python can tell of some arguments quickly. It decides their types, and equal ones are called in the same way.
Outline = tuple[Any, ...]


def flattened(values: tuple[Any, ...], words: list[Any]) -> Outline:
    """Add a word for each number and array, as `entries.py` reads them."""
    outline: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            outline.append((value.dtype, value.ndim, value.flags.c_contiguous))
            words.append(id(value))
        elif isinstance(value, tuple):
            outline.append((type(value), flattened(value, words)))
        else:
            outline.append(type(value))
            words.append(bool(value) if type(value) is np.bool_ else value)
    return tuple(outline)


def type_of(value: Any) -> Type:
    if isinstance(value, tuple):
        return Tuple(tuple(map(type_of, value)), getattr(value, "_fields", ()))
    if isinstance(value, np.ndarray) and value.ndim:
        return Array(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, np.generic):
        return number_for(value.dtype)
    if isinstance(value, int | float):
        return BOOL if isinstance(value, bool) else INT if isinstance(value, int) else FLOAT
    raise Unsupported(f"A kernel takes numbers, arrays and tuples of them, not a {type(value).__name__}.")


def layout_of(kind: Type) -> str:
    """Of its words, for the `struct` module."""
    if isinstance(kind, Tuple):
        return "".join(map(layout_of, kind.items))
    return kind.code if isinstance(kind, Number) else "Q"
