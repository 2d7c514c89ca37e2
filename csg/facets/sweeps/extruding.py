"""Facets of rings that are extruded along z: straight, or with a twist and a taper."""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..plane.rings import Rings
from ..plane.triangulation import triangulated
from ..surfaces import SurfaceKind, Surfaces, copied
from ..triangles import NOTHING, Facets, check_count, grid_of, skin, stacked_levels, with_flat_faces, without_collapsed
from ..vector_arrays import dots, norms, turned_right, units
from .sections import in_own_plane, spare_error, subdivided

MOST_TURN = math.pi / 6  # between two levels of any sweep, so that the sides of a small profile do not cross
# Radians that a side's normal may turn in one slice, so that shading shows no stripes. It decides only for a small
# profile: a twisted pin or wire, but not a fan's blade or a lamp shade. At 0.05, a helical gear gains 16% in triangles.
_MOST_ROLL = 0.2
_LEVELS = np.array([0.01, 0.25, 0.5, 0.75, 0.99])  # where curvature is sampled; a taper may be singular at its ends
_DIFFERENCE = 1e-4  # the step of a second difference: near the fourth root of rounding, where its error is least
_PLANE = 1e-9  # of an edge's length: a side whose normal rolls less has only the rounding of those differences
_LEAST_COSINE = 1e-9  # of half a corner's turn, which is zero at a cusp


def capped(
    rings: Rings, vertices: Floats, grid: Ints, sides: Ints, labels: Ints, table: Surfaces, top: Rings
) -> Facets:
    """The sides of a sweep, closed by flat faces on the first and last rows of its grid.

    `labels` is for each column. The first row is triangulated as `rings` is, and the last as `top` is.
    """
    first = triangulated(rings)
    last = first if top is rings else triangulated(top)
    tube = Facets(vertices, sides.reshape(-1, 3), np.tile(labels.repeat(2), len(grid) - 1), table)
    return with_flat_faces(tube, np.concatenate([grid[0][first[:, ::-1]], grid[-1][last]]))


def prism(rings: Rings, bottom: float, top: float) -> Facets:
    """The straight extrusion of rings between two levels."""
    if len(rings.points) == 0:
        return NOTHING
    vertices = stacked_levels(rings.points, np.array([bottom, top]))
    grid = grid_of(vertices)
    return capped(rings, vertices.reshape(-1, 3), grid, skin(grid, rings.following), rings.labels, rings.curves, rings)


class TwistAndTaper(NamedTuple):
    """A motion from z = -height / 2 to z = height / 2: a turn in radians, and then a scaling of x and of y."""

    height: float
    turn: float
    taper: Floats

    def place(self, points: Floats, fractions: Floats) -> Floats:
        """Where points of the plane are at these fractions of the height: `(fractions, points, 2)`."""
        turned = np.multiply.outer(np.exp(1j * self.turn * fractions), points[:, 0] + 1j * points[:, 1])
        placed: Floats = turned[..., None].view(float) * (1 + np.outer(fractions, self.taper - 1))[:, None]
        return placed


class _Curvature(NamedTuple):
    """The sides' second fundamental form, with fractions of the height and of an edge as its parameters."""

    upward: float  # the largest term along the height
    mixed: Floats  # for each edge, the mixed term's largest magnitude
    is_negative: Bools  # and whether that term is mostly negative, which decides the better diagonal


def _curvature_of(rings: Rings, motion: TwistAndTaper) -> _Curvature:
    step = _DIFFERENCE / max(1.0, abs(motion.turn))
    steps = rings.steps
    following = rings.following
    ends = np.concatenate([rings.points, rings.points + steps])
    places = motion.place(ends, np.add.outer((-step, 0, step), _LEVELS).ravel())
    below, here, above = places.reshape(3, len(_LEVELS), 2, -1, 2)  # each by level, end of the edge, and edge
    velocities, accelerations = (above - below) / (2 * step), (above - 2 * here + below) / step**2
    normals = units(turned_right(here[:, 1:] - here[:, :1]))
    # A side is steepest where its slope is least, which may be between its ends.
    slopes = dots(velocities, normals)
    least = np.where(slopes[:, :1] * slopes[:, 1:] < 0, 0, np.abs(slopes).min(axis=1, keepdims=True))
    cosines = motion.height / np.hypot(motion.height, least)
    mixed = dots(velocities[:, 1:] - velocities[:, :1], normals) * cosines
    # A sharp corner is further from its chord than either of its sides is, but no further than its own track bends.
    headings = units(steps)
    half_cosines = np.maximum(norms(headings + headings[following]) / 2, _LEAST_COSINE)
    at_starts, at_ends = (np.abs(dots(accelerations, normals)) * cosines).swapaxes(0, 1)
    at_corners = np.maximum(at_ends, at_starts[:, following]) / half_cosines
    upward = np.minimum(at_corners, norms(accelerations[:, 1]))
    return _Curvature(float(upward.max()), np.abs(mixed).max(axis=(0, 1)), mixed.sum(axis=(0, 1)) < 0)


def _side_surfaces(rings: Rings, motion: TwistAndTaper, mixed: Floats, chord: float, spare: float) -> Surfaces:
    """The rows that the rings' curves sweep. With no twist, a line whose normal does not roll gives a plane."""
    table = copied(rings.curves)
    if motion.turn:
        table["error"] = chord
    else:
        tapered = table["error"] * max(1.0, *motion.taper.tolist()) + (spare if mixed.any() else 0.0)
        table["error"] = np.where(table["error"] > 0, np.minimum(tapered, chord), chord)
        planes = rings.labels[(mixed < _PLANE * norms(rings.steps)) & (rings.of_edges("error") == 0)]
        table["kind"][planes] = SurfaceKind.FLAT
        table["error"][planes] = 0
    table["turn"] = motion.turn / motion.height
    table["growth"] = (motion.taper - 1) / motion.height
    table["frame"][:, 2, 3] = motion.height / 2  # its own z starts at the bottom
    table["sides"] = 0
    return table


def extruded(rings: Rings, motion: TwistAndTaper, chord: float) -> Facets:
    """A twisted or tapered extrusion. The rings' own error, times the largest scale, must leave some of the chord."""
    if len(rings.points) == 0:
        return NOTHING
    rings = in_own_plane(rings)
    upward, mixed, is_negative = _curvature_of(rings, motion)
    spare = spare_error(max(1.0, *motion.taper.tolist()) * rings.error, chord)
    # A chord deviates by an eighth of its term of the form, and a quadrilateral by a quarter of the mixed term. With
    # the better diagonal, those do not add up.
    for_shape = max(abs(motion.turn) / MOST_TURN, float((mixed / norms(rings.steps)).max()) / _MOST_ROLL)
    slices = max(1, math.ceil(math.sqrt(upward / (8 * spare))), math.ceil(for_shape))
    cuts = mixed / (4 * slices * chord)
    check_count(2 * slices * (len(cuts) + cuts.sum()))
    counts = np.ceil(cuts).clip(1).astype(np.int64)
    table = _side_surfaces(rings, motion, mixed, chord, spare)
    rings = subdivided(rings._replace(curves=table), counts)

    fractions = np.linspace(0, 1, slices + 1)
    vertices = stacked_levels(motion.place(rings.points, fractions), (fractions - 0.5) * motion.height)
    grid = grid_of(vertices)
    has_tip = not motion.taper.any()
    if has_tip:
        grid[-1] = grid[-1, np.cumsum(rings.sizes) - 1].repeat(rings.sizes)  # one vertex for each ring
    sides = skin(grid, rings.following, is_negative.repeat(counts))
    whole = capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, table, rings)
    return without_collapsed(whole) if has_tip else whole
