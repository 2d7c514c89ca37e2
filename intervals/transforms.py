"""Rotations, scalings, reflections and other affine maps, made from users' arguments and checked."""

import math

import numpy as np

from ..runtime.arguments import Direction, Matrix, PerAxis
from ..runtime.arrays import Floats
from ..runtime.checks import direction, finite, finite_array, per_axis, shown
from ..runtime.errors import Error
from .boxes import ROUNDING, Affine

MAX_COORDINATE = 1e100  # squares of coordinates must stay in float64's range
_MAX_CONDITION = 1e12  # of a matrix; past it, fewer than four digits of its inverse would be right
_LAST_ROW_ERROR = 1e-12  # a matrix that was inverted or multiplied in floats has only rounding in its last row


def cos_sin(degrees: float) -> tuple[float, float]:
    """The cosine and sine of an angle in degrees, exact at multiples of 90."""
    rest = math.remainder(degrees, 90)
    cosine, sine = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    for _ in range(round((math.fmod(degrees, 360) - rest) / 90) % 4):
        cosine, sine = 0.0 - sine, cosine
    return cosine, sine


def rotation(degrees: float, axis: Direction) -> Affine:
    cosine, sine = cos_sin(finite(degrees, "degrees"))
    unit = direction(axis, "axis")
    along = np.outer(unit, unit)
    return Affine.of(along + cosine * (np.eye(3) - along) + sine * np.cross(np.eye(3), unit))


def scaling(factor: PerAxis) -> Affine:
    factors = per_axis(factor, "The scale factor")
    if not (1 / MAX_COORDINATE <= np.abs(factors).min() and np.abs(factors).max() <= MAX_COORDINATE):
        raise Error(f"The scale factor must be between 1e-100 and 1e100 in size, not {shown(factor)}.")
    return Affine.of(np.diag(factors))


def reflection(normal: Direction) -> Affine:
    unit = direction(normal, "normal")
    unit /= np.abs(unit).max()  # so that a diagonal mirror is exact
    return Affine.of(np.eye(3) - 2 * np.outer(unit, unit) / (unit @ unit))


def from_matrix(matrix: Matrix) -> Affine:
    array = finite_array(matrix, "matrix")
    if list(array.shape) not in ([3, 3], [3, 4], [4, 4]):
        raise Error(f"matrix must be 3 x 3, 3 x 4 or 4 x 4, not of shape {array.shape}.")
    if len(array) == 4 and np.abs(array[3] - (0, 0, 0, 1)).max() > _LAST_ROW_ERROR:
        raise Error("matrix must be affine: its last row is 0, 0, 0, 1, and the translation is its last column.")
    most, _, least = np.linalg.svd(array[:3, :3], compute_uv=False)
    if least * _MAX_CONDITION <= most:
        raise Error("matrix is singular, so it would flatten the set.")
    if not 0.5 / MAX_COORDINATE < least <= most < 2 * MAX_COORDINATE:
        raise Error(f"matrix must scale by between 1e-100 and 1e100, not by {least:g} to {most:g}.")
    return Affine.of(array[:3, :3], array[:3, 3] if array.shape[1] == 4 else (0, 0, 0))


def frame(axis: Floats, origin: Floats) -> Affine:
    """A rigid map that takes z to a unit vector, and the origin to a point."""
    least = np.abs(axis).argmin()
    across = np.eye(3)[least] - axis * axis[least]
    a, b, c = (across / np.linalg.norm(across)).tolist()
    x, y, z = axis.tolist()
    return Affine.of([(a, y * c - z * b, x), (b, z * a - x * c, y), (c, x * b - y * a, z)], origin)


def uniform_scale(affine: Affine) -> float | None:
    """The factor by which a map scales every distance, or None if it has no one factor."""
    squares = affine.linear.T @ affine.linear
    is_uniform = np.abs(squares - squares[0, 0] * np.eye(3)).max() <= ROUNDING * squares[0, 0]
    return math.sqrt(squares[0, 0]) if is_uniform else None


def even_along_z(place: Affine) -> Affine:
    """A profile's placement, with z scaled as x is, so that a uniform scaling of the plane is uniform in space."""
    return Affine.of(place.linear * (1, 1, np.hypot(*place.linear[:2, 0])))
