"""Connected components."""

from typing import Any

import numpy as np

from .arrays import Ints


def groups_of(count: int, pairs: Any) -> Ints:
    """For each of so many things, the number of its group, given pairs that belong together."""
    from scipy.sparse import coo_array, csgraph

    first, second = np.reshape(np.array(pairs, int), (-1, 2)).T
    groups: Ints = csgraph.connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)))[1]
    return groups
