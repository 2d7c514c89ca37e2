"""The sides of any sweep: copies of the profile's rings at a row of stations, with triangles between them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import Operands, operands_of, united
from ..mending.faults import faults_of
from ..rings import Rings
from ..surfaces import SurfaceKind, Surfaces, new_surfaces, stacked
from ..triangles import Facets, check_count, skin, without_collapsed
from ..triangulation import triangulated
from ..vector_arrays import HASH_WEIGHTS, cross, dots, norms, units
from .extruding import subdivided

Motion: TypeAlias = Callable[[Floats, Floats], Floats]  # from n points and m stations to (m, n, 3) places

_ROUNDS = 5  # of cutting edges; near the axis of a screw, their warp is far from even
_STILL = 1e-11  # of the largest coordinate: a vertex that moves no further is on the axis of a bend
_OF_THICKNESS = 0.25  # of a profile's mean thickness, that a side may stray; with more, a twisted ribbon's sides cross


class Strips(NamedTuple):
    rings: Rings  # with twisting edges subdivided
    levels: Floats  # (stations, points, 3)
    is_reversed: Bools  # for each quadrilateral, as `skin` takes it


def area_of(rings: Rings) -> float:
    (x, y), (dx, dy) = (rings.points - rings.points[0]).T, rings.steps.T
    return float(x @ dy - y @ dx) / 2


def spare_error(rings: Rings, chord: float) -> float:
    """What the motion may add to the rings' own error."""
    spare = max(chord - float(rings.curves["error"][rings.labels].max()), chord / 4)
    return min(spare, _OF_THICKNESS * 2 * area_of(rings) / float(norms(rings.steps).sum()))


def _warps(levels: Floats, following: Ints) -> tuple[Floats, Floats, Floats]:
    """For each quadrilateral: its middle, its normal, and how far above that middle its first diagonal passes."""
    a, b, c, d = levels[:-1], levels[:-1, following], levels[1:, following], levels[1:]
    normals = units(cross(c - a, d - b))
    return (a + b + c + d) / 4, normals, dots(a + c - b - d, normals) / 4


def strips_of(rings: Rings, motion: Motion, stations: Floats, spare: float) -> Strips:
    """The stations must be close enough for each point's own track. Edges are cut until the warp is within `spare`."""
    check_count(2 * len(stations) * len(rings.points))
    levels = motion(rings.points, stations)
    for _ in range(_ROUNDS):
        counts = np.ceil(np.abs(_warps(levels, rings.following)[2]).max(axis=0) / spare).clip(1)
        if counts.max() == 1:
            break
        check_count(2 * len(stations) * counts.sum())
        rings = subdivided(rings, counts.astype(np.int64))
        levels = motion(rings.points, stations)
    middles, normals, warps = _warps(levels, rings.following)
    bulges = dots(motion(rings.points + rings.steps / 2, (stations[1:] + stations[:-1]) / 2) - middles, normals)
    # The diagonal on the side of the bulge adds no error to it. A tie goes one way for both sides of a contact.
    return Strips(rings, levels, warps * (bulges + 1e-6 * spare * (normals @ HASH_WEIGHTS)) < 0)


def solid_of(strips: Strips, labels: Ints, table: Surfaces, is_closed: bool = False) -> Facets:
    """With flat ends, unless the last level is the first. `labels` is for each quadrilateral."""
    (rings, levels, is_reversed), cap = strips, triangulated(strips.rings)
    table, reach = stacked([table, new_surfaces(1, SurfaceKind.FLAT)]), float(np.abs(levels).max())
    is_moved = np.r_[np.ones((1, len(rings.points)), bool), norms(np.diff(levels, axis=0)) > _STILL * reach]

    def piece(first: int, last: int) -> Facets:
        grid = np.arange(levels[first : last + 1].size // 3).reshape(last + 1 - first, -1)
        grid[1:] = np.where(is_moved[first + 1 : last + 1], grid[1:], 0)
        grid, ends = np.maximum.accumulate(grid), np.empty((0, 3), np.int64)
        if is_closed and last - first == len(levels) - 1:
            numbers = np.arange(grid.size)
            numbers[grid[-1]] = grid[0]
            grid = numbers[grid]
        else:
            ends = np.r_[grid[0][cap[:, ::-1]], grid[-1][cap]]
        faces = np.r_[skin(grid, rings.following, is_reversed[first:last]).reshape(-1, 3), ends]
        own = np.r_[labels[first:last].repeat(2), np.full(len(ends), len(table) - 1)]
        return without_collapsed(Facets(levels[first : last + 1].reshape(-1, 3), faces, own, table))

    pieces = sound_pieces(piece, len(levels) - 1)
    return pieces[0] if len(pieces) == 1 else united(piled_on_one_table(pieces))


def sound_pieces(piece: Callable[[int, int], Facets], count: int) -> list[Facets]:
    """`piece(first, end)` for runs of so many steps, each halved until it does not meet itself."""
    pending, pieces = [(0, count)], []
    while pending:
        first, end = pending.pop()
        made = piece(first, end)
        if end - first > 1 and len(made.faces) and faults_of(made.vertices, made.faces).any():
            pending += [(first, (first + end) // 2), ((first + end) // 2, end)]
        elif len(made.faces):
            pieces.append(made)
    return pieces


def piled_on_one_table(pieces: list[Facets]) -> Operands:
    """For pieces that share their surfaces, which stay one sheet where the pieces meet."""
    pile = operands_of([(each._replace(surfaces=each.surfaces[:1]), 1) for each in pieces])
    labels = np.concatenate([each.labels for each in pieces])
    return pile._replace(facets=pile.facets._replace(labels=labels, surfaces=pieces[0].surfaces))
