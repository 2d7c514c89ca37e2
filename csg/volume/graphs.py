"""The fraction of the cube [-1, 1]^3 that lies under one curved surface, or between two, with a proved error.

A primitive comes as a Taylor model: a quadratic, and a bound on what that leaves out. Where one slope dominates the
higher terms, the surface is a graph over the other two axes, close to the graph of a quadratic. That is integrated
exactly, over the polygon where it is in the cube. The error has three parts, which `under_graph` derives, and each is
of the third order in the box's size.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.taylor_models import TaylorModel, combine, flattened, spreads
from ...intervals.vectors import Vector, absolute, dot, greatest_axis, load, max_norm
from ...primitives.box_fractions import ModelWithFraction
from ...runtime.arrays import stack_floats
from ...runtime.kernels import inlined, inner

# A fraction is a sum of under 128 roundings of terms that are at most 1, since models are divided by their steepest
# slope. That slope is above their error, and so above TINY; and below 2^1024, so its reciprocal keeps 50 bits.
FRACTION_ROUNDING = 64 * EPSILON
# Under a graph the terms are larger: a height is a product of up to three numbers that are each at most 4.
_GRAPH_ROUNDING = 64 * FRACTION_ROUNDING
_ERROR_ROUNDING = 2.0**-20  # of the error itself, which is a few dozen sums and products of positive terms


class _Height(NamedTuple):
    """A quadratic in x and y."""

    constant: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float


@inlined
def steepest_slope(model: TaylorModel) -> float:
    return max_norm(load(model.linear, 0))


@inlined
def lesser_side(model: TaylorModel) -> Pair:
    """A number with the sign that a primitive mostly has, and a bound on the fraction of the cube where it has not."""
    constant, deviation = flattened(model)
    overlap = spreads(model)[0] + deviation - abs(constant)  # a slab this thick, along the steepest axis, holds it
    if overlap < 0.0:
        return constant, 0.0
    return constant, TINY + 0.5 * overlap / steepest_slope(model) * (1 + FRACTION_ROUNDING)


@inlined
def _height_at(h: _Height, x: float, y: float) -> float:
    return h.constant + x * (h.x + x * h.xx + y * h.xy) + y * (h.y + y * h.yy)


@inner
def _integral_above(line: Vector, height: _Height) -> float:
    """The integral of a height over the part of the square where `line . (1, x, y)` is positive.

    It sums triangles from the centre to each side of that part. Three midpoints integrate a quadratic on each.
    """
    xs, ys, count = stack_floats(8), stack_floats(8), 0
    x, y = -1.0, -1.0
    for _ in range(4):
        next_x, next_y = -y, x
        here, there = line[0] + line[1] * x + line[2] * y, line[0] + line[1] * next_x + line[2] * next_y
        if here > 0.0:
            xs[count], ys[count] = x, y
            count += 1
        if (here > 0.0) != (there > 0.0):
            t = here / (here - there)
            xs[count], ys[count] = x + t * (next_x - x), y + t * (next_y - y)
            count += 1
        x, y = next_x, next_y
    total = 0.0
    for i in range(count):
        j = i + 1 if i + 1 < count else 0
        on_spokes = _height_at(height, 0.5 * xs[i], 0.5 * ys[i]) + _height_at(height, 0.5 * xs[j], 0.5 * ys[j])
        on_side = _height_at(height, 0.5 * (xs[i] + xs[j]), 0.5 * (ys[i] + ys[j]))
        total += (xs[i] * ys[j] - xs[j] * ys[i]) * (on_spokes + on_side)
    return total / 6


@inlined
def _area_above(offset: float, steep: float, shallow: float) -> float:
    """The area of the part of the square where `offset + steep x + shallow y > 0`, for `steep >= shallow >= 0`."""
    corner = steep + shallow - abs(offset)  # how far the line is past the nearest corner
    if corner <= 0.0:
        lesser = 0.0
    elif corner < 2 * shallow:  # a triangle
        lesser = 0.5 * (corner / steep) * (corner / shallow)
    else:  # a trapezoid
        lesser = 2 * (corner - shallow) / steep
    return 4 - lesser if offset > 0.0 else lesser


@inlined
def _strip_error(offset: float, steep: float, shallow: float, height: float) -> float:
    """A bound on the integral over the square of `height - |offset + steep x + shallow y|`, where that is positive."""
    corner = steep + shallow + height - abs(offset)
    if corner <= 0.0:
        return 0.0
    along_y = corner / shallow if corner < 2 * shallow else 2.0
    half_width = height / steep if height < 2 * steep else 2.0
    return along_y * height * half_width


@inlined
def _graph_error(plane: Vector, terms_in_z: Vector, deviation: float, model_error: float, scale: float) -> float:
    """The error of `under_graph`, for L = a + b x + c y, and the terms of Q in xz, yz and zz."""
    (a, b, c), (xz, yz, zz) = plane, terms_in_z
    steep, shallow = max(abs(b), abs(c)), min(abs(b), abs(c))
    area = _area_above(a + 1, steep, shallow) - _area_above(a - 1, steep, shallow) + _GRAPH_ROUNDING
    # Q's slope in z, integrated over that area: by its greatest size, or by Cauchy and Schwarz, as it is nearly linear.
    mean_square = (2 * zz * a) ** 2 + ((xz + 2 * zz * b) ** 2 + (yz + 2 * zz * c) ** 2) / 3
    by_size = area * (abs(xz) + abs(yz) + 2 * abs(zz))
    slope = min(by_size, 2 * math.sqrt(area * mean_square) + area * abs(zz) * deviation)
    error = area * model_error * scale + deviation * slope
    error += _strip_error(a + 1, steep, shallow, deviation) + _strip_error(a - 1, steep, shallow, deviation)
    return error / 8 * (1 + _ERROR_ROUNDING) + _GRAPH_ROUNDING


@inner
def under_graph(model: TaylorModel, limit: float) -> Pair:
    """The fraction of the cube where one primitive is negative, and its error. Above `limit`, the fraction is NaN.

    Take z as the steepest axis and divide by that slope: the primitive is `z - L(x, y) + Q(x, y, z)`, within its error,
    where L is linear and |Q| is at most `deviation`. So the surface is within that of z = L, and much nearer to
    z = L - Q(x, y, L), which is integrated where |L| <= 1. That is wrong by the model's own error; by Q's change
    between L and the surface; and on the two strips where |L| is within `deviation` of 1, since it is cut off there and
    not where the surface leaves the cube.
    """
    constant, deviation = flattened(model)
    if abs(constant) > spreads(model)[0] + deviation:
        return 1.0 if constant < 0.0 else 0.0, 0.0
    z = greatest_axis(absolute(load(model.linear, 0)))
    x, y = (z + 1) % 3, (z + 2) % 3
    if not deviation < abs(model.linear[z]):
        return 0.5, 0.5
    scale, mirrored = 1 / abs(model.linear[z]), 1 / model.linear[z]  # mirroring z changes no volume
    a, b, c = -constant * scale, -model.linear[x] * scale, -model.linear[y] * scale
    xx, yy, zz = model.squares[x] * scale, model.squares[y] * scale, model.squares[z] * scale
    xy, xz, yz = model.mixed[x + y - 1] * scale, model.mixed[x + z - 1] * mirrored, model.mixed[y + z - 1] * mirrored
    error = _graph_error((a, b, c), (xz, yz, zz), deviation * scale, model.error, scale)
    if error > limit:
        return math.nan, error
    level = a + 0.5 * (xx + yy + zz) - zz * a * a  # `flattened` had moved half of each square into the constant
    terms = (
        b - a * (xz + 2 * zz * b),
        c - a * (yz + 2 * zz * c),
        -xx - b * (xz + zz * b),
        -xy - xz * c - b * (yz + 2 * zz * c),
        -yy - c * (yz + zz * c),
    )
    above_floor = _integral_above((a + 1, b, c), _Height(level + 1, *terms))
    above_ceiling = _integral_above((a - 1, b, c), _Height(level - 1, *terms))
    return (above_floor - above_ceiling) / 8, error


@inlined
def fraction_inside(model: ModelWithFraction, limit: float) -> Pair:
    """The better of `under_graph` and the fraction that came with the model."""
    fraction, error = under_graph(TaylorModel.at(model.numbers), min(limit, model.fraction_error))
    return (model.fraction, model.fraction_error) if model.fraction_error < error else (fraction, error)


@inner
def between_graphs(first: ModelWithFraction, second: ModelWithFraction, table: int) -> Pair:
    """The fraction where a truth table of two primitives holds, and its error; infinite if their surfaces may meet.

    If their difference, or their sum, has one sign, as in a thin wall, then one's inside holds the other's, or its
    outside does. So each one's own fraction gives those of all four rows of the table.
    """
    difference = TaylorModel.at(stack_floats(TaylorModel.width))
    face_alike = dot(load(first.linear, 0), load(second.linear, 0)) > 0.0
    combine(first, 1 / spreads(first)[0], second, (-1.0 if face_alike else 1.0) / spreads(second)[0], 0.0, difference)
    constant, deviation = flattened(difference)
    if not abs(constant) > spreads(difference)[0] + deviation:
        return 0.5, math.inf
    (one, error), (other, other_error) = fraction_inside(first, math.inf), fraction_inside(second, math.inf)
    if face_alike:
        both = one if constant > 0.0 else other
    else:
        both = 0.0 if constant > 0.0 else one + other - 1
    rows, total = (1 - one - other + both, one - both, other - both, both), 0.0
    for row in range(4):
        if table >> row & 1:
            total += rows[row]
    return total, error + other_error + FRACTION_ROUNDING
