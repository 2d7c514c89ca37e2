"""`implicitize`: the exact, irreducible equation of a rational curve in the plane or a rational surface.

Every method gives multiples of the equation. Its factor is picked out, then verified by substitution.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime.checks import one_of, shown
from ...runtime.errors import Error
from ..formulas.expression import Field, Number, constant, fold, variables_of
from ..formulas.parser import parse
from ..formulas.power import Polynomial, from_terms, ring, to_field, to_flint, to_rational
from . import elimination, moving, resultants
from .determinants import MAX_DEGREE, Pencil, largest_minor
from .parametrization import IntegerPolynomial, Parametrization, factor_through

_Method = Callable[[Parametrization], Iterator[IntegerPolynomial]]


def _by_minors(matrices: Callable[[Parametrization], Iterator[Pencil]]) -> _Method:
    return lambda shape: map(largest_minor, matrices(shape))


# Each method, and the counts of parameters that it applies to.
_METHODS: dict[str, tuple[_Method, tuple[int, ...]]] = {
    "sylvester": (_by_minors(resultants.macaulay), (1,)),
    "bezout": (_by_minors(resultants.cayley), (1,)),
    "dixon": (_by_minors(resultants.cayley), (2,)),
    "macaulay": (_by_minors(resultants.macaulay), (1, 2)),
    "moving": (_by_minors(moving.planes), (1, 2)),
    "conics": (moving.quadrics, (1,)),
    "quadrics": (moving.quadrics, (2,)),
    "groebner": (elimination.groebner, (1, 2)),
    "wu": (elimination.wu, (1, 2)),
}


def implicitize(
    formulas: Iterable[str | Field | Polynomial | Number], parameters: str | Iterable[str], method: str = "auto"
) -> Polynomial:
    """Find the irreducible polynomial in x, y (and z) that is zero on a parametric curve or surface.

        bc.implicitize(["t^2", "t^3"], "t")

    Two formulas in one parameter give a curve, and three in two a surface. They may be quotients of polynomials.
    `parameters` is a list of names, or text such as "s t". `method` is "auto", "macaulay", "moving", "groebner" or
    "wu"; or for a curve "sylvester", "bezout" or "conics"; or for a surface "dixon" or "quadrics".
    """
    names = re.findall(r"[^\s,]+", parameters) if isinstance(parameters, str) else _listed(parameters, "parameters")
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise Error(f'parameters must be different names, such as ["s", "t"]; not {shown(parameters)}.')
    coordinates = _listed(formulas, "formulas")
    _check_problem(len(coordinates), len(names), method)
    quotients = [_quotient(formula, names) for formula in coordinates]
    common = Polynomial(1)
    for _, denominator in quotients:
        common *= denominator
    weight = to_flint(common, names)
    numerators = [to_flint(top, names) * (weight / to_flint(bottom, names)) for top, bottom in quotients]
    shape = Parametrization([*numerators, weight])
    return _equation(shape, shape, method)


def implicitize_net(points: NDArray[Any], weights: NDArray[Any], method: str) -> Polynomial:
    """The implicit equation of a rational Bézier curve or patch, from its control points and weights."""
    _check_problem(points.shape[-1], weights.ndim, method)
    return _equation(*net_forms(points, weights), method)


def in_coordinates(polynomial: IntegerPolynomial) -> Polynomial:
    """One of FLINT's integer polynomials, as a `Polynomial` in x, y (and z)."""
    return from_terms({powers: int(k) for powers, k in polynomial.terms()}, "xyz"[: polynomial.context().nvars()])


def net_forms(points: NDArray[Any], weights: NDArray[Any]) -> tuple[Parametrization, Parametrization]:
    """Two parametrizations of a Bézier curve or patch: in its own parameters, and in those that suit Dixon's method."""
    context = ring("uv"[: weights.ndim])
    # With s = u / (1 - u), the control points times their binomials are the coefficients of the powers of s.
    scaled, expanded = ([context.constant(0)] * (weights.ndim + 2) for _ in range(2))
    for index in np.ndindex(weights.shape):
        weight: Any = weights[index]
        term = blend = context.constant(to_rational(weight))
        for t, k, count in zip(context.gens(), index, weights.shape, strict=True):
            term = term * math.comb(count - 1, k) * t**k
            blend = blend * math.comb(count - 1, k) * t**k * (1 - t) ** (count - 1 - k)
        for axis, coordinate in enumerate([*map(to_rational, points[index]), 1]):
            scaled[axis] = scaled[axis] + term * coordinate
            expanded[axis] = expanded[axis] + blend * coordinate
    return Parametrization(expanded), Parametrization(scaled)


def _listed(value: Any, name: str) -> list[Any]:
    if isinstance(value, str) or not np.iterable(value):
        raise Error(f"{name} must be a list, not {shown(value)}.")
    return list(value)


def _check_problem(coordinates: int, parameters: int, method: str) -> None:
    if (coordinates, parameters) not in ((2, 1), (3, 2)):
        raise Error(
            "Only a plane curve (2 coordinates, 1 parameter) or a surface (3 coordinates, 2 parameters) has one "
            f"equation; this has {coordinates} and {parameters}."
        )
    usable = ["auto", *(name for name, (_, counts) in _METHODS.items() if parameters in counts)]
    if one_of(method, "method", ["auto", *_METHODS]) not in usable:
        kind = "curve" if parameters == 1 else "surface"
        raise Error(f'The method "{method}" does not apply to a {kind}. Use one of {", ".join(usable)}.')


def _quotient(formula: str | Field | Polynomial | Number, names: Sequence[str]) -> tuple[Polynomial, Polynomial]:
    """A formula in the parameters, as a numerator and a denominator."""
    if isinstance(formula, str):
        field = parse(formula, names).field
    elif isinstance(formula, Polynomial):
        field = to_field(formula)
    else:
        field = formula if isinstance(formula, Field) else constant(formula)
    if unknown := [name for name in variables_of(field) if name not in names]:
        raise Error(f"A formula uses {', '.join(unknown)}, but the parameters are {', '.join(names)}.")

    def combine(op: str, operands: list[tuple[Polynomial, Polynomial]], detail: Any) -> tuple[Polynomial, Polynomial]:
        match op, operands:
            case "const" | "var", _:
                return Polynomial(Field(op, (), detail)), Polynomial(1)
            case "neg", [(a, b)]:
                return -a, b
            case "pow", [(a, b)]:
                return a**detail, b**detail
            case "add" | "sub", [(a, b), (c, d)]:
                c = c if op == "add" else -c
                return (a + c, b) if b == d else (a * d + c * b, b * d)
            case "mul", [(a, b), (c, d)]:
                return a * c, b * d
            case "div", [(a, b), (c, d)]:
                if c == 0:
                    raise Error("The formula divides by zero.")
                return a * d, b * c
        raise Error(f"Formulas must be quotients of polynomials with rational coefficients, but one uses {op}.")

    return fold(field, combine)


def _is_graph(shape: Parametrization) -> bool:
    """Whether all coordinates but one are linear, so that elimination is little more than substitution."""
    *numerators, weight = shape.polynomials
    return weight.is_constant() and sum(each.total_degree() > 1 for each in numerators) <= 1


def _equation(shape: Parametrization, for_dixon: Parametrization, method: str) -> Polynomial:
    """The verified equation of a shape, by the first method that gives one. `for_dixon` parametrizes it too."""
    bound = min(shape.parameters * math.prod(shape.degrees), shape.total_degree**shape.parameters)
    limit = MAX_DEGREE[shape.parameters + 1]
    is_graph = _is_graph(shape)
    if (degree := shape.total_degree if is_graph else bound) > limit:
        raise Error(f"The implicit equation may have degree {degree:,}; the limit is {limit}. Use a lower degree.")
    shape.check_dimension()
    resultant = "bezout" if shape.parameters == 1 else "dixon"
    automatic = ["wu"] if is_graph else [resultant, "moving", "wu"]
    for name in automatic if method == "auto" else [method]:
        for multiple in _METHODS[name][0](for_dixon if name == "dixon" else shape):
            factor = factor_through(multiple, shape.generic_point)
            if factor is not None and shape.satisfies(factor):
                return in_coordinates(factor)
    raise Error(f'The method "{method}" does not apply here, because of the base points. Use method="auto".')
