"""Proofs of exactly one root from a square polynomial system's coefficients on a box, once it is preconditioned.

Poincaré and Miranda's theorem gives a root, and Elber and Kim's tangent cones show that there is no other.
Kantorovich's theorem gives both at once for a quadratic system, whose second derivatives are constant.
"""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, add, scale
from ...polynomials.ranges.taylor import centre_and_radius
from ...runtime.arrays import Bools, Floats
from ...runtime.kernels import inner, kernel
from .box_steps import clip, copy, inflate, is_narrower
from .chebyshev import ChebyshevForm, LocalForm, expand_on, new_local_form, newton_span

_INFLATIONS = 5
_POLISHES = 30


def prove(form: ChebyshevForm, boxes: Floats, by_kantorovich: bool) -> tuple[Bools, Floats, Floats]:
    """For each box: whether it is settled; if so, a narrow box with a root, and a region that holds it and no other.

    A settled box holds no root but that one, which may lie just outside it.
    """
    is_proved, (roots, regions) = np.zeros(len(boxes), bool), np.zeros((2, *boxes.shape))
    # Each product's degree, and the sum of the squares of its exponents.
    weights = np.array([form.exponents.sum(axis=0), np.square(form.exponents).sum(axis=0)])
    image = np.zeros(boxes.shape[1:])
    _prove(form, new_local_form(form), weights, by_kantorovich, boxes, is_proved, roots, regions, image)
    return is_proved, roots, regions


@kernel
def _prove(
    form: ChebyshevForm,
    local: LocalForm,
    weights: Floats,
    by_kantorovich: bool,
    boxes: Floats,
    is_proved: Bools,
    roots: Floats,
    regions: Floats,
    image: Floats,
) -> None:
    """Every root in the box stays in `region` and in its image, so a proof on any later region settles the box too."""
    for index in range(len(boxes)):
        root, region = roots[index], regions[index]
        inflate(boxes[index], 0.025, region)
        for attempt in range(_INFLATIONS):
            contraction = _newton_image(form, local, weights[0], region, image)
            if contraction == math.inf:
                break
            if _meets_kantorovich(form, local, weights) if by_kantorovich else _meets_miranda(form, local, weights):
                is_proved[index] = _polish(form, local, weights[0], region, root, image)
                break
            if not contraction < 0.6:
                break
            # The tests multiply the rounding by a few, or by the degree squared, so the region must soon dwarf it.
            inflate(image, 0.1 * 8.0**attempt, region)


@inner
def _newton_image(form: ChebyshevForm, local: LocalForm, degrees: Floats, box: Floats, image: Floats) -> float:
    """Fill `image`, which holds every root in the box. Returns about how much it contracts; infinity if it fails."""
    if not expand_on(form, box, local):
        return math.inf
    bent = widest = 0.0
    for row in range(form.equations):
        axis = local.pivots[row]
        if axis < 0 or not abs(local.rows[row, axis + 1]) > 1e-100:
            return math.inf
        centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
        image[0, axis], image[1, axis] = add((centre, centre), scale(newton_span(form, local, row), radius))
        for column in range(len(form.factors)):
            if degrees[column] > 1.0:
                bent += abs(local.rows[row, column] / local.rows[row, axis + 1]) * radius
        widest = max(widest, radius)
    return bent / (widest * form.equations)


@inner
def _meets_miranda(form: ChebyshevForm, local: LocalForm, weights: Floats) -> bool:
    """Whether each row has opposite signs on its axis's two faces, and its normals stay in a cone about that axis.

    In that cone the slope along the axis is above the others' sum. A vector tangent to every row's surface would have
    no longest coordinate, so there is none, and by the mean value theorem no second root.
    """
    for row in range(form.equations):
        axis = local.pivots[row]
        even = odd = mixed = tilt = steepest = 0.0
        for column in range(len(form.factors)):
            coefficient, degree = local.rows[row, column], weights[0, column]
            if form.exponents[axis, column] != degree:
                mixed += abs(coefficient)
            elif int(degree) % 2 == 0:
                even += coefficient
            else:
                odd += coefficient
            # By Markov's inequality, the slope of T(k) is at most k squared.
            tilt += 0.0 if column == axis + 1 else abs(coefficient) * weights[1, column]
            steepest = max(steepest, weights[1, column])
        margin = local.errors[row] + form.rounding
        if not (abs(odd) > abs(even) + mixed + margin and abs(local.rows[row, axis + 1]) > tilt + margin * steepest):
            return False
    return True


@inner
def _meets_kantorovich(form: ChebyshevForm, local: LocalForm, weights: Floats) -> bool:
    """In the maximum norm, let Newton's first step from the centre be a, and the Jacobian's Lipschitz constant be b.

    If `a - r + b r^2 / 2` is negative at r = 1, then 2 a b < 1, a root lies within the smaller of its two zeros, and
    no other within the larger. The unit box is between them.
    """
    step = skew = bend = 0.0
    for row in range(form.equations):
        own = local.pivots[row] + 1
        value, others, curved = local.rows[row, 0], 0.0, 0.0
        for column in range(1, len(form.factors)):
            coefficient = local.rows[row, column]
            if weights[0, column] == 1.0:
                others += 0.0 if column == own else abs(coefficient)
            elif weights[1, column] == 4.0 and weights[0, column] == 2.0:  # T(2) is 2 t^2 - 1
                value, curved = value - coefficient, curved + 2.0 * abs(coefficient)
            else:
                curved += abs(coefficient)
        margin, slope = local.errors[row] + form.rounding, abs(local.rows[row, own])
        step, skew = max(step, (abs(value) + margin) / slope), max(skew, (others + margin) / slope)
        bend = max(bend, (curved + 2.0 * margin) / slope)
    # The Jacobian at the centre is within `skew` of the identity, so a (1 - skew) <= step and b (1 - skew) <= 2 bend.
    return step + bend + skew < 1.0 - 8 * EPSILON


@inner
def _polish(
    form: ChebyshevForm, local: LocalForm, degrees: Floats, region: Floats, root: Floats, image: Floats
) -> bool:
    """Close in on a root that is proved within the rounding of the region. False unless it ends inside the region."""
    inflate(region, 0.01, root)
    clip(root, image)
    for _ in range(_POLISHES):
        if _newton_image(form, local, degrees, root, image) == math.inf:
            break
        clip(image, root)
        has_gained = is_narrower(image, root, 0.9)
        copy(image, root)
        if not has_gained:
            break
    is_inside = True
    for axis in range(root.shape[1]):
        is_inside = is_inside and region[0, axis] <= root[0, axis] and root[1, axis] <= region[1, axis]
    return is_inside
