"""A system of equations and inequalities, and its polynomial view.

In that view each part that is not a polynomial, or would expand to too much, becomes a further variable: an atom.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ..polynomials.formulas.expression import Field, constant, fold, nodes, substitute, variable
from ..polynomials.formulas.power import Polynomial, to_field
from ..polynomials.formulas.sparse import Sparse, sparse_terms
from ..runtime.arrays import Floats
from ..runtime.errors import Error

RING_OPERATIONS = ("const", "var", "add", "sub", "neg", "mul", "pow")
_MAX_EXPANDED_TERMS = 20_000


class Graph(NamedTuple):
    """Each distinct part of a system once: the variables, and then every part after its operands."""

    steps: list[tuple[Field, int, int]]  # with the places of its first and last operands
    outputs: list[int]  # the place of each field
    members: list[list[int]]  # the places of each field's parts


@dataclass(frozen=True)
class System:
    """`equations = 0` and `inequalities <= 0`, each passed through `simplified`."""

    variables: tuple[str, ...]
    equations: tuple[Field, ...]
    inequalities: tuple[Field, ...]

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.equations + self.inequalities

    @cached_property
    def graph(self) -> Graph:
        steps, members = [(variable(name), 0, 0) for name in self.variables], []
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

    def mapped(self, change: Callable[[Field], Field]) -> "System":
        return System(self.variables, tuple(map(change, self.equations)), tuple(map(change, self.inequalities)))


def simplified(field: Field) -> Field:
    """Quotients become products with a "reciprocal", and a part times itself becomes its square."""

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
    """`simplified` on each field. Most systems need no change, and keep their graph."""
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
    """With polynomials multiplied out exactly, so that they no longer cancel near the origin."""

    def multiplied_out(field: Field) -> Field:
        size = fold(field, _size)
        if not size.is_rational or size.terms > _MAX_EXPANDED_TERMS:
            return field
        polynomial = Polynomial(field)
        return to_field(polynomial / _unit(polynomial.terms().values()))

    return system.mapped(multiplied_out)


def exact_value(field: Field, point: dict[str, Fraction]) -> Fraction | None:
    """`None` unless the field is a rational polynomial."""
    if not fold(field, _size).is_rational:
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


def _size(op: str, operands: Sequence[Size], detail: Any) -> Size:
    if op in ("const", "var"):
        is_variable = op == "var"
        return Size(Counter([detail] * is_variable), int(is_variable), 1, 1 + is_variable, True, True)
    if op not in RING_OPERATIONS:
        is_constant = all(each.is_polynomial and not each.degrees for each in operands)
        return Size(Counter(), 0, 1, 1, is_constant, False)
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
    dense = min(math.prod(k + 1 for k in degrees.values()), 2**62)
    kinds = a.is_polynomial and b.is_polynomial, a.is_rational and b.is_rational
    return Size(degrees, total, min(terms, dense), min(divisors, dense), *kinds)


def sizes(system: System) -> list[Size]:
    return [fold(field, _size) for field in system.fields]


def tensor_degrees(variables: Sequence[str], row_sizes: Sequence[Size]) -> list[int]:
    return [max([1, *(size.degrees[name] for size in row_sizes)]) for name in variables]


class Lifting:
    """Rewrites fields as polynomials in the unknowns, which are the first axes, and in `atoms`, which follow."""

    def __init__(self, variables: Iterable[str], is_too_large: Callable[[Size], bool] = lambda size: False) -> None:
        self.axes = {name: axis for axis, name in enumerate(variables)}
        self.atoms: list[Field] = []
        self.definitions: list[Field] = []  # each atom's operation on polynomials, or the polynomial that it is
        self.functions: set[Field] = set()  # the atoms of the first kind
        self._is_too_large = is_too_large

    def polynomial(self, field: Field) -> Field:
        return fold(field, self._lifted)[1]

    def terms(self, polynomial: Field) -> Sparse:
        return sparse_terms(Polynomial(polynomial), self.axes)

    def stand_in(self, atom: Field) -> Field:
        return variable(f"#{atom._digest.hex()}")

    def _lifted(self, op: str, operands: list[tuple[Field, Field, Size]], detail: Any) -> tuple[Field, Field, Size]:
        original = Field(op, tuple(each[0] for each in operands), detail)
        is_product = op == "pow" or (op == "mul" and all(each[2].degrees for each in operands))
        if is_product and self._is_too_large(_size(op, [each[2] for each in operands], detail)):
            operands = [each if each[1]._op in ("var", "const") else self._atom(*each[:2]) for each in operands]
        lifted = Field(op, tuple(each[1] for each in operands), detail)
        size = _size(op, [each[2] for each in operands], detail)
        if op not in RING_OPERATIONS or (op == "pow" and self._is_too_large(size)):
            self.functions.add(original)
            return self._atom(original, lifted)
        return original, lifted, size

    def _atom(self, original: Field, definition: Field) -> tuple[Field, Field, Size]:
        stand_in = self.stand_in(original)
        if stand_in._detail not in self.axes:
            self.axes[stand_in._detail] = len(self.axes)
            self.atoms.append(original)
            self.definitions.append(definition)
        return original, stand_in, _size("var", (), stand_in._detail)


def _unit(numbers: Iterable[Fraction]) -> Fraction:
    """A power of two near the largest magnitude."""
    bits = max((each.numerator.bit_length() - each.denominator.bit_length() for each in numbers), default=0)
    return Fraction(2) ** bits


def normalized(terms: Sparse) -> Sparse:
    unit = _unit(terms.values())
    return {monomial: factor / unit for monomial, factor in terms.items()}
