"""Facets of a prism whose walls lean.

Each wall sweeps a wedge between where it stands and where it leans to. If no wall vanishes or meets another, the
leaning walls are the solid's sides. Otherwise the wedges are cut from the prism, or added to it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import intersected, united
from ..mending.faults import faults_of
from ..rings import Rings
from ..surfaces import SurfaceKind, Surfaces, conic_at, copied, new_surfaces, stacked, taken
from ..triangles import NOTHING, Facets, area_normals, check_count, cuboid, skin, without_collapsed
from ..triangulation import triangulated
from ..vector_arrays import box_of
from .extruding import in_own_plane, prism, subdivided
from .strips import area_of, piled_on_one_table, sound_pieces

MITRE_LIMIT = 8.0  # times the inset, that a wall may run on past a corner: enough for one of 15 degrees
_SMOOTH = 0.02  # radians; a mitre for such a turn is within 1/20,000 of the inset of both walls
_BACKING = 1 / 64  # of its lean: how far a wedge reaches behind its wall and above it, so that the two are not flush


class _Walls(NamedTuple):
    """One for each edge. Points are complex numbers, and normals point the way that the wall leans."""

    feet: Any
    following: Ints
    leaving: Any  # the true normal at its start
    arriving: Any  # and at its end
    labels: Ints


class _Rim(NamedTuple):
    """The leaning surface as straight lines, each of which rises from the start of an edge."""

    edges: Ints
    moves: Any  # for each unit of inset
    labels: Ints  # of the strip that follows each line


def _normals(rings: Rings) -> tuple[Any, Any]:
    """On the left of each edge, at its start and its end."""
    table, ends = taken(rings.curves, rings.labels), []
    left = 1j * np.exp(1j * np.angle(rings.steps @ (1, 1j)))
    for points in (rings.points, rings.points[rings.following]):
        _, by_x, by_y = conic_at(table, *points.T)
        turns = np.angle(((by_x + 1j * by_y) / left) ** 2) / 2  # a conic does not say which side is solid
        ends.append(left * np.exp(1j * turns * ((table["kind"] == SurfaceKind.EXTRUDED) & (table["error"] > 0))))
    return ends[0], ends[1]


def _surfaces(curves: Surfaces, rings: Rings, inset: float, height: float, error: float) -> Surfaces:
    """A line leans into a plane, and a circle into a cone. The last row is flat."""
    table, (uu, uv, vv, by_u, by_v, constant) = copied(curves), curves["conic"].T
    is_flat = (table["error"] == 0) & (table["kind"] == SurfaceKind.EXTRUDED)
    is_round = (
        (table["kind"] == SurfaceKind.EXTRUDED)
        & (np.abs(uu) * abs(inset) > 1e-7)
        & (np.hypot(uu - vv, uv) < 1e-12 * abs(uu))
    )
    uu = np.where(is_round, uu, 1)
    shifts = -np.column_stack([by_u, by_v]) / (2 * uu[:, None])
    centers, radii = table["origin"] + shifts, np.sqrt(np.abs((shifts**2).sum(axis=1) - constant / uu))
    growths = np.zeros(len(table))
    growths[rings.labels] = np.sign(
        ((rings.points - centers[rings.labels]) @ (1, 1j) / (1j * rings.steps @ (1, 1j))).real
    )
    table["kind"], table["sides"] = (
        np.select([is_flat, is_round], [SurfaceKind.FLAT, SurfaceKind.REVOLVED], SurfaceKind.UNKNOWN),
        0,
    )
    table["frame"][:, :2, 3], table["origin"], table["conic"] = -centers, 0, 0
    table["conic"][:, 3:] = np.column_stack([np.ones(len(table)), -growths * inset / height, -radii])
    table["error"] += ~is_flat * error
    return stacked([table, new_surfaces(1, SurfaceKind.FLAT)])


def _rim_of(walls: _Walls, is_straight: Bools, flat_label: int) -> _Rim:
    """A corner that opens has a line for each wall that curves, and one for its mitre, or two if that is cut off."""
    before = np.argsort(walls.following)
    first, second = walls.arriving[before], walls.leaving
    turns = np.angle(second / first)
    is_open, runs = turns < -_SMOOTH, np.tan(turns / 2)
    is_cut, runs = runs < -MITRE_LIMIT, runs.clip(-MITRE_LIMIT)
    moves = np.column_stack([first, first * (1 + 1j * runs), second * (1 - 1j * runs), second])
    is_kept = np.column_stack([is_open & ~is_straight[before], is_cut, np.ones_like(is_cut), is_open & ~is_straight])
    edges, labels = np.nonzero(is_kept)[0], np.full(is_kept.sum(), flat_label)
    labels[np.cumsum(is_kept.sum(axis=1)) - 1] = walls.labels
    return _Rim(edges, moves[is_kept], labels)


def _places(points: Any, z: float) -> Floats:
    return np.column_stack([points.real, points.imag, np.full(len(points), z)])


def _directly(rings: Rings, walls: _Walls, rim: _Rim, inset: float, height: float, table: Surfaces) -> Facets:
    """Inside out, if the rings run clockwise."""
    count, tops = len(walls.feet), walls.feet[rim.edges] + inset * rim.moves
    sizes = np.bincount(np.arange(len(rings.sizes)).repeat(rings.sizes)[rim.edges])
    top = Rings(_places(tops, 0)[:, :2].copy(), sizes, rim.labels, table)
    sides = skin(np.array([rim.edges, count + np.arange(len(tops))]), top.following).reshape(-1, 3)
    faces = np.r_[sides, _cover(rings)[:, ::-1], count + _cover(top, rings)]
    labels = np.r_[rim.labels.repeat(2), np.full(len(faces) - len(sides), len(table) - 1)]
    return without_collapsed(Facets(np.r_[_places(walls.feet, 0), _places(tops, height)], faces, labels, table))


def _cover(rings: Rings, like: Rings | None = None) -> Ints:
    """Wound as the rings are, or as those that they were moved from."""
    if area_of(like or rings) > 0:
        return triangulated(rings)
    mirrored: Ints = triangulated(rings._replace(points=rings.points * (1, -1)))
    return mirrored


def _wedge(feet: Any, moves: Any, labels: Ints, inset: float, height: float, table: Surfaces) -> Facets:
    """Along a run of the rim's lines. `labels` is for the strips between them."""
    count, rise = len(feet), 1 + _BACKING
    is_new = np.r_[True, feet[1:] != feet[:-1]]
    firsts = np.maximum.accumulate(np.where(is_new, np.arange(count), 0))
    means = np.add.reduceat(moves, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    backs = feet - _BACKING * inset * means / np.abs(means)
    vertices = np.r_[
        _places(feet, 0), _places(feet + rise * inset * moves, rise * height), _places(backs, rise * height)
    ]
    grid = np.column_stack([firsts, count + np.arange(count), 2 * count + firsts])
    faces = np.r_[skin(grid, np.array([1, 2, 0])).reshape(-1, 3), grid[:1, ::-1], grid[-1:]]
    own = np.full((count - 1, 3, 2), len(table) - 1)
    own[:, 0] = labels[:, None]
    return without_collapsed(Facets(vertices, faces, np.r_[own.ravel(), len(table) - 1, len(table) - 1], table))


def _wedges(
    rings: Rings, walls: _Walls, rim: _Rim, is_lost: Bools, leaning: tuple[float, float, Surfaces]
) -> list[Facets]:
    """A run of walls ends squarely at each corner that closes, and on both sides of a wall that vanishes."""
    before, chords = np.argsort(walls.following), 1j * np.exp(1j * np.angle(rings.steps @ (1, 1j)))
    turns = np.angle(walls.leaving / walls.arriving[before])
    is_break = turns > _SMOOTH
    runs: list[list[tuple[complex, complex, int]]] = [[]]
    starts, flat = np.searchsorted(rim.edges, np.arange(len(before) + 1)).tolist(), len(leaning[2]) - 1
    for edge, (foot, after) in enumerate(zip(walls.feet.tolist(), walls.following.tolist(), strict=True)):
        own = list(range(starts[edge], starts[edge + 1]))
        lines = [(foot, rim.moves[k], rim.labels[k]) for k in own]
        if is_break[edge]:
            lines = [(foot, walls.leaving[edge], walls.labels[edge])]
        if not runs[-1] and turns[edge] < -_SMOOTH and lines[0][1] != walls.arriving[before[edge]]:
            lines.insert(0, (foot, walls.arriving[before[edge]], flat))
        end = walls.feet[after]
        if is_lost[edge]:
            runs[-1] += [*lines, (foot, walls.leaving[edge], flat)] if turns[edge] < -_SMOOTH else lines
            runs += [[(foot, chords[edge], walls.labels[edge]), (end, chords[edge], flat)], []]
        elif is_break[after] or after != edge + 1:
            is_smooth = abs(turns[after]) <= _SMOOTH
            runs[-1] += [*lines, (end, rim.moves[starts[after]] if is_smooth else walls.arriving[edge], flat)]
            runs.append([])
        else:
            runs[-1] += lines
    pieces = []
    for run in runs:
        if len(run) > 1:
            feet, moves, labels = map(np.array, zip(*run, strict=True))

            def piece(first: int, end: int, feet: Any = feet, moves: Any = moves, labels: Ints = labels) -> Facets:
                return _wedge(feet[first : end + 1], moves[first : end + 1], labels[first:end], *leaning)

            pieces += sound_pieces(piece, len(run) - 1)
    return pieces


def drafted(section: Rings, height: float, inset: float, chord: float) -> Facets:
    """From z = 0, with walls that have moved in by `inset` at the top. They add `chord` to the rings' own error."""
    if len(section.points) == 0:
        return NOTHING
    rings, width = in_own_plane(section if inset > 0 else section.reversed()), abs(inset)
    leaving, arriving = _normals(rings)
    counts = np.ceil(-np.angle(arriving / leaving) / math.sqrt(8 * chord / width)).clip(1)
    check_count(4 * counts.sum())
    rings = subdivided(rings, counts.astype(np.int64))
    walls = _Walls(rings.points @ (1, 1j), rings.following, *_normals(rings), rings.labels)
    table = _surfaces(rings.curves, rings, width, height, chord)
    bends, steps = np.angle(walls.arriving / walls.leaving), rings.steps @ (1, 1j)
    rim = _rim_of(walls, bends == 0, len(table) - 1)
    # How far each wall's two ends move along it. Where it curves, its mitres follow it only for a short way.
    firsts = np.searchsorted(rim.edges, np.arange(len(steps) + 1))
    starts, ends = width * rim.moves[firsts[1:] - 1], width * rim.moves[firsts[walls.following]]
    slides = np.maximum(abs(starts - width * walls.leaving), abs(ends - width * walls.arriving))
    if (((ends - starts) / steps).real > 1e-6 - 1).all() and (slides**2 * abs(bends / steps)).max() < chord:
        whole = _directly(rings, walls, rim, width, height, table)
        whole = whole if inset > 0 else whole._replace(faces=whole.faces[:, ::-1].copy())
        if _is_sound(whole):
            return whole
    upright = prism(rings if inset > 0 else rings.reversed(), 0, height)
    upright = upright._replace(labels=np.full(len(upright.labels), len(table) - 1), surfaces=table)
    is_lost = (1 + _BACKING) * width * bends > 0.9 * abs(steps)
    table["kind"][rings.labels[is_lost]] = SurfaceKind.UNKNOWN  # a cone tells nothing past its tip
    pile = piled_on_one_table([upright, *_wedges(rings, walls, rim, is_lost, (width, height, table))])
    if inset > 0:
        return intersected(pile, np.arange(len(pile.boxes)) > 0)
    whole, box = united(pile), box_of(pile.facets.vertices) + [[-width], [width]]
    box[1, 2] = height
    limit = cuboid(box)._replace(labels=np.full(12, len(table) - 1), surfaces=table)
    return intersected(piled_on_one_table([whole, limit]), np.zeros(2, bool))


def _is_sound(whole: Facets) -> bool:
    """Its top, which was covered without knowing that its rings are apart, must face up."""
    is_top = (whole.vertices[whole.faces, 2] > 0).all(axis=1)
    is_upright = (area_normals(whole.vertices, whole.faces[is_top])[:, 2] > 0).all()
    return bool(is_upright) and not faults_of(whole.vertices, whole.faces).any()


def longest_mitre(rings: Rings, doubt: float) -> float:
    """For each unit of inset, if each corner may turn by `doubt` radians more than it seems to."""
    if len(rings.points) == 0:
        return 1.0
    leaving, arriving = _normals(in_own_plane(rings))
    turn = min(doubt - float(np.angle(leaving[rings.following] / arriving).min()), 3.0)
    return math.hypot(1, min(math.tan(max(turn, 0) / 2), MITRE_LIMIT))
