"""Patches packed for kernels, and their points and derivatives there."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.vectors import Vector, along, cross, length, load, minus, times
from ...runtime.arrays import Floats, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..bezier import nets
from ..bezier.shapes import MAX_DEGREE

# The table begins with the addresses of its searches, which `ask` calls with the table, a tree, inputs and outputs.
# Calling by address has each compiled once, and not again within every caller.
FILL, NEAREST, FIRST_HIT, SURVEY = range(4)
COUNT, PAD, SIZE, NET_ROOM, CAPACITY, _ROWS = range(4, 10)  # PAD bounds the rounding of any point of a patch
# A patch's row: its degrees and those of its normals, where its arrays are, its box, and the table of `seams.kinks`.
M, N, NORMAL_M, NORMAL_N, NET, NORMALS, BINOMIALS, LOWER = range(8)
UPPER, KINKS, _WIDTH = 10, 13, 22

_BASIS = 3 * (MAX_DEGREE + 1)
CUBIC = 3
_NUDGE = 1e-5
_MAX_KEPT = 2**19  # floats

Point4: TypeAlias = tuple[float, float, float, float]


class Jet(NamedTuple):
    """A point of a patch, with its derivatives and its weight's."""

    point: Vector
    u: Vector
    v: Vector
    uu: Vector
    uv: Vector
    vv: Vector
    weight: Vector  # itself, by u, by v


def table_of(batches: Sequence[tuple[Floats, Floats]], kinks: Floats) -> Floats:
    """A batch is a stack of patches of one shape, as points followed by weights, and the stack of their normal nets.

    Its binomials are its own, then one over those of its square.
    """
    rows, arrays, start = [], [], _ROWS + _WIDTH * len(kinks)
    for patches, normals in batches:
        count, m, n = len(patches), patches.shape[1] - 1, patches.shape[2] - 1
        points, weights = patches[..., :3], patches[..., 3:] / patches[..., 3:].max(axis=(1, 2), keepdims=True)
        own, doubled = (np.outer(nets.binomials(k * m), nets.binomials(k * n)) for k in (1, 2))
        parts = [np.concatenate([points * weights, weights], axis=3), normals, own, 1 / doubled]
        *starts, _, start = np.cumsum([start, *(part.size for part in parts)])
        fixed = np.r_[m, n, normals.shape[1] - 1, normals.shape[2] - 1, starts]
        strides = np.outer(range(count), (0, 0, 0, 0, patches[0].size, normals[0].size, 0))
        rows.append(np.c_[fixed + strides, points.min(axis=(1, 2)), points.max(axis=(1, 2))])
        arrays += [part.ravel() for part in parts]
    table = np.c_[np.concatenate(rows), kinks.reshape(-1, 9)]
    corners, room = table[:, LOWER:KINKS].reshape(-1, 3), max(patches[0].size for patches, _ in batches)
    pad = EPSILON * np.abs(corners).max() * (64 + 8 * (table[:, M] + table[:, N]).max())
    capacity = max(min(2048 + 256 * len(table), _MAX_KEPT // (room + 40)), 16)  # of a tree, in cells
    header = [*[0] * COUNT, len(table), pad, np.ptp(corners, axis=0).max(), room, capacity]
    return np.concatenate([header, table.ravel(), *arrays])


def sorted_by_place(table: Floats) -> Floats:
    """With its patches in an order in which each half of a run lies together, as the tree of cells takes them."""
    rows = table[_ROWS : _ROWS + _WIDTH * int(table[COUNT])].reshape(-1, _WIDTH)
    centers, order, starts = rows[:, LOWER:UPPER] + rows[:, UPPER:KINKS], np.arange(len(rows)), np.array([0])
    while len(starts) < len(rows):
        sizes, places = np.diff(starts, append=len(rows)), centers[order]
        axes = (np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)).argmax(axis=1)
        runs = np.repeat(np.arange(len(starts)), sizes)
        order = order[np.lexsort((places[np.arange(len(rows)), axes[runs]], runs))]
        starts = np.union1d(starts, starts + sizes // 2)
    return np.concatenate([table[:_ROWS], rows[order].ravel(), table[_ROWS + rows.size :]])


@inlined
def row_at(table: Pointer, patch: int) -> Pointer:
    return at(table, _ROWS + _WIDTH * patch)


@inlined
def control_point(net: Pointer, index: int) -> Vector:
    return times(load(net, 4 * index), 1.0 / net[4 * index + 3])


@inlined
def _fill_basis(degree: int, t: float, out: Pointer) -> None:
    """Each Bernstein polynomial, followed by its two derivatives."""
    rest, out[0], out[1], out[2] = 1.0 - t, 1.0, 0.0, 0.0
    for level in range(1, degree + 1):
        a = b = c = 0.0
        for i in range(level):
            value, slope, bend = load(out, 3 * i)
            out[3 * i], out[3 * i + 1] = a + rest * value, b + rest * slope - value
            out[3 * i + 2] = c + rest * bend - 2.0 * slope
            a, b, c = t * value, t * slope + value, t * bend + 2.0 * slope
        out[3 * level], out[3 * level + 1], out[3 * level + 2] = a, b, c


@inlined
def _plus(total: Point4, term: Point4, k: float) -> Point4:
    return total[0] + k * term[0], total[1] + k * term[1], total[2] + k * term[2], total[3] + k * term[3]


@inlined
def _without_weight(derivative: Point4, point: Vector) -> Vector:
    return along((derivative[0], derivative[1], derivative[2]), point, -derivative[3])


@inlined
def _jet(net: Pointer, m: int, n: int, u: float, v: float) -> Jet:
    down, across, zero = stack_floats(_BASIS), stack_floats(_BASIS), (0.0, 0.0, 0.0, 0.0)
    _fill_basis(m, u, down)
    _fill_basis(n, v, across)
    s = su = sv = suu = suv = svv = zero
    for i in range(m + 1):
        value = slope = bend = zero
        for j in range(n + 1):
            entry = at(net, 4 * (i * (n + 1) + j))
            term = entry[0], entry[1], entry[2], entry[3]
            value, slope = _plus(value, term, across[3 * j]), _plus(slope, term, across[3 * j + 1])
            bend = _plus(bend, term, across[3 * j + 2])
        a, b, c = load(down, 3 * i)
        s, su, suu = _plus(s, value, a), _plus(su, value, b), _plus(suu, value, c)
        sv, suv, svv = _plus(sv, slope, a), _plus(suv, slope, b), _plus(svv, bend, a)
    inverse = 1.0 / s[3]
    point = times((s[0], s[1], s[2]), inverse)
    by_u, by_v = times(_without_weight(su, point), inverse), times(_without_weight(sv, point), inverse)
    uu = times(along(_without_weight(suu, point), by_u, -2.0 * su[3]), inverse)
    vv = times(along(_without_weight(svv, point), by_v, -2.0 * sv[3]), inverse)
    uv = times(along(along(_without_weight(suv, point), by_u, -sv[3]), by_v, -su[3]), inverse)
    return Jet(point, by_u, by_v, uu, uv, vv, (s[3], su[3], sv[3]))


@inner
def jet_at(net: Pointer, m: int, n: int, u: float, v: float) -> Jet:
    # Inlined under this test, the commonest case has constant bounds, and its loops are unrolled.
    return _jet(net, CUBIC, CUBIC, u, v) if m == CUBIC and n == CUBIC else _jet(net, m, n, u, v)


@inlined
def patch_jet(table: Pointer, patch: int, u: float, v: float) -> Jet:
    row = row_at(table, patch)
    return jet_at(at(table, int(row[NET])), int(row[M]), int(row[N]), u, v)


@inlined
def unit(a: Vector) -> Vector:
    """Zero stays zero."""
    return times(a, 1.0 / max(length(a), 1e-300))


@inlined
def perpendicular(axis: Vector) -> Vector:
    """To a unit vector, and itself of unit length."""
    return unit(cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.6 else (0.0, 1.0, 0.0)))


@inner
def normal_at(table: Pointer, patch: int, u: float, v: float) -> Vector:
    """Of unit length. On a collapsed edge it is taken a little way into the patch."""
    row, jet = row_at(table, patch), patch_jet(table, patch, u, v)
    if length(cross(jet.u, jet.v)) < 1e4 * table[PAD] * length(minus(load(row, UPPER), load(row, LOWER))):
        jet = patch_jet(table, patch, u + (_NUDGE if u < 0.5 else -_NUDGE), v + (_NUDGE if v < 0.5 else -_NUDGE))
    return unit(cross(unit(jet.u), unit(jet.v)))
