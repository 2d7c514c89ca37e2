"""Facets of a prism whose walls lean.

Each wall sweeps a wedge between where it stands and where it leans to. If no wall vanishes or meets another, the
leaning walls are the solid's sides. Otherwise the wedges are cut from the prism, or added to it. Walls always lean to
their left here, so those that lean outward have their rings reversed.
"""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import common_to_all, first_less_others, operands_on_one_table, united
from ..mending.faults import faults_of
from ..plane.rings import Rings
from ..plane.triangulation import triangulated
from ..surfaces import SurfaceKind, Surfaces, conic_at, copied, flat_surface, stacked, taken
from ..triangles import NOTHING, Facets, area_normals, check_count, cuboid, skin, without_collapsed
from ..vector_arrays import Complexes, as_complex, at_height, box_of, dots, grown_box, next_in_loop, norms, turned_right
from .extruding import prism
from .sections import are_arcs, are_lines, in_own_plane, subdivided
from .strips import sound_pieces

MITRE_LIMIT = 8.0  # times the inset, that a wall may run on past a corner: enough for one of 15 degrees
_SMOOTH = 0.02  # radians; a mitre for such a turn is within 1/20,000 of the inset of both walls
_BACKING = 1 / 64  # of its lean: how far a wedge extends behind its wall and above it, so that the two are not flush
_LEAST_CURVATURE = 1e-7  # times the inset: a flatter arc's centre is too far off to measure a cone from
_CIRCULAR = 1e-12  # a conic whose squares differ by more than this fraction, which is rounding, is not a circle
_LEAST_LENGTH = 1e-6  # of its foot: a wall whose top is shorter has vanished
_NEARLY_LOST = 0.9  # of its radius: a wall that leans further in is so near its cone's tip that its lines may cross
_SHARPEST = 3.0  # radians: any turn past this has the longest mitre, and the tangent of half of it is still finite


class _Lean(NamedTuple):
    width: float  # how far each wall moves to its left
    height: float
    table: Surfaces  # of the leaning walls, and then a flat row

    @property
    def flat_label(self) -> int:
        return len(self.table) - 1

    def as_flat(self, facets: Facets) -> Facets:
        return facets._replace(labels=np.full(len(facets.faces), self.flat_label), surfaces=self.table)


class _Walls(NamedTuple):
    """A wall for each edge of some rings."""

    rings: Rings
    feet: Complexes
    leaving: Complexes  # the true unit normal on its left, at its start
    arriving: Complexes  # and at its end

    @property
    def bends(self) -> Floats:
        """The angle by which each wall turns left along itself."""
        return np.angle(self.arriving / self.leaving)

    @property
    def turns(self) -> Floats:
        """The angle by which the corner at each wall's start turns left. It opens if that is negative."""
        return np.angle(self.leaving / self.arriving[self.rings.preceding])


class _Rulings(NamedTuple):
    """The leaning surface as straight lines, each of which rises from the start of a wall."""

    walls: Ints
    moves: Complexes  # for each unit of width
    labels: Ints  # of the strip that follows each line

    @property
    def firsts(self) -> Ints:
        """The first line of each wall, and then the count of lines."""
        return np.searchsorted(self.walls, np.arange(self.walls[-1] + 2))


class _Line(NamedTuple):
    """One line of a wedge."""

    foot: complex
    move: complex
    label: int


def drafted(section: Rings, height: float, inset: float, chord: float) -> Facets:
    """The prism from z = 0 whose walls have moved in by `inset` at the top. They add `chord` to the rings' error."""
    if len(section.points) == 0:
        return NOTHING
    rings = in_own_plane(section if inset > 0 else section.reversed())
    width = abs(inset)
    counts = np.ceil(-_walls_of(rings).bends / math.sqrt(8 * chord / width)).clip(1)  # of the arcs that grow
    check_count(4 * counts.sum())
    walls = _walls_of(subdivided(rings, counts.astype(np.int64)))
    lean = _Lean(width, height, _surfaces(walls.rings, width, height, chord))
    rulings = _rulings_of(walls, lean.flat_label)
    if _keeps_every_wall(walls, rulings, width, chord):
        whole = _within_rulings(walls, rulings, lean)
        if inset < 0:
            whole = whole.inside_out()
        if _is_sound(whole):
            return whole
    return _by_wedges(walls, rulings, lean, is_inward=inset > 0)


def _by_wedges(walls: _Walls, rulings: _Rulings, lean: _Lean, is_inward: bool) -> Facets:
    """The upright prism less the wedges of its walls, or with them if they lean outward."""
    width, height = lean.width, lean.height
    is_lost = (1 + _BACKING) * width * walls.bends > _NEARLY_LOST * norms(walls.rings.steps)
    lean.table["kind"][walls.rings.labels[is_lost]] = SurfaceKind.UNKNOWN  # a cone tells nothing past its tip
    upright = lean.as_flat(prism(walls.rings if is_inward else walls.rings.reversed(), 0, height))
    wedges = [piece for run in _runs(walls, rulings, is_lost, lean.flat_label) for piece in _wedges(run, lean)]
    operands = operands_on_one_table([upright, *wedges])
    if is_inward:
        return first_less_others(operands)
    below_top = grown_box(box_of(operands.facets.vertices), width)
    below_top[1, 2] = height
    return common_to_all(operands_on_one_table([united(operands), lean.as_flat(cuboid(below_top))]))


def longest_mitre(rings: Rings, uncertainty: float) -> float:
    """The furthest that a corner moves for each unit of inset, if each may turn so much more than it seems to."""
    if len(rings.points) == 0:
        return 1.0
    turn = uncertainty - float(_walls_of(in_own_plane(rings)).turns.min())
    return math.hypot(1, min(math.tan(min(max(turn, 0), _SHARPEST) / 2), MITRE_LIMIT))


def _left_normals(rings: Rings) -> Complexes:
    normals: Complexes = 1j * np.exp(1j * np.angle(as_complex(rings.steps)))
    return normals


def _walls_of(rings: Rings) -> _Walls:
    table = taken(rings.curves, rings.labels)
    left = _left_normals(rings)

    def true_normals(points: Floats) -> Complexes:
        _, by_x, by_y = conic_at(table, *points.T)
        turns = np.angle(((by_x + 1j * by_y) / left) ** 2) / 2  # a conic does not say which side is solid
        normals: Complexes = left * np.exp(1j * np.where(are_arcs(table), turns, 0))
        return normals

    points = rings.points
    return _Walls(rings, as_complex(points), true_normals(points), true_normals(points[rings.following]))


def _surfaces(rings: Rings, width: float, height: float, error: float) -> Surfaces:
    """The rows for the leaning walls, in which a line becomes a plane and a circle a cone; and then a flat row."""
    curves = rings.curves
    uu, uv, vv = curves["quadratic"].T
    is_circle = (curves["kind"] == SurfaceKind.EXTRUDED) & (np.abs(uu) * width > _LEAST_CURVATURE)
    is_circle &= np.hypot(uu - vv, uv) < _CIRCULAR * abs(uu)
    uu = np.where(is_circle, uu, 1)
    shifts = -curves["linear"] / (2 * uu[:, None])
    centers = curves["origin"] + shifts
    radii = np.sqrt(np.abs((shifts**2).sum(axis=1) - curves["constant"] / uu))
    growths = np.zeros(len(curves))  # 1 where a radius grows as its wall leans, and -1 where it shrinks
    growths[rings.labels] = -np.sign(dots(rings.points - centers[rings.labels], turned_right(rings.steps)))

    table = copied(curves)
    is_line = are_lines(curves)
    table["kind"] = np.select([is_line, is_circle], [SurfaceKind.FLAT, SurfaceKind.REVOLVED], SurfaceKind.UNKNOWN)
    table["sides"] = table["origin"] = table["quadratic"] = 0
    table["frame"][:, :2, 3] = -centers
    table["linear"] = np.column_stack([np.ones(len(table)), -growths * width / height])
    table["constant"] = -radii
    table["error"][~is_line] += error
    return stacked([table, flat_surface()])


def _rulings_of(walls: _Walls, flat_label: int) -> _Rulings:
    """A line for each corner's mitre, or two if that is cut off; and where it opens, one for each wall that curves."""
    before = walls.rings.preceding
    turns = walls.turns
    is_curved = walls.bends != 0
    first = walls.arriving[before]
    second = walls.leaving
    opens = turns < -_SMOOTH
    runs = np.tan(turns / 2)
    is_cut_off = runs < -MITRE_LIMIT
    runs = runs.clip(-MITRE_LIMIT)
    moves = np.column_stack([first, first * (1 + 1j * runs), second * (1 - 1j * runs), second])
    is_kept = np.column_stack([opens & is_curved[before], is_cut_off, np.ones_like(opens), opens & is_curved])
    labels = np.full(is_kept.sum(), flat_label)
    labels[np.cumsum(is_kept.sum(axis=1)) - 1] = walls.rings.labels
    return _Rulings(np.nonzero(is_kept)[0], moves[is_kept], labels)


def _keeps_every_wall(walls: _Walls, rulings: _Rulings, width: float, chord: float) -> bool:
    """Whether no wall shrinks to nothing, and no mitre slides so far along a curved wall as to leave it."""
    steps = as_complex(walls.rings.steps)
    firsts = rulings.firsts
    starts, ends = width * rulings.moves[firsts[1:] - 1], width * rulings.moves[firsts[walls.rings.following]]
    slides = np.maximum(abs(starts - width * walls.leaving), abs(ends - width * walls.arriving))
    top_lengths = 1 + ((ends - starts) / steps).real
    return bool((top_lengths > _LEAST_LENGTH).all() and (slides**2 * abs(walls.bends / steps)).max() < chord)


def _within_rulings(walls: _Walls, rulings: _Rulings, lean: _Lean) -> Facets:
    """The solid whose sides are the rulings. It is inside out if the rings run clockwise."""
    rings = walls.rings
    count = len(walls.feet)
    tops = at_height(walls.feet[rulings.walls] + lean.width * rulings.moves, lean.height)
    top = Rings(tops[:, :2], rings.sums_by_ring(np.bincount(rulings.walls)), rulings.labels, lean.table)
    sides = skin(np.array([rulings.walls, count + np.arange(len(tops))]), top.following).reshape(-1, 3)
    mirror = (1, 1) if rings.area > 0 else (1, -1)
    base, lid = (triangulated(each._replace(points=each.points * mirror)) for each in (rings, top))
    faces = np.r_[sides, base[:, ::-1], count + lid]
    labels = np.r_[rulings.labels.repeat(2), np.full(len(base) + len(lid), lean.flat_label)]
    return without_collapsed(Facets(np.r_[at_height(walls.feet, 0), tops], faces, labels, lean.table))


def _is_sound(whole: Facets) -> bool:
    """Whether it has no faults, and its top, which was triangulated without checking its rings, faces up."""
    is_top = (whole.vertices[whole.faces, 2] > 0).all(axis=1)
    faces_up = (area_normals(whole.vertices, whole.faces[is_top])[:, 2] > 0).all()
    return bool(faces_up) and not faults_of(whole.vertices, whole.faces).any()


def _runs(walls: _Walls, rulings: _Rulings, is_lost: Bools, flat: int) -> list[list[_Line]]:
    """The lines of each wedge. A run of walls ends squarely at a corner that closes, and beside a wall that is lost."""
    rings = walls.rings
    turns = walls.turns
    firsts = rulings.firsts.tolist()
    before = rings.preceding
    chord_normals = _left_normals(rings)
    opens, closes = turns < -_SMOOTH, turns > _SMOOTH
    runs: list[list[_Line]] = [[]]
    for wall, after in enumerate(rings.following.tolist()):
        foot = walls.feet[wall]
        end = walls.feet[after]
        label = rings.labels[wall]
        if closes[wall]:
            runs[-1].append(_Line(foot, walls.leaving[wall], label))
        else:
            own = range(firsts[wall], firsts[wall + 1])
            if opens[wall] and not runs[-1] and rulings.moves[own[0]] != walls.arriving[before[wall]]:
                runs[-1].append(_Line(foot, walls.arriving[before[wall]], flat))  # where the last run ended
            runs[-1] += [_Line(foot, rulings.moves[k], rulings.labels[k]) for k in own]
        if is_lost[wall]:
            if opens[wall]:
                runs[-1].append(_Line(foot, walls.leaving[wall], flat))
            runs += [[_Line(foot, chord_normals[wall], label), _Line(end, chord_normals[wall], flat)], []]
        elif closes[after] or after != wall + 1:
            is_corner = opens[after] or closes[after]
            runs[-1].append(_Line(end, walls.arriving[wall] if is_corner else rulings.moves[firsts[after]], flat))
            runs.append([])
    return [run for run in runs if len(run) > 1]


def _wedges(run: list[_Line], lean: _Lean) -> list[Facets]:
    """The wedge along a run, in as many pieces as keep it from passing through itself."""
    return sound_pieces(lambda first, end: _wedge(run[first : end + 1], lean), len(run) - 1)


def _wedge(lines: list[_Line], lean: _Lean) -> Facets:
    """The solid whose section at each line is a triangle: its foot, its top, and a point above and behind the foot."""
    feet, moves, labels = map(np.array, zip(*lines, strict=True))
    count = len(lines)
    rise = 1 + _BACKING
    # The lines of one corner share their foot, and the point behind it.
    is_new = np.r_[True, feet[1:] != feet[:-1]]
    firsts = np.flatnonzero(is_new)
    corners = np.cumsum(is_new) - 1
    means = np.add.reduceat(moves, firsts)[corners]
    tops, backs = feet + rise * lean.width * moves, feet - _BACKING * lean.width * means / np.abs(means)
    vertices = np.r_[at_height(feet, 0), at_height(np.r_[tops, backs], rise * lean.height)]
    grid = np.column_stack([firsts[corners], count + np.arange(count), 2 * count + firsts[corners]])
    faces = np.r_[skin(grid, next_in_loop(3)).reshape(-1, 3), grid[:1, ::-1], grid[-1:]]
    side_labels = np.full((count - 1, 3), lean.flat_label)
    side_labels[:, 0] = labels[:-1]
    face_labels = np.r_[side_labels.repeat(2), lean.flat_label, lean.flat_label]
    return without_collapsed(Facets(vertices, faces, face_labels, lean.table))
