"""A packed polynomial at points, by Horner's rule about a centre of its own.

A value or gradient too small to be trusted is computed again in double-double arithmetic.
"""

from typing import NamedTuple

from ...intervals.arithmetic import EPSILON
from ...intervals.extended import exact_sum, multiply_add
from ...intervals.vectors import Vector, length, load, minus
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import LATTICE, column, payload_of, set_column

MAX_DEGREE = 40  # in total, since a rotation gives every axis the total degree
_PLANE = LATTICE * LATTICE
_FAINT = 2.0**24  # a gradient within this factor of its rounding, as in a very thin wall, points too roughly


class Layout(NamedTuple):
    """The parts of the payload, in order. Tensors are dense, with z fastest."""

    shape: tuple[int, int, int]
    center: Vector
    degree: int
    widths: Pointer  # for each power of x: how many powers of y, up to the last that occurs
    lengths: Pointer  # for each power of x and y: how many powers of z, up to the last that occurs
    sizes: Pointer  # for each total degree: the sum of its coefficients' absolute values
    leading: Pointer  # the power coefficients about the centre, rounded
    trailing: Pointer  # what rounding them lost
    root: Pointer  # the Bernstein form on the model's box


@inlined
def layout_of(record: Pointer) -> Layout:
    payload = payload_of(record)
    nx, ny, nz = int(payload[0]), int(payload[1]), int(payload[2])
    widths, lengths, sizes = at(payload, 7), at(payload, 7 + nx), at(payload, 7 + nx + nx * ny)
    leading, count = at(sizes, nx + ny + nz - 2), nx * ny * nz
    trailing, root = at(leading, count), at(leading, 2 * count)
    return Layout((nx, ny, nz), load(payload, 3), int(payload[6]), widths, lengths, sizes, leading, trailing, root)


@inlined
def size_of_terms(form: Layout, radius: float) -> float:
    """A bound on the sum of the terms' absolute values, where no coordinate is further than this from the centre."""
    total = 0.0
    for degree in range(form.degree, -1, -1):
        total = total * radius + form.sizes[degree]
    return total


@inlined
def _doubt(form: Layout, u: Vector) -> float:
    """The error of Horner's rule: for each degree, u, a product and a sum round once each, of four allowed."""
    steps = form.shape[0] + form.shape[1] + form.shape[2]
    return 2 * steps * EPSILON * size_of_terms(form, max(abs(u[0]), max(abs(u[1]), abs(u[2]))))


@inner
def _precise_value(form: Layout, point: Vector) -> float:
    nx, ny, nz = form.shape
    x, y = exact_sum(point[0], -form.center[0]), exact_sum(point[1], -form.center[1])
    z, total = exact_sum(point[2], -form.center[2]), (0.0, 0.0)
    for i in range(nx - 1, -1, -1):
        plane = (0.0, 0.0)
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            last = row * nz + int(form.lengths[row]) - 1
            line = (form.leading[last], form.trailing[last]) if last >= row * nz else (0.0, 0.0)
            for k in range(last - 1, row * nz - 1, -1):
                line = multiply_add(line, z, (form.leading[k], form.trailing[k]))
            plane = multiply_add(plane, y, line) if plane[0] != 0.0 else line  # the first row has nothing to carry
        total = multiply_add(total, x, plane)
    return total[0]


@inner
def _precise_gradient(form: Layout, point: Vector) -> Vector:
    (nx, ny, nz), zero = form.shape, (0.0, 0.0)
    x, y = exact_sum(point[0], -form.center[0]), exact_sum(point[1], -form.center[1])
    z, total, by_x, by_y, by_z = exact_sum(point[2], -form.center[2]), zero, zero, zero, zero
    for i in range(nx - 1, -1, -1):
        plane = plane_by_y = plane_by_z = zero
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            line = line_by_z = zero
            for k in range(row * nz + int(form.lengths[row]) - 1, row * nz - 1, -1):
                line_by_z = multiply_add(line_by_z, z, line)
                line = multiply_add(line, z, (form.leading[k], form.trailing[k]))
            plane_by_y, plane_by_z = multiply_add(plane_by_y, y, plane), multiply_add(plane_by_z, y, line_by_z)
            plane = multiply_add(plane, y, line)
        by_y, by_z = multiply_add(by_y, x, plane_by_y), multiply_add(by_z, x, plane_by_z)
        by_x, total = multiply_add(by_x, x, total), multiply_add(total, x, plane)
    return by_x[0], by_y[0], by_z[0]


@inlined
def _value_and_gradient(form: Layout, point: Vector) -> tuple[float, Vector]:
    (nx, ny, nz), u = form.shape, minus(point, form.center)
    total = by_x = by_y = by_z = 0.0
    for i in range(nx - 1, -1, -1):
        plane = plane_by_y = plane_by_z = 0.0
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            line = line_by_z = 0.0
            for k in range(row * nz + int(form.lengths[row]) - 1, row * nz - 1, -1):
                line, line_by_z = line * u[2] + form.leading[k], line_by_z * u[2] + line
            plane_by_y, plane_by_z = plane_by_y * u[1] + plane, plane_by_z * u[1] + line_by_z
            plane = plane * u[1] + line
        by_x, by_y, by_z = by_x * u[0] + total, by_y * u[0] + plane_by_y, by_z * u[0] + plane_by_z
        total = total * u[0] + plane
    return total if abs(total) > _doubt(form, u) else _precise_value(form, point), (by_x, by_y, by_z)


def values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    form = layout_of(record)
    for i in range(count):
        out[i] = _value_and_gradient(form, column(points, 0, i, count))[0]


def gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    form = layout_of(record)
    for i in range(count):
        point = column(points, 0, i, count)
        out[i], gradient = _value_and_gradient(form, point)
        u = minus(point, form.center)
        if length(gradient) * length(u) < _FAINT * _doubt(form, u):
            gradient = _precise_gradient(form, point)
        set_column(out, 1, i, count, gradient)


def lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    """One axis at a time, so that a point costs only as many steps as the degree in x."""
    form = layout_of(record)
    nx, ny, nz = form.shape
    line, plane = stack_floats(LATTICE), stack_floats(_PLANE)
    for cell in range(LATTICE * _PLANE):
        out[cell] = 0.0
    for i in range(nx - 1, -1, -1):
        for cell in range(_PLANE):
            plane[cell] = 0.0
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            for c in range(LATTICE):
                line[c] = 0.0
            for k in range(row * nz + int(form.lengths[row]) - 1, row * nz - 1, -1):
                for c in range(LATTICE):
                    line[c] = line[c] * (axes[2 * LATTICE + c] - form.center[2]) + form.leading[k]
            for b in range(LATTICE):
                y = axes[LATTICE + b] - form.center[1]
                for c in range(LATTICE):
                    plane[b * LATTICE + c] = plane[b * LATTICE + c] * y + line[c]
        for a in range(LATTICE):
            x, slab = axes[a] - form.center[0], at(out, a * _PLANE)
            for cell in range(_PLANE):
                slab[cell] = slab[cell] * x + plane[cell]
    first = minus(column(axes, 0, 0, LATTICE), form.center)
    last = minus(column(axes, 0, LATTICE - 1, LATTICE), form.center)
    doubt, doubtful = max(_doubt(form, first), _doubt(form, last)), 0
    for cell in range(LATTICE * _PLANE):
        doubtful += abs(out[cell]) <= doubt
    for cell in range(LATTICE * _PLANE if doubtful else 0):
        if abs(out[cell]) <= doubt:
            point = (
                axes[cell // _PLANE],
                axes[LATTICE + cell // LATTICE % LATTICE],
                axes[2 * LATTICE + cell % LATTICE],
            )
            out[cell] = _precise_value(form, point)
