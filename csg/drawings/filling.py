"""The region that contours enclose, by the even-odd rule or the nonzero rule.

Contours that cross or touch are gathered into clusters, and each cluster is untangled by itself. That leaves loops that
do not cross, which are nested to make islands with holes.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from ..facets.vector_arrays import grouped, least_linked
from ..rewriting import all_of, any_of, negated
from ..sets import EMPTY, Set
from .crossings import neighbours, untangled
from .curves import Chain, Flattened, all_flattened, check_coordinates, check_curve_count
from .loops import tidied, within_loop, within_rebuilt_loop
from .polygons import sides_of, winding_numbers


def filled(contours: Sequence[Chain], is_even_odd: bool) -> Set:
    """The region as a prism along z, which is how a `Profile` holds one. An open contour is closed by a line."""
    check_curve_count(sum(map(len, contours)))
    check_coordinates(contours)
    closed = [loop for loop in map(tidied, contours) if loop]
    pairs = [(loop, ring) for loop, ring in zip(closed, all_flattened(closed), strict=True) if len(ring.points) > 2]
    if not pairs:
        return EMPTY
    closed, rings = [loop for loop, _ in pairs], [ring for _, ring in pairs]
    edges = np.array([shapely.linearrings(ring.points) for ring in rings])
    is_simple = shapely.is_simple(edges)
    clusters = _clusters(edges)

    insides, outlines = [], []
    for members, around in zip(clusters, _windings_around(clusters, rings, edges).tolist(), strict=True):
        differs = partial(_differs_from_surroundings, around=around, is_even_odd=is_even_odd)
        first = members[0]
        if len(members) > 1 or not is_simple[first]:
            for chain, ring in untangled([closed[k] for k in members], [rings[k] for k in members], differs):
                insides.append(within_rebuilt_loop(chain, ring))
                outlines.append(ring)
        elif differs(1 if shapely.is_ccw(edges[first]) else -1):
            insides.append(within_loop(closed[first], rings[first].points))
            outlines.append(rings[first].points)
    return _nested(insides, outlines) if len(insides) > 1 else any_of(*insides)


def _differs_from_surroundings(turns: Any, around: int, is_even_odd: bool) -> Any:
    """Whether a cluster's own winding number changes the fill, where the other contours wind `around` times."""
    if is_even_odd:
        return turns % 2 == 1
    return (turns + around != 0) != (around != 0)


def _clusters(edges: Any) -> list[list[int]]:
    """The groups of contours that are linked by crossing or touching."""
    if len(edges) == 1:
        return [[0]]
    first, second = neighbours(edges, edges)
    # Each pair is tested once, with the larger first: that is the one whose prepared index Shapely uses.
    sizes = shapely.get_num_points(edges)
    is_ordered = (sizes[first] > sizes[second]) | ((sizes[first] == sizes[second]) & (first > second))
    first, second = first[is_ordered], second[is_ordered]
    shapely.prepare(edges)
    do_meet = shapely.intersects(edges[first], edges[second])
    least = least_linked(len(edges), np.column_stack([first, second])[do_meet])
    return [members.tolist() for members in grouped(least)]


def _windings_around(clusters: list[list[int]], rings: Sequence[Flattened], edges: Any) -> Ints:
    """For each cluster, how many times all the other contours wind round it."""
    turns = np.zeros(len(clusters), np.int64)
    if len(clusters) == 1:
        return turns
    cluster_of = np.empty(len(rings), np.int64)
    for number, members in enumerate(clusters):
        cluster_of[members] = number
    points = np.array([rings[members[0]].points[0] for members in clusters])
    contours, held = neighbours(edges, shapely.points(points))
    is_other = cluster_of[contours] != held
    outer, firsts = np.unique(contours[is_other], return_index=True)
    for contour, inner in zip(outer.tolist(), np.split(held[is_other], firsts[1:]), strict=False):
        turns[inner] += winding_numbers(sides_of(rings[contour].points), points[inner])
    return turns


def _nested(insides: list[Set], outlines: list[Floats]) -> Set:
    """Combine the insides of loops that do not cross. One within an even number of others is an island; else a hole."""
    polygons = np.array([shapely.polygons(ring) for ring in outlines])
    areas = shapely.area(polygons)
    points = shapely.point_on_surface(polygons)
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
