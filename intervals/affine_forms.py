"""Affine arithmetic (Comba and Stolfi) in three variables, for kernels.

Every product's quadratic part, and all rounding, is gathered in a form's error. A form that overflows has a range that
is infinite or NaN.
"""

from typing import NamedTuple

from ..runtime.kernels import inlined
from .arithmetic import EPSILON, TINY, Pair

_MARGIN = 8 * EPSILON  # sixteen roundings: more than any one number below goes through


class AffineForm(NamedTuple):
    """The values within `error` of `centre + x s + y t + z u`, where s, t and u each run over [-1, 1]."""

    centre: float
    x: float
    y: float
    z: float
    error: float


@inlined
def constant(number: Pair) -> AffineForm:
    lo, hi = number
    return AffineForm(lo, 0.0, 0.0, 0.0, (hi - lo) * (1 + _MARGIN))


@inlined
def radius(a: AffineForm) -> float:
    """How far the form's values may be from its centre, before rounding is allowed for."""
    return (abs(a.x) + abs(a.y)) + (abs(a.z) + a.error)


@inlined
def span(a: AffineForm) -> Pair:
    """An interval that holds all the form's values."""
    half_width = radius(a) * (1 + _MARGIN) + _MARGIN * abs(a.centre)
    return a.centre - half_width, a.centre + half_width


@inlined
def negate(a: AffineForm) -> AffineForm:
    return AffineForm(-a.centre, -a.x, -a.y, -a.z, a.error)


@inlined
def add(a: AffineForm, b: AffineForm) -> AffineForm:
    total = AffineForm(a.centre + b.centre, a.x + b.x, a.y + b.y, a.z + b.z, a.error + b.error)
    rounding = _MARGIN * (abs(total.centre) + radius(total))
    return AffineForm(total.centre, total.x, total.y, total.z, total.error + rounding)


@inlined
def multiply(a: AffineForm, b: AffineForm) -> AffineForm:
    a_radius, b_radius = radius(a), radius(b)
    rounding = _MARGIN * ((abs(a.centre) + a_radius) * (abs(b.centre) + b_radius)) + TINY
    return AffineForm(
        a.centre * b.centre,
        a.centre * b.x + b.centre * a.x,
        a.centre * b.y + b.centre * a.y,
        a.centre * b.z + b.centre * a.z,
        abs(a.centre) * b.error + abs(b.centre) * a.error + a_radius * b_radius + rounding,
    )
