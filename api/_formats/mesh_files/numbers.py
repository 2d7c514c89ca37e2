"""Coordinates as files hold them, and how far that has rounded them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error

MAX_BYTES = 2**30
SINGLE_ROUNDING = 2e-7  # how far from their plane float32 leaves a face's corners, over their coordinates
_FEWEST_DIGITS = 6  # no exporter rounds to fewer, so shorter numbers are meant as they stand
_SAMPLES = 1000


class Triangles(NamedTuple):
    points: Floats
    faces: Ints
    rounding: float  # the relative error of the coordinates


def printed_rounding(points: Floats) -> float:
    """The relative error of coordinates that were read from text. Whole numbers, and short ones, are exact."""
    numbers = points[np.isfinite(points)]
    fractional = numbers[numbers != np.round(numbers)]
    sample = fractional[:: len(fractional) // _SAMPLES + 1].tolist()
    digits = max((len(f"{number!r}".partition("e")[0].replace(".", "").strip("-0")) for number in sample), default=0)
    if digits < _FEWEST_DIGITS:
        return 0.0
    # More digits than float32 has, which each give one back, were printed from float32.
    is_single = digits > 7 and all(float(f"{float(np.float32(number)):.{digits}g}") == number for number in sample)
    return SINGLE_ROUNDING if is_single else 10.0 ** (1 - digits)


def coordinates(rows: list[list[str]], line_of: Callable[[int], int]) -> Floats:
    numbers = []
    for index, row in enumerate(rows):
        try:
            x, y, z = map(float, row)
        except ValueError:
            raise Error(f"line {line_of(index)}: A vertex needs three numbers, not {' '.join(row)[:80]!r}.") from None
        numbers.append((x, y, z))
    return np.array(numbers).reshape(-1, 3)


def strip_triangles(strip: Ints) -> Ints:
    """Every other triangle of a strip is listed backwards."""
    faces = np.column_stack([strip[:-2], strip[1:-1], strip[2:]])
    faces[1::2] = faces[1::2, ::-1]
    return faces


def check_indices(indices: Ints, count: int, user: str = "A face") -> None:
    """For a format that counts its vertices from 0."""
    if len(wrong := indices[(indices < 0) | (indices >= count)]):
        raise Error(f"{user} uses vertex {wrong[0]:,}, but there are only {count:,}, counted from 0.")
