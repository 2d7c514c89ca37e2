"""Triangles' normals, right to rounding however thin the triangles are."""

import numpy as np

from ...runtime.arrays import Floats

# Where a cross product cancels to less than this fraction of its terms, its rounding would tilt the triangle's plane by
# more than 1e-14 of its length.
_SLIVER = 2.0**-5
_SPLITTER = 2.0**27 + 1  # splits a float into two of 26 bits, whose products are exact
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]  # of each axis


def area_vectors(corners: Floats) -> Floats:
    """The normals of triangles with these `(..., 3, 3)` corners, each as long as twice its triangle's area."""
    first, second = corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    added, subtracted = first[..., _NEXT] * second[..., _PREVIOUS], first[..., _PREVIOUS] * second[..., _NEXT]
    vectors: Floats = added - subtracted
    if (is_thin := np.abs(vectors) @ np.ones(3) < _SLIVER * np.abs(added) @ np.ones(3)).any():
        vectors[is_thin] = _precise_area_vectors(corners[is_thin])
    return vectors


def _precise_area_vectors(corners: Floats) -> Floats:
    """The area vectors of `(n, 3, 3)` corners, in double-double arithmetic."""
    u, u_error = _two_difference(corners[:, 1], corners[:, 0])
    v, v_error = _two_difference(corners[:, 2], corners[:, 0])

    def term(i: list[int], j: list[int]) -> tuple[Floats, Floats]:
        product, error = _two_product(u[:, i], v[:, j])
        return product, error + (u[:, i] * v_error[:, j] + u_error[:, i] * v[:, j])

    (added, added_error), (subtracted, subtracted_error) = term(_NEXT, _PREVIOUS), term(_PREVIOUS, _NEXT)
    return (added - subtracted) + (added_error - subtracted_error)


def _two_difference(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded `a - b`, and exactly what the rounding lost (Knuth)."""
    total = a - b
    taken = total - a
    return total, (a - (total - taken)) - (b + taken)


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded `a * b`, and exactly what the rounding lost (Dekker)."""
    a_high, b_high = (_SPLITTER * each - (_SPLITTER * each - each) for each in (a, b))
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
