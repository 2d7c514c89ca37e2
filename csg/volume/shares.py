"""The share of the cube [-1, 1]^3 that a set fills, given quadratic enclosures of its primitives there.

Each function also gives a proved bound on its own error.
"""

import math
from typing import TypeAlias

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.quadratic_forms import ERROR, LINEAR, MIXED, SIZE, SQUARES, combine, flattened, spreads
from ...intervals.vectors import Vector, along, cross, dot, load, minus, store
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..program import TABLE_PRIMITIVES, table_column

# Integrals of 1; of x, y, z; of xx, yy, zz; and of xy, xz, yz. They are laid out as the terms of a quadratic are.
MOMENTS = ERROR
STRIDE = SIZE + 2  # an enclosure is followed by the share inside it and its error, which is infinite unless known

Height: TypeAlias = tuple[float, float, float, float, float, float]  # the terms in 1, x, y, xx, xy, yy

_CORNER = 4  # a tetrahedron's corner is a point and a plane's value there
_TETRAHEDRON = 4 * _CORNER
_MAX_PIECES = 8 + 4 * TABLE_PRIMITIVES  # a plane crosses at most four edges of one
_PIECE_FLOATS = _TETRAHEDRON * _MAX_PIECES
# A share is a sum of under 128 roundings of terms that are at most 1, since enclosures are divided by their steepest
# slope. That slope is above their error, and so above TINY; and below 2^1024, so its reciprocal keeps 50 bits.
_ROUNDING = 64 * EPSILON


@inlined
def _steepest(model: Pointer) -> float:
    x, y, z = load(model, LINEAR)
    return max(abs(x), max(abs(y), abs(z)))


@inlined
def lesser_side(model: Pointer) -> Pair:
    """A number with the sign that a primitive mostly has, and a bound on the share where it has not."""
    constant, doubt = flattened(model)
    overreach = spreads(model)[0] + doubt - abs(constant)
    return constant, 0.0 if overreach < 0.0 else TINY + 0.5 * overreach / _steepest(model) * (1 + _ROUNDING)


@inlined
def _height_at(height: Height, x: float, y: float) -> float:
    return height[0] + x * (height[1] + x * height[3] + y * height[4]) + y * (height[2] + y * height[5])


@inner
def _integral_above(line: Vector, height: Height) -> float:
    """Of the height, over the part of the square where `line . (1, x, y)` is positive.

    It sums triangles from the centre to each side of that part. Three midpoints integrate a quadratic on each.
    """
    xs, ys, count = stack_floats(8), stack_floats(8), 0
    x, y = -1.0, -1.0
    for _ in range(4):
        here, there = line[0] + line[1] * x + line[2] * y, line[0] + line[1] * -y + line[2] * x
        if here > 0.0:
            xs[count], ys[count], count = x, y, count + 1
        if (here > 0.0) != (there > 0.0):
            share = here / (here - there)
            xs[count], ys[count], count = x + share * (-y - x), y + share * (x - y), count + 1
        x, y = -y, x
    total = 0.0
    for i in range(count):
        j = i + 1 if i + 1 < count else 0
        middles = _height_at(height, 0.5 * xs[i], 0.5 * ys[i]) + _height_at(height, 0.5 * xs[j], 0.5 * ys[j])
        total += (xs[i] * ys[j] - xs[j] * ys[i]) * (
            middles + _height_at(height, 0.5 * (xs[i] + xs[j]), 0.5 * (ys[i] + ys[j]))
        )
    return total / 6


@inlined
def _area_above(offset: float, steep: float, shallow: float) -> float:
    """Of the part of the square where `offset + steep x + shallow y` is positive, for `steep >= shallow >= 0`."""
    corner = steep + shallow - abs(offset)
    if corner <= 0.0:
        lesser = 0.0
    else:
        lesser = 0.5 * (corner / steep) * (corner / shallow) if corner < 2 * shallow else 2 * (corner - shallow) / steep
    return 4 - lesser if offset > 0.0 else lesser


@inlined
def _strip_error(offset: float, steep: float, shallow: float, doubt: float) -> float:
    """A bound on the integral over the square of `doubt - |offset + steep x + shallow y|`, where that is positive."""
    corner = steep + shallow + doubt - abs(offset)
    if corner <= 0.0:
        return 0.0
    return (corner / shallow if corner < 2 * shallow else 2.0) * doubt * (doubt / steep if doubt < 2 * steep else 2.0)


@inner
def under_graph(model: Pointer, limit: float) -> Pair:
    """The share where one primitive is negative. The error is of the third order; above `limit`, the share is NaN.

    Take z as the steepest axis and divide by that slope: the primitive is `z - L(x, y) + Q(x, y, z)`, within its error,
    where L is linear and |Q| is at most `doubt`. So the surface is within `doubt` of z = L, and much nearer to
    z = L - Q(x, y, L), which is integrated where |L| <= 1. Cutting off there, and not where the surface leaves the
    cube, is wrong only on the two strips where |L| is within `doubt` of 1.
    """
    constant, doubt = flattened(model)
    z = 0 if abs(model[LINEAR]) >= abs(model[LINEAR + 1]) else 1
    z = z if abs(model[LINEAR + z]) >= abs(model[LINEAR + 2]) else 2
    x, y, steepest = (z + 1) % 3, (z + 2) % 3, abs(model[LINEAR + z])
    if abs(constant) > spreads(model)[0] + doubt:
        return 1.0 if constant < 0.0 else 0.0, 0.0
    if not doubt < steepest:
        return 0.5, 0.5
    scale, flipped = 1 / steepest, 1 / model[LINEAR + z]  # mirroring z changes no volume
    a, b, c, doubt = -constant * scale, -model[LINEAR + x] * scale, -model[LINEAR + y] * scale, doubt * scale
    xx, yy, zz = model[SQUARES + x] * scale, model[SQUARES + y] * scale, model[SQUARES + z] * scale
    xy, xz, yz = (
        model[MIXED + x + y - 1] * scale,
        model[MIXED + x + z - 1] * flipped,
        model[MIXED + y + z - 1] * flipped,
    )
    steep, shallow = max(abs(b), abs(c)), min(abs(b), abs(c))
    area = _area_above(a + 1, steep, shallow) - _area_above(a - 1, steep, shallow) + 64 * _ROUNDING
    # Q's slope in z, integrated over that area: by its greatest size, or by Cauchy and Schwarz, as it is nearly linear.
    mean_square = (2 * zz * a) ** 2 + ((xz + 2 * zz * b) ** 2 + (yz + 2 * zz * c) ** 2) / 3
    slope = min(area * (abs(xz) + abs(yz) + 2 * abs(zz)), 2 * math.sqrt(area * mean_square) + area * abs(zz) * doubt)
    error = area * model[ERROR] * scale + doubt * slope
    error += _strip_error(a + 1, steep, shallow, doubt) + _strip_error(a - 1, steep, shallow, doubt)
    error = error / 8 * (1 + 2.0**-20) + 64 * _ROUNDING
    if error > limit:
        return math.nan, error
    level = a + 0.5 * (xx + yy + zz) - zz * a * a
    rest = (
        b - a * (xz + 2 * zz * b),
        c - a * (yz + 2 * zz * c),
        -xx - b * (xz + zz * b),
        -xy - xz * c - b * (yz + 2 * zz * c),
        -yy - c * (yz + zz * c),
    )
    volume = _integral_above((a + 1, b, c), (level + 1, *rest)) - _integral_above((a - 1, b, c), (level - 1, *rest))
    return volume / 8, error


@inlined
def share_of(model: Pointer, limit: float) -> Pair:
    """As `under_graph`, unless the share is known better already."""
    share, error = under_graph(model, min(limit, model[SIZE + 1]))
    return (model[SIZE], model[SIZE + 1]) if model[SIZE + 1] < error else (share, error)


@inner
def between_graphs(models: Pointer, table: int) -> Pair:
    """For two primitives whose surfaces do not meet, as in a thin wall. The error is infinite if they may meet."""
    first, second, difference = models, at(models, STRIDE), stack_floats(SIZE)
    sign = 1.0 if dot(load(first, LINEAR), load(second, LINEAR)) > 0.0 else -1.0
    combine(first, 1 / spreads(first)[0], second, -sign / spreads(second)[0], 0.0, difference)
    constant, doubt = flattened(difference)
    if not abs(constant) > spreads(difference)[0] + doubt:
        return 0.5, math.inf
    (one, error), (other, other_error) = share_of(first, math.inf), share_of(second, math.inf)
    if sign > 0.0:
        both = one if constant > 0.0 else other
    else:
        both = 0.0 if constant > 0.0 else one + other - 1
    shares, total = (1 - one - other + both, one - both, other - both, both), 0.0
    for row in range(4):
        total += shares[row] * (table >> row & 1)
    return total, error + other_error + _ROUNDING


@inlined
def _add_moments(piece: Pointer, volume: float, moments: Pointer) -> None:
    for i in range(3):
        first = piece[i] + piece[_CORNER + i] + piece[2 * _CORNER + i] + piece[3 * _CORNER + i]
        moments[LINEAR + i] += volume * first / 4
        for j in range(i + 1):
            second = 0.0
            for corner in range(0, _TETRAHEDRON, _CORNER):
                second += (piece[corner + i] + first) * piece[corner + j]
            moments[SQUARES + i if i == j else MIXED + i + j - 1] += volume * second / 20


@inlined
def _split_edge(piece: Pointer) -> int:
    """Cut an edge that the plane crosses, leaving one part in the next piece's place, and return 0.

    If there is none, return the sign of the piece's side.
    """
    low = high = 0
    for corner in range(_CORNER, _TETRAHEDRON, _CORNER):
        low = corner if piece[corner + 3] < piece[low + 3] else low
        high = corner if piece[corner + 3] > piece[high + 3] else high
    if not piece[low + 3] < 0.0 < piece[high + 3]:
        return 1 if piece[high + 3] > 0.0 else -1
    share = piece[low + 3] / (piece[low + 3] - piece[high + 3])
    point = along(load(piece, low), minus(load(piece, high), load(piece, low)), share)
    for k in range(_TETRAHEDRON):
        piece[_TETRAHEDRON + k] = piece[k]
    for corner in (low, _TETRAHEDRON + high):
        store(piece, corner, point)
        piece[corner + 3] = 0.0
    return 0


@inner
def among_planes(models: Pointer, count: int, table: int, limit: float, moments: Pointer, wants_moments: bool) -> Pair:
    """Take each primitive for a plane, and cut the cube's six tetrahedra by them. The error is of the second order.

    `moments` gets the integrals over the result, as shares of the cube's volume: all of them, or only the first.
    If the error would pass `limit`, nothing is cut or learnt.
    """
    constants, pieces, error = stack_floats(TABLE_PRIMITIVES), stack_floats(_PIECE_FLOATS), 0.0
    rows, cut_by = stack_ints(_MAX_PIECES), stack_ints(_MAX_PIECES)  # those of the table still open; the plane at hand
    for place in range(count):
        model = at(models, STRIDE * place)
        constants[place], doubt = flattened(model)
        if abs(constants[place]) <= spreads(model)[0] + doubt:
            error += doubt / _steepest(model)
    if error > limit:
        return 0.5, 0.5
    for k in range(MOMENTS):
        moments[k] = 0.0
    for top in range(6):
        rows[top], cut_by[top], piece = -1, -1, at(pieces, top * _TETRAHEDRON)
        for corner in range(4):
            for step in range(3):
                piece[_CORNER * corner + (top + step * (1 + top // 3)) % 3] = 1.0 if step < corner else -1.0
    top = 5
    while top >= 0:
        piece, side = at(pieces, top * _TETRAHEDRON), 1
        error += _ROUNDING / 4
        if cut_by[top] >= 0:
            side = _split_edge(piece)
            if side == 0:
                rows[top + 1], cut_by[top + 1], top = rows[top], cut_by[top], top + 1
                continue
            rows[top] &= table_column(cut_by[top]) if side < 0 else ~table_column(cut_by[top])
        if table & rows[top] == 0:
            top -= 1
        elif ~table & rows[top] == 0:
            apex = load(piece, 0)
            base = cross(minus(load(piece, _CORNER), apex), minus(load(piece, 2 * _CORNER), apex))
            volume = abs(dot(base, minus(load(piece, 3 * _CORNER), apex))) / 48
            moments[0], top = moments[0] + volume, top - 1
            if wants_moments:
                _add_moments(piece, volume, moments)
        else:
            cut_by[top] += 1
            slopes = load(models, STRIDE * cut_by[top] + LINEAR)
            for corner in range(0, _TETRAHEDRON, _CORNER):
                piece[corner + 3] = constants[cut_by[top]] + dot(slopes, load(piece, corner))
    return moments[0], error * (1 + _ROUNDING)
