"""The sides of any sweep: copies of the profile's rings at a row of stations, with triangles between them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import operands_on_one_table, united
from ..mending.faults import faults_of
from ..plane.rings import Rings
from ..plane.triangulation import triangulated
from ..surfaces import Surfaces, flat_surface, stacked
from ..triangles import Facets, check_count, grid_of, skin, without_collapsed
from ..vector_arrays import HASH_WEIGHTS, cross, dots, largest_coordinate, norms, units
from .sections import spare_error, subdivided

Motion: TypeAlias = Callable[[Floats, Floats], Floats]  # from n points and m stations to (m, n, 3) places

# Of cutting edges. Near the axis of a screw their warp is far from even: an auger needs two, and with one has a third
# more triangles in the end.
_ROUNDS = 5
_STILL = 1e-11  # of the largest coordinate: a vertex that moves no further is on the axis of a bend
# Of a profile's mean thickness: how far a side may deviate, whatever the chord. With no limit, a twisted ribbon 0.01
# thick gains 60% in volume at a tolerance of 0.3; at 1, one 0.05 thick gains 2%. The triangles grow as its inverse.
_OF_THICKNESS = 0.25
_TIE = 1e-6  # of the error: a smaller bulge is none, and the side's direction in space picks its diagonal instead


class Strips(NamedTuple):
    rings: Rings  # with twisting edges subdivided
    levels: Floats  # (stations, points, 3)
    is_reversed: Bools  # for each quadrilateral, as `skin` takes it


class _Quadrilaterals(NamedTuple):
    middles: Floats
    normals: Floats
    warps: Floats  # how far above its middle each one's first diagonal passes


def error_for_motion(rings: Rings, chord: float) -> float:
    """What a motion may add to the rings' own error, without the sides of a thin profile crossing."""
    return min(spare_error(rings.error, chord), _OF_THICKNESS * rings.mean_thickness)


def _quadrilaterals(levels: Floats, following: Ints) -> _Quadrilaterals:
    a, b, c, d = levels[:-1], levels[:-1, following], levels[1:, following], levels[1:]
    normals = units(cross(c - a, d - b))
    return _Quadrilaterals((a + b + c + d) / 4, normals, dots(a + c - b - d, normals) / 4)


def strips_of(rings: Rings, motion: Motion, stations: Floats, error: float) -> Strips:
    """Strips whose warp is within an error. The stations must be close enough for each point's own track."""
    check_count(2 * len(stations) * len(rings.points))
    levels = motion(rings.points, stations)
    quads = _quadrilaterals(levels, rings.following)
    for _ in range(_ROUNDS):
        counts = np.ceil(np.abs(quads.warps).max(axis=0) / error).clip(1)
        if counts.max() == 1:
            break
        check_count(2 * len(stations) * counts.sum())
        rings = subdivided(rings, counts.astype(np.int64))
        levels = motion(rings.points, stations)
        quads = _quadrilaterals(levels, rings.following)
    true_middles = motion(rings.points + rings.steps / 2, (stations[1:] + stations[:-1]) / 2)
    bulges = dots(true_middles - quads.middles, quads.normals)
    # The diagonal on the side of the bulge adds no error to it. A tie goes one way for both sides of a contact.
    return Strips(rings, levels, quads.warps * (bulges + _TIE * error * (quads.normals @ HASH_WEIGHTS)) < 0)


def solid_of(strips: Strips, labels: Ints, table: Surfaces, is_closed: bool = False) -> Facets:
    """The solid within strips, with flat ends unless it is a closed loop. `labels` is for each quadrilateral."""
    rings, levels, is_reversed = strips
    cap = triangulated(rings)
    table = stacked([table, flat_surface()])
    has_moved = norms(np.diff(levels, axis=0)) > _STILL * largest_coordinate(levels)

    def piece(first: int, end: int) -> Facets:
        vertices = levels[first : end + 1]
        # A point that has not moved keeps the vertex that it had at the level before.
        grid = grid_of(vertices)
        grid[1:][~has_moved[first:end]] = 0
        grid = np.maximum.accumulate(grid)
        if is_closed and len(vertices) == len(levels):
            numbers = np.arange(grid.size)
            numbers[grid[-1]] = grid[0]
            grid = numbers[grid]
            caps = cap[:0]
        else:
            caps = np.r_[grid[0][cap[:, ::-1]], grid[-1][cap]]
        faces = np.r_[skin(grid, rings.following, is_reversed[first:end]).reshape(-1, 3), caps]
        own = np.r_[labels[first:end].repeat(2), np.full(len(caps), len(table) - 1)]
        return without_collapsed(Facets(vertices.reshape(-1, 3), faces, own, table))

    pieces = sound_pieces(piece, len(levels) - 1)
    return pieces[0] if len(pieces) == 1 else united(operands_on_one_table(pieces))


def sound_pieces(piece: Callable[[int, int], Facets], steps: int) -> list[Facets]:
    """Cover so many steps by solids `piece(first, end)`, halving each run until its solid does not meet itself."""
    pending = [(0, steps)]
    pieces = []
    while pending:
        first, end = pending.pop()
        made = piece(first, end)
        if len(made.faces) == 0:
            continue
        if end - first > 1 and faults_of(made.vertices, made.faces).any():
            pending += [(first, (first + end) // 2), ((first + end) // 2, end)]
        else:
            pieces.append(made)
    return pieces
