"""The tree of boxes and the distance to a triangle, against brute force and trimesh."""

import numpy as np
import pytest
import trimesh

from berncsg.intervals.vectors import load
from berncsg.primitives.box_trees import (
    STACK,
    Search,
    hierarchy_of,
    new_search,
    next_in_box,
    next_near,
    node_ranges,
    packed_nodes,
)
from berncsg.primitives.mesh.distances import distance_to_triangle
from berncsg.runtime.arrays import at, stack_ints
from berncsg.runtime.kernels import kernel

CENTERS = {
    "random": np.random.default_rng(0).normal(size=(500, 3)),
    "single": np.zeros((1, 3)),
    "coincident": np.ones((40, 3)),
    "shrinking": 3.0 ** -np.arange(300)[:, None] * np.ones(3),
}


@kernel
def count_visits(nodes, query, visits):
    lower, upper = load(at(query, 0), 0), load(at(query, 0), 3)
    for column in range(2):
        search = new_search(stack_ints(Search.width))
        while True:
            item = (
                next_in_box(at(nodes, 0), search, lower, upper)
                if column
                else next_near(at(nodes, 0), search, lower, 1.0)
            )
            if item < 0:
                break
            visits[item, column] += 1


@pytest.mark.parametrize("centers", CENTERS.values(), ids=CENTERS)
def test_each_node_s_ranges_are_those_of_its_items_and_no_search_outgrows_its_stack(centers):
    tree = hierarchy_of(centers, 4)
    assert sorted(tree.order) == list(range(len(centers)))
    depths = np.zeros(len(tree.starts), int)
    for node, row in enumerate(node_ranges(tree, centers - 1, centers + 2)):
        own = centers[tree.order[tree.starts[node] : tree.ends[node]]]
        assert row.tolist() == [*(own.min(axis=0) - 1), *(own.max(axis=0) + 2)]
        if child := tree.children[node]:
            depths[child : child + 2] = depths[node] + 1
    assert depths.max() < STACK


def test_a_search_visits_exactly_the_items_in_range():
    centers = CENTERS["random"]
    tree, visits = hierarchy_of(centers, 1), np.zeros((len(centers), 2), np.int64)
    count_visits(packed_nodes(tree, centers, centers), np.array([0.0, 0, 0, 1, 2, 3]), visits)
    points = centers[tree.order]
    assert np.array_equal(visits[:, 0], np.linalg.norm(points, axis=1) < 1)
    assert np.array_equal(visits[:, 1], ((points >= 0) & (points <= (1, 2, 3))).all(axis=1))


def test_the_distance_to_a_triangle():
    for point, *corners in np.random.default_rng(1).normal(size=(200, 4, 3)):
        foot = trimesh.triangles.closest_point(np.array([corners]), point[None])[0]
        assert distance_to_triangle(point, *corners) == pytest.approx(np.linalg.norm(point - foot))


def test_a_triangle_with_no_area_is_its_edges():
    assert distance_to_triangle((1.0, 3.0, 4.0), (0.0, 0.0, 0.0), (2.0, 0.0, 0.0), (5.0, 0.0, 0.0)) == 5
