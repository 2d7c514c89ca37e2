"""Connected components, and an order for the nodes of a tree whose branches may be shared."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Ints

Node = TypeVar("Node", bound=Hashable)


def groups_of(count: int, pairs: ArrayLike) -> Ints:
    """The number of each vertex's connected component, in a graph of `count` vertices with these pairs as edges."""
    from scipy.sparse import coo_array, csgraph

    first, second = np.reshape(np.array(pairs, int), (-1, 2)).T
    groups: Ints = csgraph.connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)))[1]
    return groups


def children_first(root: Node, children_of: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Each node once, after its children, with a node's last child first. It does not recurse."""
    order = []
    seen = set()
    pending = [(root, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            pending += [(child, False) for child in children_of(node)]
    return order
