"""What every stage of the faceter is told, and the marks that cells pass on to their vertices."""

from typing import NamedTuple

from ...runtime.arrays import Floats, Ints

ROOT_BITS = 56  # grid points have whole coordinates from 0 to 2^ROOT_BITS

SMOOTH = 1  # each primitive is proved to be one gently curved sheet here, so its gradient can be trusted
ROUGH = 2  # some primitive is not: a crease, a tip, a singular point or a jump
UNRESOLVED = 4  # something may hide here
FIXED = 8  # the cell is already within tolerance, and its vertices must not be moved onto the true surface
CAREFUL = 16  # a thin wall, so every edit is checked for collisions
TOUCHING = 32  # surfaces touch, or three meet along a curve, to within rounding
JUNCTION = 64  # a vertex where two or three primitives meet
PINCH = 128  # a wall or a face shrinks to one point. Sampling cannot tell how it is joined there, so it is welded
THIN = 256  # its gradients oppose each other: there may be a wire, a speck or a wall within the one primitive
SPLIT = 512  # the cell must be split
MARK_BITS = 10

# A vertex's floats, after its position: how far triangles may stray near it, and the side of its cell.
SLACK, SIZE, PLACE = range(3, 6)

PLANAR, QUADRIC, GENERAL = 1, 2, 3

# Each primitive is shifted by up to `noise`, so that no more than three meet at a point. What that opens up is
# shorter than this many times the noise, and is welded shut again.
WELD = 32.0
# Of the tolerance. The two sides of a thinner wall share one grid, instead of each being meshed finely.
THIN_WALL = 1 / 16


class Settings(NamedTuple):
    origin: Floats  # of the grid
    unit: float  # the step of its whole coordinates
    tolerance: float
    noise: float
    shortest: float  # float32 would hardly keep apart the ends of a shorter edge
    seed: int
    may_pinch: bool  # see PINCH
    degrees: Ints  # PLANAR, QUADRIC or GENERAL, for each primitive
    tip_slopes: Floats  # likewise
    trouble: Floats  # rows of x, y, z and radius: where an earlier attempt failed
