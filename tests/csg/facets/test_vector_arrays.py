"""The helpers for labels, against NetworkX."""

import networkx as nx
import numpy as np
import pytest

from berncsg.csg.facets.vector_arrays import grouped, least_linked


@pytest.mark.parametrize("links", [0, 1, 100, 200, 600])
def test_linked_items_are_grouped_as_connected_components(links):
    pairs = np.random.default_rng(links).integers(300, size=(links, 2))
    graph = nx.empty_graph(300)
    graph.add_edges_from(pairs.tolist())
    expected = sorted(map(sorted, nx.connected_components(graph)))
    least = least_linked(300, pairs)
    assert [members.tolist() for members in grouped(least)] == expected
    assert np.unique(least).tolist() == [members[0] for members in expected]
