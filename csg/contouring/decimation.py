"""Remove the vertices of a contour that the tolerance does not need. Those that stay do not move.

A collapse is measured twice, without evaluating the formula: by the surface's normals at the new triangles' corners,
and by the distances of the vertices removed so far, which each triangle keeps a list of.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import TINY
from ...intervals.vectors import Vector, along, cross, dot, length, minus
from ...runtime.arrays import Floats, Ints, Pointer, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ..facets.halfedges import GONE, Halfedges, after, around, before, collapse, keeps_topology, start_of
from ..facets.subdivision import sag_of
from .cutting import Contour
from .points import unit
from .storage import NONE, vector_of

_MOST_NEIGHBOURS = 48
_FACING = 0.6  # the least cosine between a new triangle's normal and the surface's
_UNTURNED = 0.97  # or between it and that of the triangle that it replaces
_ALONG_CREASE = 0.35  # the sine of the most that a crease's chord may leave it by
_SPECK = 1 / 32  # of the error allowed: so short an edge may go even if it ends at a corner
# Of the error allowed. A removed vertex is forgotten if it lies in a plane with its neighbours; or close to both the
# triangles and a vertex that stays.
_LEVEL, _CLOSE, _BESIDE = 1e-3, 0.1, 4.0
_MOST_WITNESSES = 1024  # under one vertex's triangles
_BLOCK = 8000  # vertices in a task
_GROWTH = 2.0  # of the longest edge to collapse, from one sweep to the next


class _Work(NamedTuple):
    sides: Ints
    normals: Floats
    allowed: Floats  # the error round each vertex
    speck: float  # the length of an edge that is not measured
    least_shape: float
    witnesses: Ints  # for each triangle, the first removed vertex that lies over it, or NONE
    successors: Ints  # for each of those, the next
    edges: Ints  # for each vertex, a half-edge that leaves it
    waits: Floats  # and the length that sweeps must reach before it is tried again
    is_free: Ints  # whether this task may edit its triangles
    stamps: Ints


@inner
def side_facing(sides: Ints, normals: Floats, vertex: int, direction: Vector) -> int:
    """The row of the normals for the vertex's side that faces most nearly this way."""
    best = 3 * vertex
    for row in range(best + 1, best + sides[vertex]):
        best = row if dot(vector_of(normals, row), direction) > dot(vector_of(normals, best), direction) else best
    return best


@inner
def _drift(work: _Work, vertex: int, step: Vector) -> float:
    """How far a step from a vertex leaves the tangent of its crease."""
    return length(
        cross(unit(cross(vector_of(work.normals, 3 * vertex), vector_of(work.normals, 3 * vertex + 1))), step)
    )


@inner
def _is_good(mesh: Halfedges, work: _Work, lost: int, kept: int, second: int, third: int, allowed: float) -> bool:
    """Whether a triangle may have its corner moved from one vertex to another."""
    a, b, c = vector_of(mesh.vertices, kept), vector_of(mesh.vertices, second), vector_of(mesh.vertices, third)
    u, v, w, old = minus(b, a), minus(c, b), minus(a, c), minus(vector_of(mesh.vertices, lost), b)
    normal = cross(u, v)
    area, at_a = length(normal), vector_of(work.normals, side_facing(work.sides, work.normals, kept, normal))
    at_b = vector_of(work.normals, side_facing(work.sides, work.normals, second, normal))
    at_c = vector_of(work.normals, side_facing(work.sides, work.normals, third, normal))
    is_speck = length(minus(a, vector_of(mesh.vertices, lost))) < work.speck
    first, middle, last = sag_of(u, at_a, at_b), sag_of(v, at_b, at_c), sag_of(w, at_c, at_a)
    if not is_speck and (
        not max(abs(first[0]) + first[1], max(abs(last[0]) + last[1], abs(first[0] + middle[0] + last[0]) * 4 / 9))
        <= allowed
    ):
        return False
    earlier, spread = cross(v, old), dot(u, u) + dot(v, v) + dot(w, w)
    if is_speck and length(earlier) <= work.speck * length(v):
        return True
    if area < work.least_shape * spread:
        if not area * (dot(old, old) + dot(v, v) + dot(minus(old, v), minus(old, v))) > 0.9 * length(earlier) * spread:
            return False
    facing = min(dot(normal, at_a), min(dot(normal, at_b), dot(normal, at_c)))
    # At a sharp wedge, a triangle that turns over would face as the other side does.
    at_lost = vector_of(work.normals, side_facing(work.sides, work.normals, lost, earlier))
    return (facing > _FACING * area and dot(normal, at_lost) > 0.0) or dot(normal, earlier) > _UNTURNED * area * length(
        earlier
    )


@inlined
def _from_segment(start: Vector, end: Vector) -> float:
    """The squared distance from the origin."""
    step = minus(end, start)
    nearest = along(start, step, min(max(-dot(start, step) / (dot(step, step) + TINY), 0.0), 1.0))
    return dot(nearest, nearest)


@inner
def _nearest_in_fan(
    mesh: Halfedges, fan: Pointer, count: int, hub: Vector, point: Vector, guess: int
) -> tuple[int, float]:
    """The triangle that a point lies over, or else the nearest; and its distance."""
    a, nearest, owner = minus(hub, point), math.inf, guess
    for step in range(2 * count):
        k = (guess + step) % count
        b, c = minus(start_of(mesh, after(fan[k])), point), minus(start_of(mesh, before(fan[k])), point)
        if step >= count:
            squared = min(_from_segment(a, b), min(_from_segment(b, c), _from_segment(c, a)))
            nearest, owner = min(squared, nearest), k if squared < nearest else owner
            continue
        normal = cross(minus(b, a), minus(c, a))
        if dot(normal, cross(a, b)) > 0.0 and dot(normal, cross(c, a)) > 0.0 and dot(normal, cross(b, c)) > 0.0:
            return k, abs(dot(normal, a)) / length(normal)
    return owner, math.sqrt(nearest)


@inner
def _is_level(mesh: Halfedges, work: _Work, edge: int, vertex: int) -> bool:
    """Whether the surface faces the same way at a vertex as at the far corners of a half-edge's triangle."""
    normal = vector_of(work.normals, 3 * vertex)
    one = vector_of(work.normals, side_facing(work.sides, work.normals, mesh.starts[after(edge)], normal))
    other = vector_of(work.normals, side_facing(work.sides, work.normals, mesh.starts[before(edge)], normal))
    return min(dot(normal, one), dot(normal, other)) > 1.0 - 1e-9


@inner
def _try_collapse(mesh: Halfedges, work: _Work, first: int) -> bool:
    lost, kept, count = mesh.starts[first], mesh.starts[after(first)], 0
    fan, witnesses, owners = stack_ints(_MOST_NEIGHBOURS), stack_ints(_MOST_WITNESSES), stack_ints(_MOST_WITNESSES)
    allowed, target = max(min(work.allowed[lost], work.allowed[kept]), work.speck), vector_of(mesh.vertices, kept)
    edge, last = around(mesh, first), after(mesh.twins[first])
    while edge != last:
        second, third = mesh.starts[after(edge)], mesh.starts[before(edge)]
        if count == _MOST_NEIGHBOURS or not _is_good(mesh, work, lost, kept, second, third, allowed):
            return False
        fan[count], edge, count = edge, around(mesh, edge), count + 1
    edge, witness, known, owner = first, lost, 0, 0
    for _ in range(count + 3):
        while witness != NONE:
            point = vector_of(mesh.vertices, witness)
            owner, distance = _nearest_in_fan(mesh, fan, count, target, point, owner)
            if known == _MOST_WITNESSES or not distance <= allowed:
                return False
            is_beside = (
                witness == lost and distance < _CLOSE * allowed and length(minus(point, target)) < _BESIDE * allowed
            )
            if not (is_beside or (distance < _LEVEL * allowed and _is_level(mesh, work, fan[owner], witness))):
                witnesses[known], owners[known], known = witness, owner, known + 1
            witness = NONE if witness == lost else work.successors[witness]
        edge, witness = around(mesh, edge), work.witnesses[edge // 3]
    if not keeps_topology(mesh, work.stamps, first):
        return False
    for k in range(count):
        second, third = mesh.starts[after(fan[k])], mesh.starts[before(fan[k])]
        work.witnesses[fan[k] // 3], work.edges[kept] = NONE, fan[k]
        if work.is_free[second]:
            work.edges[second], work.waits[second] = after(fan[k]), 0.0
        if work.is_free[third]:
            work.edges[third], work.waits[third] = before(fan[k]), 0.0
    for k in range(known):
        triangle = fan[owners[k]] // 3
        work.successors[witnesses[k]], work.witnesses[triangle] = work.witnesses[triangle], witnesses[k]
    collapse(mesh, first)
    work.edges[lost] = GONE
    return True


@inner
def _may_follow(mesh: Halfedges, work: _Work, first: int, step: Vector) -> bool:
    """Whether a vertex on a crease or a corner may go to the end of this edge, leaving the crease close and sharp."""
    lost, kept, size = mesh.starts[first], mesh.starts[after(first)], length(step)
    if work.sides[kept] < 2 or size < work.speck:
        return work.sides[kept] >= work.sides[lost] or size < _SPECK * work.speck
    if work.sides[lost] > 2 or _drift(work, lost, step) > _ALONG_CREASE * size:
        return False
    edge = around(mesh, first)
    while edge != first:
        other = mesh.starts[after(edge)]
        if work.sides[other] == 2:
            back = minus(vector_of(mesh.vertices, other), vector_of(mesh.vertices, lost))
            is_before = dot(back, step) < 0.0 and _drift(work, lost, back) <= _ALONG_CREASE * length(back)
            if is_before and _drift(work, other, minus(back, step)) > 4 * work.allowed[lost]:
                return False
        edge = around(mesh, edge)
    return True


@inner
def _remove(mesh: Halfedges, work: _Work, vertex: int, longest: float) -> bool:
    """Try its edges from the shortest up. If none will go, note the length of the next."""
    first, here, tried = work.edges[vertex], vector_of(mesh.vertices, vertex), 0.0
    while True:
        edge, best, least = first, GONE, math.inf
        while True:
            step = minus(vector_of(mesh.vertices, mesh.starts[after(edge)]), here)
            if tried <= dot(step, step) < least and work.is_free[mesh.starts[after(edge)]]:
                best, least = edge, dot(step, step)
            edge = around(mesh, edge)
            if edge == first:
                break
        if least > longest * longest:
            work.waits[vertex] = math.sqrt(least)
            return False
        step, tried = minus(vector_of(mesh.vertices, mesh.starts[after(best)]), here), least * (1 + 1e-15) + 1e-300
        if (work.sides[vertex] == 1 or _may_follow(mesh, work, best, step)) and _try_collapse(mesh, work, best):
            return True


@kernel
def _sweep(mesh: Halfedges, work: _Work, members: Ints, shortest: float, longest: float) -> None:
    """Short edges go first, which keeps the triangles even."""
    count = len(members)
    while count and shortest < longest:
        left = 0
        for vertex in members[:count]:
            if not (work.waits[vertex] <= shortest and _remove(mesh, work, vertex, shortest)):
                members[left], left = vertex, left + 1
        count, shortest = left, shortest * _GROWTH


def _blocks(vertices: Floats) -> Ints:
    """Number the vertices by compact blocks of equal size."""
    blocks, numbers = [np.arange(len(vertices))], np.empty(len(vertices), np.int32)
    while len(blocks[0]) > _BLOCK and len(blocks) < 16:
        column = vertices[:, (len(blocks).bit_length() - 1) % 3]
        blocks = [
            half for own in blocks for half in np.array_split(own[np.argpartition(column[own], len(own) // 2)], 2)
        ]
    for number, own in enumerate(blocks):
        numbers[own] = number
    return numbers


def decimated(contour: Contour, twins: Ints, allowed: Floats, least_shape: float) -> Ints:
    """The faces that are left. `allowed` is the error round each vertex.

    A shape is twice a triangle's area over the sum of its squared sides, and is 0.29 at best.
    """
    mesh, count = Halfedges(contour.vertices, contour.faces.flatten(), twins.copy()), len(contour.vertices)
    witnesses, successors, edges = np.full(len(contour.faces), NONE), np.empty(count, np.int64), np.full(count, GONE)
    usual, longest = float(allowed.max()), 4 * float(np.ptp(contour.vertices, axis=0).max())

    def sweep(is_free: Ints) -> None:
        stamps = np.zeros(count + 1, np.int32)
        work = _Work(
            contour.sides,
            contour.normals,
            allowed,
            _SPECK * usual,
            least_shape,
            witnesses,
            successors,
            edges,
            waits,
            is_free,
            stamps,
        )
        _sweep(mesh, work, np.flatnonzero(is_free), usual / 4, longest)

    numbers, waits = _blocks(contour.vertices), np.zeros(count)
    if numbers.any():
        # A task edits only triangles whose vertices are all in its block.
        edges[mesh.starts], owners = np.arange(len(twins)), numbers[contour.faces]
        blocks, numbers[contour.faces[(owners[:, 0] != owners[:, 1]) | (owners[:, 0] != owners[:, 2])]] = (
            numbers.max() + 1,
            NONE,
        )
        run_tasks(lambda block: sweep((numbers == block).view(np.int8)), range(blocks), "simplifying")
    left = np.flatnonzero(mesh.starts != GONE)
    edges[mesh.starts[left]], waits[:] = left, 0
    sweep((edges != GONE).view(np.int8))
    faces: Ints = mesh.starts[mesh.starts != GONE].reshape(-1, 3)
    return faces
