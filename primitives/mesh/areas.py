"""Triangles' normals, right to rounding however thin the triangles are."""

from typing import Any

import numpy as np

from ...runtime.arrays import Floats

# Where a cross product cancels to less than this share of its terms, its rounding would tilt the triangle's plane by
# more than 1e-14 of its length.
_SLIVER = 2.0**-5
_SPLITTER = 2.0**27 + 1


def area_vectors(corners: Floats) -> Floats:
    """For `(..., 3, 3)` corners, each triangle's normal, as long as twice its area."""
    first, second = corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    ahead, behind = first[..., [1, 2, 0]] * second[..., [2, 0, 1]], first[..., [2, 0, 1]] * second[..., [1, 2, 0]]
    vectors: Floats = ahead - behind
    if (is_thin := np.abs(vectors) @ np.ones(3) < _SLIVER * np.abs(ahead) @ np.ones(3)).any():
        vectors[is_thin] = _precise(corners[is_thin])
    return vectors


def _precise(corners: Floats) -> Floats:
    """In double-double arithmetic."""
    (u, u_rest), (v, v_rest) = (_difference(corners[:, k], corners[:, 0]) for k in (1, 2))
    terms = []
    for i, j in (([1, 2, 0], [2, 0, 1]), ([2, 0, 1], [1, 2, 0])):
        product, lost = _product(u[:, i], v[:, j])
        terms.append((product, lost + (u[:, i] * v_rest[:, j] + u_rest[:, i] * v[:, j])))
    vectors: Floats = (terms[0][0] - terms[1][0]) + (terms[0][1] - terms[1][1])
    return vectors


def _difference(a: Any, b: Any) -> tuple[Any, Any]:
    """Rounded, and what rounding lost (Knuth)."""
    share = (total := a - b) - a
    return total, (a - (total - share)) - (b + share)


def _product(a: Any, b: Any) -> tuple[Any, Any]:
    """Rounded, and what rounding lost (Dekker)."""
    a_high, b_high = (_SPLITTER * each - (_SPLITTER * each - each) for each in (a, b))
    a_low, b_low, product = a - a_high, b - b_high, a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
