"""Decorators that compile functions with Numba, each on first use. None allows fastmath."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba._dispatcher import compute_fingerprint
from numba.core.ccallback import CFunc

from .cache import KernelCache
from .lifetimes import KernelCompiler
from .linking import register_inner

Function = TypeVar("Function", bound=Callable[..., Any])


_tuple_types: dict[tuple[type, bytes], Any] = {}


def _type_of(slowly: Callable[[Any], Any], value: Any) -> Any:
    """Numba works out a named tuple's type anew on each call, which costs more than a small kernel runs for."""
    try:
        key = type(value), compute_fingerprint(tuple(value) if isinstance(value, tuple) else value)
    except (NotImplementedError, ValueError):
        return slowly(value)
    if key not in _tuple_types:
        _tuple_types[key] = slowly(value)
    return _tuple_types[key]


def kernel(function: Function) -> Function:
    """An entry point that Python calls: cached on disk, run without the GIL, and free to allocate."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
        dispatcher.typeof_pyval = partial(_type_of, dispatcher.typeof_pyval)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A function that kernels call. It counts no references, so it can neither allocate nor return an array.

    Called from Python, it runs as plain Python.
    """
    register_inner(function, forceinline=False)
    return function


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function on a hot path."""
    register_inner(function, forceinline=True)
    return function


def compile_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile to a C function, which lives at `.address` for as long as the result is kept."""
    options = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}
    callback = CFunc(function, (signature.args, signature.return_type), {}, options, KernelCompiler)
    callback._cache = KernelCache(function)
    callback.compile()
    return callback
