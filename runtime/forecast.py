"""Which kernels are used together, and with what types, so that they can be compiled before they are called.

`.ci/forecast.py` records `forecast.json` from the cases of `berncsg compile`. It is only a hint: a kernel is always run
for the types that it is really given, so an entry that is missing or out of date costs time and nothing else.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .cache import Request
from .compiler.types import BOOL, FLOAT, INT, UINT, Array, Number, Tuple, Type

PATH = Path(__file__).with_suffix(".json")
_NUMBERS = {number.name: number for number in (BOOL, INT, UINT, FLOAT)}


def spelled(kind: Type) -> Any:
    """A type as plain data for JSON. An array is like "float64[:, :]", with a "::" first if it is not contiguous."""
    if isinstance(kind, Tuple):
        items = [spelled(item) for item in kind.items]
        return dict(zip(kind.fields, items, strict=True)) if kind.fields else items
    if isinstance(kind, Array):
        return f"{kind.dtype.name}[{'' if kind.is_contiguous else ':'}{', '.join(':' * kind.ndim)}]"
    assert isinstance(kind, Number)
    return kind.name


def _type_from(spelling: Any) -> Type:
    if isinstance(spelling, dict):
        return Tuple(tuple(map(_type_from, spelling.values())), tuple(spelling))
    if isinstance(spelling, list):
        return Tuple(tuple(map(_type_from, spelling)))
    name, _, axes = spelling.partition("[")
    return Array(np.dtype(name), axes.count(",") + 1, "::" not in axes) if axes else _NUMBERS[name]


@cache
def _groups() -> list[dict[str, tuple[Type, ...]]]:
    try:
        groups = json.loads(PATH.read_bytes()).values()
        return [{name: tuple(map(_type_from, types)) for name, types in group.items()} for group in groups]
    except (OSError, ValueError, TypeError, KeyError):
        return []


def likely(functions: Mapping[str, Callable[..., Any]], beside: str | None = None) -> list[Request]:
    """Requests for those of these kernels that are used with the one named `beside`; or else for all that are known."""
    groups = [group for group in _groups() if beside is None or beside in group]
    return [Request(functions[name], types) for group in groups for name, types in group.items() if name in functions]


def modules() -> list[str]:
    """The modules that hold the forecast's kernels, without the package's name."""
    return sorted({name.rpartition(".")[0] for group in _groups() for name in group})
