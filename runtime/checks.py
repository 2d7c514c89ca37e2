"""Turn users' arguments into numbers and arrays, or raise an error that names the argument."""

import math
import operator
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import Error
from .memory import check_memory


def shown(value: object) -> str:
    """A short, one-line form of a value, for a message."""
    return " ".join(reprlib.repr(value).split())


def finite(value: Any, name: str) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise Error(f"{name} must be a finite number, not {shown(value)}.")
    return number


def positive(value: Any, name: str) -> float:
    number = finite(value, name)
    if number <= 0:
        raise Error(f"{name} must be greater than 0, not {number:g}.")
    return number


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number <= most:
        raise Error(f"{name} must be a whole number from {least} to {most:,}, not {shown(value)}.")
    return number


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}; not {shown(value)}.")
    return value


def finite_array(value: Any, name: str, wanted: str = "numbers") -> Floats:
    """A contiguous, writable copy of the value as finite floats. `wanted` describes a right value, for the error."""
    if isinstance(value, np.ndarray):
        # Eight bytes a number, and one for the test that it is finite.
        check_memory(9 * value.size, f"A copy of {name}", "Pass fewer at a time.")
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise Error(f"{name} must be {wanted}, not {shown(value)}.") from None
    if not np.isfinite(array).all():
        raise Error(f"{name} must be {wanted}, all finite, not {shown(value)}.")
    return array


def vector(value: Any, name: str, length: int = 3) -> Floats:
    array = finite_array(value, name, f"{length} numbers")
    if array.shape != (length,):
        raise Error(f"{name} must be {length} numbers, not {shown(value)}.")
    return array


def per_axis(value: Any, name: str, length: int = 3) -> Floats:
    """A number for each axis, from one number for all or from one for each."""
    array = finite_array(value, name, f"a number or {length} numbers")
    if array.shape not in ((), (length,)):
        raise Error(f"{name} must be a number or {length} numbers, not {shown(value)}.")
    return np.full(length, array)


def lengths(value: Any, name: str, length: int = 3) -> Floats:
    """A positive number for each axis, from one number for all or from one for each."""
    array = per_axis(value, name, length)
    if (array <= 0).any():
        raise Error(f"{name} must be greater than 0, not {shown(value)}.")
    return array


def direction(value: Any, name: str, length: int = 3) -> Floats:
    """A unit vector, from any other or from a name such as "x" or "-z"."""
    axes = list("xyz"[:length])
    wanted = f'{length} numbers, or an axis such as "x" or "-{axes[-1]}"'
    if isinstance(value, str):
        word = value.strip().lower().replace("−", "-").removeprefix("+")
        sign, axis = (-1.0, word[1:]) if word.startswith("-") else (1.0, word)
        if axis not in axes:
            raise Error(f"{name} must be {wanted}; not {shown(value)}.")
        return np.array([sign if each == axis else 0.0 for each in axes])
    array = finite_array(value, name, wanted)
    if array.shape != (length,):
        raise Error(f"{name} must be {wanted}; not {shown(value)}.")
    if not array.any():
        raise Error(f"{name} must not be zero; give a direction such as {(0, 0, 1)[-length:]}.")
    array /= np.abs(array).max()  # so that the length can neither overflow nor lose digits
    return array / math.hypot(*array)


def point_array(value: Any, name: str, dimensions: int = 3) -> Floats:
    """An `(n, dimensions)` array. A single point gives one row."""
    array = finite_array(value, name, f"an (n, {dimensions}) array of numbers")
    if array.shape in ((dimensions,), (0,)):
        return array.reshape(-1, dimensions)
    if array.ndim != 2 or array.shape[1] != dimensions:
        raise Error(f"{name} must be an (n, {dimensions}) array, not one of shape {array.shape}.")
    return array


def box_bounds(value: Any, name: str = "bounds", dimensions: int | None = 3) -> Floats:
    """A box that is not empty, as `[lower corner, upper corner]`. `dimensions=None` takes any number of axes."""
    array = finite_array(value, name, "[lower corner, upper corner]")
    if array.ndim != 2 or len(array) != 2 or dimensions not in (None, array.shape[1]):
        each = f", with {dimensions} numbers in each" if dimensions else ""
        raise Error(f"{name} must be [lower corner, upper corner]{each}; not {shown(value)}.")
    if not (array[0] < array[1]).all():
        raise Error(f"{name} is an empty box: {array[0].tolist()} must be below {array[1].tolist()} on every axis.")
    return array
