"""A long tape's shorter forms for the cells of an octree, without the branches that are never taken there.

The tree is kept in the formula's memo, and grows as queries reach its cells. A cell's tape gives the same values as the
whole one, within half a cell's radius round the cell. Each of its instructions has a register of its own.
"""

import math

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, load
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from .boxes import pair, step_range
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op

_MAX_DEPTH = 7
_SHORT = 24  # steps; a tape this short is left as it is
_NODE = 9  # floats: where each child is, or 0; then the count of steps that follow, or 0 if its parent's serve
_ROOM, _TAPES = 2**18, 12  # floats for the nodes, or so many whole tapes if that is more; when full, it starts again
_AS_WRITTEN, _FIRST, _SECOND, _NOUGHT = range(4)
_ZERO = (0.0, 0.0)


@inlined
def _room(steps: int) -> int:
    return max(_ROOM, _TAPES * WIDTH * (steps + 1))


def memo_size(steps: int) -> int:
    return _room(steps) + 4 * (steps + 4)


@inlined
def _outcome(opcode: int, a: Pair, b: Pair) -> int:
    if opcode == Op.MIN or opcode == Op.MAX:
        is_decided = a[1] <= b[0] or b[1] <= a[0]
        return _AS_WRITTEN if not is_decided else _FIRST if (a[1] <= b[0]) == (opcode == Op.MIN) else _SECOND
    if opcode == Op.COPY or (opcode == Op.ABS and a[0] >= 0.0):
        return _FIRST
    if opcode == Op.ADD or opcode == Op.SUB or opcode == Op.HYPOT:
        if b == _ZERO and (opcode != Op.HYPOT or a[0] >= 0.0):
            return _FIRST
        return _SECOND if a == _ZERO and (opcode == Op.ADD or (opcode == Op.HYPOT and b[0] >= 0.0)) else _AS_WRITTEN
    is_product = opcode == Op.MUL or opcode == Op.SQUARE or opcode == Op.MUL_CONST or opcode == Op.POW
    return _NOUGHT if is_product and (a == _ZERO or (opcode == Op.MUL and b == _ZERO)) else _AS_WRITTEN


@inner
def _without_unused(code: Pointer, steps: int, places: Pointer) -> int:
    for slot in range(steps + 3):
        places[slot] = slot == steps + 2
    for step in range(steps - 1, -1, -1):
        if places[step + 3]:
            places[int(code[step * WIDTH + FIRST])] = places[int(code[step * WIDTH + SECOND])] = 1.0
    places[0], places[1], places[2], count = 0.0, 1.0, 2.0, 0
    for step in range(steps):
        if places[step + 3]:
            row = at(code, count * WIDTH)
            for k in range(WIDTH):
                row[k] = code[step * WIDTH + k]
            row[FIRST], row[SECOND] = places[int(row[FIRST])], places[int(row[SECOND])]
            row[RESULT] = places[step + 3] = count + 3
            count += 1
    return count


@inner
def _shorten(code: Pointer, steps: int, center: Vector, reach: float, out: Pointer, spare: Pointer, most: int) -> int:
    """For a cube. Returns the count of steps, or 0 if one may be undefined or infinite there."""
    slots, ranges, count, result = spare, at(spare, most + 4), 0, 0
    for axis in range(3):
        slots[axis], ranges[2 * axis], ranges[2 * axis + 1] = axis, center[axis] - reach, center[axis] + reach
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, first, second = (
            int(instruction[OPCODE]),
            int(slots[int(instruction[FIRST])]),
            int(slots[int(instruction[SECOND])]),
        )
        outcome = _outcome(opcode, pair(ranges, first), pair(ranges, second))
        result = first if outcome == _FIRST else second if outcome == _SECOND else count + 3
        slots[int(instruction[RESULT])] = result
        if outcome == _FIRST or outcome == _SECOND:
            continue
        (lo, hi), may_be_undefined = step_range(
            opcode, pair(ranges, first), pair(ranges, second), at(instruction, NEAREST)
        )
        if may_be_undefined or not hi - lo < math.inf:
            return 0
        row, count = at(out, count * WIDTH), count + 1
        for k in range(WIDTH):
            row[k] = instruction[k]
        row[FIRST], row[SECOND] = first, second
        if outcome == _NOUGHT or (lo == hi and Op.FLOOR <= opcode <= Op.COMPARE):
            lo = hi = row[NEAREST] = row[LOW] = row[HIGH] = 0.0 if outcome == _NOUGHT else lo
            row[OPCODE], row[FIRST], row[SECOND] = Op.CONST, 0.0, 0.0
        ranges[2 * result], ranges[2 * result + 1] = lo, hi
    if count == 0 or result != count + 2:
        row, count = at(out, count * WIDTH), count + 1
        for k in range(WIDTH):
            row[k] = 0.0
        row[OPCODE], row[FIRST] = Op.COPY, result
    return _without_unused(out, count, slots)


@inner
def tape_near(
    code: Pointer, steps: int, root: Pointer, memo: Pointer, point: Vector, reach: float
) -> tuple[Pointer, int]:
    """A tape that serves within `reach` of a point along each axis. `root` is the tree's centre and half side."""
    center, half, room, most, node = load(root, 0), root[3], _room(steps), steps, at(memo, 1)
    if not (
        abs(point[0] - center[0]) <= half and abs(point[1] - center[1]) <= half and abs(point[2] - center[2]) <= half
    ):
        return code, steps
    if memo[0] == 0.0 or memo[0] + _MAX_DEPTH * (_NODE + WIDTH * (steps + 1)) > room:
        for k in range(_NODE):
            node[k] = 0.0
        memo[0] = 1 + _NODE
    for _ in range(_MAX_DEPTH):
        if not reach < 0.24 * half or steps <= _SHORT:  # under a quarter, so that the cells' rounding does not matter
            break
        x, y, z, half = point[0] > center[0], point[1] > center[1], point[2] > center[2], 0.5 * half
        center = center[0] + half * (2 * x - 1), center[1] + half * (2 * y - 1), center[2] + half * (2 * z - 1)
        if not node[x + 2 * y + 4 * z]:
            node[x + 2 * y + 4 * z], child = memo[0], at(memo, int(memo[0]))
            for k in range(_NODE):
                child[k] = 0.0
            count = _shorten(code, steps, center, 1.5 * half, at(child, _NODE), at(memo, room), most)
            child[8] = count if count < steps else 0
            memo[0] += _NODE + WIDTH * child[8]
        node = at(memo, int(node[x + 2 * y + 4 * z]))
        if node[8]:
            code, steps = at(node, _NODE), int(node[8])
    return code, steps
