"""Cast many rays, and find the distance, the normal and the colour at each one's first hit."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import Vector, along, dot, length, load, max_norm, store, times
from ...primitives.box_trees import Box, rates_of, span_in
from ...primitives.queries import gradient_at, value_at
from ...runtime.arguments import Points
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.checks import point_array
from ...runtime.errors import Error
from ...runtime.kernels import inner, kernel
from ...runtime.pool import run_tasks
from ..program import Workspace, evaluator_of, record_of, reduce, workspace
from ..tokens import color_of, is_literal, is_negated, is_sheet, primitive_of
from .traversal import NO_PRIMITIVE, Crossing, Note, Tracer, first_hit, note_of
from .tree import Nodes, RayTree

_RAYS_A_TASK = 4096  # enough that starting a task costs little beside them
# In resolutions: how far back along the ray the gradient of a distance to a sheet is taken, to have six digits; and by
# what factor that is grown, at most so many times, where a gradient vanishes.
_BACK_FROM_SHEET, _BACK_GROWTH, _NORMAL_TRIES = 2.0**20, 1024, 4
_NO_COLOR = -1


class Detail(IntEnum):
    """How much a trace finds out. Each includes those before."""

    DISTANCES = 0
    NORMALS = 1
    COLORS = 2


@dataclass(frozen=True, eq=False)
class Hits:
    """Where each of `n` rays first meets the surface. For a miss the distance is `inf`, and the rest is NaN.

    `distance` is `(n,)`, in model units however long the directions were. `point` and `normal` are `(n, 3)`. A normal
    is of unit length, and points out of a solid, or back toward the ray from a sheet.
    """

    distance: Floats
    point: Floats
    normal: Floats


class Traced(NamedTuple):
    """The arrays that were not asked for are empty."""

    distance: Floats
    normal: Floats
    color: Ints  # an index into the scene's colours


class _Memory(NamedTuple):
    space: Workspace
    notes: Floats
    spare: Ints


@inner
def _normal(tracer: Tracer, primitive: int, point: Vector, direction: Vector, how: Crossing) -> Vector:
    """The unit normal at a hit. Where the gradient vanishes, it is taken a little way back along the ray."""
    record, normal = record_of(tracer.evaluator, primitive), direction
    back = 0.0 if tracer.has_inside[primitive] else _BACK_FROM_SHEET * tracer.resolution
    for _ in range(_NORMAL_TRIES):
        gradient = gradient_at(record, tracer.evaluator.work, along(point, direction, -back))[1]
        largest = max_norm(gradient)
        if 0.0 < largest < math.inf and not math.isnan(dot(gradient, direction)):
            normal = (gradient[0] / largest, gradient[1] / largest, gradient[2] / largest)
            break
        back = _BACK_GROWTH * max(back, tracer.resolution)
    is_right_way = (dot(normal, direction) > 0.0) == (how == Crossing.LEAVES)
    return times(normal, (1.0 if is_right_way else -1.0) / length(normal))


@inner
def _color(tracer: Tracer, program: Pointer, size: int, hit: int, point: Vector, how: Crossing) -> int:
    """The colour of the first literal that bounds the set at a hit, once cut faces have inherited theirs."""
    evaluator = tracer.evaluator
    for position in range(size):
        token = program[position]
        if is_literal(token) and primitive_of(token) != hit:
            record = record_of(evaluator, primitive_of(token))
            is_inside = not is_sheet(token) and value_at(record, evaluator.work, point) <= 0.0
            evaluator.states[primitive_of(token)] = SOLID if is_inside else AIR
    evaluator.states[hit] = UNKNOWN
    on_sheet = how == Crossing.MEETS_SHEET
    is_set_inside_primitive = on_sheet or note_of(tracer, hit).is_inside != (how == Crossing.ENTERS)
    color = _NO_COLOR
    for position in range(reduce(evaluator, program, size, tracer.spare)[1]):
        token = tracer.spare[position]
        if is_literal(token) and color <= 0:  # colour 0 is the default, which any other replaces
            is_true = is_sheet(token) == on_sheet and is_negated(token) != is_set_inside_primitive
            if is_true or color == _NO_COLOR:
                color = color_of(token)
    return color


@inner
def _own_color(program: Pointer, size: int, primitive: int) -> int:
    for position in range(size):
        if is_literal(program[position]) and primitive_of(program[position]) == primitive:
            return color_of(program[position])
    return 0


@kernel
def _trace(
    memory: _Memory, nodes: Nodes, origins: Floats, directions: Floats, limit: float, detail: int, out: Traced
) -> None:
    tracer = Tracer(
        evaluator=evaluator_of(memory.space),
        notes=at(memory.notes, 0),
        spare=at(memory.spare, 0),
        lookaheads=at(nodes.lookaheads, 0),
        has_inside=at(nodes.has_inside, 0),
        resolution=nodes.resolution,
    )
    for i in range(len(origins)):
        origin, direction = load(at(origins, 0), 3 * i), load(at(directions, 0), 3 * i)
        entry, far = span_in(Box.at(nodes.box), origin, rates_of(direction), (0.0, limit), 0.0)
        if not entry + nodes.resolution < far:
            continue
        ray = along(origin, direction, entry), direction  # a distant origin would coarsen the distances
        primitive, how, leaf = first_hit(tracer, nodes, ray, i, (nodes.resolution, far - entry))
        if primitive == NO_PRIMITIVE:
            continue
        t = note_of(tracer, primitive).until
        point = along(*ray, t)
        out.distance[i] = entry + t
        if detail >= Detail.NORMALS:
            store(at(out.normal, 0), 3 * i, _normal(tracer, primitive, point, direction, how))
        if detail >= Detail.COLORS:
            color = _color(tracer, at(nodes.tokens, leaf.palette), leaf.palette_length, primitive, point, how)
            if color == _NO_COLOR:
                color = _own_color(at(nodes.tokens, leaf.first), leaf.length, primitive)
            out.color[i] = color


def trace(tree: RayTree, origins: Floats, directions: Floats, detail: Detail, limit: float = math.inf) -> Traced:
    """Trace rays on the calling thread, from contiguous origins and unit directions. Hits past `limit` do not count."""
    count = len(origins)
    out = Traced(
        distance=np.full(count, math.inf),
        normal=np.full((count if detail >= Detail.NORMALS else 0, 3), math.nan),
        color=np.zeros(count if detail >= Detail.COLORS else 0, np.int64),
    )
    if len(tree.scene.colors) <= 1:
        detail = min(detail, Detail.NORMALS)
    room = tree.longest_program + 1
    notes = Note.packed(len(tree.packed.starts), ray=-1)
    memory = _Memory(workspace(tree.packed, room), notes, np.empty(room, np.int64))
    _trace(memory, tree.nodes, origins, directions, limit, int(detail), out)
    return out


def checked_rays(origins: Points, directions: Points) -> tuple[Floats, Floats]:
    """A user's rays, as equally many origins and unit directions."""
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
        part = slice(start, start + _RAYS_A_TASK)
        return trace(tree, origins[part], directions[part], Detail.NORMALS)

    parts = run_tasks(run, range(0, max(len(origins), 1), _RAYS_A_TASK), "casting rays")
    distance, normal, _ = map(np.concatenate, zip(*parts, strict=True))
    point = origins + np.where(distance < math.inf, distance, math.nan)[:, None] * directions
    return Hits(distance, point, normal + 0.0)  # adding zero turns -0.0 into 0.0
