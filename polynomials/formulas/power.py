"""`Polynomial`: the power form, exact, in any variables. FLINT does the arithmetic."""

import math
import numbers
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias

from ...runtime.arguments import Bounds
from ...runtime.checks import shown
from ...runtime.errors import Error
from .expression import Field, Number, as_field, constant, exact, fold, in_natural_order, variable, variables_of
from .parser import parse

if TYPE_CHECKING:
    from ..bernstein.polynomial import BernsteinPolynomial

# Limits that turn a slip, such as (x + y + z)^9999, into an error before it fills the memory.
MAX_DEGREE = 1000
MAX_TERMS = 2_000_000
_MAX_BITS = 1_000_000  # in a coefficient

Terms: TypeAlias = dict[tuple[int, ...], Fraction]
FlintPolynomial: TypeAlias = Any  # a `flint.fmpq_mpoly`; FLINT is imported only when one is made


class NotPolynomial(Error):
    """A formula that has no power form."""


def ring(variables: Sequence[str]) -> Any:
    """FLINT's ring of rational polynomials in these variables. It takes only ASCII names, so they go by place."""
    import flint

    return flint.fmpq_mpoly_ctx.get(("v", len(variables)), "deglex")


def to_rational(number: Number) -> Any:
    import flint

    fraction = exact(number)
    return flint.fmpq(fraction.numerator, fraction.denominator)


def to_fraction(rational: Any) -> Fraction:
    return Fraction(int(rational.p), int(rational.q))


class Polynomial:
    """A polynomial with exact rational coefficients, from text, a field or a number: `Polynomial("x^2 - y/3")`."""

    __slots__ = ("_variables", "_flint")
    __array_ufunc__ = None
    _variables: tuple[str, ...]
    _flint: FlintPolynomial

    def __init__(self, text: "str | Field | Polynomial | Number") -> None:
        if isinstance(text, Polynomial):
            self._variables, self._flint = text._variables, text._flint
            return
        if not isinstance(text, str | Field | numbers.Real):
            raise Error(f"A polynomial is made from text, a field or a number, not {shown(text)}.")
        field = parse(text).field if isinstance(text, str) else as_field(text)
        names = variables_of(field)
        self._variables, self._flint = _tidied(_expand(field, names), names)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables that occur, sorted."""
        return self._variables

    def degree(self, variable: str | None = None) -> int:
        """The total degree, or the degree in one variable. A constant has degree 0."""
        if variable is None:
            return max(int(self._flint.total_degree()), 0)
        return int(self._flint.degrees()[self._variables.index(variable)]) if variable in self._variables else 0

    def terms(self, variables: Sequence[str] | None = None) -> Terms:
        """The coefficient of each tuple of exponents, in the order of `variables`."""
        own = self._flint if variables is None else to_flint(self, variables)
        return {tuple(map(int, exponents)): to_fraction(factor) for exponents, factor in own.terms()}

    def derivative(self, variable: str) -> "Polynomial":
        """The partial derivative with respect to the variable of this name."""
        if variable not in self._variables:
            return Polynomial(0)
        return from_flint(self._flint.derivative(self._variables.index(variable)), self._variables)

    def evaluate(self, **values: Number) -> Fraction:
        """The exact value, as in `evaluate(x=1, y=0.5)`."""
        if missing := [name for name in self._variables if name not in values]:
            raise Error(f"evaluate needs a value for {', '.join(missing)}.")
        return to_fraction(self._flint(*(to_rational(values[name]) for name in self._variables)))

    def substitute(self, **values: "str | Polynomial | Number") -> "Polynomial":
        """Replace variables, all at once, by numbers or polynomials."""
        if not self._variables:
            return self
        images = [Polynomial(values.get(name, variable(name))) for name in self._variables]
        names = in_natural_order(name for image in images for name in image._variables)
        return from_flint(self._flint.compose(*(to_flint(image, names) for image in images), ctx=ring(names)), names)

    def to_bernstein(self, bounds: Bounds, variables: Sequence[str] | None = None) -> "BernsteinPolynomial":
        """The exact Bernstein form on the box `bounds`, which is `[lower corner, upper corner]`.

        `variables` names the box's axes. By default they are x, y, z if those fit, or else the sorted variables.
        """
        from ..bernstein.polynomial import from_power

        return from_power(self, bounds, variables)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, numbers.Real) and math.isfinite(other):
            other = Polynomial(exact(other))
        if not isinstance(other, Polynomial):
            return NotImplemented
        return self._variables == other._variables and bool(self._flint == other._flint)

    def __hash__(self) -> int:
        return hash((self._variables, tuple(self.terms().items())) if self._variables else self.evaluate())

    def __reduce__(self) -> tuple[Any, ...]:
        return from_terms, (self.terms(), self._variables)

    def __str__(self) -> str:
        text = ""
        for exponents, factor in self._flint.terms():
            powers = [
                name if k == 1 else f"{name}**{k}" for name, k in zip(self._variables, exponents, strict=True) if k
            ]
            term = "*".join(powers if powers and abs(factor) == 1 else [str(abs(factor)), *powers])
            if text:
                text += f" - {term}" if factor < 0 else f" + {term}"
            else:
                text = f"-{term}" if factor < 0 else term
        return text or "0"

    def __repr__(self) -> str:
        return f"Polynomial({str(self)!r})"

    def _combined(self, op: str, other: object, reflected: bool = False) -> "Polynomial":
        if not isinstance(other, Polynomial | Field | numbers.Real):
            declined: Polynomial = NotImplemented
            return declined
        operands = [self, Polynomial(other if isinstance(other, Polynomial | Field) else exact(other))]
        names = in_natural_order(name for operand in operands for name in operand._variables)
        if reflected:
            operands.reverse()
        return from_flint(_operate(op, [to_flint(each, names) for each in operands]), names)

    def __neg__(self) -> "Polynomial":
        return from_flint(-self._flint, self._variables)

    def __add__(self, other: "Polynomial | Number") -> "Polynomial":
        return self._combined("add", other)

    def __sub__(self, other: "Polynomial | Number") -> "Polynomial":
        return self._combined("sub", other)

    def __rsub__(self, other: Number) -> "Polynomial":
        return self._combined("sub", other, reflected=True)

    def __mul__(self, other: "Polynomial | Number") -> "Polynomial":
        return self._combined("mul", other)

    def __truediv__(self, other: Number) -> "Polynomial":
        return self._combined("div", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> "Polynomial":
        if not isinstance(exponent, numbers.Integral) or exponent < 0:
            raise Error(f"A polynomial's exponent must be a whole number from 0, not {shown(exponent)}.")
        return from_flint(_operate("pow", [self._flint], int(exponent)), self._variables)


def from_flint(value: FlintPolynomial, variables: Sequence[str]) -> Polynomial:
    """The polynomial that an element of `ring(variables)` stands for."""
    result = Polynomial.__new__(Polynomial)
    result._variables, result._flint = _tidied(value, variables)
    return result


def to_flint(polynomial: Polynomial, variables: Sequence[str]) -> FlintPolynomial:
    """The polynomial as an element of `ring(variables)`, which must have all of its variables."""
    if extra := [name for name in polynomial.variables if name not in variables]:
        raise Error(f"The polynomial uses {', '.join(extra)}, but the variables here are {', '.join(variables)}.")
    return _reordered(polynomial._flint, polynomial.variables, variables)


def from_terms(terms: Mapping[Any, Number], variables: Sequence[str]) -> Polynomial:
    rationals = {exponents: to_rational(factor) for exponents, factor in terms.items() if factor}
    return from_flint(ring(variables).from_dict(rationals), variables)


def to_field(polynomial: Polynomial) -> Field:
    """The polynomial as a field that is the sum of its monomials."""
    monomials = []
    for exponents, factor in polynomial.terms().items():
        powers = [variable(name) ** k for name, k in zip(polynomial.variables, exponents, strict=True) if k]
        monomials.append(reduce(Field.__mul__, powers if powers and factor == 1 else [constant(factor), *powers]))
    return reduce(Field.__add__, monomials) if monomials else constant(0)


def written_degree(field: Field) -> int | None:
    """An upper bound on the total degree, without expanding; `None` if the field is not a polynomial."""

    def degree(op: str, operands: list[int | None], detail: Any) -> int | None:
        known = [each for each in operands if each is not None]
        if op in ("const", "var"):
            return int(op == "var")
        if len(known) < len(operands) or op not in ("add", "sub", "neg", "mul", "div", "pow"):
            return None
        if op == "div":
            return None if known[1] else known[0]
        if op == "pow":
            return known[0] * int(detail)
        return sum(known) if op == "mul" else max(known)

    return fold(field, degree)


def _reordered(value: FlintPolynomial, old: Sequence[str], new: Sequence[str]) -> Any:
    """Move an element of `ring(old)` to `ring(new)`, which has every variable that it uses."""
    if tuple(old) == tuple(new):
        return value
    place = {name: index for index, name in enumerate(new)}
    if len(old) == len(new):  # one ring, within which FLINT's projection ignores its mapping
        generators = ring(new).gens()
        return value.compose(*(generators[place.get(name, 0)] for name in old), ctx=ring(new))
    return value.project_to_context(ring(new), {index: place[name] for index, name in enumerate(old) if name in place})


def _tidied(value: FlintPolynomial, variables: Sequence[str]) -> tuple[tuple[str, ...], Any]:
    """Drop unused variables and sort the rest, so that equal polynomials are stored alike."""
    used = in_natural_order(name for name, degree in zip(variables, value.degrees(), strict=True) if degree > 0)
    return used, _reordered(value, variables, used)


def _expand(field: Field, names: Sequence[str]) -> Any:
    context = ring(names)
    generators = dict(zip(names, context.gens(), strict=True))

    def expanded(op: str, operands: list[FlintPolynomial], detail: Any) -> Any:
        if op == "const":
            return context.constant(to_rational(detail))
        return generators[detail] if op == "var" else _operate(op, operands, detail)

    return fold(field, expanded)


def _operate(op: str, operands: list[FlintPolynomial], exponent: Any = None) -> Any:
    """Apply a field's operation to polynomials, within the limits on size."""
    match op, operands:
        case "add", [a, b]:
            return a + b
        case "sub", [a, b]:
            return a - b
        case "neg", [a]:
            return -a
        case "mul", [a, b]:
            _check_size(a.total_degree() + b.total_degree(), len(a) * len(b), a.context().nvars())
            return a * b
        case "pow", [a]:
            _check_size(a.total_degree() * exponent, 1, 0)  # first, as counting a huge power's terms is itself slow
            _check_size(a.total_degree() * exponent, math.comb(len(a) + exponent, exponent), a.context().nvars())
            if exponent * max((factor.height_bits() for factor in a.coeffs()), default=0) > _MAX_BITS:
                raise Error(f"The polynomial's coefficients would pass the limit of {_MAX_BITS:,} bits.")
            return a**exponent
        case "div", [a, b] if b.is_constant():
            if b.is_zero():
                raise Error("The formula divides by zero.")
            return a / b.leading_coefficient()
    cause = "divides by a variable" if op == "div" else f"uses {op}"
    raise NotPolynomial(f"The formula is not a polynomial with rational coefficients: it {cause}.")


def _check_size(degree: int, products: int, variables: int) -> None:
    if degree > MAX_DEGREE:
        raise Error(f"The polynomial's degree would be {degree}; the limit is {MAX_DEGREE}.")
    if products > MAX_TERMS and math.comb(int(degree) + variables, variables) > MAX_TERMS:
        raise Error(f"At degree {degree} the polynomial would pass the limit of {MAX_TERMS:,} terms.")
