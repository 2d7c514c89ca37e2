"""Facets from rings: extruded, with a twist and a taper, or revolved."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.transforms import cos_sin
from ....runtime.arrays import Floats, Ints
from ..circles import sag, unit_circle
from ..planar import combined, on_true_curves
from ..rings import Rings, ring_of
from ..surfaces import SurfaceKind, Surfaces, conic_at, copied, new_surfaces, stacked, taken
from ..triangles import NOTHING, Facets, check_count, skin, without_collapsed
from ..triangulation import triangulated
from ..vector_arrays import box_of, dots, norms, units

_ON_AXIS = 1e-11  # of the largest radius
_MOST_TURN = math.pi / 6  # in one slice, so that the sides of a small profile do not cross
_MOST_ROLL = 0.2  # of a side's normal in one slice, so that shading shows no stripes
_LEVELS = np.array([0.01, 0.25, 0.5, 0.75, 0.99])  # where curvature is sampled; a taper may be singular at its ends


def capped(
    rings: Rings, vertices: Floats, grid: Ints, sides: Ints, labels: Ints, table: Surfaces, top: Rings
) -> Facets:
    """The sides of a sweep, with flat faces on the first and last rows of its grid. `labels` is for each column."""
    first = triangulated(rings)
    last = first if top is rings else triangulated(top)
    faces = np.concatenate([sides.reshape(-1, 3), grid[0][first[:, ::-1]], grid[-1][last]])
    labels = np.r_[np.tile(labels.repeat(2), len(grid) - 1), np.full(len(first) + len(last), len(table))]
    return Facets(vertices, faces, labels, stacked([table, new_surfaces(1, SurfaceKind.FLAT)]))


def unframed(curves: Surfaces) -> Surfaces:
    """The same curves of a profile, with each conic in the profile's own coordinates."""
    table = copied(curves)
    (a, b, _, p), (c, d, _, q) = table["frame"][:, 0].T, table["frame"][:, 1].T
    uu, uv, vv, by_u, by_v, constant = table["conic"].T
    u, v, area = table["origin"][:, 0] - p, table["origin"][:, 1] - q, a * d - b * c
    table["origin"] = np.column_stack([(d * u - b * v) / area, (a * v - c * u) / area])
    squares = uu * a * a + uv * a * c + vv * c * c, uu * b * b + uv * b * d + vv * d * d
    mixed = 2 * (uu * a * b + vv * c * d) + uv * (a * d + b * c)
    table["conic"] = np.column_stack(
        [squares[0], mixed, squares[1], by_u * a + by_v * c, by_u * b + by_v * d, constant]
    )
    table["frame"] = np.eye(3, 4)
    return table


def in_own_plane(rings: Rings) -> Rings:
    """With each conic in the rings' coordinates, and one for each straight edge, ready to be swept."""
    table = unframed(rings.curves)
    straight, labels = np.flatnonzero(table["kind"][rings.labels] == SurfaceKind.FLAT), rings.labels.copy()
    lines = new_surfaces(len(straight), SurfaceKind.EXTRUDED, origin=rings.points[straight])
    lines["conic"][:, 3:5] = units(rings.steps[straight][:, ::-1] * (1, -1))
    labels[straight] = len(table) + np.arange(len(straight))
    return Rings(rings.points, rings.sizes, labels, stacked([table, lines]))


def prism(rings: Rings, bottom: float, top: float) -> Facets:
    count = len(rings.points)
    if count == 0:
        return NOTHING
    vertices, grid = np.empty((2, count, 3)), np.arange(2 * count).reshape(2, -1)
    vertices[..., :2], vertices[0, :, 2], vertices[1, :, 2] = rings.points, bottom, top
    return capped(rings, vertices.reshape(-1, 3), grid, skin(grid, rings.following), rings.labels, rings.curves, rings)


class TwistAndTaper(NamedTuple):
    """A motion from z = -height / 2 to z = height / 2: a turn in radians, and then a scaling of x and of y."""

    height: float
    turn: float
    taper: Floats

    def place(self, points: Floats, shares: Floats) -> Floats:
        """`(shares, points, 2)`."""
        turned = np.multiply.outer(np.exp(1j * self.turn * shares), points[:, 0] + 1j * points[:, 1])
        placed: Floats = turned[..., None].view(float) * (1 + np.outer(shares, self.taper - 1))[:, None]
        return placed


def _bends(rings: Rings, screw: TwistAndTaper) -> tuple[float, Floats, Floats]:
    """The sides' second fundamental form, with the share of the height and the share of an edge as parameters.

    Gives its largest term along the height; and for each edge the mixed term's largest size, and its sum.
    """
    step, steps = 1e-4 / max(1.0, abs(screw.turn)), rings.steps
    ends = np.concatenate([rings.points, rings.points + steps])
    below, here, above = screw.place(ends, np.add.outer((-step, 0, step), _LEVELS).ravel()).reshape(
        3, len(_LEVELS), 2, -1, 2
    )
    speeds, edges = (above - below) / (2 * step), here[:, 1:] - here[:, :1]
    normals = units(edges[..., ::-1] * (1, -1))
    slopes, accelerations = dots(speeds, normals), (above - 2 * here + below) / step**2
    # A side is steepest where its slope is least, which may be between its ends.
    least = np.where(slopes[:, :1] * slopes[:, 1:] < 0, 0, np.abs(slopes).min(axis=1, keepdims=True))
    cosines = screw.height / np.hypot(screw.height, least)
    mixed = dots(speeds[:, 1:] - speeds[:, :1], normals) * cosines
    # A sharp corner is further from its chord than either of its sides is.
    headings = units(steps)
    half_turns = norms(headings + headings[rings.following]) / 2
    upward = np.abs(dots(accelerations, normals)) * cosines
    upward[:, 1] = np.minimum(upward[:, 1] / np.maximum(half_turns, 1e-9), norms(accelerations[:, 1]))
    upward[:, 0, rings.following] = np.minimum(
        upward[:, 0, rings.following] / np.maximum(half_turns, 1e-9), norms(accelerations[:, 1])
    )
    return float(upward.max()), np.abs(mixed).max(axis=(0, 1)), mixed.sum(axis=(0, 1))


def subdivided(rings: Rings, counts: Ints) -> Rings:
    """Each edge in so many pieces, along its conic."""
    edges = np.arange(len(counts)).repeat(counts)
    shares = (np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]) / counts[edges]
    points, table = rings.points[edges] + shares[:, None] * rings.steps[edges], taken(rings.curves, rings.labels[edges])
    is_moved = (shares > 0) & (table["error"] > 0) & (table["kind"] == SurfaceKind.EXTRUDED)
    for _ in range(3 if is_moved.any() else 0):
        values, *slopes = conic_at(taken(table, np.flatnonzero(is_moved)), *points[is_moved].T)
        gradients = np.column_stack(slopes)
        points[is_moved] -= gradients * (values / dots(gradients, gradients))[:, None]
    return Rings(
        points, np.add.reduceat(counts, np.cumsum(rings.sizes) - rings.sizes), rings.labels[edges], rings.curves
    )


def extruded(rings: Rings, screw: TwistAndTaper, chord: float) -> Facets:
    """The rings' own error, times the largest scale, must leave some of the chord."""
    if len(rings.points) == 0:
        return NOTHING
    rings, widest = in_own_plane(rings), max(1.0, *screw.taper.tolist())
    table, (upward, mixed, leanings) = rings.curves, _bends(rings, screw)
    spare = max(chord - widest * float(table["error"][rings.labels].max()), chord / 4)
    # A chord strays by an eighth of the form. With the better diagonal, the mixed term does not add to the others.
    rolls = max(abs(screw.turn) / _MOST_TURN, float((mixed / norms(rings.steps)).max()) / _MOST_ROLL)
    slices = max(1, math.ceil(math.sqrt(upward / (8 * spare))), math.ceil(rolls))
    check_count(2 * slices * (len(mixed) + mixed.sum() / (4 * slices * chord)))
    counts = np.ceil(mixed / (4 * slices * chord)).clip(1).astype(np.int64)
    is_plane = (mixed < 1e-9 * norms(rings.steps)) & (table["error"][rings.labels] == 0) & (screw.turn == 0)
    table["error"] = np.where(
        table["error"] * (screw.turn == 0) > 0,
        np.minimum(table["error"] * widest + spare * (mixed.max() > 0), chord),
        chord,
    )
    table["kind"][rings.labels[is_plane]], table["error"][rings.labels[is_plane]] = SurfaceKind.FLAT, 0
    table["sweep"], table["frame"][:, 2, 3] = np.r_[screw.turn, screw.taper - 1] / screw.height, screw.height / 2
    table["sides"] = 0
    rings, shares = subdivided(rings, counts), np.linspace(0, 1, slices + 1)
    vertices = np.empty((slices + 1, len(rings.points), 3))
    vertices[..., :2], vertices[..., 2] = screw.place(rings.points, shares), (shares[:, None] - 0.5) * screw.height
    grid = np.arange(vertices.size // 3).reshape(slices + 1, -1)
    if not screw.taper.any():
        grid[-1] = grid[-1, np.cumsum(rings.sizes) - 1].repeat(rings.sizes)
    sides = skin(grid, rings.following, leanings.repeat(counts) < 0)
    whole = capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, table, rings)
    return whole if screw.taper.any() else without_collapsed(whole)


def _right_of_axis(rings: Rings) -> Rings:
    (left, bottom), (right, top) = box_of(rings.points).tolist()
    if left < -_ON_AXIS * right:
        reach = abs(right) + top - bottom
        half = [(0, bottom - reach), (2 * reach, bottom - reach), (2 * reach, top + reach), (0, top + reach)]
        rings = on_true_curves(combined("intersection", [rings, ring_of(np.array(half))], [], 0.0))
    return rings._replace(points=np.where(np.abs(rings.points) > (_ON_AXIS * right, -1), rings.points, 0))


def revolved(section: Rings, degrees: float, sides: int, is_aligned: bool) -> Facets:
    """About z, anticlockwise from the x axis, by a positive angle. `sides` is for a full turn."""
    rings = _right_of_axis(section) if len(section.points) else section
    if len(rings.points) == 0:
        return NOTHING
    rings, directions, is_full = in_own_plane(rings), unit_circle(sides), degrees == 360
    (radii, heights), table, following = rings.points.T, rings.curves, rings.following
    check_count(2 * sides * len(radii))
    # A part turn keeps the full turn's meridians, so that its facets are the same where the two are flush.
    directions = directions[: math.ceil(sides * degrees / 360 - 1e-6)]
    last = (1.0, 0.0) if is_full else cos_sin(degrees)
    vertices = np.empty((len(directions) + 1, len(radii), 3))
    vertices[..., :2], vertices[..., 2] = np.r_[directions, [last]][:, None] * radii[:, None], heights
    grid = np.arange(vertices.size // 3).reshape(len(vertices), -1)
    grid[:, radii == 0] = grid[0, radii == 0]
    grid[-1] = grid[0] if is_full else grid[-1]
    is_straight, reaches = table["error"] == 0, np.zeros(len(table))
    np.maximum.at(reaches, rings.labels, np.maximum(radii, radii[following]))
    is_level = is_straight & (np.abs(table["conic"][:, 3]) < 1e-13)
    table["kind"] = np.where(
        is_level,
        SurfaceKind.FLAT,
        np.where(table["kind"] == SurfaceKind.UNKNOWN, SurfaceKind.UNKNOWN, SurfaceKind.REVOLVED),
    )
    table["error"] += ~is_level * sag(reaches, sides)
    table["sides"] = (is_straight & ~is_level) * sides * is_aligned
    faces, points = skin(grid, following), vertices.reshape(-1, 3)
    if is_full:
        whole = Facets(points, faces.reshape(-1, 3), np.tile(rings.labels.repeat(2), len(directions)), table)
    else:
        whole = capped(rings, points, grid, faces, rings.labels, table, rings)
    # The section's x and y are radius and height, so the turn runs against its normal.
    return without_collapsed(whole._replace(faces=whole.faces[:, ::-1]))


Screw = TwistAndTaper  # OLD
