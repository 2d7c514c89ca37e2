"""Booleans of rings, by manifold3d, with their corners put back on the true curves."""

from collections.abc import Sequence

import numpy as np
from manifold3d import CrossSection, JoinType, OpType

from ....runtime.arrays import Bools, Floats, Ints
from ..surfaces import SurfaceKind, measure, taken
from ..vector_arrays import LEAST_DIVISOR, as_complex, dots, largest_coordinate, lookup, norms, turned_right, units
from .rings import Rings, joined_rings, straight_rings

_ROUNDING = 1e-12  # of the largest coordinate: a point that is this close to a curve is on it, after Newton's method
_COLLAPSED = 1e3  # times that: an edge this short has ends that are one crossing, found twice at a shallow angle
_NEWTON_STEPS = 8  # each doubles the digits of a corner, but at a tangency only halves its error
_DAMPING = 1e-12  # the squared sine below which two curves are tangent, so that a step would go anywhere
_FARTHEST = 64  # chords that a corner may move: enough for curves that cross at one degree
_SHARP_MITRE = 1e3  # the limit for mitres that must be undone again, which keeps corners down to a ninth of a degree
_FEW_PAIRS = 20_000  # of points and edges, which are compared all with all in less time than importing Shapely takes


def rings_of(section: CrossSection) -> Rings:
    return straight_rings(section.to_polygons())


def closed_and_opened(section: CrossSection, distance: float) -> CrossSection:
    """A region with its cracks filled and its slivers taken off, where those are under twice a distance wide."""
    for step in (distance, -2 * distance, distance):
        section = section.offset(step, JoinType.Miter, _SHARP_MITRE)
    return section.simplify(distance / 4)


def combined(op: str, kept: Sequence[Rings], cuts: Sequence[Rings], snap_distance: float) -> Rings:
    """The "union", "xor" or "intersection" of some regions, less the cuts. A region's rings may overlap."""
    source = joined_rings([*kept, *cuts])
    if op == "xor":
        section = CrossSection.even_odd(source.loops())
    elif op == "union":
        section = CrossSection(source.loops())
    else:
        section = CrossSection.batch_boolean([CrossSection(each.loops()) for each in kept], OpType.Intersect)
        if cuts:
            section = section - CrossSection(joined_rings(cuts).loops())
    if snap_distance:
        section = closed_and_opened(section, snap_distance)
    return with_curves_of(rings_of(section), source)


def with_curves_of(result: Rings, source: Rings) -> Rings:
    """Rings whose edges are parts of a source's, with each given the curve of the edge that it is a part of."""
    if len(result.points) == 0 or (source.curves["kind"] == SurfaceKind.FLAT).all():
        return result
    edges, is_whole = same_edges(result, source)
    if not is_whole.all():
        middles = (result.points + result.points[result.following]) / 2
        edges[~is_whole] = nearest_edges(source, middles[~is_whole])
    return result._replace(labels=source.labels[edges], curves=source.curves)


def same_edges(result: Rings, source: Rings) -> tuple[Ints, Bools]:
    """For each edge of the result, the source's edge that has exactly the same middle, and whether there is one."""
    known, wanted = (as_complex(each.points + each.points[each.following]) for each in (source, result))
    edges = lookup(known, wanted)
    return edges, known[edges] == wanted


def nearest_edges(rings: Rings, points: Floats) -> Ints:
    starts, steps = rings.points, rings.steps
    if len(points) * len(starts) < _FEW_PAIRS:
        offsets = points[:, None] - starts
        along = (dots(offsets, steps) / np.maximum(dots(steps, steps), LEAST_DIVISOR)).clip(0, 1)
        nearest: Ints = norms(offsets - along[..., None] * steps).argmin(axis=1)
        return nearest
    import shapely

    tree = shapely.STRtree(shapely.linestrings(np.stack([starts, starts + steps], axis=1)))
    return np.asarray(tree.nearest(shapely.points(points)))


def heights_over(rings: Rings, edges: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Each point's height over its edge's true curve, and the unit normal there, which may face either way."""
    heights, gradients = measure(taken(rings.curves, rings.labels[edges]), np.c_[points, np.zeros(len(points))])
    is_curved = np.isfinite(heights)
    normals = units(turned_right(rings.steps[edges]))
    straight = dots(points - rings.points[edges], normals)
    return np.where(is_curved, heights, straight), np.where(is_curved[:, None], gradients[:, :2], normals)


def on_true_curves(rings: Rings) -> Rings:
    """The rings with each corner between two curves moved to their crossing, less the points that it passes.

    It is for finished profiles only, since afterwards an arc's facets no longer match those that it was flush with.
    """
    following = rings.following
    sheets = rings.of_edges("sheet")
    errors = np.where(rings.of_edges("kind") == SurfaceKind.EXTRUDED, rings.of_edges("error"), 0)
    ends_sheet = sheets != sheets[following]
    arriving = np.flatnonzero(ends_sheet & (errors + errors[following] > 0))
    if len(arriving) == 0:
        return rings
    corners = following[arriving]
    noise = _ROUNDING * largest_coordinate(rings.points)
    crossings, is_found = _crossings(rings, arriving, corners, noise)
    is_found &= norms(crossings - rings.points[corners]) < _FARTHEST * (errors[arriving] + errors[corners])
    points = rings.points.copy()
    points[corners[is_found]] = crossings[is_found]
    is_corner = np.zeros(len(points), bool)
    is_corner[following[ends_sheet | (errors == 0)]] = True
    return _moved_to(rings, points, is_corner, noise)


def _crossings(rings: Rings, arriving: Ints, leaving: Ints, noise: float) -> tuple[Floats, Bools]:
    """Where the curves of pairs of edges cross, by Newton's method from their common corner; and if it converged."""
    points, edges = rings.points[leaving], np.r_[arriving, leaving]
    for _ in range(_NEWTON_STEPS):
        heights, normals = heights_over(rings, edges, np.r_[points, points])
        a, b = heights.reshape(2, -1, 1)
        m, n = normals.reshape(2, -1, 2)
        is_found = np.maximum(abs(a), abs(b))[:, 0] <= noise
        if is_found.all():
            break
        sines = m[:, :1] * n[:, 1:] - m[:, 1:] * n[:, :1]
        points = points - turned_right(a * n - b * m) * sines / (sines**2 + _DAMPING)
    return points, is_found


def _moved_to(rings: Rings, points: Floats, is_corner: Bools, noise: float) -> Rings:
    """The rings with new points, from which points are dropped until no edge runs against its old heading."""
    headings = units(rings.steps)
    origins = rings.points
    rings = rings._replace(points=points, labels=rings.labels.copy())
    while len(starts := np.flatnonzero(dots(rings.steps, headings) <= noise)):
        ends = rings.following[starts]
        is_kept = np.ones(len(rings.points), bool)
        is_kept[np.where(is_corner[starts], ends, starts)] = False
        # An edge between two corners is dropped if it has shrunk to nothing. If it has turned round, they go back.
        is_whole = is_corner[starts] & is_corner[ends]
        is_undone = is_whole & (norms(rings.steps[starts]) > _COLLAPSED * noise)
        is_kept[ends[is_whole]] = True
        is_kept[starts[is_whole & ~is_undone]] = False
        undone = np.r_[starts[is_undone], ends[is_undone]]
        rings.points[undone] = origins[undone]
        # A corner takes over the edge of the point that it has passed.
        has_passed = is_corner[starts] & ~is_kept[ends]
        rings.labels[starts[has_passed]] = rings.labels[ends[has_passed]]

        is_kept = rings.in_whole_rings(is_kept)
        rings = rings.only(is_kept)
        headings, origins, is_corner = headings[is_kept], origins[is_kept], is_corner[is_kept]
        if is_kept.all() and (dots(rings.steps, headings) <= noise).sum() == len(starts):
            break  # what is left was as short to begin with
    return rings
