"""How a polynomial is packed for its kernels, and the size of its terms, which sets every rounding error in them."""

from typing import NamedTuple

from ...intervals.vectors import Vector, minus
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined
from ...runtime.records import Record, Rest
from ..queries import payload_of

MAX_DEGREE = 40  # in total, since a rotation gives every axis the total degree; it sizes the kernels' stack arrays
MAX_TERMS = MAX_DEGREE + 1  # along one axis


class PackedPolynomial(Record):
    shape: tuple[int, int, int]
    center: tuple[float, float, float]
    degree: int
    arrays: Rest  # those of `Layout`, in order


class Layout(NamedTuple):
    """The parts of a polynomial's payload. Tensors are dense, with z fastest."""

    shape: tuple[int, int, int]  # how many powers of x, y and z
    center: Vector
    degree: int
    widths: Pointer  # for each power of x: how many powers of y, up to the last that occurs
    lengths: Pointer  # for each power of x and y: how many powers of z, up to the last that occurs
    sizes: Pointer  # for each total degree: the sum of its coefficients' absolute values
    leading: Pointer  # the power coefficients about the centre, rounded
    trailing: Pointer  # what rounding them lost
    root: Pointer  # the Bernstein form on the model's box, as a `boxes.Expansion`


@inlined
def layout_of(record: Pointer) -> Layout:
    packed = PackedPolynomial.at(payload_of(record))
    nx, ny, nz = packed.shape
    widths = packed.arrays
    lengths = at(widths, nx)
    sizes = at(lengths, nx * ny)
    leading = at(sizes, nx + ny + nz - 2)
    trailing = at(leading, nx * ny * nz)
    root = at(trailing, nx * ny * nz)
    return Layout(packed.shape, packed.center, packed.degree, widths, lengths, sizes, leading, trailing, root)


@inlined
def rows_of(form: Layout, i: int) -> tuple[int, int]:
    """The rows of the tensor that go with x^i: that of the highest power of y, and that of the lowest."""
    lowest = i * form.shape[1]
    return lowest + int(form.widths[i]) - 1, lowest


@inlined
def terms_of(form: Layout, row: int) -> tuple[int, int]:
    """The coefficients in a row of the tensor: the index of the highest power of z, and that of the lowest."""
    lowest = row * form.shape[2]
    return lowest + int(form.lengths[row]) - 1, lowest


@inlined
def size_of_terms(form: Layout, radius: float) -> float:
    """A bound on the sum of the terms' absolute values, within `radius` of the centre along each axis."""
    total = 0.0
    for degree in range(form.degree, -1, -1):
        total = total * radius + form.sizes[degree]
    return total


@inlined
def radius_of(form: Layout, point: Vector, step: Vector) -> float:
    """The furthest that a coordinate gets from the polynomial's centre, within `step` of a point."""
    u = minus(point, form.center)
    return max(abs(u[0]) + abs(step[0]), abs(u[1]) + abs(step[1]), abs(u[2]) + abs(step[2]))
