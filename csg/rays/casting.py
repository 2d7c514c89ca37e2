"""First hits of rays. Each primitive says where the ray crosses it; a hit is a crossing at which the set changes.

Crossings that rounding cannot tell apart count as one, so flush faces leave no slivers.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import Pair
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import Vector, along, dot, length, load, store, times
from ...primitives.generic import Ray
from ...primitives.queries import Query, ask, gradient_at, value_at
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats, stack_ints
from ...runtime.checks import point_array
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ..program import Evaluator, Workspace, evaluator_of, record_of, reduce, truth_table, workspace
from ..tokens import ALWAYS, NEVER, color_of, is_literal, is_negated, is_sheet, primitive_of
from .tree import AXIS, FIRST, LEAF, LENGTH, MAX_LEVELS, PALETTE, PALETTE_LENGTH, Nodes, RayTree

DISTANCES, NORMALS, COLORS = range(3)  # how much a trace finds out; each includes those before

# What a ray knows of a primitive: which ray it is for, the side it is on, until where, and whether it crosses there.
_RAY, _IS_INSIDE, _UNTIL, _CROSSES, _NOTE = range(5)
_ENTERS, _LEAVES, _SHEET = range(3)
_MAX_GROUP = 63  # crossings at one place, each with a bit of a truth table
_RAYS_A_TASK = 4096


@dataclass(frozen=True, eq=False)
class Hits:
    """Where each ray first meets the surface. For a miss the distance is `inf`, and the rest is NaN."""

    distance: Floats  # (n,), in model units
    point: Floats  # (n, 3)
    normal: Floats  # (n, 3), of unit length: out of a solid, or back toward the ray from a sheet


class Traced(NamedTuple):
    distance: Floats
    normal: Floats
    color: Ints  # an index into the scene's colours


class _Tracer(NamedTuple):
    evaluator: Evaluator
    notes: Pointer
    spare: Pointer  # room for a program
    lookaheads: Pointer
    has_inside: Pointer
    slack: float


@inlined
def _look(tracer: _Tracer, primitive: int, ray: Ray, number: int, leaf: Pair, end: float) -> float:
    """Bring a primitive's note up to date for a leaf's span. Returns its next crossing, if it knows of one."""
    note, record = at(tracer.notes, _NOTE * primitive), record_of(tracer.evaluator, primitive)
    work, query, stop = tracer.evaluator.work, stack_floats(9), leaf[1] + tracer.slack
    is_fresh = note[_RAY] != number or note[_UNTIL] < leaf[0]
    if is_fresh:
        note[_RAY], note[_UNTIL], note[_CROSSES] = number, leaf[0], False
    if not note[_CROSSES] and note[_UNTIL] < stop:
        start = note[_UNTIL]
        stop = max(min(start + tracer.lookaheads[primitive], end + tracer.slack), stop)
        is_inside = tracer.has_inside[primitive] != 0 and value_at(record, work, along(*ray, start)) <= 0.0
        if is_fresh or is_inside == note[_IS_INSIDE]:
            store(query, 0, ray[0])
            store(query, 3, ray[1])
            query[6], query[7] = start, stop
            ask(Query.CROSSINGS, record, work, query, at(query, 8), 1)
            crossing = query[8] if query[8] > start else start + tracer.slack
            note[_IS_INSIDE], note[_UNTIL], note[_CROSSES] = is_inside, min(crossing, stop), query[8] <= stop
        else:  # it crossed within rounding of where the last query ended
            note[_CROSSES] = True
    return note[_UNTIL] if note[_CROSSES] else math.inf


@inner
def _sheet_at(tracer: _Tracer, program: Pointer, size: int, last: float) -> int:
    """A primitive that is crossed by `last` and is there a sheet of the set, or -1."""
    found = -1
    for position in range(size):
        token = tracer.spare[position] = program[position]
        if is_sheet(token):
            note = at(tracer.notes, _NOTE * primitive_of(token))
            if note[_CROSSES] and note[_UNTIL] <= last:
                found, tracer.spare[position] = primitive_of(token), NEVER if is_negated(token) else ALWAYS
    return found if found >= 0 and truth_table(tracer.evaluator, tracer.spare, size) else -1


@inlined
def _cross(tracer: _Tracer, program: Pointer, size: int, last: float) -> tuple[int, int]:
    """Pass every crossing up to `last`. Returns the primitive that is hit, or -1, and how."""
    evaluator, group, count, has_sheet = tracer.evaluator, stack_ints(_MAX_GROUP), 0, False
    evaluator.stamps[-1] += 1
    for position in range(size):
        primitive = primitive_of(program[position])
        has_sheet |= is_sheet(program[position])
        if is_literal(program[position]) and evaluator.stamps[primitive] != evaluator.stamps[-1]:
            note, evaluator.stamps[primitive] = at(tracer.notes, _NOTE * primitive), evaluator.stamps[-1]
            evaluator.states[primitive] = -int(note[_IS_INSIDE])
            if note[_CROSSES] and note[_UNTIL] <= last and count < _MAX_GROUP:
                group[count], count = primitive, count + 1
                evaluator.states[primitive] ^= -1 << count  # bit k: once the first k have been crossed
    table = truth_table(evaluator, program, size)
    if (table < 0) != (table & 1 == 1):
        while (table >> (count - 1) & 1 == 1) == (table < 0):
            count -= 1
        return group[count - 1], _ENTERS if table < 0 else _LEAVES
    sheet = _sheet_at(tracer, program, size, last) if has_sheet and table >= 0 else -1
    if sheet >= 0:
        return sheet, _SHEET
    for place in range(count):
        note = at(tracer.notes, _NOTE * group[place])
        note[_IS_INSIDE], note[_CROSSES] = tracer.has_inside[group[place]] * (1 - note[_IS_INSIDE]), False
    return -1, _SHEET


@inlined
def _first_hit(tracer: _Tracer, nodes: Nodes, ray: Ray, number: int, span: Pair) -> tuple[int, int, int]:
    """The primitive that is hit, or -1; how; and in which leaf."""
    waiting, ends = stack_ints(MAX_LEVELS), stack_floats(MAX_LEVELS)
    origin, rates, node, height, (near, far) = stack_floats(3), stack_floats(3), 0, 0, span
    store(origin, 0, ray[0])
    store(rates, 0, (1 / ray[1][0], 1 / ray[1][1], 1 / ray[1][2]))
    while True:
        link = at(nodes.links, node * nodes.links.shape[1])
        if link[AXIS] != LEAF:
            rate = rates[link[AXIS]]
            t, first = (at(nodes.cuts, node)[0] - origin[link[AXIS]]) * rate, int(rate < 0.0)
            node = link[FIRST] + (first ^ (t <= near))
            if near < t < far:
                waiting[height], ends[height], height, far = link[FIRST] + 1 - first, far, height + 1, t
            continue
        program = at(nodes.tokens, link[FIRST])
        while link[LENGTH]:
            event = math.inf
            for position in range(link[LENGTH]):
                if is_literal(program[position]):
                    event = min(
                        event, _look(tracer, primitive_of(program[position]), ray, number, (near, far), span[1])
                    )
            if event > far:
                break
            primitive, how = _cross(tracer, program, link[LENGTH], event + tracer.slack)
            if primitive >= 0:
                return primitive, how, node
        if height == 0:
            return -1, _SHEET, node
        height -= 1
        node, near, far = waiting[height], far, ends[height]


@inlined
def _span_in(box: Pointer, ray: Ray, limit: float) -> Pair:
    near, far = 0.0, limit
    for axis in range(3):
        rate = 1 / ray[1][axis]
        first, second = (box[axis] - ray[0][axis]) * rate, (box[3 + axis] - ray[0][axis]) * rate
        near, far = max(near, min(first, second)), min(far, max(first, second))
    return near, far


@inner
def _normal(tracer: _Tracer, primitive: int, point: Vector, direction: Vector, how: int) -> Vector:
    """Where the gradient vanishes, as on a sheet's distance field, it is taken a little way back along the ray."""
    record, normal = record_of(tracer.evaluator, primitive), direction
    back = 0.0 if tracer.has_inside[primitive] else 2.0**20 * tracer.slack
    for _ in range(4):
        gradient = gradient_at(record, tracer.evaluator.work, along(point, direction, -back))[1]
        largest = max(abs(gradient[0]), max(abs(gradient[1]), abs(gradient[2])))
        if 0.0 < largest < math.inf and dot(gradient, direction) == dot(gradient, direction):
            normal = (gradient[0] / largest, gradient[1] / largest, gradient[2] / largest)
            break
        back = 1024 * max(back, tracer.slack)
    return times(normal, (1.0 if (dot(normal, direction) > 0.0) == (how == _LEAVES) else -1.0) / length(normal))


@inner
def _color(tracer: _Tracer, program: Pointer, size: int, hit: int, point: Vector, how: int) -> int:
    """That of the first literal to bound the set here, once cut faces have inherited theirs; -1 if none does."""
    evaluator = tracer.evaluator
    for position in range(size):
        primitive = primitive_of(program[position])
        if is_literal(program[position]) and primitive != hit:
            record = record_of(evaluator, primitive)
            is_inside = not is_sheet(program[position]) and value_at(record, evaluator.work, point) <= 0.0
            evaluator.states[primitive] = SOLID if is_inside else AIR
    evaluator.states[hit] = UNKNOWN
    is_solid_inside, color = (tracer.notes[_NOTE * hit + _IS_INSIDE] == 0.0) == (how == _ENTERS), -1
    for position in range(reduce(evaluator, program, size, tracer.spare)[1]):
        token = tracer.spare[position]
        if is_literal(token) and color <= 0:
            is_true = is_sheet(token) == (how == _SHEET) and is_negated(token) != (how == _SHEET or is_solid_inside)
            color = color_of(token) if is_true or color < 0 else color
    return color


@kernel
def _trace(
    memory: tuple[Workspace, Floats, Ints], nodes: Nodes, rays: tuple[Floats, Floats], limit: float, detail: int,
    out: Traced,
) -> None:  # fmt: skip
    (space, notes, spare), (origins, directions) = memory, rays
    tracer = _Tracer(
        evaluator_of(space), at(notes, 0), at(spare, 0), at(nodes.lookaheads, 0), at(nodes.has_inside, 0), nodes.slack
    )
    for i in range(len(origins)):
        origin, direction = load(at(origins, 0), 3 * i), load(at(directions, 0), 3 * i)
        entry, far = _span_in(at(nodes.box, 0), (origin, direction), limit)
        if not entry + nodes.slack < far:
            continue
        ray = (along(origin, direction, entry), direction)  # a distant origin would coarsen the distances
        primitive, how, leaf = _first_hit(tracer, nodes, ray, i, (nodes.slack, far - entry))
        if primitive < 0:
            continue
        t = notes[_NOTE * primitive + _UNTIL]
        out.distance[i], point, link = entry + t, along(*ray, t), at(nodes.links, leaf * nodes.links.shape[1])
        if detail >= NORMALS:
            store(at(out.normal, 0), 3 * i, _normal(tracer, primitive, point, direction, how))
        if detail >= COLORS:
            color = _color(tracer, at(nodes.tokens, link[PALETTE]), link[PALETTE_LENGTH], primitive, point, how)
            out.color[i] = color if color >= 0 else _own_color(at(nodes.tokens, link[FIRST]), link[LENGTH], primitive)


@inner
def _own_color(program: Pointer, size: int, primitive: int) -> int:
    for position in range(size):
        if is_literal(program[position]) and primitive_of(program[position]) == primitive:
            return color_of(program[position])
    return 0


def trace(tree: RayTree, origins: Floats, directions: Floats, detail: int, limit: float = math.inf) -> Traced:
    """On the calling thread, for contiguous origins and unit directions. Hits past `limit` do not count."""
    count = len(origins)
    normals = np.full((count * (detail >= NORMALS), 3), math.nan)
    out = Traced(np.full(count, math.inf), normals, np.zeros(count * (detail >= COLORS), np.int64))
    detail = min(detail, COLORS if len(tree.scene.colors) > 1 else NORMALS)
    notes, spare = np.full(_NOTE * len(tree.packed.starts), -1.0), np.empty(tree.longest_program + 1, np.int64)
    _trace((workspace(tree.packed, len(spare)), notes, spare), tree.nodes, (origins, directions), limit, detail, out)
    return out


def checked_rays(origins: Any, directions: Any) -> tuple[Floats, Floats]:
    """As many origins as directions, and those of unit length."""
    starts, steps = point_array(origins, "origins"), point_array(directions, "directions")
    if len(starts) != len(steps) and 1 not in (len(starts), len(steps)):
        raise Error(f"There are {len(starts)} origins and {len(steps)} directions. Give as many of each, or just one.")
    largest = np.abs(steps).max(axis=1, keepdims=True, initial=0)
    if not largest.all():
        raise Error(f"directions[{largest.argmin()}] is zero. A ray needs a direction, such as (0, 0, -1).")
    steps /= largest
    starts, steps = np.broadcast_arrays(starts, steps / np.linalg.norm(steps, axis=1, keepdims=True))
    return starts.copy(), steps.copy()


def raycast(tree: RayTree, origins: Floats, directions: Floats) -> Hits:
    def run(start: int) -> Traced:
        return trace(tree, origins[start : start + _RAYS_A_TASK], directions[start : start + _RAYS_A_TASK], NORMALS)

    parts = run_tasks(run, range(0, max(len(origins), 1), _RAYS_A_TASK), "casting rays")
    distance, normal, _ = map(np.concatenate, zip(*parts, strict=True))
    return Hits(
        distance, origins + np.where(distance < math.inf, distance, math.nan)[:, None] * directions, normal + 0.0
    )
