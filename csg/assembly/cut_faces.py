"""Give a cut face with no colour or name of its own those of the part that it is cut into."""

from dataclasses import replace

from ..styles import PLAIN, Style
from .placed_sets import UNMOVED
from .plan import Node, Use


def over(outer: Style, inner: Style) -> Style:
    return outer[0] or inner[0], outer[1] or inner[1]


def fill_cuts(order: list[Node]) -> None:
    """`order` has each node after its operands. A cut into parts of several styles is made in each of them apart."""
    styles: dict[Node, set[Style]] = {}

    def styles_of(use: Use) -> set[Style]:
        return {over(use.style, each) for each in styles[use.node]}

    for node in order:
        found = [] if node.is_flat else [styles_of(use) for use in node.operands]
        styles[node] = {PLAIN}
        if node.op in ("union", "xor") and found:
            styles[node] = set().union(*found)
        elif node.op == "intersection":
            styled = [k for k, each in enumerate(found) if each != {PLAIN} and not node.operands[k].is_cut]
            if not styled:
                continue
            styles[node], before, after = found[styled[0]], node.operands[: styled[0]], node.operands[styled[0] + 1 :]
            groups: dict[Style, list[Use]] = {}
            pending = [node.operands[styled[0]]]
            while pending:
                use = pending.pop()
                if len(own := styles_of(use)) == 1 or use.node.op != "union":
                    groups.setdefault(min(own, key=repr), []).append(use)
                    continue
                for inner in reversed(use.node.operands):
                    pending.append(Use(inner.node, use.matrix @ inner.matrix, over(use.style, inner.style)))
            if len(groups) == 1:
                node.fill = next(iter(groups))
                continue
            parts = []
            for style, uses in groups.items():
                whole = Use(replace(node, op="union", operands=uses), UNMOVED)
                parts.append(Use(replace(node, operands=[*before, whole, *after], fill=style), UNMOVED))
                styles[parts[-1].node] = {style}
            node.op, node.operands = "union", parts
