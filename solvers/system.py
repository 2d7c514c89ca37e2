"""A system of equations and inequalities: its graph, exact changes to it, and the size that it would expand to."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ..polynomials.formulas.expression import Field, constant, fold, in_natural_order, nodes, substitute, variable
from ..polynomials.formulas.power import Polynomial, to_field
from ..polynomials.formulas.sparse import Sparse
from ..runtime.arrays import Floats
from ..runtime.errors import Error

RING_OPERATIONS = ("const", "var", "add", "sub", "neg", "mul", "pow")
_MAX_EXPANDED_TERMS = 20_000  # a larger polynomial is left as written, since its tape would be too slow to evaluate


class Graph(NamedTuple):
    """The distinct parts of a system, each once: the variables, and then every part after its operands."""

    steps: list[tuple[Field, int, int]]  # with the places of its first and last operands
    outputs: list[int]  # the place of each field
    members: list[list[int]]  # the places of each field's parts


@dataclass(frozen=True)
class System:
    """The constraints `equations = 0` and `inequalities <= 0`. The solvers need their fields `simplified`."""

    variables: tuple[str, ...]
    equations: tuple[Field, ...]
    inequalities: tuple[Field, ...]

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.equations + self.inequalities

    @cached_property
    def graph(self) -> Graph:
        steps = [(variable(name), 0, 0) for name in self.variables]
        members = []
        places = {node._digest: place for place, (node, _, _) in enumerate(steps)}
        for field in self.fields:
            parts = nodes(field)
            for node in parts:
                if node._digest not in places:
                    places[node._digest] = len(steps)
                    operands = node._operands or (node,)
                    steps.append((node, places[operands[0]._digest], places[operands[-1]._digest]))
            members.append([places[node._digest] for node in parts])
        return Graph(steps, [places[field._digest] for field in self.fields], members)

    @property
    def undeclared(self) -> tuple[str, ...]:
        """The variables that the fields use and `variables` lacks."""
        later_steps = self.graph.steps[len(self.variables) :]
        return in_natural_order(node._detail for node, _, _ in later_steps if node._op == "var")

    def mapped(self, change: Callable[[Field], Field]) -> "System":
        return System(self.variables, tuple(map(change, self.equations)), tuple(map(change, self.inequalities)))


def simplified(field: Field) -> Field:
    """The field in the solvers' operations: a quotient is a product with a "reciprocal", and `a * a` is a square."""

    def rebuilt(op: str, operands: list[Field], detail: Any) -> Field:
        if op == "call":
            raise Error("A solid's own field cannot be solved for. Write its surface as a formula.")
        if op == "div":
            top, bottom = operands
            return top * (1 / bottom if bottom._op == "const" else Field("reciprocal", (bottom,)))
        if op == "mul" and operands[0] == operands[1]:
            return operands[0] ** 2
        return Field(op, tuple(operands), detail)

    return fold(field, rebuilt)


def as_simplified(system: System) -> System:
    """The system with each field `simplified`. Most systems need no change, and keep their graph."""
    steps = system.graph.steps
    is_plain = not any(node._op in ("call", "div") or (node._op == "mul" and a == b) for node, a, b in steps)
    return system if is_plain else system.mapped(simplified)


def shifted(system: System, origin: Floats) -> System:
    """The same system, exactly, in coordinates that are zero at `origin`."""
    moved = {
        name: variable(name) + Fraction(offset) for name, offset in zip(system.variables, origin, strict=True) if offset
    }
    return system.mapped(lambda field: substitute(field, moved)) if moved else system


def expanded(system: System) -> System:
    """The system with its polynomials multiplied out exactly, so that they no longer cancel near the origin."""

    def multiplied_out(field: Field) -> Field:
        size = fold(field, operation_size)
        if not size.is_rational or size.terms > _MAX_EXPANDED_TERMS:
            return field
        polynomial = Polynomial(field)
        return to_field(polynomial / _unit(polynomial.terms().values()))

    return system.mapped(multiplied_out)


def exact_value(field: Field, point: dict[str, Fraction]) -> Fraction | None:
    """A field's exact value at a point, or None unless the field is a rational polynomial."""
    if not fold(field, operation_size).is_rational:
        return None
    return Polynomial(substitute(field, {name: constant(value) for name, value in point.items()})).evaluate()


class Size(NamedTuple):
    """Upper bounds on an expansion, found without making it."""

    degrees: Counter[str]
    total_degree: int
    terms: int
    divisors: int  # of any one monomial
    is_polynomial: bool  # its coefficients may be such as pi
    is_rational: bool


def operation_size(op: str, operands: Sequence[Size], detail: Any) -> Size:
    """The size of an operation's result, from its operands' sizes. It is for `fold`."""
    if op == "const":
        return Size(Counter(), total_degree=0, terms=1, divisors=1, is_polynomial=True, is_rational=True)
    if op == "var":
        return Size(Counter([detail]), total_degree=1, terms=1, divisors=2, is_polynomial=True, is_rational=True)
    if op not in RING_OPERATIONS:
        is_constant = all(each.is_polynomial and not each.degrees for each in operands)
        return Size(Counter(), total_degree=0, terms=1, divisors=1, is_polynomial=is_constant, is_rational=False)
    a, b = operands[0], operands[-1]
    if op == "mul":
        degrees, total = a.degrees + b.degrees, a.total_degree + b.total_degree
        terms, divisors = a.terms * b.terms, a.divisors * b.divisors
    elif op == "pow":
        degrees, total = Counter({name: k * detail for name, k in a.degrees.items()}), a.total_degree * detail
        terms, divisors = math.comb(a.terms + detail - 1, detail), a.divisors**detail
    else:
        degrees, total = a.degrees | b.degrees, max(a.total_degree, b.total_degree)
        terms, divisors = sum(each.terms for each in operands), max(a.divisors, b.divisors)
    dense = min(math.prod(k + 1 for k in degrees.values()), 2**62)  # capped, to keep the integers short
    kinds = a.is_polynomial and b.is_polynomial, a.is_rational and b.is_rational
    return Size(degrees, total, min(terms, dense), min(divisors, dense), *kinds)


def sizes(system: System) -> list[Size]:
    return [fold(field, operation_size) for field in system.fields]


def tensor_degrees(variables: Sequence[str], row_sizes: Sequence[Size]) -> list[int]:
    """The greatest degree of any row in each variable, and at least 1."""
    return [max([1, *(size.degrees[name] for size in row_sizes)]) for name in variables]


def _unit(numbers: Iterable[Fraction]) -> Fraction:
    """A power of two near the largest magnitude."""
    bits = max((each.numerator.bit_length() - each.denominator.bit_length() for each in numbers), default=0)
    return Fraction(2) ** bits


def normalized(terms: Sparse) -> Sparse:
    """The polynomial scaled by a power of two, so that its largest coefficient is near 1."""
    unit = _unit(terms.values())
    return {monomial: factor / unit for monomial, factor in terms.items()}
