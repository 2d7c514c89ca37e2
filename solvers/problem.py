"""Users' arguments to `solve`, checked and turned into a system and its domain."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import flint
import numpy as np

from ..intervals.arithmetic import enclose
from ..polynomials.formulas.expression import Field, Number, as_field, constant, exact, variable
from ..polynomials.formulas.parser import Relation, parse
from ..polynomials.formulas.power import Polynomial, to_field, to_fraction, to_rational
from ..runtime.arguments import Matrix, Numbers
from ..runtime.arrays import Floats
from ..runtime.checks import finite_array, shown
from ..runtime.errors import Error
from .system import System, as_simplified

# Certifying each box inverts a dense Jacobian of this size.
MAX_UNKNOWNS = 1000
MAX_CONSTRAINTS = 5000
MAX_BOUND = 1e100  # so that a cube of a coordinate is still a float
_WHOLE_BOUND = int(MAX_BOUND)  # a fraction compares faster with an integer than with a float

Range = tuple[Fraction, Fraction]
Formula: TypeAlias = str | Field | Polynomial | Relation | Number
Ends: TypeAlias = Sequence[Number] | Numbers  # (lo, hi)


class Problem(NamedTuple):
    """A system and its domain. If that is a simplex, its faces are among the system's inequalities."""

    system: System
    ranges: list[Range]
    simplex: list[list[Fraction]] | None
    box: Floats  # the floats around the ranges


def pose(
    equations: Formula | Iterable[Formula],
    inequalities: Formula | Iterable[Formula],
    bounds: Mapping[str, Ends] | None,
    simplex: Matrix | None,
    variables: Iterable[str] | None,
) -> Problem:
    """Check the arguments of `solve` that state a problem, and make one of them."""
    if simplex is None:
        return _in_box(equations, inequalities, bounds, variables)
    if bounds is not None:
        raise Error("Give bounds or a simplex, not both.")
    names = () if variables is None else _names(variables)
    system = _system(equations, inequalities, names)
    names = names or _names(system.undeclared)
    if variables is not None:
        _check_declared(system, "List each in variables")
    vertices, faces = _simplex(simplex, names)
    columns = zip(names, zip(*vertices, strict=True), strict=True)
    ranges = [checked_range((min(values), max(values)), name) for name, values in columns]
    system = System(names, system.equations, (*system.inequalities, *faces))
    return Problem(as_simplified(system), ranges, vertices, _box_around(ranges))


def _in_box(equations: object, inequalities: object, bounds: object, variables: object) -> Problem:
    if not isinstance(bounds, Mapping):
        raise Error(f'bounds must map each variable to its range, as in {{"x": (0, 1)}}; not {shown(bounds)}.')
    names = _names(bounds if variables is None else variables)
    if set(names) != set(bounds):
        raise Error(f"variables must list the names in bounds, not {shown(variables)}.")
    system = _system(equations, inequalities, names)
    _check_declared(system, "Give each a range (lo, hi)")
    ranges = [checked_range(bounds[name], name) for name in names]
    return Problem(as_simplified(system), ranges, None, _box_around(ranges))


def _system(equations: object, inequalities: object, names: tuple[str, ...]) -> System:
    relations = [relation(each, names) for each in _listed(equations, "equations")]
    for each in _listed(inequalities, "inequalities"):
        field, symbol = relation(each, names)
        if symbol == "=":
            raise Error(f"{shown(each)} is among the inequalities. Move it to the equations, or write <= or >=.")
        relations.append(Relation(field, "<="))
    if not 0 < len(relations) <= MAX_CONSTRAINTS:
        raise Error(f"A system takes from 1 to {MAX_CONSTRAINTS:,} equations and inequalities, not {len(relations):,}.")
    return System(
        names,
        equations=tuple(each.field for each in relations if each.symbol != "<="),
        inequalities=tuple(each.field for each in relations if each.symbol == "<="),
    )


def _check_declared(system: System, remedy: str) -> None:
    if missing := system.undeclared:
        raise Error(f"There are no bounds for {', '.join(missing[:10])}. {remedy}.")


def _box_around(ranges: list[Range]) -> Floats:
    return np.array([[enclose(lo)[0] for lo, _ in ranges], [enclose(hi)[1] for _, hi in ranges]])


def relation(formula: object, names: tuple[str, ...]) -> Relation:
    """A user's formula as a field and its relation to zero.

    Text may run the one-letter `names` together, as in `xy`. Other names are kept, for the caller to report.
    """
    if isinstance(formula, Relation):
        return formula
    if isinstance(formula, str):
        try:
            return parse(formula, names)
        except Error:
            return parse(formula)
    if isinstance(formula, Field | Polynomial | numbers.Real) and not isinstance(formula, bool):
        return Relation(to_field(formula) if isinstance(formula, Polynomial) else as_field(formula), "")
    raise Error(f"A formula must be text, a field or a polynomial, not {shown(formula)}.")


def checked_range(value: Any, name: str) -> Range:
    try:
        lo, hi = (exact(end) for end in value)
    except (TypeError, ValueError):
        raise Error(f"The bounds of {name} must be two finite numbers (lo, hi), not {shown(value)}.") from None
    if lo < -_WHOLE_BOUND or hi > _WHOLE_BOUND:
        raise Error(f"The bounds of {name} are past the limit of {MAX_BOUND:g}. Scale the variable.")
    if lo > hi:
        raise Error(f"The range of {name} is empty: {float(lo):g} is above {float(hi):g}. Give it as (lo, hi).")
    return lo, hi


def _listed(formulas: object, name: str) -> list[Any]:
    if isinstance(formulas, str | Field | Polynomial):
        return [formulas]
    if not isinstance(formulas, Iterable):
        raise Error(f"{name} must be a list of formulas, not {shown(formulas)}.")
    return list(formulas)


def _names(variables: object) -> tuple[str, ...]:
    names = tuple(variables) if isinstance(variables, Iterable) else (variables,)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise Error(f"The variables must be distinct names, not {shown(names)}.")
    if not 0 < len(names) <= MAX_UNKNOWNS:
        raise Error(f"A system takes from 1 to {MAX_UNKNOWNS:,} variables with their bounds, not {len(names):,}.")
    return names


def _simplex(simplex: Matrix, names: tuple[str, ...]) -> tuple[list[list[Fraction]], list[Field]]:
    """A simplex's exact vertices, and for each face a field that is negative inside it."""
    n = len(names)
    if finite_array(simplex, "simplex", "a list of vertices").shape != (n + 1, n):
        raise Error(
            f"A simplex in {', '.join(names)} needs {n + 1} vertices of {n} numbers each, not {shown(simplex)}."
        )
    vertices = [[exact(value, "A vertex's coordinate") for value in vertex] for vertex in simplex]
    matrix = flint.fmpq_mat([[*map(to_rational, vertex), 1] for vertex in vertices])
    if matrix.det() == 0:
        raise Error(
            f"The simplex {shown(simplex)} is degenerate: it has no volume. Move a vertex off the others' plane."
        )
    factors = [*map(variable, names), constant(1)]
    faces = [
        sum((to_fraction(-weight) * factor for weight, factor in zip(weights, factors, strict=True)), constant(0))
        for weights in matrix.inv().transpose().tolist()
    ]
    return vertices, faces
