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
    TABLE_PRIMITIVES,
    Evaluator,
    Workspace,
    evaluator_of,
    record_of,
    table_column,
    truth_table,
    workspace,
)
from .scene import flatten
from .sets import Set
from .tokens import as_solid, is_literal, is_sheet, primitive_of

_CHUNK = 1 << 15


@inner
def holds_point(evaluator: Evaluator, program: Pointer, length: int, point: Vector, spare: Pointer) -> bool:
    """Where primitives are exactly zero, the point belongs if it would on any side of them.

    `spare` has room for a copy of the program.
    """
    stamps, zeros = evaluator.stamps, 0
    stamps[-1] += 1
    for position in range(length):
        token = spare[position] = program[position]
        primitive = primitive_of(token)
        if is_literal(token) and stamps[primitive] != stamps[-1]:
            stamps[primitive] = stamps[-1]
            value = value_at(record_of(evaluator, primitive), evaluator.work, point)
            is_free = value == 0.0 and zeros < TABLE_PRIMITIVES
            evaluator.states[primitive] = table_column(zeros) if is_free else -1 if value <= 0.0 else 0
            zeros += is_free
        if is_sheet(token) and evaluator.states[primitive] not in (0, -1):
            spare[position] = as_solid(token)  # on the sheet: true in half the cases
    return truth_table(evaluator, spare, length) != 0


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

    step = max(1, min(_CHUNK, 100 * _CHUNK // len(scene.program)))
    run_tasks(test, range(0, len(points), step), "testing points")
    return out
