"""Moving and grouping arrays of boxes."""

from fractions import Fraction

import numpy as np

from berncsg.solvers.search.box_arrays import are_within, clusters, moved


def test_moving_rounds_the_way_that_is_asked():
    box, offset = np.array([[0.1, 1.0], [0.3, 2.0]]), np.array([1e6 / 3, 0.0])
    lo, hi = (Fraction(end) + Fraction(offset[0]) for end in box[:, 0])
    outer, inner = moved(box, offset), moved(box, offset, outward=False)
    assert outer[0, 0] < lo < inner[0, 0] < inner[1, 0] < hi < outer[1, 0]
    assert outer[:, 1].tolist() == inner[:, 1].tolist() == [1, 2]
    assert are_within(inner, outer) and not are_within(outer, inner)


def test_groups_are_divided_on_each_axis_in_turn():
    corners = np.array([(0, 0), (0, 5), (1, 0.5), (4, 0), (4, 9), (5.2, 9)])
    boxes = np.stack([corners, corners + 1], axis=1)

    def groups(gap):
        return sorted(sorted(group.tolist()) for group in clusters(boxes, gap))

    assert groups(0.0) == [[0, 2], [1], [3], [4], [5]]
    assert groups(0.5) == [[0, 2], [1], [3], [4, 5]]
    assert groups(4.0) == [[0, 1, 2, 3, 4, 5]]
