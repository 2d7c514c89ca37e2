"""Take a set with sheets apart: its solid, and for each sheet the solid region in which it shows."""

import numpy as np

from ..runtime.arrays import Ints
from .scene import Scene
from .tokens import (
    ALWAYS,
    COMPLEMENT,
    NEVER,
    Operator,
    is_literal,
    is_negated,
    is_sheet,
    literal_token,
    operator_token,
    primitive_of,
    with_primitive,
    without_style,
)

_NO_SHEET = -1


def _with_sheets(program: Ints, present: int) -> Ints:
    """The program at a point that is on the sheet of this primitive, and on no other sheet."""
    is_true = (primitive_of(program) == present) ^ is_negated(program)
    return np.where(is_sheet(program), np.where(is_true, ALWAYS, NEVER), program)


def _only_used(scene: Scene, program: Ints) -> Scene:
    """The scene with this program, and only the primitives that it uses."""
    literals = program[is_literal(program)]
    used, renumbered = np.unique(primitive_of(literals), return_inverse=True)
    program[is_literal(program)] = with_primitive(literals, renumbered)
    return scene._replace(primitives=[scene.primitives[index] for index in used], program=program)


def sheet_literals(scene: Scene) -> list[int]:
    """A literal for each sheet of the scene, with its style."""
    literals = scene.program[is_sheet(scene.program) & ~is_negated(scene.program)]
    return [int(literals[first]) for first in np.unique(primitive_of(literals), return_index=True)[1]]


def solid_part(scene: Scene) -> Scene:
    """The scene without its sheets."""
    return _only_used(scene, _with_sheets(scene.program, _NO_SHEET))


def region_of(scene: Scene, literal: int, *, is_cut_by_sheet: bool) -> Scene:
    """The region in which a sheet belongs to the set and is not buried in its solid.

    With `is_cut_by_sheet`, it is only the part on the sheet's inside, so that the sheet is one of its faces.
    """
    index = primitive_of(literal)
    program = np.r_[_with_sheets(scene.program, index), _with_sheets(scene.program, _NO_SHEET), COMPLEMENT]
    program = np.where(is_literal(program), without_style(program), program)
    own = [literal_token(index)] if is_cut_by_sheet else []
    return _only_used(scene, np.array([*own, *program, operator_token(Operator.AND, 2 + len(own))], np.int64))
