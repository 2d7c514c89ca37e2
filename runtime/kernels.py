"""Decorators for functions that are compiled to machine code, each on first use."""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any, cast

from .cache import Request, find
from .compiler.marks import Function, inlined, inner
from .compiler.types import Tuple, Type
from .forks import compiler_lock
from .native.loading import loaded
from .native.processors import chosen
from .native.signatures import Outline, flattened, layout_of, type_of

__all__ = ["Kernel", "callback_address", "inlined", "inner", "kernel"]

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)  # such a call releases the GIL
_loaded: dict[Request, tuple[int, str]] = {}


def _load(request: Request) -> tuple[int, str]:
    """The address of its machine code, and the layout of its results."""
    if request not in _loaded:
        with compiler_lock:
            if request not in _loaded:
                if not (binary := find(request, chosen())):
                    from .building import built

                    binary = built(request, chosen())
                _loaded[request] = loaded(binary.code, binary.symbol), binary.results
    return _loaded[request]


def _caller(request: Request) -> Callable[[list[Any]], Any]:
    address, layout = _load(request)
    entry, arguments = _ENTRY(address), struct.Struct("=" + layout_of(Tuple(request.types)))
    results = struct.Struct("=" + layout.strip("()"))
    room = ctypes.c_int64 * (results.size // 8)

    def call(words: list[Any]) -> Any:
        if entry(arguments.pack(*words), written := room()):
            raise MemoryError(f"The kernel {request.name} could not allocate an array.")
        values = results.unpack(written)
        return values if layout.startswith("(") else values[0] if values else None

    return call


class Kernel:
    """It is compiled once for each list of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.signatures: set[tuple[Type, ...]] = set()  # those that it has been called with
        self._callers: dict[Outline, Callable[[list[Any]], Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        outline = flattened(arguments, words)
        if (call := self._callers.get(outline)) is None:
            types = tuple(map(type_of, arguments))
            call = self._callers[outline] = _caller(Request(self.function, types))
            self.signatures.add(types)
        return call(words)

    def __reduce__(self) -> str:
        return self.function.__name__


def kernel(function: Function) -> Function:
    """An entry point that Python calls: cached on disk, run without the GIL, and free to allocate."""
    return cast(Function, Kernel(function))


def callback_address(function: Callable[..., Any], types: tuple[Type, ...]) -> int:
    """Where the function is, compiled for kernels to call with `call_address`."""
    return _load(Request(function, types, is_callback=True))[0]
