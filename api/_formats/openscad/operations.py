"""The nodes that combine, move or paint their children."""

import math
from functools import partial, reduce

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
from ...runtime.checks import finite, finite_array
from ...runtime.errors import Error
from .calls import NOTHING, Call, Part, Reading

_SIX_DIGITS = 4e-6  # how far from orthogonal a rotation may be after printing
_MITRE_LIMIT = 1e6
_SINGULAR = 1e-15  # a matrix's determinant, over the product of its columns' lengths
_UNIT, _UNIT_ROWS = np.eye(3), np.eye(4).tolist()


def union(call: Call) -> Part:
    return call.united()


def intersection(call: Call) -> Part:
    shapes, dimensions = call.operands()
    return Part(all_of(*shapes), dimensions) if dimensions else NOTHING


def difference(call: Call) -> Part:
    shapes, dimensions = call.operands()
    return Part(all_of(shapes[0], *map(negated, dict.fromkeys(shapes[1:]))), dimensions) if dimensions else NOTHING


def with_precision(shape: Set, reading: Reading, is_flat: bool) -> Set:
    """Marked with the distance within which its faces are meant to meet."""
    if shape._extent.is_empty or not reading.precision:
        return shape
    reach = max(abs(each) for corner in shape._extent for each in corner[: 2 if is_flat else 3])
    return Set("precision", (shape,), reading.precision * reach)


def multmatrix(call: Call) -> Part:
    """As in OpenSCAD, a matrix that is singular removes the children."""
    rows, (shape, dimensions) = call.arguments.get("m", _UNIT_ROWS), call.united()
    if rows == _UNIT_ROWS:
        return Part(shape, dimensions)
    try:
        given = np.array(rows, float)
    except (TypeError, ValueError):
        given = finite_array(rows, "The matrix", "rows of numbers")
    if given.ndim != 2 or max(given.shape) > 4:
        raise Error(f"The matrix must be 4 x 4, not of shape {given.shape}.")
    if (matrix := given).shape != (4, 4):
        matrix = np.eye(4)
        matrix[: len(given), : given.shape[1]] = given
    matrix = matrix[:3] / (matrix[3, 3] or 1.0)
    if dimensions == 2:
        matrix[2] = matrix[:, 2] = 0
        matrix[2, 2] = 1
    (a, b, c, x), (d, e, f, y), (g, h, i, z) = matrix.tolist()
    volume = abs(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    most = math.hypot(a, d, g) * math.hypot(b, e, h) * math.hypot(c, f, i)
    if shape is EMPTY or not volume > _SINGULAR * most or math.isnan(x + y + z):
        return NOTHING
    linear, is_turned = matrix[:, :3], (a, b, c, d, e, f, g, h, i).count(0) < 6
    if is_turned and np.abs(linear.T @ linear - _UNIT).max() < _SIX_DIGITS:
        for _ in range(2):  # the rotation that was meant. Newton's iteration keeps its zeros
            linear = linear @ (1.5 * _UNIT - 0.5 * linear.T @ linear)
    return Part(moved(shape, Affine.of(linear, (x, y, z))), dimensions)


def color(call: Call) -> Part:
    (shape, dimensions), paint = call.united(), call.arguments.get("c", [-1, -1, -1])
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
        distance, join = call.number("delta", 1), Join(reach=1.0 if call.arguments.get("chamfer") else _MITRE_LIMIT)
    elif (sides := call.sides(abs(distance := call.number("r", 1)))) is None:
        return Part(profile.offset(distance)._prism, 2)
    else:
        join = Join(sides=sides)
    return Part(sharp_offset(with_precision(profile._prism, call.reading, True), distance, join), 2)


def projection(call: Call) -> Part:
    return Part(projected(call.united(3).shape, bool(call.arguments.get("cut")))._prism, 2)


def fill(call: Call) -> Part:
    profile = call.profile()
    return NOTHING if profile is None else Part(Filled(profile._prism).as_set(), 2)


def resize(call: Call) -> Part:
    """An axis with no new size keeps its own, or if it is `auto` is scaled as the one with the largest new size."""
    shape, dimensions = call.united()
    if shape._extent.is_empty or (box := box_around(shape, dimensions == 2)) is None:
        return NOTHING
    sizes, wanted, is_auto = np.ones(3), np.zeros(3), np.zeros(3, bool)
    for name, values in (("newsize", wanted), ("auto", is_auto)):
        given = call.arguments.get(name, 0.0)
        for axis, value in enumerate(given[:dimensions] if isinstance(given, list) else [given] * dimensions):
            values[axis] = finite(float(value) if isinstance(value, bool) else value, name)
    sizes[:dimensions] = box[1] - box[0]
    factors = wanted / sizes
    factors = np.where(wanted > 0, factors, np.where(is_auto, factors[wanted.argmax()] if wanted.max() > 0 else 1, 1))
    return Part(shape.scale(factors), dimensions)
