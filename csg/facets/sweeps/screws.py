"""Facets of a profile that turns about z and rises as it does; and of a threaded rod."""

import math

import numpy as np

from ....intervals.transforms import cos_sin
from ....runtime.arrays import Floats, Ints
from ..booleans import common_to_all, separate_operands, united
from ..plane.circles import sag, unit_circle
from ..plane.rings import Rings, straight_rings
from ..surfaces import SurfaceKind, Surfaces, taken
from ..triangles import NOTHING, Facets, check_count, cuboid, grid_of, skin, with_flat_faces
from ..vector_arrays import box_of
from .extruding import prism
from .revolving import AXIAL, whole_steps
from .sections import in_own_plane, right_of
from .strips import Motion, Strips, error_for_motion, solid_of, strips_of

_SECTORS = 2  # to a turn. Each has surfaces of its own, which need tell angles apart only within it
# All the turns of a screw would meet along its axis. They are kept off it by the lesser of these fractions, and joined
# by a square rod that is twice as wide, and so is still within the chord.
_CORE_OF_CHORD, _CORE_OF_RADIUS = 1 / 4, 1 / 256
_ON_CORE = 1.001  # of that radius: the points that were cut there, whatever their rounding


def _screwing(pitch: float, sides: int) -> Motion:
    """The motion whose stations count sides. Whole ones fall exactly on the meridians that other round faces have."""

    def motion(points: Floats, stations: Floats) -> Floats:
        whole = np.round(stations).astype(np.int64)
        directions = unit_circle(sides)[whole % sides]
        is_between = stations != whole
        between = [cos_sin(360 * each / sides) for each in stations[is_between].tolist()]
        directions[is_between] = np.reshape(between, (-1, 2))
        places = np.empty((len(stations), len(points), 3))
        places[..., :2] = directions[:, None] * points[:, :1]
        places[..., 2] = np.add.outer(pitch * stations / sides, points[:, 1])
        return places

    return motion


def _surfaces(
    rings: Rings, pitch: float, stations: Floats, sides: int, is_aligned: bool, error: float
) -> tuple[Ints, Surfaces]:
    """A label for each quadrilateral that rings from `in_own_plane` sweep, and a table of each curve in each sector."""
    sectors = np.floor((stations[1:] + stations[:-1]) / 2 * _SECTORS / sides).astype(np.int64)
    count = len(rings.curves)
    middles = (np.arange(sectors[0], sectors[-1] + 1) + 0.5) / _SECTORS
    table = taken(rings.curves, np.tile(np.arange(count), len(middles)))
    turns = middles.repeat(count)
    # Each frame screws its sector's middle back to the x axis.
    cosines = np.cos(math.tau * turns)
    sines = np.sin(math.tau * turns)
    table["frame"][:, :2, :2] = np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)
    table["frame"][:, 2, 3] = -pitch * turns
    is_cylinder = (table["error"] == 0) & (np.abs(table["linear"][:, 1]) < AXIAL)
    table["turn"] = np.where(is_cylinder, 0, math.tau / pitch)
    table["kind"][table["kind"] != SurfaceKind.UNKNOWN] = SurfaceKind.REVOLVED
    table["error"] += np.where(is_cylinder, sag(np.abs(table["origin"][:, 0]), sides), error)
    table["sides"] = np.where(is_cylinder & is_aligned, sides, 0)
    return np.add.outer((sectors - sectors[0]) * count, rings.labels), table


def screwed(section: Rings, degrees: float, pitch: float, chord: float, sides: int, is_aligned: bool) -> Facets:
    """The part at x > 0, turned anticlockwise from the x axis by a positive angle. `sides` is for a full turn."""
    if len(section.points) == 0:
        return NOTHING
    left, right = box_of(section.points)[:, 0].tolist()
    core = min(_CORE_OF_CHORD * chord, _CORE_OF_RADIUS * right)
    if left < core:
        section = right_of(section, core)
        if len(section.points) == 0:
            return NOTHING
    steps = sides * degrees / 360
    error = error_for_motion(section, chord)
    check_count(2 * steps * len(section.points))
    stations = np.r_[np.arange(whole_steps(sides, degrees)), steps]
    rings, levels, is_reversed = strips_of(in_own_plane(section), _screwing(pitch, sides), stations, error)
    labels, table = _surfaces(rings, pitch, stations, sides, is_aligned, max(error, sag(right, sides)))
    # The section's x and y are radius and height, so the turn runs against its normal.
    turns = solid_of(Strips(rings, levels[::-1], ~is_reversed[::-1]), labels[::-1], table)
    rods = _core_rods(section, core, pitch * degrees / 360)
    return united(separate_operands([turns, *rods])) if rods else turns


def _core_rods(section: Rings, core: float, rise: float) -> list[Facets]:
    """A thin rod along the axis for each edge that was cut off there."""
    (radii, heights), following = section.points.T, section.following
    is_cut = radii < _ON_CORE * core
    spans = np.sort(np.c_[heights, heights[following]][is_cut & is_cut[following]]) + sorted((0.0, rise))
    square = straight_rings([2 * core * unit_circle(4)])
    return [prism(square, bottom, top) for bottom, top in spans.tolist()]


def threaded(tooth: Floats, length: float, chord: float, sides: int, is_aligned: bool) -> Facets:
    """A rod about the origin. `tooth` is one pitch's corners as (radius, z), and the last is above the first."""
    radii, heights = tooth.T
    pitch = float(heights[-1] - heights[0])
    check_count(2 * len(tooth) * sides * (length / pitch + 3))
    first = math.floor((-length / 2 - heights[-1]) / pitch * sides) - 1
    last = math.ceil((length / 2 - heights[0]) / pitch * sides) + 1
    stations = np.arange(first, last + 1.0)
    strips = strips_of(in_own_plane(straight_rings([tooth])), _screwing(pitch, sides), stations, chord)
    labels, table = _surfaces(strips.rings, pitch, stations, sides, is_aligned, chord)

    # The tooth is a chain, not a ring: its top is the bottom of the next turn.
    grid = grid_of(strips.levels)
    grid[:-sides, -1] = grid[sides:, 0]
    flanks = skin(grid, strips.rings.following, strips.is_reversed)[:, :-1].reshape(-1, 3)[:, ::-1]
    # Each ragged end is closed by a fan, and then cut off.
    rims = np.r_[grid[sides:0:-1, 0], grid[0]], np.r_[grid[-1 - sides : -1, -1], grid[-1, ::-1]]
    fans = [np.c_[rim[:-1], rim[1:], np.full(len(rim) - 1, tip)] for tip, rim in enumerate(rims, grid.size)]
    vertices = strips.levels.reshape(-1, 3)
    tips = np.outer([vertices[0, 2] - pitch, vertices[-1, 2] + pitch], (0, 0, 1))
    rod = with_flat_faces(Facets(np.r_[vertices, tips], flanks, labels[:, :-1].repeat(2), table), np.concatenate(fans))
    # The block is not square, so that the diagonals of its ends miss the thread's meridians.
    block = cuboid(np.outer((-1, 1), (2 * radii.max(), 2.1 * radii.max(), length / 2)))
    return common_to_all(separate_operands([rod.compacted(), block]))
