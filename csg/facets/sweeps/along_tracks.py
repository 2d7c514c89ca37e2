"""Facets of a profile that is carried along a track."""

import numpy as np

from ....runtime.arrays import Floats
from ..plane.rings import Rings
from ..surfaces import SurfaceKind, Surfaces, placed_rows, taken
from ..triangles import NOTHING, Facets
from ..vector_arrays import largest_coordinate, norms
from .sections import are_lines, in_own_plane, unframed
from .strips import error_for_motion, solid_of, strips_of
from .tracks import STRAIGHT, Track

_LEVEL = 1e-12  # the lean of an edge that sweeps a plane round a bend, after the rounding of the track's frames
_JOINED = 1e-9  # of the largest coordinate: a loop whose last level is further from its first has a twist left over


def meridian_maps(track: Track) -> tuple[Floats, Floats]:
    """Two 4 x 4 maps for each arc: from the profile to radius and height, and from the arc's axes to the model's."""
    inward, radii = track.inward, track.radii
    flat, solid = np.tile(np.eye(4), (2, len(radii), 1, 1))
    flat[:, :2, :2] = np.array([[-inward.real, -inward.imag], [-inward.imag, inward.real]]).transpose(2, 0, 1)
    flat[:, 0, 3] = radii
    outward, upward = (track.frames[:, :, :2] @ flat[:, :2, :2].swapaxes(1, 2)).transpose(2, 0, 1)
    solid[:, :3] = np.stack([outward, track.frames[..., 2], upward, track.origins - radii[:, None] * outward], axis=2)
    return flat, solid


def _surfaces(curves: Surfaces, track: Track, error: float) -> Surfaces:
    """A row for each of the curves along each piece in turn: extruded along a line, and revolved along an arc."""
    count = len(track.lengths)
    lines = track.bends == 0
    flat, solid = meridian_maps(track)
    flat[lines] = np.eye(4)
    solid[lines, :3] = np.dstack([track.frames, track.origins])[lines]
    table = unframed(placed_rows(curves, flat))
    pieces = np.arange(count).repeat(len(curves))
    table["error"] = np.tile(curves["error"], count)

    on_line = lines[pieces]
    is_spun = track.spins[pieces] != 0
    is_mitred = (np.abs(track.mitres).max(axis=1) > STRAIGHT)[pieces]
    is_flat = are_lines(table) & ~is_spun & (on_line | (np.abs(table["linear"][:, 0]) < _LEVEL))
    is_unknown = (table["kind"] == SurfaceKind.UNKNOWN) | (is_spun & (is_mitred | ~on_line))
    kinds = [SurfaceKind.FLAT, SurfaceKind.UNKNOWN, SurfaceKind.EXTRUDED]
    table["kind"] = np.select([is_flat, is_unknown, on_line], kinds, SurfaceKind.REVOLVED)
    table["error"][~is_flat & (is_spun | ~on_line)] += error
    table["frame"] = np.linalg.inv(solid)[pieces, :3]
    table["sides"] = 0
    table["turn"] = np.where(lines, track.spins / track.lengths, 0)[pieces]
    # A curve's surfaces are one sheet from one mitre to the next.
    starts_run = np.abs(track.mitres[:, 0]) > STRAIGHT
    runs = np.maximum.accumulate(np.where(starts_run, np.arange(count), 0))[pieces]
    table["sheet"] = np.where(is_flat, pieces, runs) * len(curves) + np.tile(curves["sheet"], count)
    return table


def _with_only_used_curves(rings: Rings) -> Rings:
    used, labels = np.unique(rings.labels, return_inverse=True)
    curves = taken(rings.curves, used)
    curves["sheet"] = np.unique(curves["sheet"], return_inverse=True)[1]
    return rings._replace(labels=labels, curves=curves)


def swept(section: Rings, track: Track, is_closed: bool, chord: float) -> Facets:
    """The solid that a section sweeps along a track. A closed loop has no ends, unless a twist is left over."""
    if len(section.points) == 0:
        return NOTHING
    rings = _with_only_used_curves(in_own_plane(section))
    error = error_for_motion(rings, chord)
    stations = track.stations(float(norms(rings.points).max()), error)
    strips = strips_of(rings, track.places, stations, error)
    gap = norms(strips.levels[-1] - strips.levels[0]).max()
    is_joined = is_closed and gap < _JOINED * largest_coordinate(strips.levels)
    labels = np.add.outer(track.pieces_at(stations[:-1]) * len(rings.curves), strips.rings.labels)
    return solid_of(strips, labels, _surfaces(rings.curves, track, error), bool(is_joined))
