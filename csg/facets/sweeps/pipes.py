"""Facets of all the points within a radius of Bézier curves.

The curves are cut into chords, and each chord has a prism round it. Two prisms meet in a mitre; at a sharp bend, a
piece of a ball fills its outer side. A chain that folds or passes through itself is split, and its parts are united.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import separate_operands, united
from ..chords import Chords, chords_of
from ..mending.faults import faults_of
from ..plane.circles import sides_for
from ..surfaces import SurfaceKind, Surfaces, circle, new_surfaces, stacked
from ..triangles import Facets, check_count, grid_of, skin, without_collapsed
from ..vector_arrays import cross, dots, next_in_loop, norms, run_items, units

_MOST_SPLITS = 200  # a tube that needs more is bent tighter than its radius all along
_OF_RADIUS = 1 / 4  # the most by which a chord may leave its curve, however loose the tolerance, to stay in the tube
_MOST_ERROR = 1 / 8  # of the radius, in the surfaces' rows: a pipe thinner than the chord has finer facets than that
_JOINED = 1e-3  # of the chord or the radius: two curves whose ends are closer are one chain
_SHARPEST = -0.99  # the cosine of a bend; the mitre of a sharper one is longer than 14 radii
_LEAST_BULGE = 1e-4  # of the chord: a flatter piece is a cylinder, as its torus's centre would be too far off
_LEAST_ADVANCE = 1e-3  # of a chord's length: a prism that its mitres leave shorter has folded
_ON_AXIS = 1e-9  # of the radius: a meridian that is on the axis of a bend, but for rounding, is on its inner side


class _Joints(NamedTuple):
    """The joint at the start of each chord. Vectors are for a unit radius."""

    headings: Floats  # (n, 3): of the chord
    axes: Floats  # (n, 3): of the bend onto it
    bends: Floats  # radians
    arriving: Floats  # (n, sides, 3): each meridian's normal before the bend
    leaving: Floats  # and after it
    mitres: Floats  # where the two meet
    is_inner: Bools  # (n, sides): whether that is on the inside of the bend
    shift: int  # by how many meridians a closed loop is turned when it comes round


class _Misfit(NamedTuple):
    """A joint whose mitre does not fit, so that the chain must be split there."""

    joint: int


class _Levels(NamedTuple):
    """The rings of vertices along a pipe."""

    points: Floats  # (levels, sides, 3)
    grid: Ints  # the rows to join, as indices into `points.reshape(-1, 3)`
    labels: Ints  # of the strip after each row: a chord's number, or the count of chords plus that of a ball


def piped(nets: Floats, radius: float, chord: float) -> Facets | None:
    """The pipe round `(n, degree + 1, 4)` curves. None if they have no length, or it folds almost everywhere."""
    chords = chords_of(nets, min(chord / 2, _OF_RADIUS * radius))
    if len(chords.curves) == 0:
        return None
    gap = _JOINED * min(chord, radius)
    breaks = (np.flatnonzero(norms(chords.starts[1:] - chords.ends[:-1]) > gap) + 1).tolist()
    pending = [(start, end, True) for start, end in pairwise([0, *breaks, len(chords.curves)])]
    pieces, splits = [], 0
    while pending:
        start, end, is_whole = pending.pop()
        chain = chords.only(slice(start, end))
        is_closed = is_whole and end - start > 2 and bool(norms(chain.ends[-1] - chain.starts[0]) <= gap)
        piece = _round_chain(chain, radius, chord, is_closed)
        if isinstance(piece, Facets) and (end - start == 1 or not faults_of(piece.vertices, piece.faces).any()):
            pieces.append(piece)
            continue
        splits += 1
        if splits > _MOST_SPLITS:
            return None
        cut = start + piece.joint if isinstance(piece, _Misfit) and piece.joint > 0 else (start + end) // 2
        pending += [(start, cut, False), (cut, end, False)]
    return united(separate_operands(pieces)) if len(pieces) > 1 else pieces[0]


def _round_chain(chords: Chords, radius: float, chord: float, is_closed: bool) -> Facets | _Misfit:
    """The pipe round joined chords, which may cross itself; or else a joint that cannot be made."""
    count = len(chords.starts)
    sides = sides_for(radius, chord / 2)
    check_count(sides * (2 * count + sides))
    headings = units(chords.ends - chords.starts)
    previous = np.roll(headings, 1, axis=0)
    if not is_closed:
        previous[0] = headings[0]
    if (is_reversal := dots(previous, headings) < _SHARPEST).any():
        return _Misfit(int(is_reversal.argmax()))
    joints = _joints(previous, headings, sides, is_closed)
    levels = _levels(chords, joints, radius, chord / 2)
    if is_closed:
        levels = levels._replace(grid=np.r_[levels.grid, np.roll(levels.grid[:1], -joints.shift, axis=1)])
    else:
        levels = _with_round_ends(levels, chords, joints, radius)

    vertices = levels.points.reshape(-1, 3)
    grid = levels.grid
    prisms = np.flatnonzero(levels.labels < count)
    advances = dots(vertices[grid[prisms + 1]] - vertices[grid[prisms]], headings[:, None]).min(axis=1)
    if (is_folded := advances <= _LEAST_ADVANCE * norms(chords.ends - chords.starts)).any():
        return _Misfit(int(np.where(is_folded | np.roll(is_folded, 1), joints.bends, 0).argmax()))
    faces = skin(grid, next_in_loop(sides)).reshape(-1, 3)
    return without_collapsed(Facets(vertices, faces, levels.labels.repeat(2 * sides), _surfaces(chords, radius, chord)))


def _rotated(vectors: Floats, axes: Floats, angles: Floats) -> Floats:
    along = axes * dots(axes, vectors)[..., None]
    angles = angles[..., None]
    rotated: Floats = along + (vectors - along) * np.cos(angles) + cross(axes, vectors) * np.sin(angles)
    return rotated


def _perpendiculars(headings: Floats) -> Floats:
    return units(cross(headings, np.eye(3)[np.abs(headings).argmin(axis=1)]))


def _joints(previous: Floats, headings: Floats, sides: int, is_closed: bool) -> _Joints:
    """Carry the meridians round each bend without rolling. A loop rolls evenly until they meet up again."""
    count = len(headings)
    step = math.tau / sides
    normals = cross(previous, headings)
    across = _perpendiculars(headings)
    bends = np.arctan2(norms(normals), dots(previous, headings))
    axes = units(normals)
    carried = _rotated(np.roll(across, 1, axis=0), axes, bends)
    rolls = np.arctan2(dots(cross(across, carried), headings), dots(across, carried))
    angles = np.cumsum(rolls)
    shift = 0
    if is_closed:
        shift = round(rolls.sum() / step)
        angles += (shift * step - rolls.sum()) / count * np.arange(count)
    leaving = _rotated(across[:, None], headings[:, None], angles[:, None] + step * np.arange(sides))
    arriving = _rotated(leaving, axes[:, None], -bends[:, None])
    setbacks = dots(arriving, headings[:, None]) / (1 + dots(previous, headings))[:, None]
    mitres = arriving - setbacks[..., None] * previous[:, None]
    return _Joints(headings, axes, bends, arriving, leaving, mitres, setbacks > -_ON_AXIS, shift)


def _levels(chords: Chords, joints: _Joints, radius: float, error: float) -> _Levels:
    """A ring at each joint; or, where its mitre would stand out by more than the error, a fan of rings."""
    count, sides = joints.is_inner.shape
    is_sharp = radius * (1 / np.cos(joints.bends / 2) - 1) > error
    steps = np.where(is_sharp, np.ceil(joints.bends / (math.tau / sides)), 0).astype(np.int64)
    owners, ranks = run_items(steps + 1)
    rings = joints.mitres[owners]
    fanned = np.flatnonzero(steps[owners])
    at = owners[fanned]
    angles = joints.bends[at] * ranks[fanned] / steps[at]
    on_ball = _rotated(joints.arriving[at], joints.axes[at, None], angles[:, None])
    rings[fanned] = np.where(joints.is_inner[at, :, None], rings[fanned], on_ball)
    # On the inner side, a fan's rings all keep the vertices of its first.
    grid = grid_of(rings) - sides * np.where(joints.is_inner[owners], ranks[:, None], 0)
    labels = np.where(ranks == steps[owners], owners, count + owners)
    return _Levels(chords.starts[owners, None] + radius * rings, grid, labels)


def _with_round_ends(levels: _Levels, chords: Chords, joints: _Joints, radius: float) -> _Levels:
    """The levels with half a ball before the first, and another after the last chord."""
    count, sides = joints.is_inner.shape
    latitudes = (math.tau / sides * np.arange(sides // 4 + 1))[:, None, None]
    outward = np.cos(latitudes)
    onward = np.sin(latitudes)
    first = chords.starts[0] + radius * (outward * joints.leaving[0] - onward * joints.headings[0])
    last = chords.ends[-1] + radius * (outward * joints.leaving[-1] + onward * joints.headings[-1])
    caps = levels.grid.size + grid_of(np.array([first, last]))
    caps[:, -1] = caps[:, -1, :1]  # a pole is one vertex
    labels = np.r_[np.full(sides // 4, count), levels.labels, np.full(sides // 4, 2 * count)]
    return _Levels(np.r_[levels.points, first, last], np.r_[caps[0, :0:-1], levels.grid, caps[1]], labels)


def _surfaces(chords: Chords, radius: float, chord: float) -> Surfaces:
    """A cylinder or a torus for each chord, then a ball at the start of each and at the last end."""
    starts, middles, ends, _ = chords
    headings = units(ends - starts)
    lengths = norms(ends - starts)
    progress = dots(middles - starts, headings)
    asides = middles - starts - progress[:, None] * headings
    is_bent = norms(asides) > _LEAST_BULGE * chord
    outward = np.where(is_bent[:, None], units(asides), _perpendiculars(headings))
    # How far behind the chord is the centre of the circle through its ends and middle.
    depths = (progress * (lengths - progress) - dots(asides, asides)) / (2 * np.where(is_bent, norms(asides), 1))
    is_bent &= depths > radius  # or the torus would pass through itself
    centers = (starts + ends) / 2 - outward * np.where(is_bent, depths, 0)[:, None]
    aside = cross(outward, headings)
    of_torus, of_cylinder = np.stack([outward, headings, aside], 1), np.stack([aside, outward, headings], 1)
    linear = np.where(is_bent[:, None, None], of_torus, of_cylinder)

    error = min(chord, _MOST_ERROR * radius)
    tubes = new_surfaces(len(starts), SurfaceKind.EXTRUDED, error=error, **circle(radius))
    tubes["frame"] = np.concatenate([linear, -linear @ centers[..., None]], axis=2)
    tubes["kind"][is_bent] = SurfaceKind.REVOLVED
    tubes["origin"][is_bent, 0] = np.hypot(depths, lengths / 2)[is_bent]
    tubes["sheet"] = np.cumsum(np.r_[False, ~(is_bent[1:] & is_bent[:-1])])
    balls = new_surfaces(len(starts) + 1, SurfaceKind.REVOLVED, error=error, **circle(radius))
    balls["frame"][..., 3] = -np.r_[starts, ends[-1:]]
    return stacked([tubes, balls])
