"""What contours enclose, by the even-odd rule or the nonzero rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from ..rewriting import all_of, any_of, negated
from ..sets import EMPTY, Set
from .chains import groups_of
from .crossings import neighbours, sides_of, untangled, windings
from .curves import Chain, Flattened, all_flattened, check_coordinates, check_curve_count
from .loops import tidied, within_loop


def filled(contours: Sequence[Chain], is_even_odd: bool) -> Set:
    """A profile's prism. A contour that is open is closed by a line."""
    check_curve_count(sum(map(len, contours)))
    check_coordinates(contours)
    closed = [loop for loop in map(tidied, contours) if loop]
    pairs = [pair for pair in zip(closed, all_flattened(closed), strict=True) if len(pair[1].points) > 2]
    if not pairs:
        return EMPTY
    closed, rings = (list(each) for each in zip(*pairs, strict=True))
    edges = np.array([shapely.linearrings(ring.points) for ring in rings])
    is_simple, tangles = shapely.is_simple(edges), _tangles(edges)

    def is_inside(turns: Any) -> Any:
        return turns % 2 == 1 if is_even_odd else turns != 0

    insides, outlines = [], []
    for members, around in zip(tangles, _windings_around(tangles, rings, edges).tolist(), strict=True):

        def differs(turns: Any, around: int = around) -> Any:
            return np.not_equal(is_inside(turns + around), is_inside(around))

        if is_alone := len(members) == 1 and bool(is_simple[members[0]]):
            is_edge = differs(1 if shapely.is_ccw(edges[members[0]]) else -1)
            loops = [(closed[members[0]], rings[members[0]].points)] if is_edge else []
        else:
            loops = untangled([closed[k] for k in members], [rings[k] for k in members], differs)
        insides += [within_loop(loop, ring, is_alone) for loop, ring in loops]
        outlines += [ring for _, ring in loops]
    return _nested(insides, outlines) if len(insides) > 1 else any_of(*insides)


def _tangles(edges: Any) -> list[list[int]]:
    """Groups of contours that are linked by crossing or touching."""
    if len(edges) == 1:
        return [[0]]
    pairs = neighbours(edges, edges)
    pairs = pairs[:, pairs[0] != pairs[1]]
    sizes = shapely.get_num_points(edges)
    pairs = pairs[:, (sizes[pairs[0]] - sizes[pairs[1]]) * len(edges) + pairs[0] - pairs[1] > 0]  # the larger first
    shapely.prepare(edges)
    return groups_of(len(edges), pairs[:, shapely.intersects(edges[pairs[0]], edges[pairs[1]])].T.tolist())


def _windings_around(tangles: list[list[int]], rings: Sequence[Flattened], edges: Any) -> Ints:
    """Of all other contours, round each tangle."""
    turns, tangle_of = np.zeros(len(tangles), np.int64), np.empty(len(rings), np.int64)
    if len(tangles) == 1:
        return turns
    for number, members in enumerate(tangles):
        tangle_of[members] = number
    points = np.array([rings[members[0]].points[0] for members in tangles])
    pairs = neighbours(edges, shapely.points(points))
    contours, held = pairs[:, tangle_of[pairs[0]] != pairs[1]]
    outer, firsts = np.unique(contours, return_index=True)
    for contour, inner in zip(outer.tolist(), np.split(held, firsts[1:]), strict=False):
        turns[inner] += windings(sides_of(rings[contour].points), points[inner])
    return turns


def _nested(insides: list[Set], outlines: list[Floats]) -> Set:
    """Loops that do not cross are by turns the edges of islands and of holes."""
    polygons = np.array([shapely.polygons(ring) for ring in outlines])
    areas, points = shapely.area(polygons), shapely.point_on_surface(polygons)
    pairs = neighbours(polygons, points)
    pairs = pairs[:, areas[pairs[0]] > areas[pairs[1]]]
    shapely.prepare(polygons)
    outer, inner = pairs[:, shapely.contains(polygons[pairs[0]], points[pairs[1]])]
    depths = np.bincount(inner, minlength=len(insides))
    holes: dict[int, list[Set]] = {k: [] for k in np.flatnonzero(depths % 2 == 0).tolist()}
    is_hole = (depths[outer] % 2 == 0) & (depths[inner] == depths[outer] + 1)
    for island, hole in zip(outer[is_hole].tolist(), inner[is_hole].tolist(), strict=True):
        holes[island].append(negated(insides[hole]))
    return any_of(*(all_of(insides[island], *cuts) for island, cuts in holes.items()))
