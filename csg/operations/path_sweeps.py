"""Sweep a profile along a path, once the path is checked to be one that a profile can follow."""

from typing import Any

import numpy as np

from ...primitives.bezier.shapes import BezierCurve
from ...runtime.arrays import Floats
from ...runtime.checks import shown
from ...runtime.errors import Error
from ..bodies.sweeps.sweep import Sweep
from ..facets.sweeps.arcs import arcs_along
from ..facets.sweeps.tracks import STRAIGHT, reflected
from ..facets.vector_arrays import norms, units
from ..sets import EMPTY, Set
from .paths import SAME_POINT, Path, curves_of, is_curve, place_text

_ARC_ERROR = 1e-5  # of the path's size: how far the arcs that a sweep follows may be from it
_CUSP = 1e-3  # radians from a full reversal, where a mitre would be thousands of times the profile's size
_KINK = 100 * STRAIGHT  # well above the bend that the arcs' own rounding leaves at a smooth joint


def swept_along(section: Set, path: Any, twist: float) -> Set:
    """A bounded profile carried along whatever a user gave as a path."""
    if not (isinstance(path, Path | BezierCurve) or (isinstance(path, list | tuple) and any(map(is_curve, path)))):
        raise Error(f"path must be a path, not {shown(path)}. Make one with bc.polyline(points) or bc.spline(points).")
    joints, headings = _arcs_of(curves_of(path, "path"))
    if section is EMPTY:
        return EMPTY
    body = Sweep(section, joints, headings, twist)
    if (place := body.fold()) is not None:
        raise Error(
            f"The sweep folds over itself near {place_text(place)}, where the path turns too tightly for the profile. "
            "Use a wider bend, a longer side between corners, or a smaller profile."
        )
    return body.as_set()


def _arcs_of(curves: Floats) -> tuple[Floats, Floats]:
    """The joints and headings of the lines and arcs that stand for a chain of curves."""
    controls = curves[..., :3] / curves[..., 3:]
    size = float(np.ptp(controls.reshape(-1, 3), axis=0).max())
    is_long, gap = np.ptp(controls, axis=1).max(axis=1) > SAME_POINT * size / 2, 4 * SAME_POINT * size
    if not is_long.any():
        raise Error("The path has no length. Give it points that differ.")
    if (is_apart := norms(controls[1:, 0] - controls[:-1, -1]) > gap).any():
        place = place_text(controls[is_apart.argmax(), -1])
        raise Error(f"The path breaks off at {place}. Each curve must start where the one before it ends.")
    joints, headings, cusps = arcs_along(curves[is_long], _ARC_ERROR * size)
    if is_closed := len(joints) > 2 and norms(joints[-1] - joints[0]) <= gap:
        joints[-1] = joints[0]
    _check_turns(joints, headings, cusps, bool(is_closed))
    return joints, headings


def _check_turns(joints: Floats, headings: Floats, cusps: Floats, is_closed: bool) -> None:
    chords = units(np.diff(joints, axis=0))
    count = len(headings) if is_closed else len(headings) - 1
    arriving, leaving = -reflected(headings, chords)[:count], np.roll(headings, -1, axis=0)[:count]
    if len(cusps := np.r_[cusps, joints[1 : count + 1][norms(arriving + leaving) < _CUSP]]):
        raise Error(f"The path doubles back at {place_text(cusps[0])}, so a profile cannot follow it. Widen that turn.")
    is_bent = norms(headings - chords) > STRAIGHT
    if (is_kinked := (norms(arriving - leaving) > _KINK) & (is_bent | np.roll(is_bent, -1))[:count]).any():
        place = place_text(joints[is_kinked.argmax() + 1])
        raise Error(f"The path has a corner beside a curve at {place}. A sweep is mitred only between straight lines.")
