"""A simple polygon as a Boolean formula that uses each edge's half-plane once.

The construction is that of Dobkin, Guibas, Hershberger and Snoeyink (1988): a chain of edges, with its two ends
extended to rays, is split at a vertex of its convex hull, where the two parts' new rays can meet nothing.
"""

import math
from typing import Any

import numpy as np

from ...intervals.boxes import Extent
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..rewriting import held_by
from ..sets import Set
from .lines_and_circles import NEGLIGIBLE, Curve, half_plane, inner_product

MAX_CORNERS = 100_000
_ROUNDING = NEGLIGIBLE * 1e-3  # some tens of ulps: corners are given, not computed, so they are known that well


def flat_extent(lower: Any, upper: Any) -> Extent:
    """The extent of a profile with these two corners, which is endless along z."""
    return Extent.of([[*lower, -math.inf], [*upper, math.inf]]).padded()


def check_simple(ring: Floats, name: str) -> None:
    """Refuse a ring that has no area, or that crosses or touches itself. `name` is for the error."""
    import shapely

    if len(ring) > MAX_CORNERS:
        raise Error(f"{name} has {len(ring):,} corners; the limit is {MAX_CORNERS:,}.")
    if len(ring) > 2 and shapely.is_valid(shapely.polygons(ring)):
        return
    if len(np.unique(ring, axis=0)) < 3 or shapely.MultiPoint(ring).convex_hull.area == 0:
        raise Error(f"{name} must enclose an area: at least three points, not all on one line.")
    place = shapely.is_valid_reason(shapely.Polygon(ring)).partition("[")[2].rstrip("]").replace(" ", ", ")
    raise Error(f"{name} crosses or touches itself at ({place}). List its points in order along its edge.")


def signed_area(corners: Any) -> float:
    steps = corners - corners[0]
    return float((steps.conjugate() * np.roll(steps, -1)).imag.sum()) / 2


def true_corners(ring: Floats) -> Any:
    """A ring's corners as complex numbers, without those that repeat the one before or lie along a straight side."""
    corners = ring @ (1, 1j)
    corners = corners[np.abs(corners - np.roll(corners, 1)) > _ROUNDING * float(np.abs(ring).max())]
    before, after = corners - np.roll(corners, 1), np.roll(corners, -1) - corners
    return corners[np.abs(np.angle(after / before)) > _ROUNDING]


def within_ring(ring: Floats) -> Set:
    """The inside of a ring of `(n, 2)` points that does not touch itself."""
    corners, magnitude = true_corners(ring), float(np.abs(ring).max())
    margin = _ROUNDING * magnitude
    if len(corners) < 3:
        return Set("union")
    corners = corners if signed_area(corners) > 0 else corners[::-1]
    corners = np.roll(corners, -_extreme(corners, -1, 1j, margin))
    headings = np.roll(corners, -1) - corners
    headings /= np.abs(headings)

    # A chain is a range of edges. It is stacked twice: with joint 0, to be split; then with its joint, to be joined.
    rightmost = _extreme(corners, 1, 1j, margin)
    pending = [(0, len(corners), rightmost), (rightmost, len(corners), 0), (0, rightmost, 0)]
    built: list[Set] = []
    while pending:
        first, end, joint = pending.pop()
        if end - first == 1:
            built.append(half_plane(corners[first], -1j * headings[first], magnitude))
        elif joint:
            is_convex = (headings[joint] / headings[joint - 1]).imag > 0
            built[-2:] = [Set("intersection" if is_convex else "union", tuple(built[-2:]))]
        else:
            joint = first + 1 + _hull_vertex(corners[first + 1 : end], headings[first], headings[end - 1], margin)
            pending += [(first, end, joint), (joint, end, 0), (first, joint, 0)]
    return held_by(built[0], flat_extent(ring.min(axis=0), ring.max(axis=0)))


def offset_polygon(ring: Floats, distance: float) -> Set:
    """A polygon's exact offset: a band along each side and a sector at each corner that opens, added or taken away."""
    corners, magnitude, width = true_corners(ring), float(np.abs(ring).max()) + abs(distance), abs(distance)
    corners = corners if signed_area(corners) * distance > 0 else corners[::-1]  # it moves to the right of each side
    headings = np.roll(corners, -1) - corners
    headings /= np.abs(headings)
    parts, sides = [], list(zip(corners.tolist(), np.roll(corners, -1).tolist(), headings.tolist(), strict=True))
    ends = [
        (half_plane(start, -heading, magnitude), half_plane(end, heading, magnitude)) for start, end, heading in sides
    ]
    for k, (start, _, heading) in enumerate(sides):
        faces = (half_plane(start + width * out, out, magnitude) for out in (1j * heading, -1j * heading))
        parts.append(Set("intersection", (*ends[k], *faces)))
        if (heading / sides[k - 1][2]).imag > 0:
            parts.append(Set("intersection", (~ends[k - 1][1], ~ends[k][0], Curve(start, 0j, width).solid(magnitude))))
    rim = Set("union", tuple(parts))
    return within_ring(ring) | rim if distance > 0 else within_ring(ring) - rim


def _extreme(corners: Any, direction: complex, then: complex, margin: float) -> int:
    """The furthest corner in one direction; of several, the furthest in another."""
    heights = inner_product(corners, direction)
    return int(np.where(heights >= heights.max() - margin, inner_product(corners, then), -math.inf).argmax())


def _hull_vertex(corners: Any, entering: complex, leaving: complex, margin: float) -> int:
    """A vertex of the convex hull of a chain whose ends run on as rays, with these two headings."""
    if abs(entering - leaving) > NEGLIGIBLE:
        # The two rays recede equally fast from this direction. The second form keeps its digits when they are alike.
        turn = leaving / entering
        away = entering - leaving if turn.real < 0 else -1j * (entering + leaving) * math.copysign(1, turn.imag)
        return _extreme(corners, away / abs(away), 1j * away, margin)
    # The hull is a strip. Take a side that a ray does not run along, or else the last corner on the first ray's side.
    for side in (1j * entering, -1j * entering):
        heights = inner_product(corners, side)
        if heights.max() > max(heights[0], heights[-1]) + margin:
            return _extreme(corners, side, entering, margin)
    return _extreme(corners, side if heights[0] > heights[-1] else -side, entering, margin)
