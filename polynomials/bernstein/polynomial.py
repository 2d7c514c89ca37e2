"""`BernsteinPolynomial`: the tensor Bernstein form on a box. Its arithmetic never passes through the power form."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...intervals.interval import Interval
from ...runtime.arguments import Bounds, Points
from ...runtime.arrays import Floats
from ...runtime.checks import finite_array, one_of, point_array, shown, whole_number
from ...runtime.errors import Error
from ..formulas.expression import Number, exact, in_natural_order
from ..formulas.named_boxes import Span, axis_names, exact_spans
from ..formulas.power import MAX_DEGREE, Polynomial, from_terms
from . import matrices, tensors
from .conversion import ExactTensor, bernstein_tensor, power_tensor
from .long_division import pseudo_divided
from .tensors import RoundedTensor, Tensor

_BATCH_NUMBERS = 2**20  # held at once while evaluating at many points

Box = dict[str, Span]


class BernsteinPolynomial:
    """A polynomial by its Bernstein coefficients on a box, with one axis of coefficients for each variable.

    Integers and fractions make an exact form. Floats, or an `error`, make a rounded one, which carries a bound on each
    coefficient's error through every operation. A result lies on the box of its left operand.
    """

    __slots__ = ("_tensor", "_box")
    __array_ufunc__ = None
    _tensor: Tensor
    _box: Box

    def __init__(
        self,
        coefficients: ArrayLike,
        bounds: Bounds,
        variables: Iterable[str] | None = None,
        error: ArrayLike | None = None,
    ):
        spans = exact_spans(bounds)
        default = [f"x{axis + 1}" for axis in range(len(spans))] if variables is None and len(spans) > 3 else []
        self._box = dict(zip(axis_names(default, len(spans), variables), spans, strict=True))
        self._tensor = _checked_tensor(coefficients, len(spans), error)

    @property
    def coefficients(self) -> NDArray[Any]:
        """The coefficients, with one axis for each variable: fractions if the form is exact, else floats."""
        return self._tensor.fractions() if isinstance(self._tensor, ExactTensor) else self._tensor.values.copy()

    @property
    def error(self) -> Floats:
        """How far each true coefficient may lie from the one given."""
        if isinstance(self._tensor, RoundedTensor):
            return self._tensor.errors.copy()
        return np.zeros(self._tensor.numerators.shape)

    @property
    def is_exact(self) -> bool:
        """Whether the coefficients are exact fractions, and not floats with error bounds."""
        return isinstance(self._tensor, ExactTensor)

    @property
    def bounds(self) -> Floats:
        """The box, as `[lower corner, upper corner]` in the nearest floats."""
        return np.array(list(self._box.values()), float).T

    @property
    def variables(self) -> tuple[str, ...]:
        """The name of the variable along each axis."""
        return tuple(self._box)

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degree of the basis along each axis. `reduce` brings them down to the polynomial's own."""
        return tensors.degrees_of(self._tensor)

    def rounded(self) -> "BernsteinPolynomial":
        """The same polynomial with floats for coefficients, and a bound on the error of each."""
        return _from_tensor(tensors.as_rounded(self._tensor), self._box)

    def to_power(self) -> Polynomial:
        """The power form of the coefficients as they stand, without their errors."""
        box = _sorted(self._box)
        tensor: Tensor = tensors.as_exact(self._on(box))
        for axis, (degree, span) in enumerate(zip(tensors.degrees_of(tensor), box.values(), strict=True)):
            tensor = tensors.mapped(matrices.to_monomials(degree, *span), tensor, axis)
        return from_terms(dict(np.ndenumerate(tensors.as_exact(tensor).fractions())), tuple(box))

    def evaluate(self, **values: Number) -> Fraction | Interval:
        """The value at a point, as in `evaluate(x=1, y=0.5)`: a fraction, or an interval if the form is rounded."""
        tensor = self._tensor
        for axis, (degree, (name, span)) in enumerate(zip(self.degrees, self._box.items(), strict=True)):
            if degree and name not in values:
                raise Error(f"evaluate needs a value for {name}.")
            position = _position(exact(values.get(name, 0), name), span)
            tensor = tensors.mapped(matrices.evaluation(degree, position), tensor, axis)
        return _number(tensor)

    def __call__(self, points: Points) -> Floats:
        """Evaluate in floats at `(n, d)` points, by de Casteljau's algorithm."""
        lower, upper = self.bounds
        if len(lower) == 1:
            points = finite_array(points, "points")
            points = points.reshape(-1, 1) if points.ndim < 2 else points
        positions = (point_array(points, "points", len(lower)) - lower) / (upper - lower)
        coefficients, values = tensors.as_rounded(self._tensor).values, np.empty(len(positions))
        batch = max(_BATCH_NUMBERS // coefficients.size, 1)
        for start in range(0, len(positions), batch):
            rows = coefficients[..., None]
            for t in positions[start : start + batch].T:
                while len(rows) > 1:
                    rows = (1 - t) * rows[:-1] + t * rows[1:]
                rows = rows[0]
            values[start : start + batch] = rows
        return values

    def range(self) -> Interval:
        """The interval from the least coefficient to the greatest, which holds every value on the box."""
        return _hull(self._tensor)

    def elevate(self, degrees: int | Sequence[int] | None = None) -> "BernsteinPolynomial":
        """The same polynomial at higher degrees; by default, one higher along every axis."""
        wanted = [degree + 1 for degree in self.degrees] if degrees is None else self._checked_degrees(degrees)
        if any(new < old for new, old in zip(wanted, self.degrees, strict=True)):
            raise Error(f"elevate cannot lower the degrees {self.degrees} to {tuple(wanted)}. Use reduce.")
        return _from_tensor(tensors.at_degrees(self._tensor, wanted), self._box)

    def reduce(self, degrees: int | Sequence[int] | None = None) -> "BernsteinPolynomial":
        """The same polynomial at lower degrees; by default, the least that hold it.

        Below those, the result is the least-squares fit on the box, rounded, and its error covers the difference there.
        """
        wanted = None if degrees is None else self._checked_degrees(degrees)
        if wanted and any(new > old for new, old in zip(wanted, self.degrees, strict=True)):
            raise Error(f"reduce cannot raise the degrees {self.degrees} to {tuple(wanted)}. Use elevate.")
        return _from_tensor(tensors.reduced(self._tensor, wanted), self._box)

    def derivative(self, variable: str) -> "BernsteinPolynomial":
        """The partial derivative with respect to the variable of this name, on the same box."""
        axis, degree, width = self._along(variable)
        matrix = matrices.differences(degree, degree / width) if degree else matrices.diagonal([0])
        return _from_tensor(tensors.mapped(matrix, self._tensor, axis), self._box)

    def antiderivative(self, variable: str) -> "BernsteinPolynomial":
        """The integral along one variable, starting from the box's lower face."""
        axis, degree, width = self._along(variable)
        return _from_tensor(
            tensors.mapped(matrices.partial_sums(degree, width / (degree + 1)), self._tensor, axis), self._box
        )

    def integral(self) -> Fraction | Interval:
        """The integral over the whole box: a fraction, or an interval if the form is rounded."""
        tensor = self._tensor
        for axis, degree, width in map(self._along, self._box):
            tensor = tensors.mapped(matrices.exact_tensor([[width / (degree + 1)] * (degree + 1)]), tensor, axis)
        return _number(tensor)

    def crop(self, bounds: Bounds) -> "BernsteinPolynomial":
        """The same polynomial on another box, which need not lie inside this one."""
        spans = exact_spans(bounds)
        box = dict(zip(axis_names((), len(spans), self._box), spans, strict=True))
        return _from_tensor(self._on(box), box)

    def subdivide(self, variable: str, at: Number | None = None) -> tuple["BernsteinPolynomial", "BernsteinPolynomial"]:
        """The forms on the two sides of a cut across one variable; by default, through the middle."""
        lo, hi = self._box[one_of(variable, "variable", self._box)]
        cut = (lo + hi) / 2 if at is None else exact(at, "at")
        if not lo < cut < hi:
            raise Error(f"at must lie strictly between {lo} and {hi}, the bounds of {variable}; not {shown(at)}.")
        below, above = self._box | {variable: (lo, cut)}, self._box | {variable: (cut, hi)}
        return _from_tensor(self._on(below), below), _from_tensor(self._on(above), above)

    def divide(self, other: "Operand", variable: str) -> tuple["BernsteinPolynomial", "BernsteinPolynomial"]:
        """The quotient and remainder of a division in a main variable, at their least degrees.

        Where no polynomial quotient exists this is a pseudo-division, whose multiplier `pseudo_divide` gives.
        """
        return self.pseudo_divide(other, variable)[1:]

    def pseudo_divide(
        self, other: "Operand", variable: str
    ) -> tuple["BernsteinPolynomial", "BernsteinPolynomial", "BernsteinPolynomial"]:
        """`m, q, r` with `m * self == q * other + r`, and r of lower degree than `other` in the variable.

        m is 1 if it can be. Otherwise it is the divisor's leading coefficient, to the difference in degree plus one.
        """
        divisor = self._operand(other)
        if divisor is None:
            raise Error(f"The divisor must be a polynomial or a number, not {shown(other)}.")
        box = self._box_with(divisor)
        lo, hi = box[one_of(variable, "variable", box)]
        parts = pseudo_divided(self._on(box), divisor._on(box), list(box).index(variable), hi - lo)
        multiplier, quotient, remainder = (_from_tensor(part, box) for part in parts)
        return multiplier, quotient, remainder

    def __neg__(self) -> "BernsteinPolynomial":
        return _from_tensor(tensors.negated(self._tensor), self._box)

    def __add__(self, other: "Operand") -> "BernsteinPolynomial":
        return self._combined(tensors.added, other)

    def __sub__(self, other: "Operand") -> "BernsteinPolynomial":
        return self._combined(lambda a, b: tensors.added(a, tensors.negated(b)), other)

    def __rsub__(self, other: "Operand") -> "BernsteinPolynomial":
        return (-self)._combined(tensors.added, other)

    def __mul__(self, other: "Operand") -> "BernsteinPolynomial":
        return self._combined(tensors.multiplied, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Number) -> "BernsteinPolynomial":
        if not isinstance(other, numbers.Real) or other == 0:
            raise Error(f"`/` takes a number other than 0, not {shown(other)}. For a polynomial, use divide.")
        return self * (1 / exact(other))

    def __pow__(self, exponent: int) -> "BernsteinPolynomial":
        return _from_tensor(
            tensors.raised(self._tensor, whole_number(exponent, "The exponent", 0, MAX_DEGREE)), self._box
        )

    def __eq__(self, other: object) -> bool:
        """Whether the coefficients as they stand give the same function, whatever the boxes and degrees."""
        return self.to_power() == (other.to_power() if isinstance(other, BernsteinPolynomial) else other)

    def __hash__(self) -> int:
        return hash(self.to_power())

    def __repr__(self) -> str:
        axes = zip(self.degrees, self._box.items(), strict=True)
        described = ", ".join(f"degree {degree} in {name} on [{lo}, {hi}]" for degree, (name, (lo, hi)) in axes)
        return f"<BernsteinPolynomial, {'exact' if self.is_exact else 'rounded'}: {described}>"

    def _along(self, variable: str) -> tuple[int, int, Fraction]:
        """The variable's axis, degree and width."""
        lo, hi = self._box[one_of(variable, "variable", self._box)]
        axis = self.variables.index(variable)
        return axis, self.degrees[axis], hi - lo

    def _checked_degrees(self, degrees: Any) -> list[int]:
        each = list(degrees) if np.iterable(degrees) else [degrees] * len(self._box)
        if len(each) != len(self._box):
            raise Error(f"degrees must be a number, or one for each of {', '.join(self._box)}; not {shown(degrees)}.")
        return [whole_number(degree, "A degree", 0, MAX_DEGREE) for degree in each]

    def _on(self, box: Box) -> Tensor:
        """The coefficients on a box that has at least these variables."""
        tensor = self._tensor
        for axis, (degree, (name, span)) in enumerate(zip(self.degrees, self._box.items(), strict=True)):
            if degree and box[name] != span:
                start, end = (_position(corner, span) for corner in box[name])
                tensor = tensors.mapped(matrices.cropping(degree, start, end), tensor, axis)
        names = list(self._box | box)
        order = [names.index(name) for name in box]
        fresh = (1,) * (len(box) - len(self._box))
        return tensors.rearranged(tensor, lambda array: array.reshape(array.shape + fresh).transpose(order))

    def _box_with(self, other: "BernsteinPolynomial") -> Box:
        """This form's box, extended by the other's variables that it lacks."""
        return self._box | {name: span for name, span in other._box.items() if name not in self._box}

    def _operand(self, other: object) -> "BernsteinPolynomial | None":
        if isinstance(other, Polynomial):
            return from_power(other, list(zip(*self._box.values(), strict=True)), self.variables)
        if isinstance(other, numbers.Real):
            return _from_tensor(tensors.constant_tensor(exact(other), len(self._box)), self._box)
        return other if isinstance(other, BernsteinPolynomial) else None

    def _combined(self, operation: Callable[[Tensor, Tensor], Tensor], other: object) -> "BernsteinPolynomial":
        operand = self._operand(other)
        if operand is None:
            declined: BernsteinPolynomial = NotImplemented
            return declined
        box = self._box_with(operand)
        return _from_tensor(operation(self._on(box), operand._on(box)), box)


Operand = BernsteinPolynomial | Polynomial | Number


def from_power(
    polynomial: Polynomial, bounds: Bounds | Sequence[Sequence[Fraction]], variables: Iterable[str] | None = None
) -> BernsteinPolynomial:
    """The exact Bernstein form of a polynomial on a box."""
    spans = exact_spans(bounds)
    box = dict(zip(axis_names(polynomial.variables, len(spans), variables), spans, strict=True))
    stored = _sorted(box)
    tensor = bernstein_tensor(power_tensor(polynomial, tuple(stored)), *zip(*stored.values(), strict=True))
    return _from_tensor(_from_tensor(tensor, stored)._on(box), box)


def _sorted(box: Box) -> Box:
    """The box with its variables in the order that the power form keeps them."""
    return {name: box[name] for name in in_natural_order(box)}


def _from_tensor(tensor: Tensor, box: Box) -> BernsteinPolynomial:
    result = BernsteinPolynomial.__new__(BernsteinPolynomial)
    result._tensor, result._box = tensor, box
    return result


def _position(coordinate: Fraction, span: Span) -> Fraction:
    return (coordinate - span[0]) / (span[1] - span[0])


def _hull(tensor: Tensor) -> Interval:
    if isinstance(tensor, ExactTensor):
        least, greatest = tensor.numerators.min(), tensor.numerators.max()
        return Interval(Fraction(least, tensor.denominator), Fraction(greatest, tensor.denominator))
    # Each end has rounded once, so the next float outward is past the true one.
    least, greatest = (tensor.values - tensor.errors).min(), (tensor.values + tensor.errors).max()
    return Interval(math.nextafter(least, -math.inf), math.nextafter(greatest, math.inf))


def _number(tensor: Tensor) -> Fraction | Interval:
    """The one coefficient of a constant."""
    return Fraction(tensor.numerators.item(), tensor.denominator) if isinstance(tensor, ExactTensor) else _hull(tensor)


def _checked_tensor(coefficients: Any, dimensions: int, error: Any) -> Tensor:
    try:
        array = np.array(coefficients, dtype=object)
    except ValueError:
        array = np.array(None)
    if array.ndim != dimensions or not array.size or not all(isinstance(each, numbers.Real) for each in array.flat):
        raise Error(
            f"coefficients must be an array of numbers with {dimensions} axes, one for each axis of bounds; "
            f"not {shown(coefficients)}."
        )
    tensors.check_degrees([length - 1 for length in array.shape])
    tensor: Tensor
    if all(isinstance(each, numbers.Rational) for each in array.flat):
        tensor = matrices.exact_tensor(np.frompyfunc(exact, 1, 1)(array))
    else:
        values = finite_array(array, "coefficients")
        # A fraction among floats is rounded, by less than the spacing of floats there.
        tensor = RoundedTensor(values, np.where(values.astype(object) == array, 0.0, np.spacing(np.abs(values))))
    if error is None:
        return tensor
    errors = finite_array(error, "error")
    if errors.shape not in ((), array.shape) or (errors < 0).any():
        raise Error(f"error must be a number from 0, or one for each coefficient; not {shown(error)}.")
    values, rounding = tensors.as_rounded(tensor)
    return RoundedTensor(values, np.where(rounding > 0, np.nextafter(rounding + errors, math.inf), errors))
