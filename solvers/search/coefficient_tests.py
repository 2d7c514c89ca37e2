"""Proofs of exactly one root from a square polynomial system's coefficients on a box, once it is preconditioned.

Poincaré and Miranda's theorem gives a root, and Elber and Kim's tangent cones show that there is no other.
Kantorovich's theorem gives both at once for a quadratic system, whose second derivatives are constant.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, add, scale
from ...polynomials.ranges.taylor import centre_and_radius
from ...runtime.arrays import Bools, Floats
from ...runtime.kernels import inner, kernel
from .box_steps import (
    FIRST_INFLATION,
    MAX_INFLATIONS,
    PROMISING_CONTRACTION,
    clip,
    copy,
    inflate,
    is_narrower,
    is_within,
)
from .chebyshev import LEAST_SLOPE, ChebyshevForm, LocalForm, expand_on, new_local_form, newton_span

# The tests multiply the rounding by a few, or by the degree squared, so successive regions must soon dwarf it.
_FIRST_GROWTH, _GROWTH_RATIO = 0.1, 8.0  # of an image's width, and from each attempt to the next
_MAX_POLISHES = 30  # a limit, in case it crawls; Newton's method needs far fewer
_STALLED = 0.9  # polishing ends with a step that leaves this much of every axis; Krawczyk's operator then finishes
_REGION_MARGIN = 0.01  # ample for the few floats by which a centre and radius reach past their box


class _Degrees(NamedTuple):
    """The degree of each Chebyshev product, and a bound on the sum of its slopes on the unit box."""

    totals: Floats
    squares: Floats  # the sum of its exponents' squares: by Markov's inequality, the slope of T(k) is at most k^2


def prove(form: ChebyshevForm, boxes: Floats, by_kantorovich: bool) -> tuple[Bools, Floats, Floats]:
    """Try to prove one root in each box. Returns which are settled, a narrow box for each root, and its region.

    A region holds no other root. A settled box holds no root but its own, which may lie just outside it.
    """
    is_proved = np.zeros(len(boxes), bool)
    roots, regions = np.zeros((2, *boxes.shape))
    degrees = _Degrees(form.exponents.sum(axis=0), np.square(form.exponents).sum(axis=0))
    image = np.zeros(boxes.shape[1:])
    _prove(form, new_local_form(form), degrees, by_kantorovich, boxes, is_proved, roots, regions, image)
    return is_proved, roots, regions


@kernel
def _prove(
    form: ChebyshevForm,
    local: LocalForm,
    degrees: _Degrees,
    by_kantorovich: bool,
    boxes: Floats,
    is_proved: Bools,
    roots: Floats,
    regions: Floats,
    image: Floats,
) -> None:
    """Test growing regions around each box. Its roots stay in each region's image, so any proof settles the box."""
    for index in range(len(boxes)):
        root, region = roots[index], regions[index]
        inflate(boxes[index], FIRST_INFLATION, region)
        for attempt in range(MAX_INFLATIONS):
            contraction = _newton_image(form, local, degrees, region, image)
            if contraction == math.inf:
                break
            if _meets_kantorovich(form, local, degrees) if by_kantorovich else _meets_miranda(form, local, degrees):
                is_proved[index] = _polish(form, local, degrees, region, root, image)
                break
            if not contraction < PROMISING_CONTRACTION:
                break
            inflate(image, _FIRST_GROWTH * _GROWTH_RATIO**attempt, region)


@inner
def _newton_image(form: ChebyshevForm, local: LocalForm, degrees: _Degrees, box: Floats, image: Floats) -> float:
    """Fill `image`, which holds every root in the box. Returns about how much it contracts; infinity if it fails."""
    if not expand_on(form, box, local):
        return math.inf
    curvature = max_radius = 0.0
    for row in range(form.equations):
        axis = local.inversion.pivots[row]
        if axis < 0 or not abs(local.rows[row, axis + 1]) > LEAST_SLOPE:
            return math.inf
        centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
        image[0, axis], image[1, axis] = add((centre, centre), scale(newton_span(form, local, row), radius))
        for column in range(len(form.factors)):
            if degrees.totals[column] > 1.0:
                curvature += abs(local.rows[row, column] / local.rows[row, axis + 1]) * radius
        max_radius = max(max_radius, radius)
    return curvature / (max_radius * form.equations)


@inner
def _meets_miranda(form: ChebyshevForm, local: LocalForm, degrees: _Degrees) -> bool:
    """Whether each row has opposite signs on its axis's two faces, and its normals stay in a cone about that axis.

    In that cone the slope along the axis is above the others' sum. A vector tangent to every row's surface would have
    no longest coordinate, so there is none, and by the mean value theorem no second root.
    """
    for row in range(form.equations):
        axis = local.inversion.pivots[row]
        even = odd = mixed = other_slopes = steepest = 0.0
        for column in range(len(form.factors)):
            coefficient, degree = local.rows[row, column], degrees.totals[column]
            if form.exponents[axis, column] != degree:
                mixed += abs(coefficient)
            elif int(degree) % 2 == 0:
                even += coefficient
            else:
                odd += coefficient
            if column != axis + 1:
                other_slopes += abs(coefficient) * degrees.squares[column]
            steepest = max(steepest, degrees.squares[column])
        margin = local.errors[row] + form.rounding
        # On the two faces the row is `even + odd` and `even - odd`, give or take the terms in other variables.
        changes_sign = abs(odd) > abs(even) + mixed + margin
        stays_in_cone = abs(local.rows[row, axis + 1]) > other_slopes + margin * steepest
        if not (changes_sign and stays_in_cone):
            return False
    return True


@inner
def _meets_kantorovich(form: ChebyshevForm, local: LocalForm, degrees: _Degrees) -> bool:
    """Whether Kantorovich's theorem shows exactly one root in the unit box.

    In the maximum norm, let Newton's first step from the centre be a, and the Jacobian's Lipschitz constant be b.
    If `a - r + b r^2 / 2` is negative at r = 1, then 2 a b < 1, a root lies within the smaller of its two zeros, and
    no other within the larger. The unit box is between them.
    """
    step = skew = curvature = 0.0
    for row in range(form.equations):
        own = local.inversion.pivots[row] + 1
        value = local.rows[row, 0]
        others = curved = 0.0
        for column in range(1, len(form.factors)):
            coefficient = local.rows[row, column]
            if degrees.totals[column] == 1.0:
                if column != own:
                    others += abs(coefficient)
            elif degrees.squares[column] == 4.0 and degrees.totals[column] == 2.0:  # T(2) is 2 t^2 - 1
                value -= coefficient
                curved += 2.0 * abs(coefficient)
            else:
                curved += abs(coefficient)
        margin = local.errors[row] + form.rounding
        slope = abs(local.rows[row, own])
        step = max(step, (abs(value) + margin) / slope)
        skew = max(skew, (others + margin) / slope)
        curvature = max(curvature, (curved + 2.0 * margin) / slope)
    # The Jacobian at the centre is within `skew` of the identity, so a (1 - skew) <= step and
    # b (1 - skew) <= 2 curvature. Each term has rounded twice and their sum twice more, of sixteen times allowed.
    return step + curvature + skew < 1.0 - 8 * EPSILON


@inner
def _polish(
    form: ChebyshevForm, local: LocalForm, degrees: _Degrees, region: Floats, root: Floats, image: Floats
) -> bool:
    """Close in on a root that is proved within the rounding of the region. False unless it ends inside the region."""
    inflate(region, _REGION_MARGIN, root)
    clip(root, image)
    for _ in range(_MAX_POLISHES):
        if _newton_image(form, local, degrees, root, image) == math.inf:
            break
        clip(image, root)
        has_gained = is_narrower(image, root, _STALLED)
        copy(image, root)
        if not has_gained:
            break
    return is_within(root, region)
