"""Fields that measure distance near a primitive's surface, and their gradients."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...polynomials.formulas.expression import Field, call, constant, fold
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from .analytic import distance_field, surface_of

_ZERO, _ONE = constant(0), constant(1)


class Distance(NamedTuple):
    field: Field
    normal: list[Field] | None  # a unit vector, if it can be written down

    def flipped(self) -> "Distance":
        return Distance(-self.field, self.normal and [-each for each in self.normal])


def dot(first: list[Field], second: list[Field]) -> Field:
    """The inner product of two lists of fields, without terms of 0 or factors of 1."""
    terms = [_product(a, b) for a, b in zip(first, second, strict=True) if _ZERO not in (a, b)]
    return reduce(Field.__add__, terms) if terms else _ZERO


def _product(a: Field, b: Field) -> Field:
    if a == _ONE:
        return b
    return a if b == _ONE else a * b


def _partials(op: str, operands: list[Field], detail: Any, value: Field) -> list[Field] | None:
    """An operation's derivative by each of its operands; or None, if it is not smooth."""
    match op, operands:
        case "add" | "sub", _:
            return [_ONE, _ONE if op == "add" else -_ONE]
        case "neg", _:
            return [-_ONE]
        case "mul", [a, b]:
            return [b, a]
        case "div", [_, b]:
            return [1 / b, -value / b]
        case "pow", [a]:
            return [detail * a ** (detail - 1)]
        case "sqrt", _:
            return [1 / (2 * value)]
        case "exp", _:
            return [value]
        case "log", [a]:
            return [1 / a]
        case "sin", [a]:
            return [call("cos", a)]
        case "cos", [a]:
            return [-call("sin", a)]
        case "tan", _:
            return [1 + value**2]
        case "atan", [a]:
            return [1 / (1 + a**2)]
        case "atan2", [a, b]:
            return [b / (a**2 + b**2), -a / (a**2 + b**2)]
    return None if operands else []


def gradient(field: Field) -> list[Field] | None:
    """A field's three derivatives; or None, if it has creases or calls a primitive."""

    def chain(op: str, results: list[tuple[Field, Any]], detail: Any) -> tuple[Field, Any]:
        operands, slopes = [each for each, _ in results], [each for _, each in results]
        value = Field(op, tuple(operands), detail)
        if op == "var":
            return value, [_ONE if name == detail else _ZERO for name in "xyz"]
        partials = None if None in slopes else _partials(op, operands, detail, value)
        return value, None if partials is None else [dot(partials, [each[k] for each in slopes]) for k in range(3)]

    result: list[Field] | None = fold(field, chain)[1]
    return result


def distance_near(primitive: Primitive, points: Floats, slopes: Floats) -> Distance:
    """The distance to a primitive: true for the standard surfaces, and to first order for other smooth formulas.

    Anything else is scaled by its usual slope, of which `slopes` are samples at `points`.
    """
    if surface := surface_of(primitive):
        field = distance_field(surface.near(points[0]))
        return Distance(field, gradient(field))
    field = primitive.as_field()
    if (slope := gradient(field)) is None:
        return Distance(field / float(np.median(np.linalg.norm(slopes, axis=1))), None)
    length = call("sqrt", reduce(Field.__add__, (each**2 for each in slope if each != _ZERO)))
    return Distance(field / length, [each if each == _ZERO else each / length for each in slope])
