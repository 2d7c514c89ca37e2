"""The fraction of a box that a cylinder fills, in closed form, however the cylinder slants.

Points of the cylinder's section are complex numbers, scaled so that the section is the unit disc.
"""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import Vector, absolute, cross, dot, greatest_axis, minus, plus, scaled
from ...primitives.base import Primitive
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record

_MAX_MISFIT = 1e-6  # a quadric that is further than this from a cylinder is left to its Taylor model
_NO_LENGTH = 1e-200  # the square of an edge's shadow that is too short to divide by


class Cylinder(Record):
    """All its fields are zero for a primitive that is no cylinder."""

    u: Vector  # these two map a step from the centre to the plane of the unit disc
    v: Vector
    center: Vector  # a point of its axis
    misfit: float  # how far from 1 the squared radius may be, on the stored quadric within the bounds
    sign: float  # 1 if it is solid inside, and -1 if outside


def cylinders_among(primitives: list[Primitive], bounds: Floats) -> Floats:
    """A `Cylinder` for each primitive."""
    table = Cylinder.packed(len(primitives))
    quadrics = {k: each for k, each in enumerate(primitives) if isinstance(each, Quadric) and each.constant != 0}
    if quadrics:
        with np.errstate(all="ignore"):
            fitted = _fitted(list(quadrics.values()), bounds)
        is_cylinder = Cylinder.columns(fitted).misfit < _MAX_MISFIT
        table[np.array(list(quadrics))[is_cylinder]] = fitted[is_cylinder]
    return table


def _fitted(quadrics: list[Quadric], bounds: Floats) -> Floats:
    """The cylinder of each quadric's two greatest eigenvalues."""
    constants = np.array([each.constant for each in quadrics])
    centers = np.array([each.center for each in quadrics])
    matrices = np.nan_to_num(np.array([each.matrix for each in quadrics]) / -constants[:, None, None])
    values, vectors = np.linalg.eigh(matrices)
    rows = np.sqrt(values[:, 1:, None]) * vectors.transpose(0, 2, 1)[:, 1:]
    # What the rows leave out of the stored quadric, and 16 roundings of every term in working that out.
    residual = np.abs(matrices - rows.transpose(0, 2, 1) @ rows)
    residual += 8 * EPSILON * (np.abs(matrices) + np.abs(rows).transpose(0, 2, 1) @ np.abs(rows))
    far = np.abs(bounds[:, None] - centers).max(axis=0) + 8 * EPSILON * np.abs(bounds).max(axis=0)
    linear = np.abs(np.array([each.linear for each in quadrics]) / constants[:, None])
    misfit = 2 * (np.einsum("ni,nij,nj->n", far, residual, far) + (linear * far).sum(axis=1))
    return Cylinder.packed(
        len(quadrics), u=rows[:, 0], v=rows[:, 1], center=centers, misfit=misfit, sign=-np.sign(constants)
    )


@inlined
def _sector(start: complex, end: complex) -> Vector:
    """The integrals of 1, u and v over the sector of the unit disc between two directions."""
    turn, rise = start.conjugate() * end, end / abs(end) - start / abs(start)
    return 0.5 * math.atan2(turn.imag, turn.real), rise.imag / 3, -rise.real / 3


@inner
def _swept(start: complex, step: complex) -> Vector:
    """The integrals of 1, u and v over the part of the unit disc that a segment sweeps, seen from its centre."""
    squared, product = step.real * step.real + step.imag * step.imag, start.conjugate() * step
    if not squared > _NO_LENGTH:
        return 0.0, 0.0, 0.0
    root = math.sqrt(max(squared - product.imag * product.imag, 0.0))
    enters, leaves = max((-product.real - root) / squared, 0.0), min((root - product.real) / squared, 1.0)
    if not enters < leaves:
        return _sector(start, start + step)
    first, last = start + enters * step, start + leaves * step
    area = 0.5 * (leaves - enters) * product.imag
    total = area, area * (first + last).real / 3, area * (first + last).imag / 3
    if enters > 0.0:
        total = plus(total, _sector(start, first))
    if leaves < 1.0:
        total = plus(total, _sector(last, start + step))
    return total


@inlined
def _over_shadow(middle: complex, a: complex, b: complex) -> Vector:
    """The integrals of 1, u and v over the part of the unit disc in a parallelogram, with these half sides."""
    sums = plus(_swept(middle - a - b, 2 * a), _swept(middle + a - b, 2 * b))
    return plus(plus(sums, _swept(middle + a + b, -2 * a)), _swept(middle - a + b, -2 * b))


@inlined
def _height_integral(sums: Vector, middle: complex, across: complex) -> float:
    """The integral of the cross product of `across` and the step from `middle`, given those of 1, u and v."""
    area, u, v = sums
    return across.real * (v - area * middle.imag) - across.imag * (u - area * middle.real)


@inner
def fraction_in_cylinder(cylinder: Cylinder, center: Vector, half: Vector) -> Pair:
    """The fraction of a box that is in a cylinder's solid, and a bound on its error.

    Along the axis e, in the box's own coordinates, measure s from the middle of the side that e crosses most steeply.
    The volume is the flux of s e through the faces: for each, the integral of s over its shadow on the disc. An
    edge's integrals take under 64 roundings of terms no larger than `size` squared, or cubed for the moments.
    """
    us, vs, offset = scaled(cylinder.u, half), scaled(cylinder.v, half), minus(center, cylinder.center)
    sides = complex(us[0], vs[0]), complex(us[1], vs[1]), complex(us[2], vs[2])
    middle, axis = complex(dot(cylinder.u, offset), dot(cylinder.v, offset)), cross(us, vs)
    steepest = greatest_axis(absolute(axis))
    width = abs(sides[0]) + abs(sides[1]) + abs(sides[2])
    size = 1 + abs(middle) + width
    middle_terms = dot(plus(absolute(cylinder.u), absolute(cylinder.v)), absolute(offset))  # which may have cancelled
    rounding = 128 * EPSILON * size * (size + middle_terms)  # for the four edges of one face
    flux, error = 0.0, 2 * math.tau * cylinder.misfit + 4 * rounding
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        if k != steepest:
            # A face that is nearly along the axis is left out, where that is the lesser error.
            magnified, whole = 8 * rounding * size * width / abs(axis[k]), 8 * abs(axis[k])
            if not magnified < whole:
                error += whole + 8 * EPSILON * width * width
                continue
            error += magnified
        for sign in (1.0, -1.0):
            face = middle + sign * sides[k]
            sums = _over_shadow(face, sides[i], sides[j])
            if k == steepest:
                flux += sums[0]
            else:
                flux += sign * _height_integral(sums, face, sides[i] if steepest == j else -sides[j]) / axis[k]
    fraction, error = flux / axis[steepest] / 8, error / abs(axis[steepest]) / 8
    if not error < 1.0 or math.isnan(fraction):
        error = math.inf
    return fraction if cylinder.sign > 0.0 else 1 - fraction, error
