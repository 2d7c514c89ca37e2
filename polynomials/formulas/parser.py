"""Formula text to a `Field`. The text is parsed, never evaluated as Python, and its numbers are exact.

An implied product binds like `*`, so `1/2x` is `x/2`.
"""

import re
from collections.abc import Collection
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, NoReturn

from ...runtime.checks import shown
from ...runtime.errors import Error
from .expression import FUNCTIONS, PI, Field, call, constant, substitute, variable, variables_of
from .functions import DERIVED

MAX_LENGTH = 1_000_000  # characters
MAX_NESTING = 100  # each level takes up to five of Python's thousand stack frames
MAX_DIGITS = 4000  # in a number, and in the size of its exponent; Python's own limit is 4,300

_SPELLINGS = str.maketrans(
    {
        **dict.fromkeys("−–—‐", "-"),
        **dict.fromkeys("·×⋅∙∗", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("\ufeff\u200b", " "),
        "[": "(",
        "]": ")",
        "{": "(",
        "}": ")",
    }
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_ALIASES = {
    "**": "^",
    "==": "=",
    "≤": "<=",
    "≥": ">=",
    "π": "pi",
    "√": "sqrt",
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "minimum": "min",
    "maximum": "max",
}
_RELATIONS = ("=", "<", "<=", ">", ">=")
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
                      | (?P<name>[π√]|[A-Za-zα-ορ-ω_][A-Za-zα-ορ-ω_0-9]*)
                      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
                      | (?P<symbol>\*\*|[<>=]=|[-+*/^(),<>=≤≥])
                      | (?P<other>\S)""",
    re.VERBOSE,
)


class Relation(NamedTuple):
    """`field = 0` or `field <= 0`, as `symbol` says; it is "" if the text had no relation."""

    field: Field
    symbol: str


class _Token(NamedTuple):
    kind: str  # a group of `_TOKEN`; or "function", "pi" or "end"
    text: str
    position: int


def parse(text: str, variables: Collection[str] | None = None) -> Relation:
    """Parse a formula. Given `variables`, any other name is an error, and `xy` means `x*y`."""
    if len(text) > MAX_LENGTH:
        raise Error(f"The formula has {len(text):,} characters; the limit on its length is {MAX_LENGTH:,}.")
    return _Parser(text, variables).relation()


def parse_spatial(text: str, axes: str = "xyz") -> Field:
    """A field of the coordinates, in either case, that is negative where the text's relation holds."""
    field = parse(text, axes + axes.upper()).field
    capitals = {name: variable(name.lower()) for name in variables_of(field) if name.isupper()}
    return substitute(field, capitals) if capitals else field


class _Parser:
    """A recursive-descent parser. It has a method for each rule.

    relation = sum [("=" | "<" | "<=" | ">" | ">=") sum]
    sum      = product {("+" | "-") product}
    product  = signed {["*" | "/"] signed}
    signed   = ("+" | "-") signed | atom [superscript] ["^" signed]
    atom     = number | name | "pi" | function "(" sum {"," sum} ")" | "(" sum ")"
    """

    def __init__(self, text: str, variables: Collection[str] | None) -> None:
        self.text = text
        self.variables = None if variables is None else list(variables)
        self.index = self.depth = 0
        self.tokens = [token for match in _TOKEN.finditer(text.translate(_SPELLINGS)) for token in self.lexed(match)]
        self.tokens.append(_Token("end", "", len(text)))

    def lexed(self, match: re.Match[str]) -> list[_Token]:
        """The tokens for one match: one, or several if it is known one-letter variables run together."""
        token = _Token(match.lastgroup or "", _ALIASES.get(match[0], match[0]), match.start())
        if token.kind == "other":
            self.fail(f"the character {token.text!r} has no meaning", token)
        if token.kind != "name" or token.text in (self.variables or ()):
            return [token]
        word = _ALIASES.get(token.text.lower(), token.text.lower())
        if word in FUNCTIONS or word in DERIVED or word == "pi":
            return [token._replace(kind="pi" if word == "pi" else "function", text=word)]
        if self.variables is None:
            return [token]
        if not all(letter in self.variables for letter in token.text):
            known = ", ".join(
                name for name in self.variables if not (name.isupper() and name.lower() in self.variables)
            )
            self.fail(f"{token.text[:40]} is not a known function or one of the variables {known}", token)
        return [token._replace(text=letter) for letter in token.text]

    def fail(self, problem: str, token: _Token) -> NoReturn:
        raise Error(f"In the formula {shown(self.text)}, at character {token.position + 1}: {problem}.")

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *symbols: str) -> str:
        """Step over the next token and give its text, if it is one of these symbols; else give the empty string."""
        if self.next.kind != "symbol" or self.next.text not in symbols:
            return ""
        self.index += 1
        return self.tokens[self.index - 1].text

    def relation(self) -> Relation:
        field = self.sum()
        if symbol := self.take(*_RELATIONS):
            left, right = (self.sum(), field) if ">" in symbol else (field, self.sum())
            field = left if right == constant(0) else left - right
        if self.next.kind != "end":
            is_relation = self.next.text in _RELATIONS
            self.fail("only one relation is allowed" if is_relation else f"{self.next.text!r} is unexpected", self.next)
        return Relation(field, symbol if symbol in ("", "=") else "<=")

    def sum(self) -> Field:
        total = self.product()
        while symbol := self.take("+", "-"):
            total = total + self.product() if symbol == "+" else total - self.product()
        return total

    def product(self) -> Field:
        total = self.signed()
        while True:
            if symbol := self.take("*", "/"):
                total = total * self.signed() if symbol == "*" else total / self.signed()
            elif self.next.kind in ("name", "function", "pi") or self.next.text == "(":
                total = total * self.signed()
            else:
                return total

    def signed(self) -> Field:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nesting is past the limit of {MAX_NESTING}", self.next)
        if symbol := self.take("+", "-"):
            result = self.signed() if symbol == "+" else -self.signed()
        else:
            result = self.atom()
            if self.next.kind == "superscript":
                result = result ** self.number(self.next._replace(text=self.next.text.translate(_SUPERSCRIPTS)))
                self.index += 1
            if self.take("^"):
                result = result ** self.signed()
        self.depth -= 1
        return result

    def number(self, token: _Token) -> Field:
        digits, _, exponent = token.text.lower().partition("e")
        if len(digits) > MAX_DIGITS or len(exponent) > 9 or abs(int(exponent or 0)) > MAX_DIGITS:
            self.fail(f"the number is past the limit of {MAX_DIGITS} digits", token)
        return constant(Fraction(token.text))

    def atom(self) -> Field:
        token = self.next
        self.index += 1
        if token.kind == "number":
            return self.number(token)
        if token.kind == "pi":
            return PI
        if token.kind == "name":
            # With any name allowed, `foo(x)` is more likely a misspelt function than a product, as `xy(x + 1)` is.
            if self.variables is None and self.next.text == "(" and len(token.text) > 2 and token.text.isalpha():
                self.fail(f"{token.text[:40]} is not a known function; for a product, write *", token)
            return variable(token.text)
        if token.kind == "function":
            return self.application(token)
        if token.text != "(":
            self.fail(f"{token.text!r} is unexpected" if token.text else "a number or variable is missing", token)
        inside = self.sum()
        self.close(token)
        return inside

    def application(self, function: _Token) -> Field:
        name, opening = function.text, self.next
        if not self.take("("):
            self.fail(f"{name} needs brackets, as in {name}(x)", function)
        operands = [self.sum()]
        while self.take(","):
            operands.append(self.sum())
        self.close(opening)
        if name in ("min", "max"):
            return reduce(lambda a, b: call(name, a, b), operands)
        if len(operands) != (count := FUNCTIONS.get(name, 1)):
            self.fail(f"{name} takes {count} argument(s), not {len(operands)}", function)
        return DERIVED[name](*operands) if name in DERIVED else call(name, *operands)

    def close(self, opening: _Token) -> None:
        if not self.take(")"):
            if self.next.kind == "end":
                self.fail("this bracket is never closed", opening)
            self.fail(f"{self.next.text!r} is unexpected", self.next)
