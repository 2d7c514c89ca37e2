"""A hash of all that goes into a kernel: its bytecode, the constants that it names, and the same of what it calls.

So editing a comment, or plain Python beside a kernel, compiles nothing again.
"""

import hashlib
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ..arrays import LANES
from ..compiler.marks import IS_INLINED
from ..records import Record

Function = Callable[..., Any]


@cache
def _compiler_hash() -> bytes:
    runtime = Path(__file__).parents[1]
    paths = [*sorted(runtime.glob("compiler/*.py")), runtime / "native" / "backend.py"]
    sources = [path.read_bytes().replace(b"\r\n", b"\n") for path in paths]
    return hashlib.sha256(b"".join([*sources, bytes([LANES])])).digest()


def _spelled(value: Any, callees: list[Function]) -> Any:
    """A value as plain data, whose text is the same in every process. Functions in it are added to `callees`."""
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return str(value.dtype), value.shape, b"" if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_spelled(item, callees) for item in value]
    if isinstance(value, np.dtype):
        return str(value)
    if isinstance(value, FunctionType) and value in IS_INLINED:
        callees.append(value)
    name = getattr(value, "__module__", None), getattr(value, "__name__", type(value).__name__)
    if isinstance(value, type) and issubclass(value, tuple):
        defaults = tuple(getattr(value, "_field_defaults", {}).values())
        return name, getattr(value, "_fields", ()), _spelled(defaults, callees)
    if isinstance(value, type) and issubclass(value, Record):
        return name, _spelled(tuple(value.fields.items()), callees)
    if isinstance(value, type) and issubclass(value, IntEnum):
        return name, _spelled(tuple(value.__members__.items()), callees)
    return name


@cache
def _own_hash(function: Function) -> tuple[bytes, list[Function]]:
    """A hash of one function alone, and the functions that it may call."""
    code = function.__code__
    spaces = [function.__globals__]
    named = []
    for space in spaces:  # bytecode does not say plainly whose attribute a name is, so each module is asked for all
        for name in code.co_names:
            if name in space:
                named.append((name, value := space[name]))
                if isinstance(value, ModuleType) and not any(vars(value) is each for each in spaces):
                    spaces.append(vars(value))
    callees: list[Function] = []
    constants = code.co_consts if function.__doc__ is None else code.co_consts[1:]
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    facts = function.__module__, code.co_name, code.co_varnames, code.co_argcount, code.co_names, code.co_code
    spelled = facts, IS_INLINED.get(function), _spelled((constants, defaults, tuple(named)), callees)
    return hashlib.sha256(repr(spelled).encode()).digest(), callees


def fingerprint(function: Function) -> bytes:
    reached, pending = {function}, [function]
    while pending:
        fresh = set(_own_hash(pending.pop())[1]) - reached
        reached |= fresh
        pending += fresh
    return hashlib.sha256(b"".join([_compiler_hash(), *sorted(_own_hash(each)[0] for each in reached)])).digest()
