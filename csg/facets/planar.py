"""Booleans and offsets of rings, by manifold3d, with their corners put back on the true curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from manifold3d import CrossSection, JoinType, OpType

from ...runtime.arrays import Floats, Ints
from .circles import sag, sides_for
from .rings import NO_RINGS, Rings, joined_rings
from .surfaces import SurfaceKind, circle_conic, copied, measure, new_surfaces, stacked, taken
from .vector_arrays import dots, norms, units

_ROUNDING = 1e-12  # of the largest coordinate
_FARTHEST = 64  # chords that a corner may move: enough for curves that cross at one degree


def _mitred(section: CrossSection, distance: float) -> CrossSection:
    return section.offset(distance, JoinType.Miter, 1e3)


def closed_and_opened(section: CrossSection, slack: float) -> CrossSection:
    """Closing fills the cracks, and opening takes off the slivers."""
    return _mitred(_mitred(_mitred(section, slack), -2 * slack), slack).simplify(slack / 4)


def combined(op: str, kept: Sequence[Rings], cuts: Sequence[Rings], slack: float) -> Rings:
    """The "union", "xor" or "intersection" of some regions, less the cuts. A region's rings may overlap."""
    source = joined_rings([*kept, *cuts])
    if op == "xor":
        section = CrossSection.even_odd(source.loops())
    elif op == "union":
        section = CrossSection(source.loops())
    else:
        section = CrossSection.batch_boolean([CrossSection(each.loops()) for each in kept], OpType.Intersect)
        section = section - CrossSection(joined_rings(cuts).loops()) if cuts else section
    result = rings_of(closed_and_opened(section, slack) if slack else section)
    if len(result.points) == 0:
        return NO_RINGS
    if (source.curves["kind"] == SurfaceKind.FLAT).all():
        return result
    return result._replace(labels=source.labels[source_edges(result, source)], curves=source.curves)


def rings_of(section: CrossSection) -> Rings:
    loops = section.to_polygons()
    if not loops:
        return NO_RINGS
    points = np.concatenate(loops)
    return Rings(points, np.array([len(loop) for loop in loops]), np.zeros(len(points), np.int64), NO_RINGS.curves)


def _as_complex(points: Floats) -> Any:
    return np.ascontiguousarray(points).view(complex).ravel()


def source_edges(result: Rings, source: Rings) -> Ints:
    """The edge that each one is a part of. Most are whole, and are found by their middles alone."""
    middles, wanted = (_as_complex(each.points + each.points[each.following]) for each in (source, result))
    order = np.argsort(middles)
    found: Ints = order[np.searchsorted(middles[order], wanted).clip(max=len(order) - 1)]
    if len(cut := np.flatnonzero(middles[found] != wanted)):
        found[cut] = _nearest_edges(source, wanted[cut].view(float).reshape(-1, 2) / 2)
    return found


def _nearest_edges(rings: Rings, points: Floats) -> Ints:
    starts, steps = rings.points, rings.steps
    if len(points) * len(starts) < 20_000:
        offsets = points[:, None] - starts
        shares = (dots(offsets, steps) / np.maximum(dots(steps, steps), 1e-300)).clip(0, 1)
        nearest: Ints = norms(offsets - shares[..., None] * steps).argmin(axis=1)
        return nearest
    import shapely

    tree = shapely.STRtree(shapely.linestrings(np.stack([starts, starts + steps], axis=1)))
    return np.asarray(tree.nearest(shapely.points(points)))


def heights_over(rings: Rings, edges: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Over these edges' true curves, with their unit normals."""
    table, normals = taken(rings.curves, rings.labels[edges]), units(rings.steps[edges][:, ::-1] * (1, -1))
    heights, slopes = measure(table, np.column_stack([points, np.zeros(len(points))]))
    is_curved = np.isfinite(heights)
    straight = dots(points - rings.points[edges], normals)
    return np.where(is_curved, heights, straight), np.where(is_curved[:, None], slopes[:, :2], normals)


def on_true_curves(rings: Rings) -> Rings:
    """Each corner between two curves is moved to their crossing. Points that it passes on the way are dropped.

    It is for finished profiles only, since afterwards an arc's facets no longer match those that it was flush with.
    """
    following, sheets = rings.following, rings.curves["sheet"][rings.labels]
    errors = rings.curves["error"][rings.labels] * (rings.curves["kind"] == SurfaceKind.EXTRUDED)[rings.labels]
    arriving = np.flatnonzero((sheets != sheets[following]) & (errors + errors[following] > 0))
    if len(arriving) == 0:
        return rings
    corners, noise = following[arriving], _ROUNDING * float(np.abs(rings.points).max())
    targets = rings.points[corners]
    for _ in range(8):
        (a, b), (m, n) = (
            each.reshape(2, len(corners), -1)
            for each in heights_over(rings, np.r_[arriving, corners], np.r_[targets, targets])
        )
        if (is_met := np.maximum(abs(a), abs(b))[:, 0] <= noise).all():
            break
        sines = m[:, :1] * n[:, 1:] - m[:, 1:] * n[:, :1]
        targets = targets - (a * n - b * m)[:, ::-1] * (1, -1) * sines / (sines**2 + 1e-12)
    is_met &= norms(targets - rings.points[corners]) < _FARTHEST * (errors[arriving] + errors[corners])
    points, is_corner = rings.points.copy(), np.zeros(len(sheets), bool)
    points[corners[is_met]], is_corner[following[(sheets != sheets[following]) | (errors == 0)]] = targets[is_met], True
    headings, origins = units(rings.steps), rings.points
    rings = rings._replace(points=points)
    while len(overtaken := np.flatnonzero(dots(rings.steps, headings) <= noise)):
        ends, is_kept = rings.following[overtaken], np.ones(len(rings.points), bool)
        is_kept[np.where(is_corner[overtaken], ends, overtaken)] = False
        # An edge between two corners is dropped if it has shrunk to nothing. If it has turned round, they go back.
        is_whole = is_corner[overtaken] & is_corner[ends]
        is_undone = is_whole & (norms(rings.steps[overtaken]) > 1e3 * noise)
        is_kept[ends[is_whole]], is_kept[overtaken[is_whole & ~is_undone]] = True, False
        undone = np.r_[overtaken[is_undone], ends[is_undone]]
        rings.points[undone] = origins[undone]
        heirs = ~is_kept[ends] & is_corner[overtaken]
        rings.labels[overtaken[heirs]] = rings.labels[ends[heirs]]
        owners = np.arange(len(rings.sizes)).repeat(rings.sizes)
        is_kept &= (np.bincount(owners, is_kept) >= 3)[owners]
        rings, headings, origins, is_corner = (
            rings.only(is_kept),
            headings[is_kept],
            origins[is_kept],
            is_corner[is_kept],
        )
        if is_kept.all() and (dots(rings.steps, headings) <= noise).sum() == len(overtaken):
            break
    return rings


def grown(rings: Rings, distance: float, chord: float) -> Rings:
    """Every point within a distance; or, if that is negative, every point so deep. Arcs add an error of `chord`."""
    if len(rings.points) == 0:
        return rings
    sides = sides_for(abs(distance), chord)
    result = rings_of(CrossSection(rings.loops()).offset(distance, JoinType.Round, 2, sides))
    if len(result.points) == 0:
        return result
    # Each new edge runs beside an old one, or round an old corner.
    middles = result.points + result.steps / 2
    edges = _nearest_edges(rings, middles)
    steps, offsets = rings.steps[edges], middles - rings.points[edges]
    shares = dots(offsets, steps) / dots(steps, steps)
    corners, following = np.where(shares < 0.5, edges, rings.following[edges]), rings.following
    sheets, kinds = (rings.curves[name][rings.labels] for name in ("sheet", "kind"))
    is_smooth = np.zeros(len(sheets), bool)
    is_smooth[following] = (sheets == sheets[following]) & (kinds != SurfaceKind.FLAT)
    is_round = (np.abs(shares - 0.5) >= 0.5 - 1e-9) & ~is_smooth[corners]
    beside = copied(rings.curves)
    beside["kind"][beside["kind"] != SurfaceKind.FLAT] = SurfaceKind.UNKNOWN
    beside["sides"] = 0
    beside["error"] += (beside["error"] > 0) * chord
    centers, numbers = np.unique(corners[is_round], return_inverse=True)
    arcs = new_surfaces(
        len(centers), SurfaceKind.EXTRUDED, origin=rings.points[centers], conic=circle_conic(abs(distance))
    )
    arcs["error"] = sag(abs(distance), sides)
    labels = rings.labels[edges]
    labels[is_round] = len(beside) + numbers
    return result._replace(labels=labels, curves=stacked([beside, arcs]))
