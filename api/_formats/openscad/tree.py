"""From the text of a `.csg` file to a set."""

import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ...csg.sets import EMPTY, Set
from ...runtime.errors import Error, warn
from ...runtime.graphs import children_first
from . import extrusions, leaves, operations
from .calls import NOTHING, Call, Part, Reading
from .syntax import Node, line_at, parse

if TYPE_CHECKING:
    from .imports import Imports

_ROUNDED_NUMBER = re.compile(r"[1-9](?:\.?\d){5}")
_HALF_A_DIGIT = 5e-6  # the most that printing six digits changes a number by, over its size
_KEEPING_POINTS = {"group", "union", "render", "color", "multmatrix"}
_SIZED = {"cube", "sphere", "cylinder", "square", "circle", "multmatrix", "linear_extrude"}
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

_Use = tuple[Node, bool]  # and whether it is in a hull


def read(text: str, folder: Path, imports: Path | None, is_round: bool, repair: bool) -> Set:
    """The model may import from its own folder and from `imports`."""

    @cache
    def importer() -> "Imports":
        from .imports import Imports

        return Imports(folder, imports, repair)

    root = parse(text)
    if not root.children:
        raise Error("It holds no nodes. Export it from OpenSCAD again.")
    uses = _in_use(root)
    if chosen := [node for node, _ in uses if "!" in node.modifiers]:
        uses = _in_use(min(chosen, key=lambda node: node.position))
    if unknown := [node for node, _ in uses if node.name not in _NODES]:
        node = min(unknown, key=lambda node: node.position)
        raise Error(
            f"line {line_at(text, node.position)}: {node.name}() is not a node of OpenSCAD's .csg files. "
            f"They are {', '.join(_NODES)}."
        )
    reading = Reading(importer, is_round, repair, _HALF_A_DIGIT * bool(_ROUNDED_NUMBER.search(text)))
    parts: dict[_Use, Part] = {}
    endless: list[Node] = []
    for use in uses:
        (node, is_in_hull), (build, names) = use, _NODES[use[0].name]
        by_position: dict[str | int, str] = dict(enumerate(names.split()))
        arguments = {
            str(by_position.get(key, key)): value for key, value in node.arguments.items() if value is not None
        }
        call = Call(arguments, [parts[child] for child in _children(use)], reading, node.position, is_in_hull)
        if node.name in _SIZED and not _is_finite([value for key, value in arguments.items() if key[0] != "$"]):
            parts[use] = NOTHING
            endless.append(node)
            continue
        try:
            part = (
                call.united(max(each.dimensions for each in [NOTHING, *call.children])) if node is root else build(call)
            )
        except Error as error:
            raise Error(f"line {line_at(text, node.position)}: {node.name}(): {error}") from None
        parts[use] = NOTHING if part.shape is EMPTY else part
    shape, dimensions = parts[uses[-1]]
    if dimensions == 2:
        raise Error("It holds only 2D shapes. Put them in linear_extrude() or rotate_extrude() to make a solid.")
    if endless:
        warn(
            f"{endless[0].name}() on line {line_at(text, endless[0].position)} has a number that is not finite. As in "
            f"OpenSCAD, it is left out, and so is any other such node: {len(endless):,} in all."
        )
    if reading.strays:
        position, stray = min(reading.strays)
        warn(
            f"2D and 3D shapes are mixed in {len(reading.strays):,} of the model's nodes. As in OpenSCAD, the misfits "
            f"are ignored, such as a {stray}D child of the node on line {line_at(text, position)}."
        )
    return operations.with_precision(shape, reading, False)


def _is_finite(value: object) -> bool:
    return (
        all(map(_is_finite, value)) if isinstance(value, list) else not isinstance(value, float) or math.isfinite(value)
    )


def _children(use: _Use) -> list[_Use]:
    """Without those that are disabled or only a background."""
    node, is_in_hull = use
    is_in_hull = node.name == "hull" or (is_in_hull and node.name in _KEEPING_POINTS)
    return [(each, is_in_hull) for each in node.children if "%" not in each.modifiers and "*" not in each.modifiers]


def _in_use(root: Node) -> list[_Use]:
    """Each once, after its children."""
    return children_first((root, False), lambda use: reversed(_children(use)))
