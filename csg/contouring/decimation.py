"""Remove the vertices of a contour that the tolerance does not need. Those that stay do not move.

A collapse is measured twice, without evaluating the formula: by the surface's normals at the new triangles' corners,
and by the distances of the vertices removed so far. Those are its *witnesses*, and each triangle keeps a list of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, cross, dot, length, minus
from ...primitives.mesh.distances import step_from_segment
from ...runtime.arrays import Bools, Floats, Ints, Pointer, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ..facets.halfedges import GONE, Halfedges, after, around, before, collapse, keeps_topology, start_of
from ..facets.subdivision import sag_of
from ..facets.vector_arrays import vector_of
from .sampling.cutting import Contour
from .sampling.fans import drift_from_crease
from .sampling.storage import NONE, step_between

# A vertex with more triangles than the first of these, or more witnesses under them than the second, is not removed.
_MAX_FAN, _MAX_WITNESSES = 48, 1024
_FACING = 0.6  # the least cosine between a new triangle's normal and the surface's
_UNTURNED = 0.97  # or between it and that of the triangle that it replaces
_NO_THINNER = 0.9  # a triangle that is too thin must keep this much of the shape of the one that it replaces
_ALONG_CREASE = 0.35  # the sine of the most that a crease's chord may leave it by
_DRIFT_TO_SAG = 4  # an arc leaves its tangent by four times as much as it leaves its chord
_SPECK = 1 / 32  # of the error allowed: so short an edge may go even if it ends at a corner
# Of the error allowed. A removed vertex is forgotten if it lies in a plane with its neighbours; or close to both the
# triangles and a vertex that stays. Otherwise a large flat face would soon have too many witnesses.
_LEVEL, _CLOSE, _BESIDE = 1e-3, 0.1, 4.0
_PARALLEL = 1.0 - 1e-9  # the cosine between the normals of a plane, after rounding
_BLOCK, _MAX_BLOCKS = 8000, 16  # vertices in a task, and tasks; what lies between blocks is left to one serial sweep
_GROWTH = 2.0  # of the longest edge to collapse, from one sweep to the next


class _Work(NamedTuple):
    sides: Ints  # this and the next are the contour's
    normals: Floats
    allowed: Floats  # the error round each vertex
    speck: float  # the length of an edge that is not measured
    least_shape: float
    witnesses: Ints  # for each triangle, the first removed vertex that lies over it, or NONE
    successors: Ints  # for each removed vertex, the next
    edges: Ints  # for each vertex, a half-edge that leaves it
    waits: Floats  # for each vertex, the length that sweeps must reach before it is tried again
    is_free: Ints  # for each vertex, whether this task may edit its triangles
    stamps: Ints  # for `keeps_topology`


class _Fan(NamedTuple):
    """The triangles that a collapse keeps, each by its half-edge from the vertex that is removed."""

    edges: Pointer
    size: int
    hub: Vector  # where that vertex goes


@inlined
def _normal_of(normals: Floats, vertex: int, side: int) -> Vector:
    return vector_of(normals, 3 * vertex + side)


@inner
def side_facing(sides: Ints, normals: Floats, vertex: int, direction: Vector) -> int:
    """Which of a contour's vertex's sides faces most nearly this way."""
    best = 0
    for side in range(1, sides[vertex]):
        if dot(_normal_of(normals, vertex, side), direction) > dot(_normal_of(normals, vertex, best), direction):
            best = side
    return best


@inlined
def _normal_facing(work: _Work, vertex: int, direction: Vector) -> Vector:
    return _normal_of(work.normals, vertex, side_facing(work.sides, work.normals, vertex, direction))


@inner
def _drift(work: _Work, vertex: int, step: Vector) -> float:
    return drift_from_crease(_normal_of(work.normals, vertex, 0), _normal_of(work.normals, vertex, 1), step)


@inlined
def _squared_sides(one: Vector, other: Vector, third: Vector) -> float:
    return dot(one, one) + dot(other, other) + dot(third, third)


@inner
def _may_move_corner(mesh: Halfedges, work: _Work, edge: int, kept: int, allowed: float) -> bool:
    """Whether the triangle of a half-edge may have that one's start moved to another vertex."""
    lost, second, third = mesh.starts[edge], mesh.starts[after(edge)], mesh.starts[before(edge)]
    points = mesh.vertices
    u, v, w = step_between(points, kept, second), step_between(points, second, third), step_between(points, third, kept)
    normal = cross(u, v)
    at_a = _normal_facing(work, kept, normal)
    at_b = _normal_facing(work, second, normal)
    at_c = _normal_facing(work, third, normal)
    is_speck = length(step_between(points, lost, kept)) < work.speck
    if not is_speck:
        first, middle, last = sag_of(u, at_a, at_b), sag_of(v, at_b, at_c), sag_of(w, at_c, at_a)
        at_centroid = abs(first[0] + middle[0] + last[0]) * 4 / 9  # of the quadratic patch through the three sides
        if not max(abs(first[0]) + first[1], max(abs(last[0]) + last[1], at_centroid)) <= allowed:
            return False

    to_lost = step_between(points, second, lost)
    old_normal = cross(v, to_lost)
    area, old_area = length(normal), length(old_normal)  # both doubled
    if is_speck and old_area <= work.speck * length(v):  # it was a sliver, and hardly moves
        return True
    squares, old_squares = _squared_sides(u, v, w), _squared_sides(to_lost, v, minus(to_lost, v))
    if area < work.least_shape * squares and not area * old_squares > _NO_THINNER * old_area * squares:
        return False
    if dot(normal, old_normal) > _UNTURNED * area * old_area:
        return True
    facing = min(dot(normal, at_a), dot(normal, at_b), dot(normal, at_c))
    # At a sharp wedge, a triangle that turns over would face as the other side does.
    return facing > _FACING * area and dot(normal, _normal_facing(work, lost, old_normal)) > 0.0


@inlined
def _squared_distance_to_side(start: Vector, end: Vector) -> float:
    step = step_from_segment(start, end)
    return dot(step, step)


@inner
def _nearest_in_fan(mesh: Halfedges, fan: _Fan, point: Vector, guess: int) -> tuple[int, float]:
    """The triangle of a fan that a point lies over, or else the nearest; and its distance. It tries `guess` first."""
    a = minus(fan.hub, point)
    for turn in range(guess, guess + fan.size):
        edge = fan.edges[turn % fan.size]
        b, c = minus(start_of(mesh, after(edge)), point), minus(start_of(mesh, before(edge)), point)
        normal = cross(minus(b, a), minus(c, a))
        if dot(normal, cross(a, b)) > 0.0 and dot(normal, cross(c, a)) > 0.0 and dot(normal, cross(b, c)) > 0.0:
            return turn % fan.size, abs(dot(normal, a)) / length(normal)
    nearest, least = guess, math.inf
    for turn in range(guess, guess + fan.size):
        edge = fan.edges[turn % fan.size]
        b, c = minus(start_of(mesh, after(edge)), point), minus(start_of(mesh, before(edge)), point)
        squared = min(_squared_distance_to_side(a, b), _squared_distance_to_side(b, c), _squared_distance_to_side(c, a))
        if squared < least:
            nearest, least = turn % fan.size, squared
    return nearest, math.sqrt(least)


@inner
def _is_level(mesh: Halfedges, work: _Work, edge: int, vertex: int) -> bool:
    """Whether the surface faces the same way at a vertex as at the far corners of a half-edge's triangle."""
    normal = _normal_of(work.normals, vertex, 0)
    one = _normal_facing(work, mesh.starts[after(edge)], normal)
    other = _normal_facing(work, mesh.starts[before(edge)], normal)
    return min(dot(normal, one), dot(normal, other)) > _PARALLEL


@inlined
def _reassign_witnesses(
    mesh: Halfedges, work: _Work, first: int, fan: _Fan, allowed: float, witnesses: Pointer, owners: Pointer
) -> int:
    """List the vertex that a collapse removes and the witnesses round it, each with its new triangle in the fan.

    Returns their count, or NONE if one would be too far from the fan.
    """
    lost = mesh.starts[first]
    edge, witness = first, lost
    count = owner = 0
    for _ in range(fan.size + 3):  # that vertex, and then the lists of the fan's triangles and of the two that go
        while witness != NONE:
            point = vector_of(mesh.vertices, witness)
            owner, distance = _nearest_in_fan(mesh, fan, point, owner)
            if count == _MAX_WITNESSES or not distance <= allowed:
                return NONE
            is_close = distance < _CLOSE * allowed
            is_beside = witness == lost and is_close and length(minus(point, fan.hub)) < _BESIDE * allowed
            if not (is_beside or (distance < _LEVEL * allowed and _is_level(mesh, work, fan.edges[owner], witness))):
                witnesses[count], owners[count] = witness, owner
                count += 1
            witness = NONE if witness == lost else work.successors[witness]
        witness = work.witnesses[edge // 3]
        edge = around(mesh, edge)
    return count


@inlined
def _wake(mesh: Halfedges, work: _Work, edge: int) -> None:
    """Have a half-edge's start tried again, since its triangles are changing."""
    vertex = mesh.starts[edge]
    if work.is_free[vertex]:
        work.edges[vertex], work.waits[vertex] = edge, 0.0


@inner
def _try_collapse(mesh: Halfedges, work: _Work, first: int) -> bool:
    """Move a half-edge's start to its end, if the mesh then stays close to the surface. Returns whether it did."""
    lost, kept = mesh.starts[first], mesh.starts[after(first)]
    allowed = max(min(work.allowed[lost], work.allowed[kept]), work.speck)
    edges, size = stack_ints(_MAX_FAN), 0
    edge, last = around(mesh, first), after(mesh.twins[first])
    while edge != last:
        if size == _MAX_FAN or not _may_move_corner(mesh, work, edge, kept, allowed):
            return False
        edges[size] = edge
        size += 1
        edge = around(mesh, edge)
    witnesses, owners = stack_ints(_MAX_WITNESSES), stack_ints(_MAX_WITNESSES)
    fan = _Fan(edges, size, vector_of(mesh.vertices, kept))
    count = _reassign_witnesses(mesh, work, first, fan, allowed, witnesses, owners)
    if count == NONE or not keeps_topology(mesh, work.stamps, first):
        return False

    for k in range(size):
        work.witnesses[edges[k] // 3] = NONE
        work.edges[kept] = edges[k]
        _wake(mesh, work, after(edges[k]))
        _wake(mesh, work, before(edges[k]))
    for k in range(count):
        triangle = edges[owners[k]] // 3
        work.successors[witnesses[k]] = work.witnesses[triangle]
        work.witnesses[triangle] = witnesses[k]
    collapse(mesh, first)
    work.edges[lost] = GONE
    return True


@inner
def _keeps_crease(mesh: Halfedges, work: _Work, first: int) -> bool:
    """Whether a vertex on a crease or a corner may go to the end of this edge, leaving the crease close and sharp."""
    lost, kept = mesh.starts[first], mesh.starts[after(first)]
    step = step_between(mesh.vertices, lost, kept)
    size = length(step)
    if work.sides[kept] < 2 or size < work.speck:
        return work.sides[kept] >= work.sides[lost] or size < _SPECK * work.speck
    if work.sides[lost] > 2 or _drift(work, lost, step) > _ALONG_CREASE * size:
        return False
    edge = around(mesh, first)
    while edge != first:
        other = mesh.starts[after(edge)]
        if work.sides[other] == 2:
            back = step_between(mesh.vertices, lost, other)
            is_before = dot(back, step) < 0.0 and _drift(work, lost, back) <= _ALONG_CREASE * length(back)
            if is_before and _drift(work, other, minus(back, step)) > _DRIFT_TO_SAG * work.allowed[lost]:
                return False
        edge = around(mesh, edge)
    return True


@inlined
def _shortest_edge(mesh: Halfedges, work: _Work, vertex: int, floor: float) -> tuple[int, float]:
    """A vertex's shortest half-edge whose squared length is at least `floor`, and that square; or GONE and +inf."""
    edge = first = work.edges[vertex]
    best, least = GONE, math.inf
    while True:
        end = mesh.starts[after(edge)]
        step = step_between(mesh.vertices, vertex, end)
        if floor <= dot(step, step) < least and work.is_free[end]:
            best, least = edge, dot(step, step)
        edge = around(mesh, edge)
        if edge == first:
            return best, least


@inner
def _remove(mesh: Halfedges, work: _Work, vertex: int, longest: float) -> bool:
    """Try to remove a vertex along its edges, from the shortest up to `longest`. If none will go, note the next."""
    floor = 0.0
    while True:
        edge, squared = _shortest_edge(mesh, work, vertex, floor)
        if squared > longest * longest:
            work.waits[vertex] = math.sqrt(squared)
            return False
        floor = squared * (1 + 1e-15) + 1e-300  # just past it, even if it is zero
        if (work.sides[vertex] == 1 or _keeps_crease(mesh, work, edge)) and _try_collapse(mesh, work, edge):
            return True


@kernel
def _sweep(mesh: Halfedges, work: _Work, members: Ints, shortest: float, longest: float) -> None:
    """Try to remove some vertices, with a growing limit on the edges' length. That keeps the triangles even."""
    count, limit = len(members), shortest
    while count and limit < longest:
        left = 0
        for vertex in members[:count]:
            if not (work.waits[vertex] <= limit and _remove(mesh, work, vertex, limit)):
                members[left] = vertex
                left += 1
        count = left
        limit *= _GROWTH


def _blocks(vertices: Floats) -> Ints:
    """Number the vertices by compact blocks of equal size."""
    blocks, axis = [np.arange(len(vertices))], 0
    while len(blocks[0]) > _BLOCK and len(blocks) < _MAX_BLOCKS:
        ordered = (own[np.argpartition(vertices[own, axis], len(own) // 2)] for own in blocks)
        blocks = [half for own in ordered for half in np.array_split(own, 2)]
        axis = (axis + 1) % 3
    numbers = np.empty(len(vertices), np.int32)
    for number, own in enumerate(blocks):
        numbers[own] = number
    return numbers


def decimated(contour: Contour, twins: Ints, allowed: Floats, least_shape: float) -> Ints:
    """The faces that are left of a contour, given the twins of its half-edges and the error allowed round each vertex.

    A triangle's shape is twice its area over the sum of its squared sides, and is 0.29 at best.
    """
    mesh, count = Halfedges(contour.vertices, contour.faces.flatten(), twins.copy()), len(contour.vertices)
    usual, longest = float(allowed.max()), 4 * float(np.ptp(contour.vertices, axis=0).max())
    work = _Work(
        sides=contour.sides,
        normals=contour.normals,
        allowed=allowed,
        speck=_SPECK * usual,
        least_shape=least_shape,
        witnesses=np.full(len(contour.faces), NONE),
        successors=np.empty(count, np.int64),
        edges=np.full(count, GONE),
        waits=np.zeros(count),
        is_free=np.empty(0, np.int8),  # each task has its own of this and the next
        stamps=np.empty(0, np.int32),
    )

    def sweep(is_free: Bools) -> None:
        own = work._replace(is_free=is_free.view(np.int8), stamps=np.zeros(count + 1, np.int32))
        _sweep(mesh, own, np.flatnonzero(is_free), usual / 4, longest)

    numbers = _blocks(contour.vertices)
    if (blocks := int(numbers.max()) + 1) > 1:
        # A task edits only triangles whose vertices are all in its block.
        a, b, c = numbers[contour.faces].T
        numbers[contour.faces[(a != b) | (a != c)]] = NONE
        work.edges[mesh.starts] = np.arange(len(twins))
        run_tasks(lambda block: sweep(numbers == block), range(blocks), "simplifying")
    left = np.flatnonzero(mesh.starts != GONE)
    work.edges[mesh.starts[left]] = left
    work.waits[:] = 0
    sweep(work.edges != GONE)
    faces: Ints = mesh.starts[mesh.starts != GONE].reshape(-1, 3)
    return faces
