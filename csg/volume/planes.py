"""The fraction of the cube [-1, 1]^3 that a set of several primitives fills, with each taken for a plane.

The cube is six tetrahedra. Each is cut by one plane after another, until the set's truth table is constant on a piece.
The result is exact for the planes. A primitive differs in sign from its plane only in a slab, as thick as its higher
terms over its steepest slope, so the sum of those slabs is a proved error. It is of the second order in the box's size.
"""

from enum import IntEnum
from typing import Annotated

from ...intervals.arithmetic import Pair
from ...intervals.taylor_models import flattened, spreads
from ...intervals.vectors import along, cross, dot, load, minus, store
from ...primitives.box_fractions import ModelWithFraction
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..program import ALL_CASES, TABLE_PRIMITIVES, table_column
from .graphs import FRACTION_ROUNDING, steepest_slope


class Moments(Record):
    """Integrals over a set."""

    numbers: Rest  # all the fields below, in order
    volume: float
    first: Annotated[Pointer, 3]  # of x, y and z
    squares: Annotated[Pointer, 3]  # of xx, yy and zz
    mixed: Annotated[Pointer, 3]  # of xy, xz and yz, so that axes i and j have the index i + j - 1


class _Corner(Record):
    point: Annotated[Pointer, 3]
    value: float  # of the plane at hand


class _Side(IntEnum):
    INSIDE = 0
    OUTSIDE = 1
    CUT = 2


_TETRAHEDRON = 4 * _Corner.width
_MAX_PIECES = 8 + 4 * TABLE_PRIMITIVES  # a plane crosses at most four edges of one
_PIECE_FLOATS = _TETRAHEDRON * _MAX_PIECES
_NO_PLANE = -1


@inlined
def clear_moments(moments: Moments) -> None:
    for k in range(Moments.width):
        moments.numbers[k] = 0.0


@inlined
def second_moment(moments: Moments, i: int, j: int) -> Pointer:
    """A pointer to the integral of the product of two coordinates."""
    return at(moments.squares, i) if i == j else at(moments.mixed, i + j - 1)


@inlined
def _point(piece: Pointer, corner: int) -> Pointer:
    return _Corner.row(piece, corner).point


@inlined
def _value(piece: Pointer, corner: int) -> float:
    return _Corner.row(piece, corner).value


@inlined
def _fraction_of_cube(piece: Pointer) -> float:
    a, b = load(_point(piece, 0), 0), load(_point(piece, 1), 0)
    c, d = load(_point(piece, 2), 0), load(_point(piece, 3), 0)
    return abs(dot(cross(minus(b, a), minus(c, a)), minus(d, a))) / 48


@inlined
def _add_moments(piece: Pointer, volume: float, moments: Moments) -> None:
    """Add a tetrahedron's first and second moments."""
    for i in range(3):
        total = _point(piece, 0)[i] + _point(piece, 1)[i] + _point(piece, 2)[i] + _point(piece, 3)[i]
        moments.first[i] += volume * total / 4
        for j in range(i + 1):
            second = 0.0
            for corner in range(4):
                second += (_point(piece, corner)[i] + total) * _point(piece, corner)[j]
            second_moment(moments, i, j)[0] += volume * second / 20


@inlined
def _set_sixth(piece: Pointer, number: int) -> None:
    """Each of the cube's six tetrahedra runs from its lowest corner to its highest, by one order of the axes."""
    stride = 1 if number < 3 else 2
    for corner in range(4):
        for step in range(3):
            _point(piece, corner)[(number + step * stride) % 3] = 1.0 if step < corner else -1.0


@inlined
def _split_edge(piece: Pointer) -> _Side:
    """Say which side of the plane a piece is on; or cut an edge that crosses it, and put one part in the next place."""
    low = high = 0
    for corner in range(1, 4):
        low = corner if _value(piece, corner) < _value(piece, low) else low
        high = corner if _value(piece, corner) > _value(piece, high) else high
    if not _value(piece, low) < 0.0 < _value(piece, high):
        return _Side.OUTSIDE if _value(piece, high) > 0.0 else _Side.INSIDE
    start, end = load(_point(piece, low), 0), load(_point(piece, high), 0)
    point = along(start, minus(end, start), _value(piece, low) / (_value(piece, low) - _value(piece, high)))
    other = at(piece, _TETRAHEDRON)
    for k in range(_TETRAHEDRON):
        other[k] = piece[k]
    for moved in (_Corner.row(piece, low), _Corner.row(other, high)):
        store(moved.point, 0, point)
        moved.value = 0.0
    return _Side.CUT


@inner
def among_planes(models: Pointer, count: int, table: int, limit: float, moments: Moments, wants_moments: bool) -> Pair:
    """The fraction where a truth table holds, and its error. If the error would pass `limit`, nothing is learnt.

    `moments` gets the integrals over the result, as fractions of the cube's volume. Only its volume is found, unless
    `wants_moments`.
    """
    constants, error = stack_floats(TABLE_PRIMITIVES), 0.0
    for place in range(count):
        model = ModelWithFraction.row(models, place)
        constants[place], deviation = flattened(model)
        if abs(constants[place]) <= spreads(model)[0] + deviation:
            error += deviation / steepest_slope(model)
    if error > limit:
        return 0.5, 0.5

    clear_moments(moments)
    pieces = stack_floats(_PIECE_FLOATS)
    rows, planes = stack_ints(_MAX_PIECES), stack_ints(_MAX_PIECES)  # the table's rows still open; the plane at hand
    for top in range(6):
        _set_sixth(at(pieces, top * _TETRAHEDRON), top)
        rows[top], planes[top] = ALL_CASES, _NO_PLANE
    top = 5
    while top >= 0:
        piece = at(pieces, top * _TETRAHEDRON)
        error += FRACTION_ROUNDING / 4  # 32 roundings, for one cut or one volume
        if planes[top] != _NO_PLANE:
            side = _split_edge(piece)
            if side == _Side.CUT:
                rows[top + 1], planes[top + 1] = rows[top], planes[top]
                top += 1
                continue
            rows[top] &= table_column(planes[top]) if side == _Side.INSIDE else ~table_column(planes[top])
        if table & rows[top] == 0:  # air
            top -= 1
        elif ~table & rows[top] == 0:  # solid
            volume = _fraction_of_cube(piece)
            moments.volume += volume
            if wants_moments:
                _add_moments(piece, volume, moments)
            top -= 1
        else:
            planes[top] += 1
            slopes = load(ModelWithFraction.row(models, planes[top]).linear, 0)
            for corner in range(4):
                _Corner.row(piece, corner).value = constants[planes[top]] + dot(slopes, load(_point(piece, corner), 0))
    return moments.volume, error * (1 + FRACTION_ROUNDING)
