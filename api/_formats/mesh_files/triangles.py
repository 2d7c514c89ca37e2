"""What the readers of meshes share: their result, checks on it, and how far a file has rounded its coordinates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error

MAX_BYTES = 2**30
# How far float32 may leave a face's corner from the plane through another, over their largest coordinate. Each of the
# two moves by up to 2^-24 along each axis, which makes 2 sqrt(3) 2^-24, or about this.
SINGLE_ROUNDING = 2e-7
_SINGLE_DIGITS = 7
_FEWEST_DIGITS = 6  # no exporter rounds to fewer, so shorter numbers are meant as they stand
_SAMPLES = 1000  # coordinates whose digits are counted; printing all of them again would cost more than reading did


class Triangles(NamedTuple):
    points: Floats
    faces: Ints
    rounding: float  # the relative error of the coordinates


def printed_rounding(points: Floats) -> float:
    """The relative error of coordinates that were read from text. Whole numbers, and short ones, are exact."""
    numbers = points[np.isfinite(points)]
    fractional = numbers[numbers != np.round(numbers)]
    sample = fractional[:: len(fractional) // _SAMPLES + 1].tolist()
    digits = max(map(_significant_digits, sample), default=0)
    if digits < _FEWEST_DIGITS:
        return 0.0
    if digits > _SINGLE_DIGITS and all(_is_printed_single(number, digits) for number in sample):
        return SINGLE_ROUNDING
    return 10.0 ** (1 - digits)


def _significant_digits(number: float) -> int:
    mantissa = repr(number).partition("e")[0]
    return len(mantissa.replace(".", "").strip("-0"))


def _is_printed_single(number: float, digits: int) -> bool:
    """Whether some float32 gives this number when it is printed to so many digits."""
    return float(f"{float(np.float32(number)):.{digits}g}") == number


def coordinates(rows: list[list[str]], line_of: Callable[[int], int]) -> Floats:
    """The `(n, 3)` points that rows of words spell. `line_of` gives a row's line in the file, for an error."""
    numbers = []
    for index, row in enumerate(rows):
        try:
            x, y, z = map(float, row)
        except ValueError:
            raise Error(f"line {line_of(index)}: A vertex needs three numbers, not {' '.join(row)[:80]!r}.") from None
        numbers.append((x, y, z))
    return np.array(numbers).reshape(-1, 3)


def strip_triangles(strip: Ints) -> Ints:
    """The triangles of a strip, all wound as its first is."""
    faces = np.column_stack([strip[:-2], strip[1:-1], strip[2:]])
    faces[1::2] = faces[1::2, ::-1]
    return faces


def check_indices(indices: Ints, count: int, user: str = "A face") -> None:
    """Check that the indices, which count from 0, are those of vertices. `user` begins the error's sentence."""
    if len(wrong := indices[(indices < 0) | (indices >= count)]):
        raise Error(f"{user} uses vertex {wrong[0]:,}, but there are only {count:,}, counted from 0. Export it again.")
