"""Parse OpenSCAD's `.csg` text into a tree of nodes. Nothing here recurses."""

import json
import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

from ..runtime.checks import shown
from ..runtime.errors import Error

MAX_DEPTH = 10_000
MAX_NODES = 500_000
_MAX_LIST_DEPTH = 8
_TOKEN = re.compile(
    r"""(?P<skip>(?:\s|//[^\n]*|/\*.*?\*/)+)
    | (?P<number>[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b|nan\b))
    | (?P<name>[$A-Za-z_]\w*)
    | (?P<text>"(?:[^"\\]|\\.)*+")
    | (?P<mark>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_NUMBER_LIST = re.compile(r"[-+.\deE\s,\[\]]*+")
_NUMBERS = json.JSONDecoder(parse_int=float)
_WORDS = {"true": True, "false": False, "undef": None}


@dataclass
class Node:
    name: str
    line: int
    modifiers: str = ""
    arguments: dict[str | int, Any] = field(default_factory=dict)  # those without a name are under their positions
    children: list["Node"] = field(default_factory=list)


class _Tokens:
    """The current token's kind, text and line."""

    def __init__(self, text: str) -> None:
        self._source, self._position = text, 0
        self.kind, self.text, self.line = "", "", 1
        self.advance()

    def advance(self) -> str:
        passed, line = self.text, self.line + self.text.count("\n")
        self.kind, self.text = "end", ""
        while match := _TOKEN.match(self._source, self._position):
            self._position = match.end()
            if match.lastgroup != "skip":
                self.kind, self.text, self.line = str(match.lastgroup), match[0], line
                break
            line += match[0].count("\n")
        return passed

    def numbers(self) -> list[Any] | None:
        """The whole list that opens here, if it is plain enough for JSON's parser, which is many times quicker."""
        start = self._position - 1
        text = _NUMBER_LIST.match(self._source, start)[0]  # type: ignore[index]
        try:
            if "[" * 4 in "".join(text.split()):
                return None
            found, length = _NUMBERS.raw_decode(text)
        except (ValueError, RecursionError):
            return None
        self.text, self._position = text[:length], start + length
        self.advance()
        return list(found)

    def accept(self, mark: str) -> bool:
        return self.text == mark and bool(self.advance())

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            self.fail(f"'{mark}'")

    def fail(self, wanted: str) -> NoReturn:
        found = "the end of the file" if self.kind == "end" else shown(self.text)
        raise Error(
            f"line {self.line}: Expected {wanted}, but found {found}. "
            "A .csg file is what `openscad -o part.csg part.scad` writes."
        )


def parse(text: str) -> Node:
    """A group of the file's top-level nodes."""
    tokens, root, count = _Tokens(text), Node("group", 1), 0
    # Each open node, and whether it has braces; without them it takes one child.
    opened = [(root, True)]
    while tokens.kind != "end" or len(opened) > 1:
        if len(opened) > 1 and opened[-1][1] and tokens.accept("}"):
            opened.pop()
        elif not tokens.accept(";"):
            node, count = _heading(tokens), count + 1
            opened[-1][0].children.append(node)
            opened.append((node, tokens.accept("{")))
            if len(opened) > MAX_DEPTH + 1 or count > MAX_NODES:
                raise Error(f"line {node.line}: The limits are {MAX_NODES:,} nodes, nested {MAX_DEPTH:,} deep.")
            continue
        while not opened[-1][1]:
            opened.pop()
    return root


def _heading(tokens: _Tokens) -> Node:
    modifiers = set()
    while tokens.text in ("%", "#", "!", "*"):
        modifiers.add(tokens.advance())
    if tokens.kind != "name":
        tokens.fail("a node such as cube(...), or '}'")
    node = Node(tokens.text, tokens.line, "".join(sorted(modifiers)))
    tokens.advance()
    tokens.expect("(")
    while not tokens.accept(")"):
        key: str | int = len(node.arguments)
        if tokens.kind == "name" and tokens.text not in _WORDS:
            key = tokens.advance()
            tokens.expect("=")
        node.arguments[key] = _value(tokens)
        if tokens.text != ")":
            tokens.expect(",")
    return node


def _value(tokens: _Tokens) -> Any:
    lists: list[list[Any]] = []
    value: Any
    if tokens.text == "[" and (value := tokens.numbers()) is not None:
        return value
    while True:
        if tokens.accept("["):
            lists.append([])
            if len(lists) > _MAX_LIST_DEPTH:
                raise Error(f"line {tokens.line}: Lists may be nested at most {_MAX_LIST_DEPTH} deep.")
            continue
        if lists and tokens.accept("]"):
            value = lists.pop()
        elif tokens.kind == "number":
            value = float(tokens.advance())
        elif tokens.kind == "text":
            value = tokens.advance()[1:-1]
        elif tokens.text in _WORDS:
            value = _WORDS[tokens.advance()]
        else:
            tokens.fail("a value")
        if not lists:
            return value
        lists[-1].append(value)
        if tokens.text != "]":
            tokens.expect(",")
