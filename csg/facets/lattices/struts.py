"""Facets of a lattice of round struts.

Two struts of one radius meet in the plane that halves their angle. So each is a tube whose ends are cut by those
planes, and every node has the same vertices.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..plane.circles import sag, sides_for
from ..surfaces import SurfaceKind, circle, new_surfaces
from ..triangles import NOTHING, Facets, check_count, grid_of, on_one_surface, skin, with_flat_faces
from ..vector_arrays import cross, dots, grown_box, norms, units

RadiusField: TypeAlias = Callable[[Floats], Floats]  # its values at (n, 3) points

_ITERATIONS = 12  # toward a radius that depends on where it ends; each multiplies the error by the radius's slope
_CONVERGED = 1e-4  # of the radius: a smaller change is far within the chord of any count of sides that is likely
_MOST_SEGMENTS = 256  # in one strut, so that halving ends at a jump in the radius
_FOR_SIDES, _FOR_SEGMENTS = 0.6, 0.4  # the parts of the chord, where the radius varies
# A node's points are one if they round alike to this many parts of the radius. The shift keeps round numbers away from
# where that rounding changes.
_KEY_SCALE, _KEY_SHIFT = 1e7, 0.318


class Pattern(NamedTuple):
    """The struts of a lattice, with lengths in half cells."""

    steps: Ints  # (n, 3): from a node to its neighbours, without their opposites
    nodes: Ints  # of one cell
    crotches: Ints  # for each step, a direction beside it in which three or more struts meet, and so a vertex must lie
    symmetry: int  # the count of sides must be a multiple of this
    thickest: float  # the radius at which the openings between the struts have all but closed

    @property
    def axes(self) -> Floats:
        return units(self.steps.astype(np.float64))


_CUBE = np.array(list(product((0, 1), repeat=3)))
_DIAGONALS = np.array([(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)])
PATTERNS = {
    "cubic": Pattern(2 * np.eye(3, dtype=np.int64), _CUBE[:1], np.ones((3, 3), np.int64), symmetry=4, thickest=0.98),
    "bcc": Pattern(1 - 2 * _CUBE[:4], _CUBE[[0, 7]], np.tile((1, 0, 0), (4, 1)), symmetry=6, thickest=0.6),
    "octet": Pattern(_DIAGONALS, _CUBE[[0, 3, 5, 6]], 1 - abs(_DIAGONALS), symmetry=4, thickest=0.4),
}


class _Node(NamedTuple):
    """The vertices that every node has, for struts of unit radius."""

    points: Floats
    rings: Ints  # (2, steps, sides): the points where each strut leaves; and where each arrives
    frames: Floats  # (steps, 3, 3): each strut's two sides and its axis, as rows
    spokes: Floats  # (steps, sides, 3): the unit normal along each meridian


class _Struts(NamedTuple):
    centers: Floats  # of the nodes
    ends: Ints  # (struts, 2): each one's nodes
    steps: Ints  # which of the pattern's each one is


def strut_facets(pattern: Pattern, cell: float, radius: float | RadiusField, window: Floats, chord: float) -> Facets:
    """The struts that meet a window. A radius that varies must be positive, and no more than the pattern allows."""
    struts = _struts_near(pattern, cell, window, pattern.thickest if callable(radius) else 2 * radius / cell)
    centers, ends, steps = struts
    if len(steps) == 0:
        return NOTHING
    if callable(radius):
        widest = float(radius(np.r_[centers, centers[ends].mean(axis=1)]).max())
        sides = _sides_of(pattern, widest, _FOR_SIDES * chord)
    else:
        sides = _sides_of(pattern, radius, chord)
    check_count(2 * sides * len(steps))
    node = _node_of(pattern, sides)
    rings = ends.T[..., None] * len(node.points) + node.rings[:, steps]  # (2, struts, sides)
    starts = centers[ends[:, 0]]
    if callable(radius):
        vertices = _at_radius(radius, centers[:, None], node.points).reshape(-1, 3)
        vertices, faces = _graded_tubes(radius, vertices, rings, starts, node.spokes[steps], _FOR_SEGMENTS * chord)
        tubes = on_one_surface(vertices, faces, new_surfaces(1, SurfaceKind.UNKNOWN, error=chord))
    else:
        vertices = (centers[:, None] + radius * node.points).reshape(-1, 3)
        frames = np.dstack([node.frames[steps], -node.frames[steps] @ starts[..., None]])
        table = new_surfaces(len(steps), SurfaceKind.EXTRUDED, frame=frames, error=sag(radius, sides), **circle(radius))
        tubes = Facets(vertices, _tubes(rings), np.arange(len(steps)).repeat(2 * sides), table)
    return _with_open_ends_closed(tubes, node, struts)


def _sides_of(pattern: Pattern, radius: float, chord: float) -> int:
    """The count of sides round each strut."""
    # A chord of the crease between two struts is further from the surface than one of either strut, by the sine of half
    # their angle.
    axes = pattern.axes
    least_sine = math.sqrt((1 - np.abs(axes @ axes.T - np.eye(len(axes))).max()) / 2)
    sides = sides_for(radius, chord * least_sine)
    return sides + -sides % pattern.symmetry


def _node_of(pattern: Pattern, sides: int) -> _Node:
    axes = pattern.axes
    angles = np.arange(sides)[:, None] * (math.tau / sides)
    first = units(cross(cross(axes, pattern.crotches.astype(np.float64)), axes))
    frames = np.stack([first, cross(axes, first), axes], axis=1)
    spokes = np.cos(angles) * frames[:, None, 0] + np.sin(angles) * frames[:, None, 1]
    # A meridian with the spoke s, along the axis a, crosses the plane between a and b at s . b / (1 - a . b).
    all_axes = np.r_[axes, -axes]
    all_spokes = np.r_[spokes, spokes]
    divisors = 1 - all_axes @ all_axes.T + np.eye(len(all_axes))
    setbacks = (all_spokes @ all_axes.T / divisors[:, None]).max(axis=2)
    points = (all_spokes + setbacks[..., None] * all_axes[:, None]).reshape(-1, 3)
    keys = np.floor(points * _KEY_SCALE + _KEY_SHIFT)
    _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return _Node(points[firsts], numbers.reshape(2, len(axes), sides), frames, spokes)


def _struts_near(pattern: Pattern, cell: float, window: Floats, margin: float) -> _Struts:
    """The struts whose boxes come within a margin of a window. The margin is in half cells."""
    lower, upper = grown_box(2 * window / cell, margin)
    first, end = np.floor(lower / 2) - 1, np.floor(upper / 2) + 2  # the cells that it meets, and one more each way
    check_count(24 * len(pattern.steps) * len(pattern.nodes) * math.prod((end - first - 2).tolist()))  # at 12 sides
    first, counts = first.astype(np.int64), (end - first).astype(np.int64)
    cells = np.indices(counts.tolist()).reshape(3, -1).T + first
    starts = (2 * cells[:, None] + pattern.nodes).reshape(-1, 1, 3)
    ends = starts + pattern.steps
    nodes, steps = np.nonzero(((np.minimum(starts, ends) <= upper) & (np.maximum(starts, ends) >= lower)).all(axis=2))
    places = np.stack([starts[nodes, 0], ends[nodes, steps]], axis=1).reshape(-1, 3)
    keys = np.ravel_multi_index(tuple((places - 2 * (first - 1)).T), (2 * (counts + 2)).tolist())
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return _Struts(places[firsts].astype(np.float64) * (cell / 2), numbers.reshape(-1, 2), steps)


def _at_radius(radius_at: RadiusField, origins: Floats, directions: Floats) -> Floats:
    """The points that are as many times along the directions as the radius is there, by fixed-point iteration."""
    points = origins + np.zeros_like(directions)
    radii = np.zeros(1)
    for _ in range(_ITERATIONS):
        before = radii
        radii = radius_at(points.reshape(-1, 3)).reshape(*points.shape[:-1], 1)
        points = origins + radii * directions
        if np.abs(radii - before).max() < _CONVERGED * radii.min():
            break
    return points


def _tubes(rings: Ints) -> Ints:
    """The faces of tubes through `(levels, struts, sides)` vertex numbers."""
    following = np.roll(np.arange(rings[0].size).reshape(rings.shape[1:]), -1, axis=1).ravel()
    return skin(rings.reshape(len(rings), -1), following).reshape(-1, 3)


def _graded_tubes(
    radius_at: RadiusField, vertices: Floats, rings: Ints, starts: Floats, spokes: Floats, error: float
) -> tuple[Floats, Ints]:
    """Each strut in as few segments as follow its radius. Gives the vertices with those that it adds, and the faces."""
    feet = vertices[rings] - dots(vertices[rings] - starts[:, None], spokes)[..., None] * spokes  # on the axes
    sides = spokes.shape[1]

    def rings_at(fractions: Floats, struts: Ints, meridians: slice) -> Floats:
        first, last = feet[:, struts, meridians]
        return _at_radius(radius_at, first + fractions[:, None, None, None] * (last - first), spokes[struts, meridians])

    all_vertices = [vertices]
    faces = []
    pending = np.arange(len(starts))
    segments = 1
    while len(pending):
        check_count(2 * segments * sides * len(pending))
        # Three meridians of each segment are probed at its quarters.
        probes = rings_at(np.linspace(0, 1, 4 * segments + 1), pending, slice(None, None, sides // 3))
        lower, upper = probes[:-1:4], probes[4::4]
        deviations = [norms(probes[k::4] - (lower * (4 - k) + upper * k) / 4) for k in (1, 2, 3)]
        is_done = (np.max(deviations, axis=(0, 1, 3)) <= error) | (segments >= _MOST_SEGMENTS)
        if is_done.any():
            levels = rings[:, pending[is_done]]
            if segments > 1:
                inner = rings_at(np.arange(1, segments) / segments, pending[is_done], slice(None))
                levels = np.r_[levels[:1], sum(map(len, all_vertices)) + grid_of(inner), levels[1:]]
                all_vertices.append(inner.reshape(-1, 3))
            faces.append(_tubes(levels))
        pending = pending[~is_done]
        segments *= 2
    return np.concatenate(all_vertices), np.concatenate(faces)


def _with_open_ends_closed(tubes: Facets, node: _Node, struts: _Struts) -> Facets:
    """The tubes with a tip and a fan on each ring of a node that has no strut."""
    centers, ends, steps = struts
    is_open = np.ones((len(centers), *node.rings.shape[:2]), bool)
    is_open[ends[:, 0], 0, steps] = is_open[ends[:, 1], 1, steps] = False
    nodes, end, step = np.nonzero(is_open)
    rings = nodes[:, None] * len(node.points) + node.rings[end, step]
    axes = node.frames[step, 2]
    is_arriving = end[:, None] == 1
    rings, axes = np.where(is_arriving, rings[:, ::-1], rings), np.where(is_arriving, -axes, axes)
    heights = dots(tubes.vertices[rings] - centers[nodes, None], axes[:, None]).max(axis=1, initial=0)
    tips = centers[nodes] + axes * heights[:, None]
    numbers = np.broadcast_to(len(tubes.vertices) + np.arange(len(tips))[:, None], rings.shape)
    fans = np.stack([rings, np.roll(rings, -1, axis=1), numbers], axis=2).reshape(-1, 3)
    return with_flat_faces(tubes._replace(vertices=np.r_[tubes.vertices, tips]), fans)
