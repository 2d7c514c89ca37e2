"""The decorators that mark a plain function as one that kernels may call."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

IS_INLINED: dict[Callable[..., Any], bool] = {}


def inner(function: Function) -> Function:
    """Let kernels call a function. It cannot allocate. Called from Python, it runs as plain Python."""
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """Let kernels call a function, as `inner` does, and always inline it. This suits a small one on a hot path."""
    IS_INLINED[function] = True
    return function
