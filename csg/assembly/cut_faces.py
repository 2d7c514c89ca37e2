"""Give a cut face with no colour or name of its own those of the part that it is cut into."""

from dataclasses import replace
from typing import TypeAlias

from ..styles import PLAIN, Style
from .nodes import IDENTITY_MATRIX, BooleanNode, Node, Use

_Styles: TypeAlias = dict[Node, set[Style]]  # those that each node's parts have


def style_cut_faces(order: list[Node]) -> None:
    """Set the default style of each intersection in a plan, whose nodes are given after their operands."""
    styles: _Styles = {}
    for node in order:
        styles[node] = {PLAIN}
        if not isinstance(node, BooleanNode) or node.is_flat or not node.operands:
            continue
        if node.op == "intersection":
            _style_intersection(node, styles)
        else:
            styles[node] = set().union(*(_styles_of(use, styles) for use in node.operands))


def _over(outer: Style, inner: Style) -> Style:
    """The outer style's colour and name, or the inner one's where it has none."""
    return outer[0] or inner[0], outer[1] or inner[1]


def _styles_of(use: Use, styles: _Styles) -> set[Style]:
    return {_over(use.style, each) for each in styles[use.node]}


def _style_intersection(node: BooleanNode, styles: _Styles) -> None:
    """Give it the style of its first operand that has any. If that has several, intersect each part by itself."""
    styled = [use for use in node.operands if not use.is_cut and _styles_of(use, styles) != {PLAIN}]
    if not styled:
        return
    leader = styled[0]
    styles[node] = _styles_of(leader, styles)
    groups = _parts_by_style(leader, styles)
    if len(groups) == 1:
        (node.default_style,) = groups
        return
    pieces = []
    for style, uses in groups.items():
        part = Use(replace(node, op="union", operands=uses), IDENTITY_MATRIX)
        piece = replace(node, operands=[part if use is leader else use for use in node.operands], default_style=style)
        styles[piece] = {style}
        pieces.append(Use(piece, IDENTITY_MATRIX))
    node.op = "union"
    node.operands = pieces


def _parts_by_style(whole: Use, styles: _Styles) -> dict[Style, list[Use]]:
    """Operands whose union is the whole. A part of several styles that is not a union is listed under one of them."""
    groups: dict[Style, list[Use]] = {}
    pending = [whole]
    while pending:
        use = pending.pop()
        own = _styles_of(use, styles)
        if len(own) > 1 and isinstance(use.node, BooleanNode) and use.node.op == "union":
            for inner in reversed(use.node.operands):
                pending.append(Use(inner.node, use.matrix @ inner.matrix, _over(use.style, inner.style)))
        else:
            groups.setdefault(min(own, key=repr), []).append(use)
    return groups
