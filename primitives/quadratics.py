"""Quadratic enclosures: on a box mapped to [-1, 1]^3, a primitive is within `ERROR` of a quadratic polynomial.

What is enclosed may be another function with the same sign everywhere. The error is proved. It shrinks as the cube of
the box for quadrics, polynomials, tubes and smooth formulas, and as its square for everything else.
The primitives must have been packed with `quadratics=True`.
"""

import math

from ..intervals.arithmetic import EPSILON, TINY
from ..intervals.quadratic_forms import ERROR, LINEAR, MIXED, SIZE, SQUARES
from ..intervals.vectors import Vector, along, minus, store
from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.kernels import inlined, inner
from .base import Primitive
from .formula.kind import Formula
from .plane import Plane
from .polynomial.kind import BernsteinForm
from .polynomial.points import MAX_DEGREE, layout_of, size_of_terms
from .quadric import Quadric, taylor_terms
from .queries import Query, ask, scratch_of

FLAT, QUADRIC, POLYNOMIAL, FORMULA, OTHER = range(5)
_METHODS = {Plane.kernels: FLAT, Quadric.kernels: QUADRIC, BernsteinForm.kernels: POLYNOMIAL, Formula.kernels: FORMULA}
_POWERS = MAX_DEGREE + 1
_POWER_TABLE = 3 * _POWERS


def method_for(primitive: Primitive) -> int:
    """By its kernels, since kinds that share them are packed alike."""
    return _METHODS.get(primitive.kernels, OTHER)


@inner
def _of_quadric(record: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """Each coefficient rounds less than a quadric's ranges do, and together their terms are within twice `size`."""
    out[0], gradient, matrix, size = taylor_terms(record, along(center, half, -1.0), center, along(center, half, 1.0))
    for i in range(3):
        out[LINEAR + i], out[SQUARES + i] = gradient[i] * half[i], matrix[4 * i] * half[i] * half[i]
        for j in range(i):
            out[MIXED + i + j - 1] = 2 * matrix[3 * i + j] * half[i] * half[j]
    out[ERROR] = 32 * EPSILON * size + TINY


@inlined
def _shift(row: Pointer, count: int, stride: int, by: float) -> None:
    for level in range(count - 1):
        carried = row[(count - 1) * stride]
        for i in range(count - 2, level - 1, -1):
            row[i * stride] = carried = row[i * stride] + by * carried


@inner
def _of_polynomial(record: Pointer, work: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """Shift it to the centre. The terms above the second degree are the error.

    For each degree, a term rounds in u, twice in the shift and once in a power of the half side: four times, of sixteen
    allowed. What underflows in a product of those powers is multiplied by the others, and by the term's coefficient.
    """
    form, tensor, powers = layout_of(record), scratch_of(record, work), stack_floats(_POWER_TABLE)
    (nx, ny, nz), u, terms = form.shape, minus(center, form.center), form.degree + 1
    for i in range(nx):
        for j in range(min(ny, terms - i)):
            row = (i * ny + j) * nz
            for k in range(row, row + min(nz, terms - i - j)):
                tensor[k] = form.leading[k]
            _shift(at(tensor, row), int(form.lengths[i * ny + j]), 1, u[2])
        for k in range(min(nz, terms - i)):
            _shift(at(tensor, i * ny * nz + k), min(ny, terms - i - k), nz, u[1])
    for j in range(ny):
        for k in range(min(nz, terms - j)):
            _shift(at(tensor, j * nz + k), min(nx, terms - j - k), ny * nz, u[0])
    for axis in range(3):
        powers[axis * _POWERS] = 1.0
        for k in range(axis * _POWERS + 1, axis * _POWERS + form.shape[axis]):
            powers[k] = powers[k - 1] * half[axis]
    for k in range(SIZE):
        out[k] = 0.0
    rest, weight = 0.0, 1.0
    for i in range(nx):
        for j in range(min(ny, terms - i)):
            for k in range(min(nz, terms - i - j)):
                term = tensor[(i * ny + j) * nz + k] * (powers[i] * powers[_POWERS + j] * powers[2 * _POWERS + k])
                weight += abs(tensor[(i * ny + j) * nz + k])
                if i + j + k > 2:
                    rest += abs(term)
                elif i + j + k < 2:
                    out[i + 2 * j + 3 * k] = term
                else:
                    out[SQUARES + j // 2 + k if max(i, max(j, k)) == 2 else MIXED + j + 2 * k - 1] = term
    radius = max(abs(u[0]) + half[0], max(abs(u[1]) + half[1], abs(u[2]) + half[2]))
    underflow = TINY * weight * max(1.0, max(half[0], max(half[1], half[2]))) ** form.degree
    out[ERROR] = rest * (1 + nx * ny * nz * EPSILON) + 8 * terms * EPSILON * size_of_terms(form, radius) + underflow


@inlined
def enclose(method: int, record: Pointer, work: Pointer, box: tuple[Vector, Vector], wanted: int, out: Pointer) -> bool:
    """Write `SIZE` floats for a box by its centre and half sides, given SIGN or SHARE. False if they are not finite."""
    center, half = box
    if method == QUADRIC:
        _of_quadric(record, center, half, out)
    elif method == POLYNOMIAL:
        _of_polynomial(record, work, center, half, out)
    else:
        query = stack_floats(7)
        store(query, 0, center)
        store(query, 3, half)
        query[6] = wanted
        ask(Query.QUADRATICS, record, work, query, out, 1)
    size = 0.0
    for k in range(SIZE):
        size += abs(out[k])
    return math.isfinite(size)
