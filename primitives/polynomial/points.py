"""A packed polynomial at points, by Horner's rule about a centre of its own.

A value or gradient too small to be trusted is computed again in double-double arithmetic.
"""

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.extended import exact_sum, multiply_add
from ...intervals.vectors import Vector, length, max_norm, minus
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import LATTICE, LATTICE_PLANE, column, set_column
from .layout import Layout, layout_of, rows_of, size_of_terms, terms_of

_FAINT = 2.0**24  # a gradient within this factor of its rounding, as in a very thin wall, points too roughly
_ZERO = (0.0, 0.0)


@inlined
def _rounding_error(form: Layout, u: Vector) -> float:
    """The error of Horner's rule: for each degree, u, a product and a sum round once each, of four allowed."""
    return 2 * sum(form.shape) * EPSILON * size_of_terms(form, max_norm(u))


@inlined
def _exact_offsets(form: Layout, point: Vector) -> tuple[Pair, Pair, Pair]:
    """A point's coordinates from the polynomial's centre, in double-double."""
    x, y, z = form.center
    return exact_sum(point[0], -x), exact_sum(point[1], -y), exact_sum(point[2], -z)


@inner
def _precise_value(form: Layout, point: Vector) -> float:
    x, y, z = _exact_offsets(form, point)
    total = _ZERO
    for i in range(form.shape[0] - 1, -1, -1):
        plane = _ZERO
        top_row, bottom_row = rows_of(form, i)
        for row in range(top_row, bottom_row - 1, -1):
            top, bottom = terms_of(form, row)
            line = (form.leading[top], form.trailing[top]) if top >= bottom else _ZERO
            for k in range(top - 1, bottom - 1, -1):
                line = multiply_add(line, z, (form.leading[k], form.trailing[k]))
            plane = multiply_add(plane, y, line) if plane[0] != 0.0 else line  # the first row has nothing to carry
        total = multiply_add(total, x, plane)
    return total[0]


@inner
def _precise_gradient(form: Layout, point: Vector) -> Vector:
    x, y, z = _exact_offsets(form, point)
    total = by_x = by_y = by_z = _ZERO
    for i in range(form.shape[0] - 1, -1, -1):
        plane = plane_by_y = plane_by_z = _ZERO
        top_row, bottom_row = rows_of(form, i)
        for row in range(top_row, bottom_row - 1, -1):
            line = line_by_z = _ZERO
            top, bottom = terms_of(form, row)
            for k in range(top, bottom - 1, -1):
                line_by_z = multiply_add(line_by_z, z, line)
                line = multiply_add(line, z, (form.leading[k], form.trailing[k]))
            plane_by_y, plane_by_z = multiply_add(plane_by_y, y, plane), multiply_add(plane_by_z, y, line_by_z)
            plane = multiply_add(plane, y, line)
        by_x, by_y, by_z = (
            multiply_add(by_x, x, total),
            multiply_add(by_y, x, plane_by_y),
            multiply_add(by_z, x, plane_by_z),
        )
        total = multiply_add(total, x, plane)
    return by_x[0], by_y[0], by_z[0]


@inlined
def _value_and_gradient(form: Layout, point: Vector) -> tuple[float, Vector]:
    x, y, z = minus(point, form.center)
    total = by_x = by_y = by_z = 0.0
    for i in range(form.shape[0] - 1, -1, -1):
        plane = plane_by_y = plane_by_z = 0.0
        top_row, bottom_row = rows_of(form, i)
        for row in range(top_row, bottom_row - 1, -1):
            line = line_by_z = 0.0
            top, bottom = terms_of(form, row)
            for k in range(top, bottom - 1, -1):
                line_by_z = line_by_z * z + line
                line = line * z + form.leading[k]
            plane_by_y, plane_by_z = plane_by_y * y + plane, plane_by_z * y + line_by_z
            plane = plane * y + line
        by_x, by_y, by_z = by_x * x + total, by_y * x + plane_by_y, by_z * x + plane_by_z
        total = total * x + plane
    if not abs(total) > _rounding_error(form, (x, y, z)):
        total = _precise_value(form, point)
    return total, (by_x, by_y, by_z)


def values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    form = layout_of(record)
    for i in range(count):
        out[i], _ = _value_and_gradient(form, column(points, 0, i, count))


def gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    form = layout_of(record)
    for i in range(count):
        point = column(points, 0, i, count)
        out[i], gradient = _value_and_gradient(form, point)
        u = minus(point, form.center)
        if length(gradient) * length(u) < _FAINT * _rounding_error(form, u):
            gradient = _precise_gradient(form, point)
        set_column(out, 1, i, count, gradient)


@inlined
def _write_plane(form: Layout, i: int, ys: Pointer, zs: Pointer, plane: Pointer) -> None:
    """Write the coefficient of x^i at each y and z of a lattice."""
    line = stack_floats(LATTICE)
    for cell in range(LATTICE_PLANE):
        plane[cell] = 0.0
    top_row, bottom_row = rows_of(form, i)
    for row in range(top_row, bottom_row - 1, -1):
        for c in range(LATTICE):
            line[c] = 0.0
        top, bottom = terms_of(form, row)
        for k in range(top, bottom - 1, -1):
            for c in range(LATTICE):
                line[c] = line[c] * (zs[c] - form.center[2]) + form.leading[k]
        for b in range(LATTICE):
            y = ys[b] - form.center[1]
            for c in range(LATTICE):
                plane[b * LATTICE + c] = plane[b * LATTICE + c] * y + line[c]


@inlined
def _redo_small_values(form: Layout, axes: Pointer, out: Pointer) -> None:
    """Compute again, in double-double, the values of a lattice whose sign is not sure."""
    first = minus(column(axes, 0, 0, LATTICE), form.center)
    last = minus(column(axes, 0, LATTICE - 1, LATTICE), form.center)
    error = max(_rounding_error(form, first), _rounding_error(form, last))
    unsure = 0  # there are seldom any, and counting them vectorizes
    for cell in range(LATTICE * LATTICE_PLANE):
        unsure += abs(out[cell]) <= error
    if unsure == 0:
        return
    xs, ys, zs = axes, at(axes, LATTICE), at(axes, 2 * LATTICE)
    for cell in range(LATTICE * LATTICE_PLANE):
        if abs(out[cell]) <= error:
            point = xs[cell // LATTICE_PLANE], ys[cell // LATTICE % LATTICE], zs[cell % LATTICE]
            out[cell] = _precise_value(form, point)


def lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    """Apply Horner's rule one axis at a time, so that a point costs only as many steps as the degree in x."""
    form, plane = layout_of(record), stack_floats(LATTICE_PLANE)
    xs, ys, zs = axes, at(axes, LATTICE), at(axes, 2 * LATTICE)
    for cell in range(LATTICE * LATTICE_PLANE):
        out[cell] = 0.0
    for i in range(form.shape[0] - 1, -1, -1):
        _write_plane(form, i, ys, zs, plane)
        for a in range(LATTICE):
            x, slab = xs[a] - form.center[0], at(out, a * LATTICE_PLANE)
            for cell in range(LATTICE_PLANE):
                slab[cell] = slab[cell] * x + plane[cell]
    _redo_small_values(form, axes, out)
