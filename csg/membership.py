"""Point membership. Sets are closed, so a point on the boundary belongs."""

import numpy as np

from ..intervals.vectors import Vector, load
from ..primitives.packing import pack
from ..primitives.queries import value_at
from ..runtime.arrays import Bools, Floats, Ints, Pointer, at
from ..runtime.kernels import inner, kernel
from ..runtime.memory import within_memory
from ..runtime.pool import run_tasks
from .program import (
    ALL_CASES,
    NO_CASES,
    TABLE_PRIMITIVES,
    Evaluator,
    Workspace,
    begin_visit,
    evaluator_of,
    is_first_visit,
    record_of,
    table_column,
    truth_table,
    workspace,
)
from .scene import flatten
from .sets import Set
from .tokens import as_solid, is_sheet, primitive_of

# A task takes so many points, or fewer where a long program would keep it from Ctrl-C.
_POINTS_A_TASK = 2**15
_TOKENS_A_TASK = 100 * _POINTS_A_TASK


@inner
def holds_point(evaluator: Evaluator, program: Pointer, length: int, point: Vector, spare: Pointer) -> bool:
    """Whether a point is in the set. `spare` has room for a copy of the program.

    Where primitives are exactly zero, the point belongs if it would on any side of them. Each of the first few such
    primitives is given a column of a truth table, which tries all their sides at once.
    """
    begin_visit(evaluator)
    zeros = 0
    for position in range(length):
        token = spare[position] = program[position]
        primitive = primitive_of(token)
        if is_first_visit(evaluator, token):
            value = value_at(record_of(evaluator, primitive), evaluator.work, point)
            if value == 0.0 and zeros < TABLE_PRIMITIVES:
                evaluator.states[primitive] = table_column(zeros)
                zeros += 1
            else:
                evaluator.states[primitive] = ALL_CASES if value <= 0.0 else NO_CASES
        if is_sheet(token) and evaluator.states[primitive] not in (NO_CASES, ALL_CASES):
            spare[position] = as_solid(token)  # on the sheet: true in half the cases
    return truth_table(evaluator, spare, length) != NO_CASES


@kernel
def _members(space: Workspace, program: Ints, points: Floats, out: Bools) -> None:
    evaluator, spare = evaluator_of(space), np.empty(len(program), np.int64)
    for i in range(len(points)):
        out[i] = holds_point(evaluator, at(program, 0), len(program), load(at(points, 0), 3 * i), at(spare, 0))


@within_memory("Testing these points", "Test fewer at a time.")
def contains(shape: Set, points: Floats) -> Bools:
    scene, out = flatten(shape), np.empty(len(points), bool)
    packed = pack(scene.primitives, np.array([[-1.0] * 3, [1.0] * 3]))

    def test(start: int) -> None:
        chunk = slice(start, start + step)
        _members(workspace(packed, len(scene.program)), scene.program, points[chunk], out[chunk])

    step = max(1, min(_POINTS_A_TASK, _TOKENS_A_TASK // len(scene.program)))
    run_tasks(test, range(0, len(points), step), "testing points")
    return out
