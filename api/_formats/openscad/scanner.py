"""The tokens of OpenSCAD's `.csg` text, and the arguments that they spell. Nothing here recurses."""

import json
import re
from typing import Any, NoReturn, TypeAlias

from ...runtime.checks import shown
from ...runtime.errors import Error

Arguments: TypeAlias = dict[str | int, Any]  # those without a name are under their positions

_MAX_LIST_DEPTH = 8  # no node needs more than 2, and the builders do recurse into lists
_TOKEN = re.compile(
    r"""(?P<skip>(?:\s|//[^\n]*|/\*.*?\*/)+)
    | (?P<number>[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b|nan\b))
    | (?P<name>[$A-Za-z_]\w*)
    | (?P<string>"(?:[^"\\]|\\.)*+")
    | (?P<mark>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_CONSTANTS = {"true": True, "false": False, "undef": None}
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r"}

# Most arguments are nearly JSON, whose parser is many times quicker than going token by token.
_JSON = json.JSONDecoder(parse_int=float)
_NUMBER_LIST = re.compile(r"[-+.\deE\s,\[\]]++")
_DEEP_LIST = re.compile(r"\[\s*\[\s*\[\s*\[")
_KEY = re.compile(r"([$A-Za-z_]\w*+)\s*+=")
_MISREAD_AS_JSON = ('"', "N", "I", "null", "{")  # strings may hold `=`; NaN, Infinity, null and objects are only JSON's


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def as_text(value: object) -> str:
    """A value where OpenSCAD wants a string: the number 1 is "1", and not "1.0"."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def quick_arguments(text: str) -> Arguments | None:
    """Parse the text between a node's parentheses as JSON. None means that it needs a `Scanner`."""
    if any(mark in text for mark in _MISREAD_AS_JSON) or _DEEP_LIST.search(text):
        return None
    try:
        if "=" not in text:
            return dict(enumerate(_JSON.decode(f"[{text}]")))
        named: Arguments = _JSON.decode("{" + _KEY.sub(r'"\1":', text).replace(" undef", " null") + "}")
    except (ValueError, RecursionError):
        return None
    return named


class Scanner:
    """Steps through the tokens from a position, past spaces and comments. `kind` and `token` are the current one's."""

    def __init__(self, source: str, position: int) -> None:
        self._source, self._end = source, position
        self.kind, self.token = "", ""
        self._start = position
        self.advance()

    @property
    def position(self) -> int:
        """Where the text that has not been read begins."""
        return self._end if self.kind == "end" else self._start

    def advance(self) -> str:
        """Move to the next token, and give the one that was passed."""
        passed = self.token
        self.kind, self.token = "end", ""
        while match := _TOKEN.match(self._source, self._end):
            self._end = match.end()
            if match.lastgroup != "skip":
                self.kind, self.token, self._start = str(match.lastgroup), match[0], match.start()
                break
        return passed

    def accept(self, mark: str) -> bool:
        """Move past the current token if it is this one."""
        if self.token != mark:
            return False
        self.advance()
        return True

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            self.fail(f"'{mark}'")

    def fail(self, wanted: str) -> NoReturn:
        found = "the end of the file" if self.kind == "end" else shown(self.token)
        raise self._error(
            f"Expected {wanted}, but found {found}. A .csg file is what `openscad -o part.csg part.scad` writes."
        )

    def _error(self, message: str) -> Error:
        return Error(f"line {line_at(self._source, self._start)}: {message}")

    def arguments(self) -> Arguments:
        """Read a node's arguments, with their parentheses."""
        arguments: Arguments = {}
        self.expect("(")
        while not self.accept(")"):
            key: str | int = len(arguments)
            if self.kind == "name" and self.token not in _CONSTANTS:
                key = self.advance()
                self.expect("=")
            arguments[key] = self._list() if self.token == "[" else self._scalar()
            if self.token != ")":
                self.expect(",")
        return arguments

    def _scalar(self) -> float | str | bool | None:
        if self.kind == "number":
            return float(self.advance())
        if self.kind == "string":
            return _ESCAPE.sub(lambda found: _ESCAPED.get(found[1], found[1]), self.advance()[1:-1])
        if self.token not in _CONSTANTS:
            self.fail("a value")
        return _CONSTANTS[self.advance()]

    def _list(self) -> list[Any]:
        if (numbers := self._quick_list()) is not None:
            return numbers
        open_lists: list[list[Any]] = []
        while True:
            if self.accept("["):
                open_lists.append([])
                if len(open_lists) > _MAX_LIST_DEPTH:
                    raise self._error(f"Lists may be nested at most {_MAX_LIST_DEPTH} deep.")
                continue
            if self.accept("]"):
                finished = open_lists.pop()
                if not open_lists:
                    return finished
                open_lists[-1].append(finished)
            else:
                open_lists[-1].append(self._scalar())
            if self.token != "]":
                self.expect(",")

    def _quick_list(self) -> list[Any] | None:
        """Read the list that opens here as JSON, if it holds only numbers that JSON allows."""
        match = _NUMBER_LIST.match(self._source, self._start)
        if match is None or _DEEP_LIST.search(match[0]):
            return None
        try:
            numbers, length = _JSON.raw_decode(match[0])
        except (ValueError, RecursionError):
            return None
        self._end = self._start + length
        self.advance()
        return list(numbers)
