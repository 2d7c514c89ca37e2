"""The types of public arguments, and the error for a call that does not fit them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .advice import advice_for
from .errors import Error

Numbers: TypeAlias = NDArray[np.floating[Any] | np.integer[Any]]
Vector: TypeAlias = Sequence[float] | Numbers  # a point or a displacement
Points: TypeAlias = Sequence[Vector] | Vector  # a row for each point, or one point
Matrix: TypeAlias = Sequence[Vector] | Numbers
Bounds: TypeAlias = Sequence[Vector] | Numbers  # the lower corner and the upper
PerAxis: TypeAlias = float | Vector  # one number for every axis, or one for each
Counts: TypeAlias = int | Sequence[int] | NDArray[np.integer[Any]]  # the same, in whole numbers
Direction: TypeAlias = str | Vector  # a vector of any length but 0, or a name such as "x" or "-z"
ColorLike: TypeAlias = str | Vector

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class CallError(Error, TypeError):
    """A call that does not fit the function's parameters."""


def advised(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """When a call written as for another modeller fails, have the error show that call as it is written here."""

    @functools.wraps(function)
    def call(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            return function(*positional, **keywords)
        except (TypeError, Error) as error:
            advice = None if isinstance(error, CallError) else advice_for(function, positional, keywords)
            if advice is None:
                raise
            raise CallError(advice) from None

    return call
