"""Prepare a profile's rings for being swept."""

import numpy as np

from ....runtime.arrays import Bools, Ints
from ..plane.ring_booleans import combined, on_true_curves
from ..plane.rings import Rings, ring_of
from ..surfaces import SurfaceKind, Surfaces, conic_at, copied, new_surfaces, stacked, taken
from ..vector_arrays import box_of, dots, even_cuts, footprint_of

_NEWTON_STEPS = 3  # onto a conic from its chord, which is close enough for these to leave only rounding
_LEAST_SPARE = 0.25  # of the chord: what a motion may use even if the rings have more than their part of the error


def unframed(curves: Surfaces) -> Surfaces:
    """The same curves of a profile, with each conic in the profile's own coordinates."""
    table = copied(curves)
    # The frame takes (x, y) to (a x + b y + p, c x + d y + q).
    (a, b, _, p), (c, d, _, q) = table["frame"][:, 0].T, table["frame"][:, 1].T
    (uu, uv, vv), (by_u, by_v) = curves["quadratic"].T, curves["linear"].T
    u, v = curves["origin"][:, 0] - p, curves["origin"][:, 1] - q
    table["origin"] = np.column_stack([d * u - b * v, a * v - c * u]) / (a * d - b * c)[:, None]
    xx, yy = uu * a * a + uv * a * c + vv * c * c, uu * b * b + uv * b * d + vv * d * d
    xy = 2 * (uu * a * b + vv * c * d) + uv * (a * d + b * c)
    table["quadratic"] = np.column_stack([xx, xy, yy])
    table["linear"] = np.column_stack([by_u * a + by_v * c, by_u * b + by_v * d])
    table["frame"] = np.eye(3, 4)
    return table


def in_own_plane(rings: Rings) -> Rings:
    """The same rings with a new table: each conic is in their coordinates, and each straight edge has one too."""
    straight = np.flatnonzero(rings.of_edges("kind") == SurfaceKind.FLAT)
    lines = new_surfaces(len(straight), SurfaceKind.EXTRUDED, origin=rings.points[straight])
    lines["linear"] = rings.normals[straight]
    labels = rings.labels.copy()
    labels[straight] = len(rings.curves) + np.arange(len(straight))
    return Rings(rings.points, rings.sizes, labels, stacked([unframed(rings.curves), lines]))


def are_lines(curves: Surfaces) -> Bools:
    """Which rows of a table from `in_own_plane` are straight edges."""
    is_line: Bools = (curves["kind"] == SurfaceKind.EXTRUDED) & (curves["error"] == 0)
    return is_line


def are_arcs(curves: Surfaces) -> Bools:
    """Which rows are conics that their edges only approximate."""
    is_arc: Bools = (curves["kind"] == SurfaceKind.EXTRUDED) & (curves["error"] > 0)
    return is_arc


def subdivided(rings: Rings, counts: Ints) -> Rings:
    """Rings from `in_own_plane`, with each edge in so many pieces along its conic."""
    edges, fractions = even_cuts(counts)
    points = rings.points[edges] + fractions[:, None] * rings.steps[edges]
    labels = rings.labels[edges]
    moved = np.flatnonzero((fractions > 0) & are_arcs(rings.curves)[labels])
    if len(moved):
        conics = taken(rings.curves, labels[moved])
        for _ in range(_NEWTON_STEPS):
            values, by_x, by_y = conic_at(conics, *points[moved].T)
            gradients = np.column_stack([by_x, by_y])
            points[moved] -= gradients * (values / dots(gradients, gradients))[:, None]
    return Rings(points, rings.sums_by_ring(counts), labels, rings.curves)


def right_of(rings: Rings, least_x: float) -> Rings:
    """The part of a region at which x is at least so much."""
    (_, bottom), (right, top) = box_of(rings.points).tolist()
    size = abs(right) + top - bottom
    rectangle = footprint_of(np.array([(least_x, bottom - size), (2 * size, top + size)]))
    return on_true_curves(combined("intersection", [rings, ring_of(rectangle)], [], 0.0))


def spare_error(own_error: float, chord: float) -> float:
    """What a motion may add to the error of the rings that it moves."""
    return max(chord - own_error, _LEAST_SPARE * chord)
