"""Facets of a profile that is carried along a track."""

import numpy as np

from ....runtime.arrays import Floats
from ..rings import Rings
from ..surfaces import SurfaceKind, Surfaces, placed_rows, taken
from ..triangles import NOTHING, Facets, check_count
from ..vector_arrays import norms
from .extruding import in_own_plane, unframed
from .strips import solid_of, spare_error, strips_of
from .tracks import STRAIGHT, Track

_LEVEL = 1e-12  # the lean of an edge that sweeps a plane round a bend


def meridian_maps(track: Track) -> tuple[Floats, Floats]:
    """Two 4 x 4 maps for each arc: from the profile to radius and height, and from the arc's axes to the model's."""
    inward, radii = track.inward, track.radii
    flat, solid = np.tile(np.eye(4), (2, len(radii), 1, 1))
    flat[:, :2, :2] = np.array([[-inward.real, -inward.imag], [-inward.imag, inward.real]]).transpose(2, 0, 1)
    flat[:, 0, 3] = radii
    outward, upward = (track.frames[:, :, :2] @ flat[:, :2, :2].swapaxes(1, 2)).transpose(2, 0, 1)
    solid[:, :3] = np.stack([outward, track.frames[..., 2], upward, track.origins - radii[:, None] * outward], axis=2)
    return flat, solid


def _surfaces(curves: Surfaces, track: Track, spare: float) -> Surfaces:
    """Each of the curves along each piece."""
    flat, solid = meridian_maps(track)
    is_line, is_mitred = track.bends == 0, np.abs(track.mitres).max(axis=1) > STRAIGHT
    flat[is_line], solid[is_line, :3] = np.eye(4), np.dstack([track.frames, track.origins])[is_line]
    table, pieces = unframed(placed_rows(curves, flat)), np.arange(len(is_line)).repeat(len(curves))
    table["error"] = np.tile(curves["error"], len(is_line))
    is_straight, is_spun = (table["error"] == 0) & (table["kind"] == SurfaceKind.EXTRUDED), track.spins[pieces] != 0
    is_flat = is_straight & ~is_spun & (is_line[pieces] | (np.abs(table["conic"][:, 3]) < _LEVEL))
    is_unknown = (table["kind"] == SurfaceKind.UNKNOWN) | (is_spun & (is_mitred | ~is_line)[pieces])
    table["kind"] = np.select(
        [is_flat, is_unknown, is_line[pieces]],
        [SurfaceKind.FLAT, SurfaceKind.UNKNOWN, SurfaceKind.EXTRUDED],
        SurfaceKind.REVOLVED,
    )
    table["error"] += spare * (~is_flat & (is_spun | ~is_line[pieces]))
    table["frame"], table["sides"] = np.linalg.inv(solid)[pieces, :3], 0
    table["sweep"][:, 0] = (track.spins / track.lengths * is_line)[pieces]
    # A curve's surfaces are one sheet from one mitre to the next.
    is_first = np.abs(track.mitres[:, 0]) > STRAIGHT
    runs = np.maximum.accumulate(np.where(is_first, np.arange(len(is_line)), 0))[pieces]
    table["sheet"] = np.where(is_flat, pieces, runs) * len(curves) + np.tile(curves["sheet"], len(is_line))
    return table


def swept(section: Rings, track: Track, is_closed: bool, chord: float) -> Facets:
    if len(section.points) == 0:
        return NOTHING
    rings, reach = in_own_plane(section), float(norms(section.points).max())
    used, labels = np.unique(rings.labels, return_inverse=True)
    curves = taken(rings.curves, used)
    curves["sheet"] = np.unique(curves["sheet"], return_inverse=True)[1]
    spare = spare_error(rings, chord)
    stations = track.stations(reach, spare)
    check_count(2 * len(stations) * len(rings.points))
    strips = strips_of(rings._replace(labels=labels, curves=curves), track.places, stations, spare)
    is_joined = is_closed and norms(strips.levels[-1] - strips.levels[0]).max() < 1e-9 * np.abs(strips.levels).max()
    own = np.add.outer(track.pieces_at(stations[:-1]) * len(curves), strips.rings.labels)
    return solid_of(strips, own, _surfaces(curves, track, spare), bool(is_joined))
