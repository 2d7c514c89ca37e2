"""`BernsteinForm`: a polynomial as a primitive, packed about a centre where its terms cancel little."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...intervals.arithmetic import TINY
from ...intervals.boxes import IDENTITY, Affine
from ...intervals.extended import EXTENDED_EPSILON
from ...polynomials.bernstein.conversion import ExactTensor, bernstein_tensor, power_tensor
from ...polynomials.formulas.expression import Field, substitute, variable
from ...polynomials.formulas.power import Polynomial, to_field
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from ..base import Kernels, Payload, Primitive
from ..packing import Packer
from ..placements import placement_number, pulled_back, same_placement
from . import boxes, points, rays
from .layout import MAX_DEGREE, PackedPolynomial

_FAR = Fraction(10**100)  # a limit on the ratio of two coefficients in the search for a centre, so that it is a float
_LEAST_WEIGHT = 1e-3  # a direction that matters so much less than another has no say in the centre
_MAX_EXPONENT = 900  # of the power of two that the centre is rounded to, so that dividing by it is exact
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
        points.values, boxes.ranges, points.gradients, boxes.gradient_ranges, rays.crossings, points.lattice_values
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
        """The centre, and the exact power coefficients about it."""
        polynomial = self.as_polynomial()
        center = _center_of(polynomial)
        return center, power_tensor(_shifted(polynomial, center), "xyz")

    def payload(self, packer: Packer) -> Payload:
        center, power = self._centered
        leading, _ = power.rounded()
        trailing = np.zeros_like(leading)
        for index in zip(*np.nonzero(leading), strict=True):
            trailing[index] = Fraction(power.numerators[index], power.denominator) - Fraction(leading[index])
        lengths = _lengths_to_last(leading != 0)
        widths = _lengths_to_last(lengths != 0)
        degrees = np.indices(leading.shape).sum(axis=0)
        sizes = np.bincount(degrees.ravel(), np.abs(leading).ravel()).astype(float)
        sizes[: self.polynomial.degree() + 1] += _LEAST_SIZE
        header = PackedPolynomial.packed(
            shape=leading.shape, center=center, degree=np.flatnonzero(sizes).max(initial=0)
        )

        corners = [[Fraction(end) - Fraction(c) for end, c in zip(row, center, strict=True)] for row in packer.bounds]
        root, error = bernstein_tensor(power, *corners).rounded()
        lower, upper = packer.bounds
        root_header = boxes.Expansion.packed(lower=lower, upper=upper, error=error, extremes=(root.min(), root.max()))
        parts = header, widths, lengths, sizes, leading, trailing, root_header, root
        numbers = np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])
        return Payload(numbers, scratch=root.size, memo=boxes.memo_size(root.size))

    @property
    def coordinate_magnitude(self) -> float:
        return self.placement.reach

    @cached_property
    def _leading_coefficient(self) -> Fraction:
        return next(iter(self.polynomial.terms().values()), Fraction(1))

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        return self.polynomial / self._leading_coefficient, placement_number(self.placement, magnitude)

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


def _lengths_to_last(occurs: Bools) -> Ints:
    """How long each row is up to its last true entry."""
    lengths: Ints = np.where(occurs, np.arange(1, occurs.shape[-1] + 1), 0).max(axis=-1)
    return lengths


def _center_of(polynomial: Polynomial) -> Floats:
    """A point about which the terms cancel little.

    Rounded to a power of two near the shape's size, it is often the very point that the formula was written about.
    """
    degree, terms = polynomial.degree(), polynomial.terms("xyz")
    largest = max((abs(factor) for powers, factor in terms.items() if sum(powers) == degree), default=Fraction(1))
    center = _best_shift({powers: factor / largest for powers, factor in terms.items()}, degree)
    log_sizes = [  # at which each lower term balances the highest
        _log2(abs(factor) / largest) / (degree - sum(powers))
        for powers, factor in _shifted(polynomial, center).terms("xyz").items()
        if sum(powers) < degree - 1
    ]
    exponent = math.floor(max(log_sizes, default=-_MAX_EXPONENT))
    unit = 2.0 ** min(max(exponent, -_MAX_EXPONENT), _MAX_EXPONENT)
    if not np.abs(center).max() < unit * 2.0**50:  # it has hardly any finer digits, and the quotient might overflow
        return center
    rounded: Floats = np.round(center / unit) * unit
    return rounded


def _best_shift(terms: dict[tuple[int, ...], Fraction], degree: int) -> Floats:
    """The shift that makes the terms of the second highest degree least, by least squares. They are linear in it."""
    rows: dict[tuple[int, ...], list[float]] = {}  # for each such term: its slopes by the shift, and minus its value
    for powers, factor in terms.items():
        if sum(powers) == degree - 1:
            rows.setdefault(powers, [0.0] * 4)[-1] = -float(max(min(factor, _FAR), -_FAR))
        elif sum(powers) == degree:
            for axis in np.flatnonzero(powers).tolist():
                lowered = (*powers[:axis], powers[axis] - 1, *powers[axis + 1 :])
                rows.setdefault(lowered, [0.0] * 4)[axis] = float(factor) * powers[axis]
    system = np.array(list(rows.values())).reshape(-1, 4)
    shift: Floats = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=_LEAST_WEIGHT)[0].astype(float)
    return shift


def _log2(number: Fraction) -> float:
    return math.log2(number.numerator) - math.log2(number.denominator)
