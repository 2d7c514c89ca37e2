"""A set taken apart by colour and name."""

from typing import Any, TypeAlias

from .colors import Color
from .sets import Set, combine, to_rows

Style: TypeAlias = tuple[Color | None, str | None]

PLAIN: Style = (None, None)


def styled_parts(root: Set) -> dict[Style, Set]:
    """A set for each style, whose union is `root`. Where they overlap, the first one shows.

    The outermost colour and name win, and an intersection takes those of its first operand that has any.
    """
    nodes: list[Set] = []
    parts: list[dict[Style, Set]] = []
    for op, operands, detail, extent in to_rows(root):
        node = Set(op, tuple(nodes[index] for index in operands), detail, extent)
        groups: dict[Style, list[Set]] = {}
        if op in ("union", "xor", "color", "name"):
            for (color, name), part in (item for index in operands for item in parts[index].items()):
                style = (detail if op == "color" else color, detail if op == "name" else name)
                groups.setdefault(style, []).append(part & node if op == "xor" else part)
        elif op != "complement" and (styled := [index for index in operands if list(parts[index]) != [PLAIN]]):
            others = tuple(nodes[index] for index in operands if index != styled[0])
            groups = {style: [Set(op, (part, *others), detail)] for style, part in parts[styled[0]].items()}
        nodes.append(node)
        if len(groups) > 1:
            parts.append({style: combine("union", group) for style, group in groups.items()})
        else:
            parts.append({next(iter(groups), PLAIN): node})
    return parts[-1]


def first_style(shape: Set) -> Style:
    """The colour and the name of the set's first leaf."""
    details: dict[str, Any] = {}
    while shape._operands:
        details.setdefault(shape._op, shape._detail)
        shape = shape._operands[0]
    return details.get("color"), details.get("name")


def with_style(shape: Set, style: Style) -> Set:
    for op, detail in zip(("color", "name"), style, strict=True):
        shape = shape if detail is None else Set(op, (shape,), detail)
    return shape
