"""What every stage of the faceter is told, and what the grid's cells pass on to their vertices."""

from enum import IntEnum
from typing import NamedTuple

from ...runtime.arrays import Floats, Ints
from ...runtime.records import Record

ROOT_BITS = 56  # grid points have whole coordinates from 0 to 2^ROOT_BITS

# Each primitive is shifted by up to `noise` along each axis, so that no more than three meet at a point. Two surfaces
# then part by at most 3.5 times the noise, and their crossing moves by that over the sine of their angle. So this many
# times the noise covers what opens up between faces that meet at 6 degrees or more, and is welded shut again.
WELD = 32.0
# Of the tolerance. The two sides of a thinner wall share one grid, instead of each being meshed finely.
THIN_WALL = 1 / 16
AIM = 0.92  # of the tolerance; the rest covers what the estimates of distance leave out


class Mark(IntEnum):
    """The bits that describe a cell. A vertex has those of all the cells round it."""

    SMOOTH = 1  # each primitive is proved to be one gently curved sheet here, so its gradient can be trusted
    ROUGH = 2  # some primitive is not: a crease, a tip, a singular point or a jump
    UNRESOLVED = 4  # something may hide here
    FIXED = 8  # the cell is within tolerance already, and its vertices need not be moved onto the true surface
    GUARDED = 16  # a thin wall, so every edit is checked for collisions
    TOUCHING = 32  # surfaces touch, or three meet along a curve, to within rounding
    JUNCTION = 64  # a vertex where two or three primitives meet
    PINCH = 128  # a wall or a face shrinks to one point. Sampling cannot tell how it is joined there, so it is welded
    THIN = 256  # its gradients oppose each other: there may be a wire, a speck or a wall within the one primitive
    SPLIT = 512  # the cell must be split


class Degree(IntEnum):
    """What kind of surface a primitive has."""

    PLANAR = 1
    QUADRIC = 2
    GENERAL = 3


class Place(Record):
    """A vertex's point, with the least allowance and side of the cells round it."""

    point: tuple[float, float, float]
    allowance: float  # how far triangles may be from the surface here, without crossing a wall's other side
    cell_side: float


class Spot(Record):
    """A cube in which a mesh failed its check."""

    center: tuple[float, float, float]
    radius: float


class Settings(NamedTuple):
    origin: Floats  # of the grid
    unit: float  # the step of its whole coordinates
    tolerance: float
    noise: float  # how far each primitive may be shifted
    shortest: float  # float32 would hardly keep apart the ends of a shorter edge
    seed: int
    may_pinch: bool  # see `Mark.PINCH`
    degrees: Ints  # a `Degree` for each primitive
    tip_slopes: Floats  # for each primitive, its slope if it is a cone
    spots: Floats  # a `Spot` for each place where an earlier attempt failed
