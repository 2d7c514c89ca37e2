"""Polynomials as primitives, bounded on each box by their Bernstein coefficients there."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...intervals.arithmetic import TINY
from ...intervals.boxes import IDENTITY, Affine
from ...intervals.extended import EXTENDED_EPSILON
from ...polynomials.bernstein.conversion import ExactTensor, bernstein_tensor, power_tensor
from ...polynomials.formulas.expression import Field, substitute, variable
from ...polynomials.formulas.power import Polynomial, to_field
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..base import Kernels, Payload, Primitive
from ..formula.kind import placement_number, pulled_back
from ..packing import Packer
from ..placements import same_placement
from . import boxes as polynomial_boxes
from . import points as polynomial_points
from . import rays as polynomial_rays
from .boxes import COEFFICIENTS, STACK_DEPTH
from .points import MAX_DEGREE as MAX_DEGREE

_FAR = Fraction(10**100)
# What underflows in a coefficient, or in a step of Horner's rule, is then multiplied by powers of the coordinates. So
# every degree counts as having terms of at least this size, whose least rounding error covers an underflow.
_LEAST_SIZE = TINY / EXTENDED_EPSILON


@dataclass(frozen=True, eq=False)
class BernsteinForm(Primitive):
    """A polynomial in x, y and z, moved by `placement`. `written` is the same function as the user wrote it."""

    polynomial: Polynomial
    written: Field | None = None
    placement: Affine = IDENTITY

    kind = "bernstein"
    kernels = Kernels(
        polynomial_points.values,
        polynomial_boxes.ranges,
        polynomial_points.gradients,
        polynomial_boxes.gradient_ranges,
        polynomial_rays.crossings,
        polynomial_points.lattice_values,
    )

    def __post_init__(self) -> None:
        check_degree(self.polynomial.degree())

    def transformed(self, affine: Affine) -> "BernsteinForm":
        return replace(self, placement=affine.after(self.placement))

    def as_polynomial(self) -> Polynomial:
        if self.placement is IDENTITY:
            return self.polynomial
        return self.polynomial.substitute(**{k: Polynomial(old) for k, old in pulled_back(self.placement).items()})

    def as_field(self) -> Field:
        return substitute(self.written or to_field(self.polynomial), pulled_back(self.placement))

    @cached_property
    def _centered(self) -> tuple[Floats, ExactTensor]:
        polynomial = self.as_polynomial()
        center = _center_of(polynomial)
        return center, power_tensor(_shifted(polynomial, center), "xyz")

    def payload(self, packer: Packer) -> Payload:
        center, power = self._centered
        leading, _ = power.rounded()
        trailing = np.zeros_like(leading)
        for index in zip(*np.nonzero(leading), strict=True):
            trailing[index] = Fraction(power.numerators[index], power.denominator) - Fraction(leading[index])
        lengths = ((leading != 0) * np.arange(1, leading.shape[2] + 1)).max(axis=2)
        widths = ((lengths != 0) * np.arange(1, leading.shape[1] + 1)).max(axis=1)
        sizes = np.bincount(np.indices(leading.shape).sum(axis=0).ravel(), np.abs(leading).ravel()).astype(float)
        sizes[: self.polynomial.degree() + 1] += _LEAST_SIZE
        corners = [[Fraction(end) - Fraction(c) for end, c in zip(row, center, strict=True)] for row in packer.bounds]
        root, error = bernstein_tensor(power, *corners).rounded()
        parts = [
            leading.shape,
            center,
            [np.flatnonzero(sizes).max(initial=0)],
            widths,
            lengths,
            sizes,
            leading,
            trailing,
        ]
        parts += [packer.bounds, [error, root.min(), root.max()], root]
        numbers = np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])
        return Payload(numbers, scratch=root.size, memo=1 + STACK_DEPTH * (COEFFICIENTS + root.size))

    @property
    def rounding_reach(self) -> float:
        return self.placement.reach

    @cached_property
    def _leading_coefficient(self) -> Fraction:
        return next(iter(self.polynomial.terms().values()), Fraction(1))

    def likeness(self, reach: float) -> tuple[Any, float]:
        return self.polynomial / self._leading_coefficient, placement_number(self.placement, reach)

    def compare(self, other: "BernsteinForm") -> int:
        sign = 1 if self._leading_coefficient * other._leading_coefficient > 0 else -1
        return sign if same_placement(self.placement, other.placement) else 0


def check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise Error(
            f'The polynomial has degree {degree}; the Bernstein form takes up to {MAX_DEGREE}. Use form="planar".'
        )


def _shifted(polynomial: Polynomial, center: Floats) -> Polynomial:
    shifts = zip("xyz", center.tolist(), strict=True)
    return polynomial.substitute(**{name: Polynomial(variable(name) + Fraction(c)) for name, c in shifts if c})


def _center_of(polynomial: Polynomial) -> Floats:
    """A point about which the terms cancel little: it makes those of the second highest degree small."""
    degree, terms = polynomial.degree(), polynomial.terms("xyz")
    largest = max((abs(factor) for powers, factor in terms.items() if sum(powers) == degree), default=1)
    rows: dict[tuple[int, ...], list[float]] = {}
    for powers, factor in terms.items():
        if sum(powers) == degree - 1:
            rows.setdefault(powers, [0.0] * 4)[3] = -float(max(min(factor / largest, _FAR), -_FAR))
        for axis in np.flatnonzero(powers).tolist() if sum(powers) == degree else ():
            lowered = tuple(power - (k == axis) for k, power in enumerate(powers))
            rows.setdefault(lowered, [0.0] * 4)[axis] = float(factor / largest) * powers[axis]
    system = np.array(list(rows.values())).reshape(-1, 4)
    center = np.linalg.lstsq(system[:, :3], system[:, 3], rcond=1e-3)[0].astype(float)
    # Rounded to a share of the shape's size, it is often the point that the formula was written about.
    scales = [
        (_log2(abs(factor) / largest)) / (degree - sum(powers))
        for powers, factor in _shifted(polynomial, center).terms("xyz").items()
        if sum(powers) < degree - 1
    ]
    unit = 2.0 ** min(max(math.floor(max(scales, default=-900)), -900), 900)
    rounded: Floats = np.round(center / unit) * unit if np.abs(center).max() < unit * 2.0**50 else center
    return rounded


def _log2(number: Fraction) -> float:
    return math.log2(number.numerator) - math.log2(number.denominator)
