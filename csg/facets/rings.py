"""`Rings`: closed polygons in the xy plane whose edges name their true curves; and ways to build and place them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from .surfaces import SurfaceKind, Surfaces, new_surfaces, placed_rows, stacked
from .triangles import check_count


class Rings(NamedTuple):
    """The region is on the left of each ring. A curve is held as the surface that it gives when extruded along z."""

    points: Floats  # (n, 2)
    sizes: Ints  # of each ring
    labels: Ints  # the row of `curves` for the edge that leaves each point
    curves: Surfaces

    @property
    def following(self) -> Ints:
        """The point after each one."""
        following, ends = np.arange(1, len(self.points) + 1), np.cumsum(self.sizes)
        following[ends - 1] -= self.sizes
        return following

    @property
    def steps(self) -> Floats:
        steps: Floats = self.points[self.following] - self.points
        return steps

    @property
    def error(self) -> float:
        return float(self.curves["error"][self.labels].max(initial=0))

    def loops(self) -> list[Floats]:
        ends = np.cumsum(self.sizes).tolist()
        return [self.points[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def reversed(self) -> "Rings":
        """Each ring the other way round."""
        order = (2 * np.cumsum(self.sizes) - self.sizes - 1).repeat(self.sizes) - np.arange(len(self.points))
        return Rings(self.points[order], self.sizes, self.labels[order][self.following], self.curves)

    def only(self, is_kept: Bools) -> "Rings":
        """Without the other points, or any ring that is left with fewer than three."""
        owners = np.arange(len(self.sizes)).repeat(self.sizes)
        sizes = np.bincount(owners[is_kept], minlength=len(self.sizes))
        is_kept = is_kept & (sizes >= 3)[owners]
        return Rings(self.points[is_kept], sizes[sizes >= 3], self.labels[is_kept], self.curves)


def ring_of(points: Floats, labels: Ints | None = None, curves: Surfaces | None = None) -> Rings:
    """One ring, made anticlockwise. Its edges are straight unless their curves are given."""
    if labels is None or curves is None:
        labels, curves = np.zeros(len(points), np.int64), new_surfaces(1, SurfaceKind.FLAT)
    ring = Rings(points, np.array([len(points)]), labels, curves)
    (x, y), (dx, dy) = (points - points[0]).T, ring.steps.T
    return ring if x @ dy >= y @ dx else ring.reversed()


NO_RINGS = Rings(np.empty((0, 2)), np.empty(0, np.int64), np.empty(0, np.int64), new_surfaces(1, SurfaceKind.FLAT))


def rings_round(polygons: Any, chord: float) -> Rings:
    """Of one or more of Shapely's shapes, which are within a quarter of `chord` of their true curves."""
    import shapely

    region = shapely.multipolygons(shapely.get_parts(np.array(polygons, object)))
    region = shapely.orient_polygons(shapely.simplify(region, chord / 2))
    loops = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(region))]
    points, sizes = np.concatenate([np.empty((0, 2)), *loops]), np.array([len(loop) for loop in loops], np.int64)
    return Rings(points, sizes, np.zeros(len(points), np.int64), new_surfaces(1, SurfaceKind.UNKNOWN, error=chord))


def arcs_through(starts: Floats, middles: Floats, ends: Floats) -> Surfaces:
    """For each three points, the circle or line through them, about its first point and with a slope of 1."""
    chords, toward = ends - starts, middles - starts
    lengths = np.hypot(*chords.T)
    normals = chords[:, ::-1] * (1, -1) / lengths[:, None]
    # k |p|² + (n - k c) . p is zero at the chord's two ends, and k makes it so at the middle.
    rises = (normals * toward).sum(axis=1)
    bends = rises / (toward * (chords - toward)).sum(axis=1)
    conics = np.column_stack([bends, 0 * bends, bends, normals - bends[:, None] * chords, 0 * bends])
    return new_surfaces(
        len(starts), SurfaceKind.EXTRUDED, origin=starts, conic=conics, error=np.abs(bends) * lengths**2 / 4
    )


def joined_rings(parts: Sequence[Rings]) -> Rings:
    if len(parts) == 1:
        return parts[0]
    points, sizes, labels, tables = zip(*parts, strict=True)
    first_row = np.cumsum([0, *map(len, tables[:-1])]).repeat([len(each) for each in points])
    return Rings(np.concatenate(points), np.concatenate(sizes), np.concatenate(labels) + first_row, stacked(tables))


def ring_copies(rings: Rings, matrices: Floats) -> Rings:
    """One copy for each of `(n, 4, 4)` maps that keep z, in turn."""
    check_count(4 * len(matrices) * len(rings.points))
    points, labels = np.tile(rings.points, (len(matrices), 1, 1)), np.tile(rings.labels, (len(matrices), 1))
    if (is_mirrored := np.linalg.slogdet(matrices)[0] < 0).any():
        points[is_mirrored], _, labels[is_mirrored], _ = rings.reversed()
    points = points @ matrices[:, :2, :2].swapaxes(1, 2) + matrices[:, None, :2, 3]
    labels += np.arange(len(matrices))[:, None] * len(rings.curves)
    return Rings(
        points.reshape(-1, 2), np.tile(rings.sizes, len(matrices)), labels.ravel(), placed_rows(rings.curves, matrices)
    )
