"""The gradient of a field as three more fields, by the chain rule."""

from functools import reduce
from typing import Any

from .expression import Field, call, constant, fold

_ZERO, _ONE = constant(0), constant(1)


SMOOTH = frozenset("add sub neg mul div pow exp log sin cos tan atan".split())  # wherever they are defined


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
    return None


def gradient(field: Field) -> list[Field] | None:
    """A field's three derivatives; or None, if it has creases or calls a primitive."""

    def chain(op: str, results: list[tuple[Field, Any]], detail: Any) -> tuple[Field, Any]:
        operands, slopes = [each for each, _ in results], [each for _, each in results]
        value = Field(op, tuple(operands), detail)
        if op == "var":
            return value, [_ONE if name == detail else _ZERO for name in "xyz"]
        if all(each == [_ZERO] * 3 for each in slopes):  # a constant, whatever it is made of
            return value, [_ZERO] * 3
        partials = None if None in slopes else _partials(op, operands, detail, value)
        return value, None if partials is None else [dot(partials, [each[k] for each in slopes]) for k in range(3)]

    result: list[Field] | None = fold(field, chain)[1]
    return result
