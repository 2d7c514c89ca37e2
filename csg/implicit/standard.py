"""The implicit forms of balls, cones, tori, and rounded boxes and cylinders."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...intervals.boxes import ROUNDING, Affine, Extent
from ...primitives.formula.kind import CONE, Formula
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from ..rewriting import split
from ..sets import EMPTY, EVERYTHING, Set, inside
from ..slabs import below
from .analytic import torus_field
from .lines_and_circles import NEGLIGIBLE, Curve


def around(center: Any, half: Any) -> Extent:
    """The extent with this centre and these half sides."""
    return Extent.of([np.subtract(center, half), np.add(center, half)]).padded()


def ball(radius: float, center: Any) -> Set:
    middle = np.array(center, float)
    return inside(Quadric.about(middle, np.eye(3), -radius * radius, radius), around(middle, radius))


def torus(major: float, minor: float, center: Any) -> Set:
    place = Affine.of(offset=center)
    ring = Formula(torus_field(major, minor), is_axial=True)
    extent = around(center, (major + minor, major + minor, minor))
    return inside(ring.transformed(place) if place.offset.any() else ring, extent)


def _in_thirds(axis: int, half: float, radius: float, part: Callable[[int], Set]) -> Set:
    """The set that is `part(-1)` and `part(1)` within `radius` of a slab's two faces, and `part(0)` between them."""
    core = half - radius
    if core <= NEGLIGIBLE * half:
        return split(below(0.0, axis, half), part(-1), part(1))
    return split(below(-core, axis, half), part(-1), split(below(core, axis, half), part(0), part(1)))


def _as_one(cells: Set, half: Any) -> Set:
    """Wrap a union of cells, which would otherwise be offset cell by cell."""
    return Set("intersection", (cells,), extent=around(np.zeros(3), half))


def rounded_box(half: Floats, radius: float) -> Set:
    return _as_one(rounded_corners(half, radius), half)


def rounded_corners(half: Floats, radius: float, signs: tuple[int, ...] = ()) -> Set:
    """A rounded rectangle or box about the origin. Each of its cells holds one surface, so that none overlap."""
    if len(signs) < len(half):
        axis = len(signs)
        return _in_thirds(axis, float(half[axis]), radius, lambda sign: rounded_corners(half, radius, (*signs, sign)))
    axes, magnitude = np.flatnonzero(signs).tolist(), float(half.max())
    if len(axes) == 1:
        face = below(signs[axes[0]] * float(half[axes[0]]), axes[0], magnitude)
        return face if sum(signs) > 0 else ~face
    padding = (0, 3 - len(half))
    center, matrix = np.pad(signs * (half - radius), padding), np.diag(np.pad(np.abs(signs), padding))
    return inside(Quadric.about(center, matrix, -radius * radius, magnitude)) if axes else EVERYTHING


def rounded_cylinder(radius: float, height: float, rim: float) -> Set:
    half = height / 2
    flat = Curve(0j, 0j, radius - rim).solid() if radius - rim > ROUNDING * radius else EMPTY

    def part(sign: int) -> Set:
        if sign == 0:
            return Curve(0j, 0j, radius).solid()
        center, cap = (0, 0, sign * (half - rim)), below(sign * half, 2, half)
        if flat is EMPTY:
            return ball(rim, center)
        return split(flat, cap if sign > 0 else ~cap, torus(radius - rim, rim, center))

    return _as_one(_in_thirds(2, half, rim, part), np.array([radius, radius, half]))


def cone(base: float, top: float, height: float, is_pointed: bool) -> Set:
    """A cone or a frustum about z, centred on the origin. Its side is a quadric; or, if pointed, a formula."""
    widest, slope, half = max(base, top), (top - base) / height, height / 2
    if not is_pointed:
        middle = (base + top) / 2
        linear = np.array([0, 0, -2 * middle * slope])
        side = inside(Quadric(np.diag([1, 1, -slope * slope]), np.zeros(3), linear, -middle * middle, widest))
    else:
        apex = Affine.of(np.diag([abs(slope), abs(slope), -np.sign(slope)]), (0, 0, -half - base / slope))
        side = inside(Formula(CONE, placement=apex, is_axial=True))
    ends = []
    if top > 0:
        ends.append(below(half, 2, half))
    if base > 0:
        ends.append(~below(-half, 2, half))
    return Set("intersection", (side, *ends), extent=around(np.zeros(3), np.array([widest, widest, half])))
