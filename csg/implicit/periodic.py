"""The signed distance to each triply periodic surface, as a spline over one cell of side 1."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...primitives.periodic.spline import STEPS, interpolating
from ...runtime.arrays import Floats
from ..facets.vector_arrays import dots, norms, units

# Each takes the three sines and the three cosines. These are the usual forms, which are close to the minimal surfaces.
SURFACES: dict[str, Callable[..., Any]] = {
    "gyroid": lambda sx, sy, sz, cx, cy, cz: sx * cy + sy * cz + sz * cx,
    "schwarz_p": lambda sx, sy, sz, cx, cy, cz: cx + cy + cz,
    "diamond": lambda sx, sy, sz, cx, cy, cz: sx * (sy * sz + cy * cz) + cx * (sy * cz + cy * sz),
}
_SMOOTH = {"gyroid": 0.18, "schwarz_p": 0.155, "diamond": 0.152}  # just short of where the distance has creases
_NEAR = 0.25  # nodes where the function is smaller give samples: a band that is a few nodes thick
_SLIDES = 6  # of each foot along the surface, toward its node
_CURVATURE = 5.0  # in a cell: about the most that the surfaces have. A slide that ignored it would overshoot


def _value_and_gradient(pattern: str, points: Floats) -> tuple[Floats, Floats]:
    """A surface's function and its gradient.

    It is linear in each sine and cosine, so a quarter turn differentiates it.
    """
    form, sines, cosines = SURFACES[pattern], np.sin(math.tau * points.T), np.cos(math.tau * points.T)

    def turned(axis: int, sign: int) -> Floats:
        is_own = np.arange(3)[:, None] == axis
        values: Floats = form(*np.where(is_own, sign * cosines, sines), *np.where(is_own, -sign * sines, cosines))
        return values

    return form(*sines, *cosines), math.pi * np.column_stack([turned(k, 1) - turned(k, -1) for k in range(3)])


def _onto(pattern: str, points: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Move points onto a surface by Newton's method. Also returns the unit normals."""
    for _ in range(rounds):
        values, slopes = _value_and_gradient(pattern, points)
        points = points - slopes * (values / dots(slopes, slopes))[:, None]
    return points, units(slopes)


@cache
def distance_spline(pattern: str) -> Floats:
    """The coefficients of a surface's spline, which is negative where the surface's own function is."""
    from scipy.spatial import KDTree

    nodes = np.indices((STEPS,) * 3).reshape(3, -1).T / STEPS
    values = _value_and_gradient(pattern, nodes)[0]
    samples, normals = _onto(pattern, nodes[np.abs(values) < _NEAR], 4)
    nearest = KDTree(samples % 1 % 1, boxsize=1).query(nodes)[1]  # a tiny negative number modulo 1 rounds to 1
    feet, normals = samples[nearest] + np.round(nodes - samples[nearest]), normals[nearest]
    for _ in range(_SLIDES):
        steps = nodes - feet
        aside = steps - normals * dots(steps, normals)[:, None]
        feet, normals = _onto(pattern, feet + aside / (1 + _CURVATURE * norms(steps))[:, None], 2)
    # What is left of the slide would add to the distance itself, but hardly to its part along the normal.
    distances = dots(nodes - feet, normals).reshape((STEPS,) * 3)
    return interpolating(distances, np.abs(distances) < _SMOOTH[pattern])
