"""The searches of a tree of boxes, against a comparison of every pair."""

import numpy as np
import pytest

from berncsg.csg.facets.box_pairs import meets_any, on_pairs, overlapping


def random_boxes(count):
    rng = np.random.default_rng(count)
    lower = rng.random((count, 3))
    boxes = np.c_[lower, lower + 0.15 * rng.random((count, 3))]
    is_below = (boxes[:, None, :3] <= boxes[None, :, 3:]).all(axis=2)
    return boxes, is_below & is_below.T


def as_sets(pairs):
    return sorted(map(sorted, np.asarray(pairs).tolist()))


@pytest.mark.parametrize("count", [0, 1, 9, 500])
def test_each_overlapping_pair_is_listed_once(count):
    boxes, meet = random_boxes(count)
    assert as_sets(overlapping(boxes)) == as_sets(np.argwhere(np.triu(meet, 1)))
    assert np.array_equal(meets_any(boxes, boxes[:20]), meet[:, :20].any(axis=1))


def test_boxes_of_one_owner_are_paired_only_if_they_face_apart():
    boxes, meet = random_boxes(500)
    owners, signs = (boxes[:, 0] > 0.5).astype(int), np.where(boxes[:, 1] > 0.5, 1.0, -1.0)
    differ, face_apart = owners[:, None] != owners, signs[:, None] != signs
    assert as_sets(np.concatenate(on_pairs(boxes, owners, np.copy))) == as_sets(np.argwhere(np.triu(meet & differ)))
    found = on_pairs(boxes, owners, np.copy, np.outer(signs, (0, 0, 1)))
    assert as_sets(np.concatenate(found)) == as_sets(np.argwhere(np.triu(meet & (differ | face_apart))))
