"""What the kinds that keep a shape apart from its placement share: moving a field, and comparing two placements."""

from fractions import Fraction
from functools import reduce

import numpy as np

from ..intervals.boxes import ROUNDING, Affine
from ..polynomials.formulas.expression import COORDINATES, Field, constant

# Weights that mix three coordinates into one sorting key. Any will do under which unequal points seldom agree.
GENERIC_DIRECTION = (0.5772156649, 0.3183098862, 0.1428571429)
_MAX_STRAIN = 4 * ROUNDING  # the slope of a frustum that narrows by 1% has lost two digits to cancellation


def pulled_back(affine: Affine) -> dict[str, Field]:
    """The coordinates before a map, as fields of those after it. Substituting them in a field moves it by the map."""
    shifted = [axis - Fraction(c) if c else axis for axis, c in zip(COORDINATES, affine.offset.tolist(), strict=True)]
    fields = {}
    for name, row in zip("xyz", affine.inverse.tolist(), strict=True):
        terms = [axis if k == 1 else constant(Fraction(k)) * axis for k, axis in zip(row, shifted, strict=True) if k]
        fields[name] = reduce(Field.__add__, terms)
    return fields


def placement_number(affine: Affine, magnitude: float) -> float:
    """A sorting key for `Primitive.likeness`, from where a placement puts the origin."""
    return float(affine.offset @ GENERIC_DIRECTION) / magnitude


def same_placement(first: Affine, second: Affine, is_axial: bool = False) -> bool:
    """Whether two placements agree to within rounding. If `is_axial`, a turn about the shape's z axis does not count.

    The maps are compared by how far they set apart the placed points. Their entries would not tell, since a small
    entry may multiply a large coordinate.
    """
    if not np.abs(first.offset - second.offset).max() <= ROUNDING * (first.reach + second.reach):
        return False
    linear = first.linear
    if is_axial:
        left, _, right = np.linalg.svd((first.inverse @ second.linear)[:2, :2])
        nearest_turn = left @ right
        linear = np.column_stack([linear[:, :2] @ nearest_turn, linear[:, 2]])
    return bool(np.abs((linear - second.linear) @ second.inverse).max() <= _MAX_STRAIN)
