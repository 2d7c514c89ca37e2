"""Points of a patch, with their derivatives and normals, in kernels."""

from typing import NamedTuple, TypeAlias

from ...intervals.vectors import Vector, along, cross, length, load, minus, store, times, unit_or_zero
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..bezier.shapes import MAX_DEGREE
from .table import Table, net_of, patch_of

CUBIC = 3  # the commonest degree. Code that is inlined under a test for it has constant bounds, and is unrolled
_BASIS = 3 * (MAX_DEGREE + 1)
_COLLAPSED = 1e4  # roundings, times a patch's size: a cross product of tangents that is shorter has under four digits
_NUDGE = 1e-5  # of the parameters, to where that product has digits again

_Weighted: TypeAlias = tuple[float, float, float, float]


class Control(Record):
    """One control point of a net."""

    weighted: Vector
    weight: float


class Jet(NamedTuple):
    """A point of a patch, with its derivatives and its weight's."""

    point: Vector
    u: Vector
    v: Vector
    uu: Vector
    uv: Vector
    vv: Vector
    weight: float
    weight_u: float
    weight_v: float


@inlined
def control_point(net: Pointer, index: int) -> Vector:
    control = Control.row(net, index)
    return times(control.weighted, 1.0 / control.weight)


@inlined
def weighted_offset(control: Control, origin: Vector) -> Vector:
    """The step from an origin to a control point, times that point's weight."""
    return along(control.weighted, origin, -control.weight)


@inlined
def _fill_basis(degree: int, t: float, out: Pointer) -> None:
    """Write each Bernstein polynomial at t, followed by its two derivatives."""
    rest = 1.0 - t
    store(out, 0, (1.0, 0.0, 0.0))
    for level in range(1, degree + 1):
        a = b = c = 0.0  # what the polynomial before passes on
        for i in range(level):
            value, slope, bend = load(out, 3 * i)
            store(out, 3 * i, (a + rest * value, b + rest * slope - value, c + rest * bend - 2.0 * slope))
            a, b, c = t * value, t * slope + value, t * bend + 2.0 * slope
        store(out, 3 * level, (a, b, c))


@inlined
def _plus(total: _Weighted, term: _Weighted, k: float) -> _Weighted:
    return total[0] + k * term[0], total[1] + k * term[1], total[2] + k * term[2], total[3] + k * term[3]


@inlined
def _without_weight(derivative: _Weighted, point: Vector) -> Vector:
    x, y, z, weight = derivative
    return along((x, y, z), point, -weight)


@inlined
def _jet(net: Pointer, m: int, n: int, u: float, v: float) -> Jet:
    basis_u, basis_v, zero = stack_floats(_BASIS), stack_floats(_BASIS), (0.0, 0.0, 0.0, 0.0)
    _fill_basis(m, u, basis_u)
    _fill_basis(n, v, basis_v)
    s = su = sv = suu = suv = svv = zero  # the homogeneous patch and its derivatives
    for i in range(m + 1):
        value = slope = bend = zero  # of this row, by v
        for j in range(n + 1):
            control = Control.row(net, i * (n + 1) + j)
            term = (*control.weighted, control.weight)
            a, b, c = load(basis_v, 3 * j)
            value, slope, bend = _plus(value, term, a), _plus(slope, term, b), _plus(bend, term, c)
        a, b, c = load(basis_u, 3 * i)
        s, su, suu = _plus(s, value, a), _plus(su, value, b), _plus(suu, value, c)
        sv, suv, svv = _plus(sv, slope, a), _plus(suv, slope, b), _plus(svv, bend, a)
    x, y, z, weight = s
    weight_u, weight_v, inverse = su[-1], sv[-1], 1.0 / weight
    point = times((x, y, z), inverse)
    by_u, by_v = times(_without_weight(su, point), inverse), times(_without_weight(sv, point), inverse)
    uu = times(along(_without_weight(suu, point), by_u, -2.0 * weight_u), inverse)
    vv = times(along(_without_weight(svv, point), by_v, -2.0 * weight_v), inverse)
    uv = times(along(along(_without_weight(suv, point), by_u, -weight_v), by_v, -weight_u), inverse)
    return Jet(point, by_u, by_v, uu, uv, vv, weight, weight_u, weight_v)


@inner
def jet_at(net: Pointer, m: int, n: int, u: float, v: float) -> Jet:
    return _jet(net, CUBIC, CUBIC, u, v) if m == CUBIC and n == CUBIC else _jet(net, m, n, u, v)


@inlined
def patch_jet(table: Table, index: int, u: float, v: float) -> Jet:
    patch = patch_of(table, index)
    return jet_at(net_of(table, patch), patch.m, patch.n, u, v)


@inner
def normal_at(table: Table, index: int, u: float, v: float) -> Vector:
    """A patch's unit normal. On a collapsed edge it is taken a little way into the patch."""
    patch, jet = patch_of(table, index), patch_jet(table, index, u, v)
    if length(cross(jet.u, jet.v)) < _COLLAPSED * table.rounding * length(minus(patch.upper, patch.lower)):
        jet = patch_jet(table, index, u + (_NUDGE if u < 0.5 else -_NUDGE), v + (_NUDGE if v < 0.5 else -_NUDGE))
    return unit_or_zero(cross(unit_or_zero(jet.u), unit_or_zero(jet.v)))
