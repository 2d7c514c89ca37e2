"""Functions of fields that are written with the basic ones, and NumPy's names for all of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...runtime.arguments import CallError
from .expression import PI, Field, as_field, call

_TANH_LIMIT = 40  # past this, tanh is within 4e-35 of 1, and its exponential would go on to overflow


def tanh(a: Field) -> Field:
    """The hyperbolic tangent, written so that `a` occurs once and intervals lose nothing but rounding."""
    return 1 - 2 / (call("exp", 2 * call("min", a, _TANH_LIMIT)) + 1)


DERIVED: dict[str, Callable[[Field], Field]] = {
    "tanh": tanh,
    "sinh": lambda a: (call("exp", a) - call("exp", -a)) / 2,
    "cosh": lambda a: (call("exp", a) + call("exp", -a)) / 2,
}


def _basic(name: str) -> Callable[..., Field]:
    return lambda *operands: call(name, *operands)


_UFUNCS: dict[str, Callable[..., Any]] = {
    **DERIVED,
    **{name: _basic(name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")},
    **{f"arc{name}": _basic(f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **dict.fromkeys(("minimum", "fmin"), _basic("min")),
    **dict.fromkeys(("maximum", "fmax"), _basic("max")),
    **dict.fromkeys(("absolute", "fabs"), abs),
    **dict.fromkeys(("power", "float_power"), pow),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * PI / 180),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * 180 / PI),
    "add": Field.__add__,
    "subtract": Field.__sub__,
    "multiply": Field.__mul__,
    "divide": Field.__truediv__,
    "negative": Field.__neg__,
    "positive": Field.__pos__,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: call("sqrt", a**2 + b**2),
    "exp2": lambda a: 2**a,
    "expm1": lambda a: call("exp", a) - 1,
    "log1p": lambda a: call("log", 1 + a),
    "log2": lambda a: call("log", a) / call("log", 2),
    "log10": lambda a: call("log", a) / call("log", 10),
    "logaddexp": lambda a, b: call("log", call("exp", a) + call("exp", b)),
}


def from_ufunc(ufunc: np.ufunc, method: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Apply a NumPy function to fields and numbers, for `Field.__array_ufunc__`."""
    name = ufunc.__name__
    if name in ("equal", "not_equal") and method == "__call__":
        is_equal = all(isinstance(each, Field) for each in operands) and operands[0] == operands[1]
        return is_equal if name == "equal" else not is_equal
    if name not in _UFUNCS:
        raise CallError(f"np.{name} does not take a field. These do: {', '.join(sorted(_UFUNCS))}.")
    if method != "__call__" or options or any(np.ndim(each) for each in operands if not isinstance(each, Field)):
        raise CallError(f"np.{name} takes only fields and single numbers when one operand is a field.")
    return _UFUNCS[name](*(as_field(each[()] if isinstance(each, np.ndarray) else each) for each in operands))
