"""Whether two placements of one shape agree to within rounding."""

import numpy as np

from ..intervals.boxes import ROUNDING, Affine

_STRAIN = 4 * ROUNDING  # the slope of a frustum that narrows by 1% has lost two digits to cancellation


def same_placement(first: Affine, second: Affine, is_axial: bool = False) -> bool:
    """If `is_axial`, the shape is symmetric about the z axis.

    The maps are compared by how far they set apart the placed points. Their entries would not tell, since a small
    entry may multiply a large coordinate.
    """
    if not np.abs(first.offset - second.offset).max() <= ROUNDING * (first.reach + second.reach):
        return False
    linear = first.linear
    if is_axial:
        left, _, right = np.linalg.svd((first.inverse @ second.linear)[:2, :2])
        linear = np.column_stack([linear[:, :2] @ (left @ right), linear[:, 2]])
    return bool(np.abs((linear - second.linear) @ second.inverse).max() <= _STRAIN)
