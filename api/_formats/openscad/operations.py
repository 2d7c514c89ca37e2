"""The nodes that combine, move or paint their children."""

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from ...csg.assembly.standalone import box_around
from ...csg.bodies.derived.filled import Filled
from ...csg.facets.derived.joins import Join
from ...csg.operations.derived.hulls import hull_of_set
from ...csg.operations.derived.joins import sharp_offset
from ...csg.operations.derived.projections import projected
from ...csg.operations.derived.sums import sum_of_sets
from ...csg.rewriting import all_of, negated
from ...csg.sets import EMPTY, Set, moved
from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ...runtime.checks import finite, finite_array
from ...runtime.errors import Error
from .calls import NOTHING, Call, Part, Reading

# A rotation's entries are printed to within 5e-7, and each column's absolute sum is at most sqrt(3). So its Gram
# matrix is within 2 sqrt(3) 5e-7 = 1.8e-6 of the identity. This is about twice that.
_ROTATION_ERROR = 4e-6
_MITRE_LIMIT = 1e6  # OpenSCAD's for `offset(delta)`: in effect, none
_SINGULAR = 1e-15  # a determinant below this fraction of its columns' lengths' product is a few roundings of zero
_IDENTITY, _IDENTITY_ROWS = np.eye(3), np.eye(4).tolist()


def union(call: Call) -> Part:
    return call.united()


def intersection(call: Call) -> Part:
    shapes, dimensions = call.operands()
    return Part(all_of(*shapes), dimensions) if dimensions else NOTHING


def difference(call: Call) -> Part:
    shapes, dimensions = call.operands()
    return Part(all_of(shapes[0], *map(negated, dict.fromkeys(shapes[1:]))), dimensions) if dimensions else NOTHING


def with_precision(shape: Set, reading: Reading, is_flat: bool) -> Set:
    """Mark a shape with the distance within which its faces are meant to meet, since their numbers were rounded."""
    if shape._extent.is_empty or not reading.precision:
        return shape
    axes = 2 if is_flat else 3
    magnitude = max(abs(coordinate) for corner in shape._extent for coordinate in corner[:axes])
    return Set("precision", (shape,), reading.precision * magnitude)


def multmatrix(call: Call) -> Part:
    """Transform the children. As in OpenSCAD, a singular matrix removes them."""
    shape, dimensions = call.united()
    rows = call.arguments.get("m", _IDENTITY_ROWS)
    if rows == _IDENTITY_ROWS:
        return Part(shape, dimensions)
    matrix = _affine_rows(rows)
    if dimensions == 2:  # z is left alone
        matrix[2] = matrix[:, 2] = 0
        matrix[2, 2] = 1
    linear, offset = matrix[:, :3], matrix[:, 3].tolist()
    if shape is EMPTY or _is_singular(linear) or math.isnan(sum(offset)):
        return NOTHING
    return Part(moved(shape, Affine.of(_as_meant(linear), offset)), dimensions)


def _affine_rows(rows: Any) -> Floats:
    """The top three rows of a 4 x 4 matrix, over its last entry. What is not given comes from the identity."""
    try:
        matrix = np.array(rows, float)
    except (TypeError, ValueError):
        matrix = finite_array(rows, "The matrix", "rows of numbers")
    if matrix.ndim != 2 or max(matrix.shape) > 4:
        raise Error(f"The matrix must be 4 x 4, not of shape {matrix.shape}.")
    if matrix.shape != (4, 4):
        given, matrix = matrix, np.eye(4)
        matrix[: len(given), : given.shape[1]] = given
    affine: Floats = matrix[:3] / (matrix[3, 3] or 1.0)
    return affine


def _is_singular(linear: Floats) -> bool:
    # On plain floats, since a tree may have a matrix in every other node and NumPy is slow on so few numbers.
    (a, b, c), (d, e, f), (g, h, i) = linear.tolist()
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    return not abs(determinant) > _SINGULAR * (math.hypot(a, d, g) * math.hypot(b, e, h) * math.hypot(c, f, i))


def _as_meant(linear: Floats) -> Floats:
    """The nearest rotation, if the matrix is one but for its printing, so that round shapes stay round."""
    keeps_axes = np.count_nonzero(linear) == 3
    if not keeps_axes and np.abs(linear.T @ linear - _IDENTITY).max() < _ROTATION_ERROR:
        for _ in range(2):  # the Newton-Schulz iteration squares the error each time, and keeps the zeros
            linear = linear @ (1.5 * _IDENTITY - 0.5 * linear.T @ linear)
    return linear


def color(call: Call) -> Part:
    """Paint the children. OpenSCAD writes negative channels for a colour that it does not know."""
    shape, dimensions = call.united()
    paint = call.arguments.get("c", [-1, -1, -1])
    if not isinstance(paint, str):
        channels = finite_array(paint, "The colour")
        paint = None if channels.size >= 3 and (channels.ravel()[:3] < 0).all() else channels.clip(0, 1)
    return Part(shape if paint is None or shape is EMPTY else shape.color(paint), dimensions)


def hull(call: Call) -> Part:
    shape, dimensions = call.united()
    return Part(hull_of_set(shape, dimensions == 2), dimensions)


def minkowski(call: Call) -> Part:
    shapes, dimensions = call.operands()
    present = [each for each in shapes if not each._extent.is_empty]
    return Part(reduce(partial(sum_of_sets, is_flat=dimensions == 2), present), dimensions) if present else NOTHING


def offset(call: Call) -> Part:
    if (profile := call.profile()) is None:
        return NOTHING
    if "r" not in call.arguments and "delta" in call.arguments:
        distance = call.number("delta", 1)
        join = Join(miter_limit=1.0 if call.arguments.get("chamfer") else _MITRE_LIMIT)
    else:
        distance = call.number("r", 1)
        if (sides := call.sides(abs(distance))) is None:
            return Part(profile.offset(distance)._prism, 2)
        join = Join(sides=sides)
    return Part(sharp_offset(with_precision(profile._prism, call.reading, is_flat=True), distance, join), 2)


def projection(call: Call) -> Part:
    return Part(projected(call.united(3).shape, bool(call.arguments.get("cut")))._prism, 2)


def fill(call: Call) -> Part:
    profile = call.profile()
    return NOTHING if profile is None else Part(Filled(profile._prism).as_set(), 2)


def resize(call: Call) -> Part:
    """Scale to `newsize`. An axis with none is left alone, or if it is `auto` follows the largest new size."""
    shape, dimensions = call.united()
    if shape._extent.is_empty or (box := box_around(shape, dimensions == 2)) is None:
        return NOTHING
    wanted = _per_dimension(call, "newsize", dimensions)
    is_auto = _per_dimension(call, "auto", dimensions) != 0
    sizes = np.ones(3)
    sizes[:dimensions] = box[1] - box[0]
    factors = wanted / sizes
    auto_factor = factors[wanted.argmax()] if wanted.max() > 0 else 1
    return Part(shape.scale(np.where(wanted > 0, factors, np.where(is_auto, auto_factor, 1))), dimensions)


def _per_dimension(call: Call, name: str, dimensions: int) -> Floats:
    """An argument that is one value or a list, as three numbers. Those that are missing are 0."""
    given, numbers = call.arguments.get(name, 0.0), np.zeros(3)
    for axis, value in enumerate(given[:dimensions] if isinstance(given, list) else [given] * dimensions):
        numbers[axis] = finite(value, name)
    return numbers
