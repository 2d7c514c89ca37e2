"""Parse OpenSCAD's `.csg` text into a tree of nodes.

    statement = "}" | ";" | modifiers name "(" arguments ")" ["{" | ";"]

A node that is followed by neither `{` nor `;` has the next node as its only child. Trees may be thousands of levels
deep, so the parser keeps a stack of the open nodes and does not recurse.
"""

import re
from dataclasses import dataclass
from typing import Any

from ...runtime.errors import Error
from .scanner import Arguments, Scanner, line_at, quick_arguments

MAX_DEPTH = 10_000
MAX_NODES = 500_000
_MODIFIERS = ("%", "#", "!", "*")
# A statement as OpenSCAD itself writes it: with no comments, and with `{` or `;` after each node.
_USUAL_STATEMENT = re.compile(
    r"""\s*+(?:
        \}
        | (?P<modifiers>[%\#!*\s]*+) (?P<name>[A-Za-z_]\w*+)
          \( (?P<arguments>(?:[^()"/]++|"(?:[^"\\]|\\.)*+")*+) \) \s*+ (?P<ending>[{;])
    )""",
    re.VERBOSE,
)


@dataclass(eq=False, slots=True)
class Node:
    """One call, such as `cube(...)`. Equal subtrees are one node, so a module that is used often is built once."""

    name: str
    position: int  # in the text, of its first use
    modifiers: str
    arguments: Arguments
    children: list["Node"]


def parse(text: str) -> Node:
    """A group whose children are the file's top-level nodes."""
    return _Parser(text).parse()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._position = text, 0
        self._root = Node("group", 0, "", {}, [])
        self._node_count = 0
        # The nodes that can still take children, each with the token that will close it.
        self._open_nodes: list[tuple[Node, str | None]] = [(self._root, None)]
        self._arguments_by_text: dict[str, Arguments] = {}
        self._distinct_nodes: dict[tuple[Any, ...], Node] = {}

    def parse(self) -> Node:
        while self._read_usual_statement() or self._read_any_statement():
            pass
        return self._root

    def _read_usual_statement(self) -> bool:
        """The fast path: one match reads a whole statement. False means that the next is not of the usual form."""
        match = _USUAL_STATEMENT.match(self._text, self._position)
        if match is None:
            return False
        modifiers, name, arguments, ending = match.groups()
        if name:
            if arguments not in self._arguments_by_text:
                scanned = quick_arguments(arguments) or Scanner(self._text, match.end("name")).arguments()
                self._arguments_by_text[arguments] = scanned
            node = Node(name, match.start("name"), modifiers, self._arguments_by_text[arguments], [])
            self._open(node, has_braces=ending == "{")
            if ending == ";":
                self._close()
        elif self._open_nodes[-1][1] == "}":
            self._close()
        else:
            return False
        self._position = match.end()
        return True

    def _read_any_statement(self) -> bool:
        """Read a statement token by token, or raise a syntax error. False means that the file has ended."""
        scanner = Scanner(self._text, self._position)
        closer = self._open_nodes[-1][1]
        if scanner.kind == "end" and closer is None:
            return False
        if scanner.token == closer:
            scanner.advance()
            self._close()
        elif not scanner.accept(";"):  # alone, that is an empty statement
            node = _scanned_node(scanner)
            self._open(node, has_braces=scanner.accept("{"))
        self._position = scanner.position
        return True

    def _open(self, node: Node, has_braces: bool) -> None:
        self._node_count += 1
        if len(self._open_nodes) > MAX_DEPTH or self._node_count > MAX_NODES:
            line = line_at(self._text, node.position)
            raise Error(
                f"line {line}: The limits are {MAX_NODES:,} nodes, nested {MAX_DEPTH:,} deep. Export it in parts."
            )
        self._open_nodes.append((node, "}" if has_braces else ";"))

    def _close(self) -> None:
        """Give the innermost open node to its parent. A parent without braces is then complete too."""
        while True:
            node, _ = self._open_nodes.pop()
            parent, closer = self._open_nodes[-1]
            # A stored node keeps its arguments alive, so no others can take their id.
            key = node.name, node.modifiers, id(node.arguments), *node.children
            parent.children.append(self._distinct_nodes.setdefault(key, node))
            if closer != ";":
                return


def _scanned_node(scanner: Scanner) -> Node:
    modifiers = ""
    while scanner.token in _MODIFIERS:
        modifiers += scanner.advance()
    if scanner.kind != "name":
        scanner.fail("a node such as cube(...), or '}'")
    position = scanner.position
    return Node(scanner.advance(), position, modifiers, scanner.arguments(), [])
