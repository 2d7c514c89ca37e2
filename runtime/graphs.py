"""Connected components, and an order for the nodes of a tree whose branches may be shared."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from .arrays import Ints

Node = TypeVar("Node", bound=Hashable)


def groups_of(count: int, pairs: Any) -> Ints:
    """For each of so many things, the number of its group, given pairs that belong together."""
    from scipy.sparse import coo_array, csgraph

    first, second = np.reshape(np.array(pairs, int), (-1, 2)).T
    groups: Ints = csgraph.connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)))[1]
    return groups


def children_first(root: Node, children_of: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Each node once, after its children, of which the last comes first. It does not recurse."""
    order, seen, pending = [], set(), [(root, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            pending += [(child, False) for child in children_of(node)]
    return order
