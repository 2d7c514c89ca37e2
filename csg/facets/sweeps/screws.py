"""Facets of a profile that turns about z and rises as it does; and of a threaded rod."""

import math

import numpy as np

from ....intervals.transforms import cos_sin
from ....runtime.arrays import Floats, Ints
from ..booleans import intersected, operands_of, united
from ..circles import sag, unit_circle
from ..planar import combined, on_true_curves
from ..rings import Rings, ring_of
from ..surfaces import SurfaceKind, Surfaces, new_surfaces, stacked, taken
from ..triangles import NOTHING, Facets, check_count, cuboid, skin
from ..vector_arrays import box_of
from .extruding import in_own_plane, prism
from .strips import Motion, Strips, solid_of, spare_error, strips_of

_UPRIGHT = 1e-13  # the rise of the normal of an edge that sweeps a cylinder
_SECTORS = 2  # to a turn. Each has surfaces of its own, which need tell angles apart only within it


def _screwing(pitch: float, sides: int) -> Motion:
    """A station is a count of sides. Whole ones fall exactly on the meridians that other round faces have."""

    def motion(points: Floats, stations: Floats) -> Floats:
        whole, places = np.round(stations).astype(np.int64), np.empty((len(stations), len(points), 3))
        between = np.array([cos_sin(360 * each / sides) for each in stations[stations != whole].tolist()])
        directions = unit_circle(sides)[whole % sides]
        directions[stations != whole] = between.reshape(-1, 2)
        places[..., :2] = directions[:, None] * points[:, :1]
        places[..., 2] = np.add.outer(pitch * stations / sides, points[:, 1])
        return places

    return motion


def _surfaces(
    rings: Rings, pitch: float, stations: Floats, sides: int, is_aligned: bool, error: float
) -> tuple[Ints, Surfaces]:
    """A label for each quadrilateral, and their table. The rings' conics are in their own plane."""
    sectors = np.floor((stations[1:] + stations[:-1]) / 2 * _SECTORS / sides).astype(np.int64)
    curves, turns = rings.curves, (np.arange(sectors[0], sectors[-1] + 1) + 0.5) / _SECTORS
    table = taken(curves, np.tile(np.arange(len(curves)), len(turns)))
    is_cylinder = (table["error"] == 0) & (np.abs(table["conic"][:, 4]) < _UPRIGHT)
    cosines, sines = np.cos(math.tau * turns).repeat(len(curves)), np.sin(math.tau * turns).repeat(len(curves))
    table["frame"][:, :2, :2] = np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)
    table["frame"][:, 2, 3], table["sweep"][:, 0] = -pitch * turns.repeat(len(curves)), ~is_cylinder * math.tau / pitch
    table["kind"] = np.where(table["kind"] == SurfaceKind.UNKNOWN, SurfaceKind.UNKNOWN, SurfaceKind.REVOLVED)
    table["error"] += np.where(is_cylinder, sag(np.abs(table["origin"][:, 0]), sides), error)
    table["sides"] = is_cylinder * sides * is_aligned
    return np.add.outer((sectors - sectors[0]) * len(curves), rings.labels), table


def screwed(section: Rings, degrees: float, pitch: float, chord: float, sides: int, is_aligned: bool) -> Facets:
    """The part at x > 0, turned anticlockwise from the x axis by a positive angle. `sides` is for a full turn."""
    if len(section.points) == 0:
        return NOTHING
    (left, bottom), (right, top) = box_of(section.points).tolist()
    # All the turns would meet along the axis. They are kept off it, and joined by a rod that is thinner than the chord.
    core, reach = min(chord, right / 64) / 4, abs(right) + top - bottom
    if left < core:
        half = [(core, bottom - reach), (2 * reach, bottom - reach), (2 * reach, top + reach), (core, top + reach)]
        section = on_true_curves(combined("intersection", [section, ring_of(np.array(half))], [], 0.0))
        if len(section.points) == 0:
            return NOTHING
    steps, spare = sides * degrees / 360, spare_error(section, chord)
    check_count(2 * steps * len(section.points))
    stations = np.r_[np.arange(math.ceil(steps - 1e-6) or 1), steps]
    strips = strips_of(in_own_plane(section), _screwing(pitch, sides), stations, spare)
    labels, table = _surfaces(strips.rings, pitch, stations, sides, is_aligned, max(spare, sag(right, sides)))
    # The section's x and y are radius and height, so the turn runs against its normal.
    made = solid_of(Strips(strips.rings, strips.levels[::-1], ~strips.is_reversed[::-1]), labels[::-1], table)
    is_on_axis = section.points[:, 0] < 1.001 * core
    heights = section.points[:, 1][np.c_[np.arange(len(is_on_axis)), section.following]]
    spans = np.sort(heights[is_on_axis & is_on_axis[section.following]]) + sorted((0.0, pitch * degrees / 360))
    rod = Rings(2 * core * unit_circle(4), np.array([4]), np.zeros(4, np.int64), new_surfaces(1, SurfaceKind.FLAT))
    return (
        united(operands_of([(made, 1), *((prism(rod, *span), 1) for span in spans.tolist())])) if len(spans) else made
    )


def threaded(tooth: Floats, length: float, chord: float, sides: int, is_aligned: bool) -> Facets:
    """A rod about the origin. `tooth` is one pitch's corners as (radius, z), and the last is above the first."""
    pitch, (low, high) = float(tooth[-1, 1] - tooth[0, 1]), (tooth[0, 1], tooth[-1, 1])
    check_count(2 * len(tooth) * sides * (length / pitch + 3))
    stations = np.arange(
        math.floor((-length / 2 - high) / pitch * sides) - 1, math.ceil((length / 2 - low) / pitch * sides) + 2.0
    )
    chain = in_own_plane(
        Rings(tooth, np.array([len(tooth)]), np.zeros(len(tooth), np.int64), new_surfaces(1, SurfaceKind.FLAT))
    )
    rings, levels, is_reversed = strips_of(chain, _screwing(pitch, sides), stations, chord)
    labels, table = _surfaces(rings, pitch, stations, sides, is_aligned, chord)
    grid = np.arange(levels.size // 3).reshape(len(levels), -1)
    grid[:-sides, -1] = grid[sides:, 0]
    flanks = skin(grid, rings.following, is_reversed)[:, :-1].reshape(-1, 3)[:, ::-1]
    # Each ragged end is closed by a fan, and then cut off.
    first, last = np.r_[grid[sides:0:-1, 0], grid[0]], np.r_[grid[-1 - sides : -1, -1], grid[-1, ::-1]]
    fans = [np.c_[rim[:-1], rim[1:], np.full(len(rim) - 1, grid.size + k)] for k, rim in enumerate((first, last))]
    tips = np.outer([levels[0, 0, 2] - pitch, levels[-1, -1, 2] + pitch], (0, 0, 1))
    rod = Facets(
        np.r_[levels.reshape(-1, 3), tips],
        np.concatenate([flanks, *fans]),
        np.r_[labels[:, :-1].repeat(2), np.full(sum(map(len, fans)), len(table))],
        stacked([table, new_surfaces(1, SurfaceKind.FLAT)]),
    ).only(slice(None))
    ends = cuboid(np.outer((-1, 1), (2 * tooth[:, 0].max(), 2.1 * tooth[:, 0].max(), length / 2)))
    return intersected(operands_of([(rod, 1), (ends, 1)]), np.zeros(2, bool))
