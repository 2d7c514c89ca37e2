"""A packed polynomial's Taylor model on a box."""

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.taylor_models import TaylorModel
from ...intervals.vectors import Vector, minus
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import scratch_of
from .layout import MAX_TERMS, Layout, layout_of, radius_of, size_of_terms


@inlined
def _shift_row(row: Pointer, count: int, stride: int, by: float) -> None:
    """Replace the coefficients of p(t) by those of p(t + by), by repeated synthetic division."""
    for level in range(count - 1):
        carried = row[(count - 1) * stride]
        for i in range(count - 2, level - 1, -1):
            row[i * stride] = carried = row[i * stride] + by * carried


@inlined
def _write_shifted(form: Layout, u: Vector, tensor: Pointer) -> None:
    """Write the power coefficients about the point `u` from the polynomial's centre, up to its total degree."""
    nx, ny, nz = form.shape
    terms = form.degree + 1
    for i in range(nx):
        for j in range(min(ny, terms - i)):
            row = (i * ny + j) * nz
            for k in range(row, row + min(nz, terms - i - j)):
                tensor[k] = form.leading[k]
            _shift_row(at(tensor, row), int(form.lengths[i * ny + j]), 1, u[2])
        for k in range(min(nz, terms - i)):
            _shift_row(at(tensor, i * ny * nz + k), min(ny, terms - i - k), nz, u[1])
    for j in range(ny):
        for k in range(min(nz, terms - j)):
            _shift_row(at(tensor, j * nz + k), min(nx, terms - j - k), ny * nz, u[0])


@inlined
def _write_powers(base: float, count: int, out: Pointer) -> None:
    out[0] = 1.0
    for k in range(1, count):
        out[k] = out[k - 1] * base


@inlined
def _set_term(model: TaylorModel, i: int, j: int, k: int, coefficient: float) -> None:
    """Set the coefficient of x^i y^j z^k, whose degree is at most 2."""
    axis_sum = j + 2 * k  # over its factors, where x is 0, y is 1 and z is 2
    if i + j + k == 0:
        model.constant = coefficient
    elif i + j + k == 1:
        model.linear[axis_sum] = coefficient
    elif max(i, j, k) == 2:
        model.squares[axis_sum // 2] = coefficient
    else:
        model.mixed[axis_sum - 1] = coefficient


@inner
def polynomial_model(record: Pointer, work: Pointer, center: Vector, half: Vector, out: TaylorModel) -> None:
    """Expand a polynomial about a box's centre. The terms above the second degree are the error.

    For each degree, a term rounds in u, twice in the shift and once in a power of the half side: four times, of sixteen
    allowed. What underflows in a product of those powers is multiplied by the others, and by the term's coefficient.
    """
    form, tensor = layout_of(record), scratch_of(record, work)
    nx, ny, nz = form.shape
    terms = form.degree + 1
    _write_shifted(form, minus(center, form.center), tensor)
    x_powers, y_powers, z_powers = stack_floats(MAX_TERMS), stack_floats(MAX_TERMS), stack_floats(MAX_TERMS)
    _write_powers(half[0], nx, x_powers)
    _write_powers(half[1], ny, y_powers)
    _write_powers(half[2], nz, z_powers)
    for k in range(TaylorModel.width):
        out.numbers[k] = 0.0
    dropped, weight = 0.0, 1.0
    for i in range(nx):
        for j in range(min(ny, terms - i)):
            for k in range(min(nz, terms - i - j)):
                coefficient = tensor[(i * ny + j) * nz + k]
                term = coefficient * (x_powers[i] * y_powers[j] * z_powers[k])
                weight += abs(coefficient)
                if i + j + k > 2:
                    dropped += abs(term)
                else:
                    _set_term(out, i, j, k, term)
    rounding = 8 * terms * EPSILON * size_of_terms(form, radius_of(form, center, half))
    underflow = TINY * weight * max(1.0, max(half)) ** form.degree
    out.error = dropped * (1 + nx * ny * nz * EPSILON) + rounding + underflow
