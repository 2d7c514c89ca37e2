"""Parse OpenSCAD's `.csg` text into a tree of nodes. Nothing here recurses."""

import json
import re
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

from ...runtime.checks import shown
from ...runtime.errors import Error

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


# A node's heading as OpenSCAD writes it, with what ends it; or a closing brace.
_PLAIN = re.compile(r"""\s*+(?:(\})|([%#!*\s]*+)([A-Za-z_]\w*+)\(((?:[^()"/]++|"(?:[^"\\]|\\.)*+")*+)\)\s*+([{;]))""")
_KEY = re.compile(r"([$A-Za-z_]\w*+)\s*+=")
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r"}
_DEEP_LIST = re.compile(r"\[\s*\[\s*\[\s*\[")

Arguments: TypeAlias = dict[str | int, Any]  # those without a name are under their positions


@dataclass(eq=False, slots=True)
class Node:
    """Equal subtrees are one node, so that a module which is used many times is built and faceted once."""

    name: str
    position: int  # in the text, of its first use
    modifiers: str
    arguments: Arguments
    children: list["Node"]


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


class _Tokens:
    """The current token's kind and text, and where it starts."""

    def __init__(self, text: str, position: int) -> None:
        self._source, self._position = text, position
        self.kind, self.text, self.start = "", "", position
        self.advance()

    @property
    def line(self) -> int:
        return line_at(self._source, self.start)

    def advance(self) -> str:
        passed, self.kind, self.text = self.text, "end", ""
        while match := _TOKEN.match(self._source, self._position):
            self._position = match.end()
            if match.lastgroup != "skip":
                self.kind, self.text, self.start = str(match.lastgroup), match[0], match.start()
                break
        return passed

    @property
    def rest(self) -> int:
        """Where the text that has not been passed begins."""
        return self._position if self.kind == "end" else self.start

    def numbers(self) -> list[Any] | None:
        """The whole list that opens here, if it is plain enough for JSON's parser, which is many times quicker."""
        start = self._position - 1
        text = _NUMBER_LIST.match(self._source, start)[0]  # type: ignore[index]
        try:
            if _DEEP_LIST.search(text):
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
    root, position, count = Node("group", 0, "", {}, []), 0, 0
    opened = [(root, True)]  # each open node, and whether it has braces; without them it takes one child
    known_arguments: dict[str, Arguments] = {}
    known_nodes: dict[tuple[Any, ...], Node] = {}  # each keeps its arguments alive, so their identity stays their own

    def close() -> None:
        while True:
            node = opened.pop()[0]
            key = node.name, node.modifiers, id(node.arguments), *node.children
            opened[-1][0].children.append(known_nodes.setdefault(key, node))
            if opened[-1][1]:
                return

    while True:
        plain, arguments = _PLAIN.match(text, position), None
        if plain and plain[1] and len(opened) > 1 and opened[-1][1]:
            position = plain.end()
            close()
            continue
        if plain and not plain[1] and (arguments := known_arguments.get(plain[4])) is None:
            arguments = known_arguments[plain[4]] = (
                _plain_arguments(plain[4]) or _heading(_Tokens(text, position)).arguments
            )
        if plain and arguments is not None:
            node, end, position = Node(plain[3], plain.start(3), plain[2], arguments, []), plain[5], plain.end()
        else:
            tokens = _Tokens(text, position)
            if tokens.kind == "end" and len(opened) == 1:
                return root
            if (len(opened) > 1 and opened[-1][1] and tokens.accept("}")) or (not opened[-1][1] and tokens.accept(";")):
                close()
            elif not tokens.accept(";"):
                node = _heading(tokens)
                end, position = "{" if tokens.accept("{") else "", tokens.rest
                count = _open(text, opened, node, end, count)
            position = tokens.rest
            continue
        count = _open(text, opened, node, end, count)
        if end == ";":
            close()


def _open(text: str, opened: list[tuple[Node, bool]], node: Node, end: str, count: int) -> int:
    opened.append((node, end == "{"))
    if len(opened) > MAX_DEPTH + 1 or count >= MAX_NODES:
        raise Error(
            f"line {line_at(text, node.position)}: The limits are {MAX_NODES:,} nodes, nested {MAX_DEPTH:,} deep."
        )
    return count + 1


def _plain_arguments(text: str) -> Arguments | None:
    """By JSON's parser, which is many times quicker. None if that cannot read them."""
    if '"' in text or "N" in text or "I" in text or "null" in text or "{" in text or _DEEP_LIST.search(text):
        return None
    try:
        if "=" not in text:
            return dict(enumerate(_NUMBERS.decode(f"[{text}]")))
        named: Arguments = _NUMBERS.decode("{" + _KEY.sub(r'"\1":', text).replace(" undef", " null") + "}")
    except (ValueError, RecursionError):
        return None
    return named


def _heading(tokens: _Tokens) -> Node:
    modifiers = set()
    while tokens.text in ("%", "#", "!", "*"):
        modifiers.add(tokens.advance())
    if tokens.kind != "name":
        tokens.fail("a node such as cube(...), or '}'")
    node = Node(tokens.text, tokens.start, "".join(sorted(modifiers)), {}, [])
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
            value = _ESCAPE.sub(lambda found: _ESCAPED.get(found[1], found[1]), tokens.advance()[1:-1])
        elif tokens.text in _WORDS:
            value = _WORDS[tokens.advance()]
        else:
            tokens.fail("a value")
        if not lists:
            return value
        lists[-1].append(value)
        if tokens.text != "]":
            tokens.expect(",")
