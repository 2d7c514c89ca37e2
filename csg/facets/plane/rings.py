"""`Rings`: closed polygons in the xy plane whose edges name their true curves; and ways to build and place them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..surfaces import SurfaceKind, Surfaces, flat_surface, new_surfaces, placed_rows, stacked
from ..triangles import check_count
from ..vector_arrays import norms, run_items, run_starts, turned_right, units


class Rings(NamedTuple):
    """The boundary of a region, which is on the left of each ring. An edge has the number of the point that it leaves.

    A curve is held as the surface that it gives when extruded along z.
    """

    points: Floats  # (n, 2)
    sizes: Ints  # the count of points in each ring
    labels: Ints  # each edge's row of `curves`
    curves: Surfaces

    @property
    def following(self) -> Ints:
        """The point after each one."""
        following = np.arange(1, len(self.points) + 1)
        following[np.cumsum(self.sizes) - 1] -= self.sizes
        return following

    @property
    def preceding(self) -> Ints:
        """The point before each one."""
        return np.argsort(self.following)

    @property
    def steps(self) -> Floats:
        """Each edge as a vector."""
        steps: Floats = self.points[self.following] - self.points
        return steps

    @property
    def normals(self) -> Floats:
        """Each edge's outward unit normal."""
        return units(turned_right(self.steps))

    @property
    def error(self) -> float:
        """The furthest that any edge lies from its true curve."""
        return float(self.of_edges("error").max(initial=0))

    @property
    def area(self) -> float:
        """The signed area, which is negative if the region is on the right."""
        (x, y), (dx, dy) = (self.points - self.points[0]).T, self.steps.T
        return float(x @ dy - y @ dx) / 2

    @property
    def mean_thickness(self) -> float:
        """The width of the long strip that has the same area and perimeter."""
        return 2 * self.area / float(norms(self.steps).sum())

    def of_edges(self, field: str) -> Any:
        """One field of each edge's curve."""
        return self.curves[field][self.labels]

    def sums_by_ring(self, values: Any) -> Any:
        """The sum over each ring of a value for each edge."""
        return np.add.reduceat(values, run_starts(self.sizes))

    def loops(self) -> list[Floats]:
        """The points of each ring."""
        return [self.points[start:end] for start, end in pairwise([0, *np.cumsum(self.sizes).tolist()])]

    def reversed(self) -> "Rings":
        """Each ring the other way round."""
        rings, ranks = run_items(self.sizes)
        order = np.cumsum(self.sizes)[rings] - 1 - ranks
        return Rings(self.points[order], self.sizes, self.labels[order][self.following], self.curves)

    def in_whole_rings(self, is_kept: Bools) -> Bools:
        """Which of the kept points are in a ring that keeps at least three."""
        owners = np.arange(len(self.sizes)).repeat(self.sizes)
        is_left: Bools = is_kept & (np.bincount(owners, is_kept) >= 3)[owners]
        return is_left

    def only(self, is_kept: Bools) -> "Rings":
        """The rings through the kept points, without any that is left with fewer than three."""
        is_kept = self.in_whole_rings(is_kept)
        sizes = np.bincount(np.arange(len(self.sizes)).repeat(self.sizes)[is_kept])
        return Rings(self.points[is_kept], sizes[sizes > 0], self.labels[is_kept], self.curves)


def on_one_curve(loops: Sequence[Floats], curve: Surfaces) -> Rings:
    """Rings whose edges all stand for the first row of a table."""
    points = np.concatenate([np.empty((0, 2)), *loops])
    sizes = np.array([len(loop) for loop in loops], np.int64)
    return Rings(points, sizes, np.zeros(len(points), np.int64), curve)


def straight_rings(loops: Sequence[Floats]) -> Rings:
    """Rings whose edges are their own true curves."""
    return on_one_curve(loops, flat_surface())


NO_RINGS = straight_rings([])


def ring_of(points: Floats, labels: Ints | None = None, curves: Surfaces | None = None) -> Rings:
    """One ring, made anticlockwise. Its edges are straight unless their curves are given."""
    ring = straight_rings([points]) if labels is None else Rings(points, np.array([len(points)]), labels, curves)
    return ring if ring.area >= 0 else ring.reversed()


def rings_round(polygons: Any, chord: float) -> Rings:
    """The rings of one or more of Shapely's shapes, which must be within a quarter of `chord` of their true curves."""
    import shapely

    region = shapely.multipolygons(shapely.get_parts(np.array(polygons, object)))
    region = shapely.orient_polygons(shapely.simplify(region, chord / 2))
    loops = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(region))]
    return on_one_curve(loops, new_surfaces(1, SurfaceKind.UNKNOWN, error=chord))


def arcs_through(starts: Floats, middles: Floats, ends: Floats) -> Surfaces:
    """For each three points, the circle or line through them, measured from its first point and with a slope of 1."""
    chords, toward = ends - starts, middles - starts
    lengths = np.hypot(*chords.T)
    normals = turned_right(chords) / lengths[:, None]
    # For a chord c with a normal n, k |p|² + (n - k c) . p is zero at both its ends. This k makes it so at the middle.
    k = (normals * toward).sum(axis=1) / (toward * (chords - toward)).sum(axis=1)
    return new_surfaces(
        len(starts),
        SurfaceKind.EXTRUDED,
        origin=starts,
        quadratic=np.outer(k, (1, 0, 1)),
        linear=normals - k[:, None] * chords,
        error=np.abs(k) * lengths**2 / 4,
    )


def joined_rings(parts: Sequence[Rings]) -> Rings:
    """The rings of all the parts, with one table."""
    if len(parts) == 1:
        return parts[0]
    points, sizes, labels, tables = zip(*parts, strict=True)
    first_row = run_starts(np.array([len(each) for each in tables])).repeat([len(each) for each in points])
    return Rings(np.concatenate(points), np.concatenate(sizes), np.concatenate(labels) + first_row, stacked(tables))


def ring_copies(rings: Rings, matrices: Floats) -> Rings:
    """A copy of the rings under each of `(n, 4, 4)` maps that keep z, in turn."""
    count = len(matrices)
    check_count(4 * count * len(rings.points))
    points, labels = np.tile(rings.points, (count, 1, 1)), np.tile(rings.labels, (count, 1))
    if (is_mirrored := np.linalg.slogdet(matrices)[0] < 0).any():
        backward = rings.reversed()
        points[is_mirrored], labels[is_mirrored] = backward.points, backward.labels
    points = points @ matrices[:, :2, :2].swapaxes(1, 2) + matrices[:, None, :2, 3]
    labels += np.arange(count)[:, None] * len(rings.curves)
    curves = placed_rows(rings.curves, matrices)
    return Rings(points.reshape(-1, 2), np.tile(rings.sizes, count), labels.ravel(), curves)


def split_copies(copies: Rings, count: int) -> list[Rings]:
    """Each of the copies that `ring_copies` made, by itself."""
    columns = (np.split(each, count) for each in (copies.points, copies.sizes, copies.labels))
    return [Rings(points, sizes, labels, copies.curves) for points, sizes, labels in zip(*columns, strict=True)]
