"""`@kernel`, `@inner` and `@inlined`: decorators for functions that are compiled to machine code on first use.

`docs/kernels.md` describes the part of Python that they may use.
"""

import ctypes
import functools
import struct
from collections.abc import Callable, Sequence
from typing import Any, cast

from .cache import Request, find
from .compiler.marks import Function, inlined, inner
from .compiler.types import Tuple, Type
from .forks import compiler_lock
from .native.loading import loaded
from .native.processors import chosen
from .native.signatures import TypeKey, flattened, layout_of, type_of

__all__ = ["KERNELS", "callback_addresses", "compile_ahead", "inlined", "inner", "kernel"]

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)  # such a call releases the GIL
KERNELS: dict[str, "Kernel"] = {}  # those that have been imported, by name
_loaded: dict[Request, tuple[int, str]] = {}  # the address of each, and the layout of its results


def _load_from_disk(requests: Sequence[Request]) -> list[Request]:
    """Load the requests that are in the cache, and give the others."""
    for request in requests:
        if request not in _loaded and (binary := find(request, chosen())):
            _loaded[request] = loaded(binary.code, binary.symbol), binary.results
    return [request for request in dict.fromkeys(requests) if request not in _loaded]


def _load(requests: Sequence[Request]) -> list[tuple[int, str]]:
    """Load or compile each request. Gives the address of its machine code, and the layout of its results."""
    if not all(request in _loaded for request in requests):
        with compiler_lock:
            if missing := _load_from_disk(requests):
                from .building import built
                from .forecast import likely

                binaries = built(missing, likely(_functions(), beside=missing[0].name), chosen())
                for request, binary in zip(missing, binaries, strict=True):
                    _loaded[request] = loaded(binary.code, binary.symbol), binary.results
    return [_loaded[request] for request in requests]


def _functions() -> dict[str, Callable[..., Any]]:
    return {name: each.function for name, each in list(KERNELS.items())}


def _caller(request: Request) -> Callable[[list[Any]], Any]:
    """A function that runs a kernel on the words that `flattened` makes of its arguments."""
    ((address, layout),) = _load([request])
    entry = _ENTRY(address)
    arguments = struct.Struct("=" + layout_of(Tuple(request.types)))
    results = struct.Struct("=" + layout.strip("()"))
    room = ctypes.c_int64 * (results.size // 8)
    returns_tuple = layout.startswith("(")

    def call(words: list[Any]) -> Any:
        if entry(arguments.pack(*words), written := room()):
            raise MemoryError(f"The kernel {request.name} could not allocate an array.")
        values = results.unpack(written)
        if returns_tuple:
            return values
        return values[0] if values else None

    return call


class Kernel:
    """What `@kernel` makes of a function. It is compiled once for each list of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.signatures: list[tuple[Type, ...]] = []  # those that it has been called with
        self._callers: dict[TypeKey, Callable[[list[Any]], Any]] = {}
        KERNELS[Request(function, ()).name] = self

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        key = flattened(arguments, words)
        if (call := self._callers.get(key)) is None:
            types = tuple(map(type_of, arguments))
            call = self._callers[key] = _caller(Request(self.function, types))
            if types not in self.signatures:
                self.signatures.append(types)
        return call(words)

    def __reduce__(self) -> str:
        return self.function.__name__


def kernel(function: Function) -> Function:
    """Make a function an entry point that Python calls: cached on disk, run without the GIL, and free to allocate."""
    return cast(Function, Kernel(function))


def callback_addresses(functions: Sequence[Callable[..., Any]], types: tuple[Type, ...]) -> list[int]:
    """Compile functions for these argument types, and give the addresses that kernels pass to `call_address`."""
    return [address for address, _ in _load([Request(function, types, is_callback=True) for function in functions])]


def compile_ahead(callbacks: Sequence[Callable[..., Any]], types: tuple[Type, ...]) -> None:
    """Compile these callbacks, and every kernel that has been imported and whose types are forecast, all at once."""
    from .building import build_ahead
    from .forecast import likely

    with compiler_lock:
        requests = [*(Request(function, types, is_callback=True) for function in callbacks), *likely(_functions())]
        build_ahead(dict.fromkeys(requests), chosen())
