"""The share of a box that a cylinder fills, in closed form, however the cylinder slants."""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import Vector, along, cross, dot, load, minus
from ...primitives.base import Primitive
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats, Pointer
from ...runtime.kernels import inlined, inner

# Two rows that map its section to the unit disc, a point of its axis, how far the squared radius may be from 1, and
# 1 or -1 if it is solid inside or outside. All are zero for any other primitive.
CYLINDER = np.dtype([("rows", float, (2, 3)), ("center", float, 3), ("blur", float), ("sign", float)])
_MAX_BLUR = 1e-6


def cylinders_among(primitives: list[Primitive], bounds: Floats) -> Floats:
    """A `CYLINDER` for each, as a row of floats."""
    table = np.zeros(len(primitives), CYLINDER)
    places = np.flatnonzero([isinstance(each, Quadric) and each.constant != 0 for each in primitives])
    quadrics = [each for each in primitives if isinstance(each, Quadric) and each.constant != 0]
    if quadrics:
        constants, centers = (
            np.array([each.constant for each in quadrics]),
            np.array([each.center for each in quadrics]),
        )
        with np.errstate(all="ignore"):
            matrices = np.nan_to_num(np.array([each.matrix for each in quadrics]) / -constants[:, None, None])
            values, vectors = np.linalg.eigh(matrices)
            rows = np.sqrt(values[:, 1:, None]) * vectors.transpose(0, 2, 1)[:, 1:]
            # What the rows leave out of the stored quadric, and 16 roundings of every term in working that out.
            residual = np.abs(matrices - rows.transpose(0, 2, 1) @ rows)
            residual += 8 * EPSILON * (np.abs(matrices) + np.abs(rows).transpose(0, 2, 1) @ np.abs(rows))
            far = np.abs(bounds[:, None] - centers).max(axis=0) + 8 * EPSILON * np.abs(bounds).max(axis=0)
            linear = np.abs(np.array([each.linear for each in quadrics]) / constants[:, None])
            blur = 2 * (np.einsum("ni,nij,nj->n", far, residual, far) + (linear * far).sum(axis=1))
        found = blur < _MAX_BLUR
        for name, column in zip(
            ("rows", "center", "blur", "sign"), (rows, centers, blur, -np.sign(constants)), strict=True
        ):
            table[name][places[found]] = column[found]
    return table.view(float).reshape(len(primitives), CYLINDER.itemsize // 8)


@inlined
def is_cylinder(cylinder: Pointer) -> bool:
    return bool(cylinder[10] != 0.0)


@inlined
def _sector(start: complex, end: complex) -> Vector:
    turn, rise = start.conjugate() * end, end / abs(end) - start / abs(start)
    return 0.5 * math.atan2(turn.imag, turn.real), rise.imag / 3, -rise.real / 3


@inner
def _swept(start: complex, step: complex) -> Vector:
    """The integrals of 1, u and v over the part of the unit disc that a segment sweeps, seen from its centre."""
    squared, product = step.real * step.real + step.imag * step.imag, start.conjugate() * step
    if not squared > 1e-200:
        return 0.0, 0.0, 0.0
    room = squared - product.imag * product.imag
    root = math.sqrt(max(room, 0.0))
    enters, leaves = max((-product.real - root) / squared, 0.0), min((root - product.real) / squared, 1.0)
    if not enters < leaves:
        return _sector(start, start + step)
    first, last = start + enters * step, start + leaves * step
    area = 0.5 * (leaves - enters) * product.imag
    total = area, area * (first + last).real / 3, area * (first + last).imag / 3
    total = along(total, _sector(start, first), 1.0) if enters > 0.0 else total
    return along(total, _sector(last, start + step), 1.0) if leaves < 1.0 else total


@inlined
def _height_integral(sums: Vector, middle: complex, across: complex) -> float:
    """Of the cross product of `across` and the step from `middle`."""
    return across.real * (sums[2] - sums[0] * middle.imag) - across.imag * (sums[1] - sums[0] * middle.real)


@inner
def share_in_cylinder(cylinder: Pointer, center: Vector, half: Vector) -> Pair:
    """The share, and a bound on its error.

    Along the axis e, in the box's own coordinates, measure s from the middle of the side that e crosses most steeply.
    The volume is the flux of s e through the faces: for each, the integral of s over its shadow on the disc. An
    edge's integrals take under 64 roundings of terms no larger than `size` squared, or cubed for the moments.
    """
    first, second, offset = load(cylinder, 0), load(cylinder, 3), minus(center, load(cylinder, 6))
    us = first[0] * half[0], first[1] * half[1], first[2] * half[2]
    vs = second[0] * half[0], second[1] * half[1], second[2] * half[2]
    sides = complex(us[0], vs[0]), complex(us[1], vs[1]), complex(us[2], vs[2])
    middle, axis = complex(dot(first, offset), dot(second, offset)), cross(us, vs)
    steepest = 0 if abs(axis[0]) >= max(abs(axis[1]), abs(axis[2])) else 1 if abs(axis[1]) >= abs(axis[2]) else 2
    width, reach = abs(sides[0]) + abs(sides[1]) + abs(sides[2]), 0.0
    for k in range(3):
        reach += (abs(first[k]) + abs(second[k])) * abs(offset[k])
    size = 1 + abs(middle) + width
    rounding = 128 * EPSILON * size * (size + reach)
    flux, error = 0.0, 2 * math.tau * cylinder[9] + 4 * rounding
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        # A face that is nearly along the axis is left out, where that is the lesser error.
        magnified = 8 * rounding * size * width / abs(axis[k])
        if k != steepest and not magnified < 8 * abs(axis[k]):
            error += 8 * abs(axis[k]) + 8 * EPSILON * width * width
            continue
        error += magnified if k != steepest else 0.0
        for sign in (1.0, -1.0):
            face, a, b = middle + sign * sides[k], sides[i], sides[j]
            sums = along(_swept(face - a - b, 2 * a), _swept(face + a - b, 2 * b), 1.0)
            sums = along(along(sums, _swept(face + a + b, -2 * a), 1.0), _swept(face - a + b, -2 * b), 1.0)
            flux += (
                sums[0] if k == steepest else sign * _height_integral(sums, face, a if steepest == j else -b) / axis[k]
            )
    share, error = flux / axis[steepest] / 8, error / abs(axis[steepest]) / 8
    return share if cylinder[10] > 0.0 else 1 - share, error if error < 1.0 and share == share else math.inf
