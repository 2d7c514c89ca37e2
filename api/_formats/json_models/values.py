"""The values in a saved primitive or body, to and from JSON, by the type that its dataclass declares for each.

Loading builds nothing that the declared type does not allow.
"""

import dataclasses
import math
import types
import typing
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from ...csg.bodies.base import Body
from ...csg.sets import Set
from ...intervals.boxes import IDENTITY, Affine
from ...polynomials.formulas.expression import Field
from ...polynomials.formulas.power import MAX_DEGREE, Polynomial, from_terms
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from ...runtime.checks import shown
from ...runtime.errors import Error

Referable: TypeAlias = Field | Primitive | Set  # these are nodes of their own

_DECIMAL_BITS = 4000  # Python limits the digits of decimal text, so longer numbers are hexadecimal
_MAX_DIGITS = 1_000_000  # of a fraction's text; reducing one takes time that grows as its length squared
_DTYPES = ("float64", "int64", "int32", "uint8", "bool")


@cache
def field_types(kind: type[Primitive] | type[Body]) -> dict[str, Any]:
    """The declared type of each of a dataclass's fields, by name."""
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def require(condition: Any, wanted: str, value: Any) -> None:
    if not condition:
        raise Error(f"Expected {wanted}, not {shown(value)}.")


def fraction_text(number: Fraction) -> str:
    if max(number.numerator.bit_length(), number.denominator.bit_length()) < _DECIMAL_BITS:
        return str(number)
    return f"{number.numerator:#x}/{number.denominator:#x}"


def fraction_from(text: Any) -> Fraction:
    require(isinstance(text, str) and len(text) <= _MAX_DIGITS, "a fraction as text", text)
    numerator, _, denominator = text.partition("/")
    return Fraction(int(numerator, 0), int(denominator or "1", 0))


def float_from(value: Any) -> float:
    require(type(value) in (int, float) and math.isfinite(value), "a finite number", value)
    return float(value)


def encoded(value: Any, hint: Any, refer: Callable[[Referable], int]) -> Any:
    """The JSON form of a value whose declared type is `hint`. `refer` gives a `Referable`'s node number."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Referable):
        return {"node": refer(value)}
    if isinstance(value, Affine):
        parts = {"linear": value.linear.tolist(), "offset": value.offset.tolist(), "reach": float(value.reach)}
        return "identity" if value is IDENTITY else parts
    if isinstance(value, Polynomial):
        terms = [[list(powers), fraction_text(factor)] for powers, factor in value.terms().items()]
        return {"variables": list(value.variables), "terms": terms}
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": list(value.shape), "values": value.ravel().tolist()}
    if isinstance(value, tuple):
        hints = _item_types(next(each for each in _choices(hint) if typing.get_origin(each) is tuple), len(value))
        return [encoded(item, own, refer) for item, own in zip(value, hints, strict=True)]
    if isinstance(value, Fraction) and float not in _choices(hint):
        return fraction_text(value)
    return float(value) if float in _choices(hint) else np.asarray(value).item()


def _choices(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or any other type by itself."""
    return typing.get_args(hint) if typing.get_origin(hint) in (types.UnionType, typing.Union) else (hint,)


def _item_types(hint: Any, count: int) -> tuple[Any, ...]:
    """The type of each item of a tuple that has `count` of them, unless `hint` fixes its length."""
    items = typing.get_args(hint)
    return items[:1] * count if items[-1] is Ellipsis else items


def decoded(value: Any, hint: Any, node_at: Callable[[Any], Any]) -> Any:
    """The value of the type `hint` that some JSON stands for. The first member of a union that fits is taken."""
    choices = _choices(hint)
    if value is None and type(None) in choices:
        return None
    *others, last = (choice for choice in choices if choice is not type(None))
    for choice in others:
        with suppress(ValueError, TypeError, KeyError):
            return _decoded_as(value, choice, node_at)
    return _decoded_as(value, last, node_at)


def _decoded_as(value: Any, hint: Any, node_at: Callable[[Any], Any]) -> Any:
    if hint is float:
        return float_from(value)
    if hint is Fraction:
        return fraction_from(value)
    if hint in (int, bool, str):
        require(type(value) is hint, f"a value of type {hint.__name__}", value)
        return value
    if hint is Affine:
        return affine_from(value)
    if hint is Polynomial:
        return _polynomial_from(value)
    if typing.get_origin(hint) is tuple:
        require(isinstance(value, list), "a list", value)
        hints = _item_types(hint, len(value))
        require(len(value) == len(hints), f"a list of {len(hints)}", value)
        return tuple(decoded(item, own, node_at) for item, own in zip(value, hints, strict=True))
    if isinstance(hint, type) and issubclass(hint, Referable):
        node = node_at(value["node"])
        require(isinstance(node, hint), f"the node of a {hint.__name__.lower()}", value)
        return node
    return _array_from(value, hint == Floats)


def _array_from(value: Any, wants_floats: bool) -> Any:
    dtype, numbers = value["dtype"], value["values"]
    require(dtype in _DTYPES and wants_floats == (dtype == "float64"), "an array of another dtype", dtype)
    allowed = {int, float} if wants_floats else {int, bool}
    require(isinstance(numbers, list) and set(map(type, numbers)) <= allowed, "numbers", numbers)
    array = np.array(numbers, dtype).reshape(value["shape"])
    require(np.isfinite(array).all(), "finite numbers", numbers)
    return array


def affine_from(value: Any) -> Affine:
    if value == "identity":
        return IDENTITY
    linear = np.array([list(map(float_from, row)) for row in value["linear"]])
    offset = np.array(list(map(float_from, value["offset"])))
    require(linear.shape == (3, 3) and offset.shape == (3,), "a 3 x 3 matrix and an offset", value)
    require(np.isfinite(np.linalg.slogdet(linear)[1]), "a matrix that is not singular", value["linear"])
    return Affine(linear, offset, float_from(value["reach"]))


def _polynomial_from(value: Any) -> Polynomial:
    names = value["variables"]
    terms = {tuple(powers): fraction_from(factor) for powers, factor in value["terms"]}
    require(isinstance(names, list) and names == [name for name in "xyz" if name in names], "x, y and z", names)
    for powers in terms:
        is_whole = len(powers) == len(names) and all(type(power) is int and power >= 0 for power in powers)
        require(is_whole and sum(powers) <= MAX_DEGREE, f"exponents that total at most {MAX_DEGREE}", powers)
    return from_terms(terms, names)
