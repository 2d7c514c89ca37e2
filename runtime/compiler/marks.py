"""Which plain functions a kernel may call."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

IS_INLINED: dict[Callable[..., Any], bool] = {}


def inner(function: Function) -> Function:
    """A function that kernels call. It cannot allocate. Called from Python, it runs as plain Python."""
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function on a hot path."""
    IS_INLINED[function] = True
    return function
