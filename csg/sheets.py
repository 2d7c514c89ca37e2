"""Take a set with sheets apart: its solid, and for each sheet the solid region in which it shows."""

import numpy as np

from ..runtime.arrays import Ints
from .program import AND, INDEX_BITS, INSIDE, ON, OR, STYLE_MASK, XNOR, operator
from .scene import Scene

_FALSE, _TRUE, _NOT = operator(OR, 0), operator(AND, 0), operator(XNOR, 1)


def _indices(program: Ints) -> Ints:
    indices: Ints = (program >> 2) % 2**INDEX_BITS
    return indices


def _with_sheets(program: Ints, present: int) -> Ints:
    """The program at a point that is on this sheet only."""
    is_true = (_indices(program) == present) ^ (program & 1 == 1)
    return np.where((program >= 0) & (program & ON != 0), np.where(is_true, _TRUE, _FALSE), program)


def _only_used(scene: Scene, program: Ints) -> Scene:
    literals = program[program >= 0]
    used, renumbered = np.unique(_indices(literals), return_inverse=True)
    program[program >= 0] = literals + ((renumbered - _indices(literals)) << 2)
    return scene._replace(primitives=[scene.primitives[index] for index in used], program=program)


def sheet_literals(scene: Scene) -> list[int]:
    """One for each sheet, with its style."""
    literals = scene.program[(scene.program >= 0) & (scene.program & 3 == ON)]
    return [int(literals[first]) for first in np.unique(_indices(literals), return_index=True)[1]]


def solid_part(scene: Scene) -> Scene:
    return _only_used(scene, _with_sheets(scene.program, -1))


def region_of(scene: Scene, literal: int, *, is_cut_by_sheet: bool) -> Scene:
    """Where the sheet belongs to the set, and is not inside its solid. If cut, only the part on the sheet's inside."""
    index = (literal >> 2) % 2**INDEX_BITS
    program = np.r_[_with_sheets(scene.program, index), _with_sheets(scene.program, -1), _NOT]
    program[program >= 0] &= ~STYLE_MASK
    own = [index << 2 | INSIDE] * is_cut_by_sheet
    return _only_used(scene, np.array([*own, *program, operator(AND, 2 + len(own))], np.int64))
