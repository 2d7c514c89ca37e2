"""Offsets of rings, with round corners or with other joins."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from manifold3d import CrossSection, JoinType

from ....runtime.arrays import Bools, Ints
from ..plane.circles import sag, sides_for
from ..plane.ring_booleans import heights_over, nearest_edges, rings_of, with_curves_of
from ..plane.rings import Rings
from ..surfaces import SurfaceKind, Surfaces, circle, flat_surface, new_surfaces, stacked, with_curved_unknown
from ..triangles import check_count
from ..vector_arrays import Complexes, as_complex, dots, run_items

_STRAIGHT = 1e-9  # radians: a smaller turn between two normals is rounding, and gets no point of its own
_AT_END = 1e-9  # of an edge: a foot that is this close to its end is at the corner


class Join(NamedTuple):
    """What fills the gap where a corner opens. With neither field, it is a bevel."""

    miter_limit: float = 0.0  # if not 0, a mitre that is cut off at this many times the distance
    sides: int = 0  # if not 0, an arc in steps of a polygon with so many sides


def _offset_curves(curves: Surfaces, chord: float) -> Surfaces:
    """The rows for the edges that run beside these curves."""
    table = with_curved_unknown(curves)
    table["error"][table["error"] > 0] += chord
    return table


def _corners_of(rings: Rings) -> Bools:
    """Which points are true corners, and not just joints between the chords of one curve."""
    sheets = rings.of_edges("sheet")
    before = rings.preceding
    is_corner: Bools = (sheets != sheets[before]) | (rings.of_edges("kind") == SurfaceKind.FLAT)
    return is_corner


def offset_rings(rings: Rings, distance: float, chord: float) -> Rings:
    """Every point within a distance; or, if that is negative, every point so deep. Arcs add an error of `chord`."""
    if len(rings.points) == 0:
        return rings
    radius = abs(distance)
    sides = sides_for(radius, chord)
    result = rings_of(CrossSection(rings.loops()).offset(distance, JoinType.Round, quality=sides))
    if len(result.points) == 0:
        return result
    # Each new edge runs beside an old one, or round an old corner.
    middles = result.points + result.steps / 2
    edges = nearest_edges(rings, middles)
    steps = rings.steps[edges]
    along = dots(middles - rings.points[edges], steps) / dots(steps, steps)
    nearer_ends = np.where(along < 0.5, edges, rings.following[edges])
    is_round = (np.abs(along - 0.5) >= 0.5 - _AT_END) & _corners_of(rings)[nearer_ends]
    centers, numbers = np.unique(nearer_ends[is_round], return_inverse=True)
    arcs = new_surfaces(len(centers), SurfaceKind.EXTRUDED, origin=rings.points[centers], **circle(radius))
    arcs["error"] = sag(radius, sides)
    labels = rings.labels[edges]
    labels[is_round] = len(rings.curves) + numbers
    return result._replace(labels=labels, curves=stacked([_offset_curves(rings.curves, chord), arcs]))


class _Stage(IntEnum):
    """The three turns that the normal makes at each point of a ring."""

    ONTO_CURVE = 0  # from the arriving chord's normal to its true curve's
    ROUND_CORNER = 1  # from that to the leaving curve's
    ONTO_CHORD = 2  # and on to the leaving chord's


class _Turns(NamedTuple):
    """A row for each stage at each point, in order."""

    starts: Complexes  # unit normals
    ends: Complexes
    stages: Ints
    is_join: Bools  # it goes round a true corner


def with_joins(rings: Rings, distance: float, join: Join, chord: float) -> Rings:
    """An offset whose corners are not round. Curved edges add an error of `chord`.

    Each ring is traced at the distance, and dips back to every corner that closes. That path winds once more round each
    point of the band beside the edges, so the points that it winds round at all are the offset.
    """
    if len(rings.points) == 0:
        return rings
    turns = _turns_of(rings)
    widest_step = math.tau / sides_for(abs(distance), chord)
    owners, offsets = _path(turns, math.copysign(1, distance), join, widest_step)
    sources = owners // len(_Stage)  # the point of the rings that each point of the path is beside
    points = rings.points[sources] + distance * offsets.view(float).reshape(-1, 2)
    labels = rings.labels[np.where(turns.stages[owners] == _Stage.ONTO_CURVE, rings.preceding[sources], sources)]
    labels[:-1][turns.is_join[owners[1:]]] = len(rings.curves)  # the edges of a join are straight
    curves = stacked([_offset_curves(rings.curves, chord), flat_surface()])
    path = Rings(points, rings.sums_by_ring(np.bincount(sources)), labels, curves)
    return with_curves_of(rings_of(CrossSection(path.loops())), path)


def _turns_of(rings: Rings) -> _Turns:
    before = rings.preceding
    is_corner = _corners_of(rings)
    steps = as_complex(rings.steps)
    chords = -1j * steps / np.abs(steps)

    def at_corners(edges: Ints) -> Complexes:
        """At each true corner, the normal of one edge's curve; elsewhere, that of the arriving chord."""
        normals = as_complex(heights_over(rings, edges, rings.points)[1])
        outward = np.where((normals / chords[edges]).real < 0, -normals, normals)
        return np.where(is_corner, outward, chords[before])

    normals = np.column_stack([chords[before], at_corners(before), at_corners(np.arange(len(steps))), chords])
    stages = np.tile(np.arange(len(_Stage)), len(steps))
    is_join = is_corner.repeat(len(_Stage)) & (stages == _Stage.ROUND_CORNER)
    return _Turns(normals[:, :-1].ravel(), normals[:, 1:].ravel(), stages, is_join)


def _path(turns: _Turns, sign: float, join: Join, widest_step: float) -> tuple[Ints, Complexes]:
    """The points that the turns pass through: the turn of each, and its offset over the distance."""
    angles = sign * np.angle(turns.ends / turns.starts)
    opens = angles > _STRAIGHT
    is_mitred = opens & turns.is_join & (join.miter_limit > 0)
    is_stepped = opens & turns.is_join & (join.sides > 0)
    is_cut_off = is_mitred & (np.cos(angles / 2) * join.miter_limit < 1)
    # How many points each turn adds, of which the last is its end.
    counts = np.zeros(len(angles))
    counts[angles < -_STRAIGHT] = 2  # a turn that closes dips to the corner
    counts[opens] = np.ceil(angles[opens] / widest_step)
    counts[opens & turns.is_join] = 1  # a bevel
    counts[is_mitred] = 2
    counts[is_cut_off] = 3
    counts[is_stepped] = np.maximum(np.round(angles[is_stepped] * join.sides / math.tau), 1)
    check_count(4 * float(counts.sum()))

    gives_start = turns.stages == _Stage.ONTO_CURVE
    owners, ranks = run_items(counts.astype(np.int64) + gives_start)
    ranks[~gives_start[owners]] += 1  # so that a start is 0, and an end is the count
    angle, count = angles[owners], counts[owners]
    steps = np.where(is_stepped[owners], math.tau / max(join.sides, 1), angle / np.maximum(count, 1))
    relative = np.where(opens[owners], np.exp(1j * sign * (steps * ranks)), 0)  # to the turn's start
    # A mitre's points lie on the two moved edges, this far past their ends.
    half = np.where(opens[owners], angle, 1.0) / 2
    runs = 1j * sign * np.where(is_cut_off[owners], (join.miter_limit - np.cos(half)) / np.sin(half), np.tan(half))
    mitres = np.where(ranks == 1, 1 + runs, np.exp(1j * sign * angle) * (1 - runs))
    between = np.where(is_mitred[owners], mitres, relative) * turns.starts[owners]
    return owners, np.select([ranks == 0, ranks == count], [turns.starts[owners], turns.ends[owners]], between)
