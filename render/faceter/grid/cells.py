"""A cell of the grid, and what its tests know of the primitives in it."""

from typing import NamedTuple

from ....csg.program import Evaluator
from ....intervals.vectors import Vector, along
from ....primitives.box_trees import Box
from ....runtime.arrays import Pointer
from ....runtime.kernels import inlined
from ....runtime.records import Record
from ..settings import ROOT_BITS

MAX_MEETING = 10  # primitives in a cell with a curved one, whose meetings are tested; the tests cost their fourth power
FINE = 0.6  # of the tolerance: the proved error of a cell whose vertices stay where they are
NEAR_MISS = 2.0**-8  # of the tolerance: how closely a curve or corner that nearly lies on a surface is resolved
PINCH_SIDE = 1 / 12  # of the tolerance; a point of contact takes up about six cells, which are welded to one vertex
ANGLE_MARGIN = 1.25  # by which an angle must exceed the gradients' variation, to count as a stable crossing


class Cell(Record):
    corner: tuple[int, int, int]  # the lowest, in the grid's whole coordinates
    level: int
    node: int
    marks: int
    start: int  # of its program, in the tree's `programs`
    length: int


class Facts(Record):
    """A primitive at a cell's centre."""

    normal: tuple[float, float, float]
    height: float  # the signed distance, to first order
    error: float  # a proved bound on the distance from the tangent plane, within the cell
    variation: float  # a proved bound on the gradient's relative change
    slope: float  # the gradient's length


class Contents(NamedTuple):
    """An undecided cell, with the primitives that are left in it."""

    evaluator: Evaluator
    box: Box
    primitives: Pointer
    size: int  # their count
    facts: Pointer  # `Facts` for each of the primitives


@inlined
def side_at(level: int) -> int:
    """The side of a cell, in the grid's whole coordinates."""
    return 1 << (ROOT_BITS - level)


@inlined
def side_of(box: Box) -> float:
    return box.upper[0] - box.lower[0]


@inlined
def center_of(box: Box) -> Vector:
    side = side_of(box)
    return along(box.lower, (side, side, side), 0.5)


@inlined
def corner_of(box: Box, corner: int) -> Vector:
    """A corner of a box. Bits 0, 1 and 2 of its number choose the upper x, y and z."""
    lower, upper = box.lower, box.upper
    return (
        upper[0] if corner & 1 else lower[0],
        upper[1] if corner & 2 else lower[1],
        upper[2] if corner & 4 else lower[2],
    )


@inlined
def sum_abs(a: Vector) -> float:
    """A vector's 1-norm. Times half the side, it bounds a linear function's change from a cell's centre."""
    return abs(a[0]) + abs(a[1]) + abs(a[2])
