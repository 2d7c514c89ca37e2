"""An octree's levels, and the merging of cubes that only the proof needed, so that it costs no triangles."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, dot, plus, unit
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel
from .cube_tests import Normals, Verdict, turn_between

_MAX_SPREAD = 0.45  # the turn, about 26°, from the normal of a merged sheet to that of any part of it


class Level(NamedTuple):
    """The cubes of one size. The children of each cube of the level above come together, in eights."""

    side: int  # in the grid's steps
    names: Ints  # of each cube's lowest corner, as `facets/tetrahedra.py` names points
    tapes: Ints
    verdicts: Ints
    normals: Floats  # a row of `Normals` for each
    is_split: Bools

    @property
    def is_leaf(self) -> Bools:
        """Which cubes are to be sampled."""
        is_leaf: Bools = ~self.is_split & (self.verdicts != Verdict.EMPTY)
        return is_leaf


class _Family(NamedTuple):
    """The eight children of one cube."""

    verdicts: Pointer
    normals: Pointer
    spreads: Pointer


@inlined
def _normals_of(family: _Family, child: int) -> tuple[Vector, Vector]:
    normals = Normals.row(family.normals, child)
    return normals.first, normals.second


@inner
def _most_unlike(family: _Family, normal: Vector) -> Vector:
    found = normal
    for child in range(8):
        if family.verdicts[child] != Verdict.EMPTY:
            for own in _normals_of(family, child):
                if dot(own, normal) < dot(found, normal):
                    found = own
    return found


@inlined
def _two_normals(family: _Family) -> tuple[Vector, Vector]:
    """Group the children's normals round the two that are most unlike, and return each group's mean."""
    some_child = 0
    while family.verdicts[some_child] == Verdict.EMPTY:
        some_child += 1
    first = _most_unlike(family, Normals.row(family.normals, some_child).first)
    second = _most_unlike(family, first)
    first_sum = second_sum = (0.0, 0.0, 0.0)
    for child in range(8):
        if family.verdicts[child] != Verdict.EMPTY:
            for normal in _normals_of(family, child):
                if dot(normal, first) >= dot(normal, second):
                    first_sum = plus(first_sum, normal)
                if dot(normal, second) >= dot(normal, first):
                    second_sum = plus(second_sum, normal)
    return unit(first_sum), unit(second_sum)


@kernel
def _merge_sheets(verdicts: Ints, normals: Floats, spreads: Floats, new_normals: Floats, new_spreads: Floats) -> None:
    """For each eight cubes, write two normals, and the greatest turn from the nearer of those to any sheet in them."""
    for parent in range(len(new_spreads)):
        family = _Family(at(verdicts, 8 * parent), at(normals, 8 * parent * Normals.width), at(spreads, 8 * parent))
        first, second = _two_normals(family)
        spread = 0.0
        for child in range(8):
            if family.verdicts[child] != Verdict.EMPTY:
                for normal in _normals_of(family, child):
                    turn = min(turn_between(normal, first), turn_between(normal, second))
                    spread = max(spread, turn + family.spreads[child])
        merged = Normals.row(new_normals, parent)
        merged.first, merged.second = first, second
        new_spreads[parent] = spread


def merge_levels(levels: list[Level], largest: float) -> None:
    """Unsplit each cube whose children are empty; or, up to a side of `largest`, hold two gently curved sheets at most.

    An undecided cube is taken for a sheet that faces as the function does at its centre.
    """
    spreads = np.zeros(len(levels[-1].names))
    for below, above in pairwise(reversed(levels)):
        parents, verdicts = np.flatnonzero(above.is_split), below.verdicts.reshape(-1, 8)
        is_empty = (verdicts == Verdict.EMPTY).all(axis=1)
        is_tried = ~is_empty & ~(verdicts == Verdict.INTRICATE).any(axis=1) & (above.side <= largest)
        children, tried = is_tried.repeat(8), parents[is_tried]
        new_normals, new_spreads = Normals.packed(len(tried)), np.empty(len(tried))
        _merge_sheets(below.verdicts[children], below.normals[children], spreads[children], new_normals, new_spreads)
        spreads = np.zeros(len(above.names))
        above.normals[tried], spreads[tried] = new_normals, new_spreads
        is_merged = is_tried & (spreads[parents] <= _MAX_SPREAD)
        above.verdicts[parents] = np.select([is_merged, is_empty], [Verdict.SHEETS, Verdict.EMPTY], Verdict.INTRICATE)
        above.is_split[parents[is_merged | is_empty]] = False
        verdicts[is_merged] = Verdict.EMPTY
