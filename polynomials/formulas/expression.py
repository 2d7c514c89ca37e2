"""`Field`: a real function of named variables, kept as it was written.

A field is a graph of operations whose equal parts are recognized by a digest. Nothing here recurses, so depth is no
limit. Only `berncsg` code builds nodes directly; users write arithmetic on `x`, `y` and `z`.
"""

import hashlib
import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from functools import reduce
from typing import Any, NoReturn, TypeAlias, TypeVar

from ...runtime.arguments import CallError
from ...runtime.checks import shown
from ...runtime.errors import Error

Number: TypeAlias = int | float | Fraction
Result = TypeVar("Result")

MAX_EXPONENT = 1000  # a little past this, a power of 2 is too large for floats
_MAX_FOLDED_BITS = 20_000  # larger constants stay as operations, so that 9^999^... cannot fill the memory
_MAX_SHOWN = 2000  # characters of a field's text, and bits of a constant in it

# The leaves are "const" (a Fraction in `detail`), "var" (a name) and "pi". "pow" holds a positive whole exponent, and
# "call" a primitive, whose value it takes at the point that its three operands give.
FUNCTIONS = {
    **dict.fromkeys(("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "abs"), 1),
    **dict.fromkeys(("atan2", "min", "max"), 2),
}


class _Binding(IntEnum):
    """How tightly each kind of text binds, for placing brackets."""

    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


_INFIX = {
    "add": (" + ", _Binding.SUM),
    "sub": (" - ", _Binding.SUM),
    "mul": ("*", _Binding.PRODUCT),
    "div": ("/", _Binding.PRODUCT),
}
_ON_CONSTANTS = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


def exact(number: object, name: str = "A constant") -> Fraction:
    """The number as a fraction. A float counts as the decimal that it prints as."""
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, numbers.Real | Decimal) and math.isfinite(number):
        return Fraction(Decimal(str(number)))
    raise Error(f"{name} must be a finite number, not {shown(number)}.")


def in_natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names, sorted so that x2 comes before x10."""
    return tuple(sorted(set(names), key=lambda name: (re.sub(r"\d+", lambda run: run[0].zfill(12), name), name)))


class Field:
    """A real function of x, y and z, built by arithmetic on them and kept as written: `bc.x**2 + bc.sin(bc.y)`."""

    # These have underscores to keep them from users. berncsg's own modules read them freely.
    __slots__ = ("_op", "_operands", "_detail", "_digest")

    def __init__(self, op: str, operands: tuple["Field", ...] = (), detail: Any = None) -> None:
        self._op, self._operands, self._detail = op, operands, detail
        if op == "const":
            label = f"{detail.numerator:x}/{detail.denominator:x}".encode()
        else:
            label = detail.digest if op == "call" else str(detail).encode()
        parts = [op.encode(), label, *(operand._digest for operand in operands)]
        self._digest: bytes = hashlib.blake2b(b" ".join(parts), digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_steps, (to_steps(self),)

    def __str__(self) -> str:
        return fold(self, _spelled)[0]

    def __repr__(self) -> str:
        return f"Field({str(self)!r})"

    def __neg__(self) -> "Field":
        return constant(-self._detail) if self._op == "const" else Field("neg", (self,))

    def __pos__(self) -> "Field":
        return self

    def __abs__(self) -> "Field":
        return Field("abs", (self,))

    def __add__(self, other: "Field | Number") -> "Field":
        return _arithmetic("add", self, other)

    def __radd__(self, other: Number) -> "Field":
        return _arithmetic("add", other, self)

    def __sub__(self, other: "Field | Number") -> "Field":
        return _arithmetic("sub", self, other)

    def __rsub__(self, other: Number) -> "Field":
        return _arithmetic("sub", other, self)

    def __mul__(self, other: "Field | Number") -> "Field":
        return _arithmetic("mul", self, other)

    def __rmul__(self, other: Number) -> "Field":
        return _arithmetic("mul", other, self)

    def __truediv__(self, other: "Field | Number") -> "Field":
        return _arithmetic("div", self, other)

    def __rtruediv__(self, other: Number) -> "Field":
        return _arithmetic("div", other, self)

    def __pow__(self, exponent: "Field | Number") -> "Field":
        return _raised(self, as_field(exponent))

    def __rpow__(self, base: Number) -> "Field":
        return _raised(constant(base), self)

    def __xor__(self, other: object) -> "Field":
        raise Error("In Python, write a power as x**2. Only formula text takes x^2.")

    def __lt__(self, other: object) -> NoReturn:
        raise CallError('Fields are not compared. For where a <= b, write bc.solid(a - b), or bc.solid("x <= 1").')

    __le__ = __gt__ = __ge__ = __lt__

    def __float__(self) -> float:
        raise CallError("A field is not one number. In place of math.sin(field) and the like, write bc.sin or np.sin.")

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        from .functions import from_ufunc

        return from_ufunc(ufunc, method, operands, options)


def constant(number: object) -> Field:
    return Field("const", (), exact(number))


def variable(name: str) -> Field:
    return Field("var", (), name)


def as_field(value: object) -> Field:
    return value if isinstance(value, Field) else constant(value)


def call(name: str, *operands: Field | Number) -> Field:
    """Apply the function of this name to fields or numbers."""
    return Field(name, tuple(map(as_field, operands)))


PI = Field("pi")
X, Y, Z = COORDINATES = variable("x"), variable("y"), variable("z")


def sum_of_nonzero(terms: Iterable[Field]) -> Field:
    """The sum of the terms from the left, without those that are the constant 0."""
    kept = [term for term in terms if term._op != "const" or term._detail != 0]
    return reduce(Field.__add__, kept) if kept else constant(0)


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _arithmetic(op: str, first: object, second: object) -> Field:
    if not all(isinstance(operand, Field | numbers.Real | Decimal) for operand in (first, second)):
        declined: Field = NotImplemented
        return declined
    left, right = as_field(first), as_field(second)
    if op == "div" and right._op == "const" and right._detail == 0:
        raise Error("The formula divides by zero.")
    if left._op == right._op == "const" and _bits(left._detail) + _bits(right._detail) < _MAX_FOLDED_BITS:
        return constant(_ON_CONSTANTS[op](left._detail, right._detail))
    return Field(op, (left, right))


def _raised(base: Field, exponent: Field) -> Field:
    """A power. One that is whole or a half is kept algebraic; any other is written with exp and log."""
    if exponent._op != "const" or exponent._detail.denominator > 2:
        return call("exp", exponent * call("log", base))
    whole = int(exponent._detail.numerator)
    if abs(whole) > MAX_EXPONENT:
        raise Error(f"An exponent is past the limit of {MAX_EXPONENT} on a formula's degree.")
    if exponent._detail.denominator == 2:
        base = call("sqrt", base)
    if base._op == "const" and _bits(base._detail) * abs(whole) < _MAX_FOLDED_BITS:
        result = constant(base._detail ** abs(whole))
    elif whole == 0:
        result = constant(1)
    else:
        result = base if abs(whole) == 1 else Field("pow", (base,), abs(whole))
    return result if whole >= 0 else 1 / result


def nodes(root: Field) -> list[Field]:
    """Each distinct part of a field once, with operands before the operations that use them."""
    ordered: list[Field] = []
    seen: set[bytes] = set()
    pending = [(root, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            ordered.append(node)
        elif node._digest not in seen:
            seen.add(node._digest)
            pending.append((node, True))
            pending += [(operand, False) for operand in reversed(node._operands)]
    return ordered


def fold(root: Field, combine: Callable[[str, list[Result], Any], Result]) -> Result:
    """Evaluate from the leaves up: `combine(op, its operands' results, detail)`, once for each distinct part."""
    results: dict[bytes, Result] = {}
    for node in nodes(root):
        results[node._digest] = combine(node._op, [results[each._digest] for each in node._operands], node._detail)
    return results[root._digest]


def variables_of(field: Field) -> tuple[str, ...]:
    return in_natural_order(node._detail for node in nodes(field) if node._op == "var")


def substitute(field: Field, values: Mapping[str, Field]) -> Field:
    """The field with some variables replaced, all at once, by other fields."""

    def rebuilt(op: str, operands: list[Field], detail: Any) -> Field:
        return values[detail] if op == "var" and detail in values else Field(op, tuple(operands), detail)

    return fold(field, rebuilt)


Step: TypeAlias = tuple[str, tuple[int, ...], Any]


def to_steps(field: Field) -> list[Step]:
    """The field as a flat list of (op, the indices of its operands, detail). The last step is the result."""
    steps: list[Step] = []

    def record(op: str, operands: list[int], detail: Any) -> int:
        steps.append((op, tuple(operands), detail))
        return len(steps) - 1

    fold(field, record)
    return steps


def from_steps(steps: Iterable[Step]) -> Field:
    built: list[Field] = []
    for op, operands, detail in steps:
        built.append(Field(op, tuple(built[index] for index in operands), detail))
    return built[-1]


def _spelled(op: str, operands: list[tuple[str, int]], detail: Any) -> tuple[str, int]:
    """An operation's text, and how tightly it binds. Shared parts could double it at each level, so it is cut short."""

    def operand(index: int, binding: int) -> str:
        text, own = operands[index]
        return text if own >= binding else f"({text})"

    binding: int
    if op == "const":
        text = str(detail) if _bits(detail) < _MAX_SHOWN else "..."
        if detail < 0:
            binding = _Binding.SUM
        else:
            binding = _Binding.PRODUCT if detail.denominator > 1 else _Binding.ATOM
    elif op in ("var", "pi"):
        text, binding = detail or op, _Binding.ATOM
    elif op in _INFIX:
        symbol, binding = _INFIX[op]
        text = operand(0, binding) + symbol + operand(1, binding + 1)
    elif op == "neg":
        text, binding = "-" + operand(0, _Binding.PRODUCT), _Binding.SUM
    elif op == "pow":
        text, binding = f"{operand(0, _Binding.ATOM)}^{detail}", _Binding.POWER
    else:
        text, binding = f"{op}({', '.join(text for text, _ in operands)})", _Binding.ATOM
    return text if len(text) <= _MAX_SHOWN else text[:_MAX_SHOWN] + "...", binding
