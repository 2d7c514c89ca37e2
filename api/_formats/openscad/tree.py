"""From the text of a `.csg` file to a set."""

import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...csg.sets import EMPTY, Set
from ...runtime.errors import Error, warn
from ...runtime.graphs import children_first
from . import extrusions, leaves, operations
from .calls import NOTHING, Call, Part, Reading
from .scanner import line_at
from .syntax import Node, parse

if TYPE_CHECKING:
    from .imports import Imports

# OpenSCAD prints six significant digits, so a number that has as many may have been rounded, by half of the last.
_ROUNDED_NUMBER = re.compile(r"[1-9](?:\.?\d){5}")
_RELATIVE_ROUNDING = 5e-6
_VERTEX_PRESERVING = {"group", "union", "render", "color", "multmatrix"}  # a hull sees through these
_DROPPED_IF_NOT_FINITE = {"cube", "sphere", "cylinder", "square", "circle", "multmatrix", "linear_extrude"}
# Each node's builder, and the names of its arguments by position.
_NODES: dict[str, tuple[Callable[[Call], Part], str]] = {
    "group": (operations.union, ""),
    "union": (operations.union, ""),
    "render": (operations.union, ""),
    "difference": (operations.difference, ""),
    "intersection": (operations.intersection, ""),
    "multmatrix": (operations.multmatrix, "m"),
    "color": (operations.color, "c"),
    "hull": (operations.hull, ""),
    "minkowski": (operations.minkowski, ""),
    "offset": (operations.offset, "r"),
    "fill": (operations.fill, ""),
    "projection": (operations.projection, "cut"),
    "resize": (operations.resize, "newsize auto"),
    "linear_extrude": (extrusions.linear_extrude, "height"),
    "rotate_extrude": (extrusions.rotate_extrude, "angle"),
    "cube": (leaves.cube, "size center"),
    "sphere": (leaves.sphere, "r"),
    "cylinder": (leaves.cylinder, "h r1 r2 center"),
    "polyhedron": (leaves.polyhedron, "points faces"),
    "square": (leaves.square, "size center"),
    "circle": (leaves.circle, "r"),
    "polygon": (leaves.polygon, "points paths"),
    "text": (leaves.text, "text size font"),
    "import": (leaves.imported, "file layer"),
    "surface": (leaves.surface, "file center"),
}


class _Use(NamedTuple):
    """A node in its context. Within a hull only its vertices matter, so it is built apart from its other uses."""

    node: Node
    is_in_hull: bool


def read(text: str, folder: Path, imports: Path | None, is_round: bool, repair: bool) -> Set:
    """The solid that the text describes. It may import files from its own `folder` and from the folder `imports`."""

    @cache
    def importer() -> "Imports":
        from .imports import Imports

        return Imports(folder, imports, repair)

    root = parse(text)
    uses = _uses_to_build(root, text)
    precision = _RELATIVE_ROUNDING if _ROUNDED_NUMBER.search(text) else 0.0
    reading = Reading(importer, is_round, repair, precision)
    parts: dict[_Use, Part] = {}
    for use in uses:
        node = use.node
        children = [parts[child] for child in _children(use)]
        call = Call(_named_arguments(node), children, reading, node.position, use.is_in_hull)
        try:
            part = _top_level(call) if node is root else _built(node.name, call)
        except Error as error:
            raise Error(f"line {line_at(text, node.position)}: {node.name}(): {error}") from None
        parts[use] = NOTHING if part.shape is EMPTY else part
    shape, dimensions = parts[uses[-1]]
    if dimensions == 2:
        raise Error("It holds only 2D shapes. Put them in linear_extrude() or rotate_extrude() to make a solid.")
    _warn_of_omissions(reading, text)
    return operations.with_precision(shape, reading, is_flat=False)


def _uses_to_build(root: Node, text: str) -> list[_Use]:
    """The uses in the tree, children first. If any node is marked with `!`, the first such stands for the whole."""
    if not root.children:
        raise Error("It holds no nodes. Export it from OpenSCAD again.")
    uses = _uses_under(root)
    if marked := [node for node, _ in uses if "!" in node.modifiers]:
        uses = _uses_under(_first_in_text(marked))
    if unknown := [node for node, _ in uses if node.name not in _NODES]:
        node = _first_in_text(unknown)
        raise Error(
            f"line {line_at(text, node.position)}: {node.name}() is not a node of OpenSCAD's .csg files. "
            f"They are {', '.join(_NODES)}."
        )
    return uses


def _first_in_text(nodes: list[Node]) -> Node:
    return min(nodes, key=lambda node: node.position)


def _uses_under(root: Node) -> list[_Use]:
    return children_first(_Use(root, False), lambda use: reversed(_children(use)))


def _children(use: _Use) -> list[_Use]:
    """The uses of a node's children, but for those that are disabled (`*`) or only a background (`%`)."""
    node = use.node
    is_in_hull = node.name == "hull" or (use.is_in_hull and node.name in _VERTEX_PRESERVING)
    return [_Use(each, is_in_hull) for each in node.children if "%" not in each.modifiers and "*" not in each.modifiers]


def _named_arguments(node: Node) -> dict[str, Any]:
    """The node's arguments by name, without those that are `undef`."""
    _, names = _NODES[node.name]
    name_at: dict[str | int, str] = dict(enumerate(names.split()))
    return {str(name_at.get(key, key)): value for key, value in node.arguments.items() if value is not None}


def _top_level(call: Call) -> Part:
    """The union of the file's 3D shapes, or of its 2D shapes if it has no others."""
    return call.united(max((child.dimensions for child in call.children), default=0))


def _built(name: str, call: Call) -> Part:
    if name in _DROPPED_IF_NOT_FINITE:
        if not _is_finite([value for key, value in call.arguments.items() if not key.startswith("$")]):
            call.reading.not_finite.append((name, call.position))
            return NOTHING
    build, _ = _NODES[name]
    return build(call)


def _is_finite(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def _warn_of_omissions(reading: Reading, text: str) -> None:
    if reading.not_finite:
        name, position = reading.not_finite[0]
        warn(
            f"{name}() on line {line_at(text, position)} has a number that is not finite. As in OpenSCAD, it is left "
            f"out, and so is any other such node: {len(reading.not_finite):,} in all. Look for a division by zero."
        )
    if reading.mixed:
        position, dimensions = min(reading.mixed)
        warn(
            f"2D and 3D shapes are mixed in {len(reading.mixed):,} of the model's nodes. As in OpenSCAD, those of the "
            f"wrong kind are left out, such as a {dimensions}D child of the node on line {line_at(text, position)}. "
            "Extrude or project them to keep them."
        )
