"""Facets of a lattice of round struts.

Two struts of one radius meet in the plane that halves their angle. So each is a tube whose ends are cut by those
planes, and every node has the same vertices.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..circles import sag, sides_for
from ..surfaces import SurfaceKind, circle_conic, new_surfaces, stacked
from ..triangles import NOTHING, Facets, check_count, skin
from ..vector_arrays import cross, dots, norms, units

_ITERATIONS = 12  # toward a radius that depends on where it ends; each divides the error by the radius's slope
_MOST_SEGMENTS = 256  # in one strut


class Pattern(NamedTuple):
    """Lengths are in half cells."""

    steps: Ints  # (n, 3): from a node to its neighbours, without their opposites
    nodes: Ints  # of one cell
    crotches: Ints  # for each step, a direction beside it in which three or more struts meet
    symmetry: int  # the count of sides must be a multiple of this
    thickest: float  # the radius at which the openings between the struts have all but closed

    @property
    def axes(self) -> Floats:
        return units(self.steps.astype(np.float64))


_CUBE = np.array(list(product((0, 1), repeat=3)))
_DIAGONALS = np.array([(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)])
PATTERNS = {
    "cubic": Pattern(2 * np.eye(3, dtype=np.int64), _CUBE[:1], np.ones((3, 3), np.int64), 4, 0.98),
    "bcc": Pattern(1 - 2 * _CUBE[:4], _CUBE[[0, 7]], np.tile((1, 0, 0), (4, 1)), 6, 0.6),
    "octet": Pattern(_DIAGONALS, _CUBE[[0, 3, 5, 6]], 1 - abs(_DIAGONALS), 4, 0.4),
}


class _Node(NamedTuple):
    """For struts of unit radius."""

    points: Floats
    rings: Ints  # (2, steps, sides): the points where each strut leaves; and where each arrives
    frames: Floats  # (steps, 3, 3): each strut's two sides and its axis, as rows
    spokes: Floats  # (steps, sides, 3)


def _node_of(pattern: Pattern, sides: int) -> _Node:
    axes, angles = pattern.axes, np.arange(sides)[:, None] * (math.tau / sides)
    first = units(cross(cross(axes, pattern.crotches.astype(np.float64)), axes))
    frames = np.stack([first, cross(axes, first), axes], axis=1)
    spokes = np.cos(angles) * frames[:, None, 0] + np.sin(angles) * frames[:, None, 1]
    both, around = np.r_[axes, -axes], np.r_[spokes, spokes]
    gaps = 1 - both @ both.T + np.eye(len(both))
    points = (around + (around @ both.T / gaps[:, None]).max(axis=2)[..., None] * both[:, None]).reshape(-1, 3)
    # The shift keeps round numbers away from where a key changes.
    _, firsts, numbers = np.unique(np.floor(points * 1e7 + 0.318), axis=0, return_index=True, return_inverse=True)
    return _Node(points[firsts], numbers.reshape(2, len(axes), sides), frames, spokes)


def _struts_near(pattern: Pattern, window: Floats) -> tuple[Ints, Ints, Ints]:
    """The nodes of the struts whose boxes meet a window; each strut's two nodes; and its step."""
    first, last = np.floor(window[0] / 2) - 1, np.floor(window[1] / 2) + 2
    check_count(24 * len(pattern.steps) * len(pattern.nodes) * math.prod((last - first - 2).tolist()))
    cells = np.indices((last - first).astype(np.int64).tolist()).reshape(3, -1).T + first.astype(np.int64)
    starts = (2 * cells[:, None] + pattern.nodes).reshape(-1, 1, 3)
    ends = starts + pattern.steps
    is_near = ((np.minimum(starts, ends) <= window[1]) & (np.maximum(starts, ends) >= window[0])).all(axis=2)
    nodes, steps = np.nonzero(is_near)
    places = np.stack([starts[nodes, 0], ends[nodes, steps]], axis=1).reshape(-1, 3)
    keys = np.ravel_multi_index(
        tuple((places - 2 * first.astype(np.int64) + 2).T), (2 * (last - first) + 4).astype(np.int64).tolist()
    )
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return places[firsts], numbers.reshape(-1, 2), steps


def _settled(radius_at: Callable[[Floats], Floats], origins: Floats, directions: Floats) -> Floats:
    """The points that are as many times along the directions as the radius is there."""
    points, radii = origins + 0 * directions, np.zeros(1)
    for _ in range(_ITERATIONS):
        before, radii = radii, radius_at(points.reshape(-1, 3)).reshape(*points.shape[:-1], 1)
        points = origins + radii * directions
        if np.abs(radii - before).max() < 1e-4 * radii.min():
            break
    return points


def _caps(node: _Node, centers: Floats, ends: Ints, steps: Ints, vertices: Floats) -> tuple[Floats, Ints]:
    """A tip and a fan on each ring that has no strut. The tips are numbered after the vertices."""
    is_open = np.ones((len(centers), *node.rings.shape[:2]), bool)
    is_open[ends[:, 0], 0, steps] = is_open[ends[:, 1], 1, steps] = False
    nodes, is_arriving, step = np.nonzero(is_open)
    rings = nodes[:, None] * len(node.points) + node.rings[is_arriving, step]
    rings, axes = (
        np.where(is_arriving[:, None], rings[:, ::-1], rings),
        node.frames[step, 2] * (1 - 2 * is_arriving[:, None]),
    )
    tips = (
        centers[nodes]
        + axes * dots(vertices[rings] - centers[nodes, None], axes[:, None]).max(axis=1, initial=0)[:, None]
    )
    numbers = np.broadcast_to(len(vertices) + np.arange(len(tips))[:, None], rings.shape)
    return tips, np.stack([rings, np.roll(rings, -1, axis=1), numbers], axis=2).reshape(-1, 3)


def strut_facets(
    pattern: Pattern, cell: float, radius: float | Callable[[Floats], Floats], window: Floats, chord: float
) -> Facets:
    """A radius that varies must be positive, and no more than the pattern allows."""
    reach = pattern.thickest if callable(radius) else 2 * radius / cell
    places, ends, steps = _struts_near(pattern, 2 * window / cell + np.array([[-reach], [reach]]))
    centers, axes = places.astype(np.float64) * (cell / 2), pattern.axes
    if len(steps) == 0:
        return NOTHING
    widest = float(radius(np.r_[centers, centers[ends].mean(axis=1)]).max()) if callable(radius) else radius
    # A chord of the crease between two struts is further from the surface than one of either strut.
    narrowest = math.sqrt((1 - np.abs(axes @ axes.T - np.eye(len(axes))).max()) / 2)
    sides = sides_for(widest, chord * narrowest * (0.6 if callable(radius) else 1))
    sides += -sides % pattern.symmetry
    check_count(2 * sides * len(steps))
    node = _node_of(pattern, sides)
    rings = ends.T[..., None] * len(node.points) + node.rings[:, steps]
    if callable(radius):
        vertices = _settled(radius, centers[:, None], node.points).reshape(-1, 3)
        vertices, faces = _graded(radius, vertices, rings, centers[ends[:, 0]], node.spokes[steps], 0.4 * chord)
        labels, table = np.zeros(len(faces), np.int64), new_surfaces(1, SurfaceKind.UNKNOWN, error=chord)
    else:
        vertices = (centers[:, None] + radius * node.points).reshape(-1, 3)
        faces = _tubes(rings)
        frames = np.dstack([node.frames[steps], -node.frames[steps] @ centers[ends[:, 0], :, None]])
        table = new_surfaces(
            len(steps), SurfaceKind.EXTRUDED, frame=frames, conic=circle_conic(radius), error=sag(radius, sides)
        )
        labels = np.arange(len(steps)).repeat(2 * sides)
    tips, fans = _caps(node, centers, ends, steps, vertices)
    labels = np.r_[labels, np.full(len(fans), len(table))]
    return Facets(
        np.r_[vertices, tips], np.r_[faces, fans], labels, stacked([table, new_surfaces(1, SurfaceKind.FLAT)])
    )


def _tubes(rings: Ints) -> Ints:
    """Through `(levels, struts, sides)` vertex numbers."""
    following = np.roll(np.arange(rings[0].size).reshape(rings.shape[1:]), -1, axis=1).ravel()
    return skin(rings.reshape(len(rings), -1), following).reshape(-1, 3)


def _graded(
    radius_at: Callable[[Floats], Floats], vertices: Floats, rings: Ints, starts: Floats, spokes: Floats, error: float
) -> tuple[Floats, Ints]:
    """Each strut in as few segments as follow its radius. Gives the vertices with those that it adds, and the faces."""
    added, faces, pending, count = [vertices], [], np.arange(len(starts)), 1
    feet = vertices[rings] - dots(vertices[rings] - starts[:, None], spokes)[..., None] * spokes

    def rings_at(shares: Floats, struts: Ints, meridians: slice) -> Floats:
        first, last = feet[:, struts, meridians]
        return _settled(radius_at, first + shares[:, None, None, None] * (last - first), spokes[struts, meridians])

    while len(pending):
        check_count(2 * count * spokes.shape[1] * len(pending))
        probes = rings_at(np.linspace(0, 1, 4 * count + 1), pending, slice(None, None, spokes.shape[1] // 3))
        strays = [
            norms(probes[k::4] - (probes[:-1:4] * (4 - k) + probes[4::4] * k) / 4).max(axis=(0, 2)) for k in (1, 2, 3)
        ]
        is_done = (np.max(strays, axis=0) <= error) | (count >= _MOST_SEGMENTS)
        own = rings[:, pending[is_done]]
        if count > 1 and is_done.any():
            inner = rings_at(np.arange(1, count) / count, pending[is_done], slice(None))
            own = np.r_[own[:1], sum(map(len, added)) + np.arange(inner.size // 3).reshape(inner.shape[:3]), own[1:]]
            added.append(inner.reshape(-1, 3))
        faces += [_tubes(own)] if is_done.any() else []
        pending, count = pending[~is_done], 2 * count
    return np.concatenate(added), np.concatenate(faces)
