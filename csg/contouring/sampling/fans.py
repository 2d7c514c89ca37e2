"""The surface within one tetrahedron: a ring of crossings and creases, filled by a fan of triangles."""

import math
from typing import NamedTuple

from ....intervals.vectors import Vector, along, cross, dot, length, middle, minus, unit
from ....runtime.arrays import Floats, Ints, Pointer, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from ...facets.vector_arrays import vector_of
from ..instructions import Tapes
from ..points import evaluate
from .segments import ARC_HEIGHT, height_between
from .storage import (
    NONE,
    Cuts,
    Mark,
    Marks,
    Nodes,
    Ring,
    State,
    Tetrahedra,
    set_vector,
    side_of,
    size_of,
    step_between,
)

MAX_VERTICES = 8  # of an outline: four crossings, and a crease after each
# In tolerances. A tetrahedron whose edges are all shorter is never divided for accuracy; or for a sharp feature.
_ACCURATE, _SHARP = 0.5, 1 / 8
_CREASE_DRIFT = 2.5  # tolerances between a chord's end and the crease's tangent at its other end, as for an arc
_ON_CORNER = 0.05  # tolerances from the surface, within which three planes have met at a true corner
_LEAST_VOLUME = 0.02  # of three unit normals that meet in a corner; flatter ones would put it almost anywhere
_BY_LENGTH = 1e-3  # the weight of a diagonal's length beside its height, so that on a flat face the shorter wins
_LEAST_ESCAPE = 1 / 4  # of the longest edge; cutting a shorter one instead would hardly shrink the tetrahedron


class _Outline(NamedTuple):
    """The marks of a ring that are vertices of the mesh, from the one that its fan starts at."""

    marks: Pointer
    size: int
    creases: int


@inlined
def _gap(marks: Marks, one: int, other: int) -> float:
    return length(step_between(marks.points, one, other))


@inner
def _height(marks: Marks, one: int, crossing: int) -> float:
    """The height of the chord to a crossing from another, or from the side of a crease that it lies on."""
    normal, own = side_of(marks.normals, crossing, 0), side_of(marks.normals, one, 0)
    if marks.kinds[one] == Mark.CREASE and dot(side_of(marks.normals, one, 1), normal) > dot(own, normal):
        own = side_of(marks.normals, one, 1)
    return height_between(vector_of(marks.points, one), own, vector_of(marks.points, crossing), normal)


@inlined
def _cost_of_diagonal(marks: Marks, ring: Ring, start: int) -> float:
    one, other = ring.crossings[start], ring.crossings[start + 2]
    return _height(marks, one, other) + _BY_LENGTH * _gap(marks, one, other)


@inner
def _outline_of(marks: Marks, ring: Ring, room: Pointer) -> _Outline:
    """List a ring's vertices in `room`, from its first crease, or else from an end of its better diagonal."""
    size = size_of(ring)
    start, creases = size - 1, 0  # the list starts with this segment's crease, or with the crossing after it
    for k in range(size - 1, -1, -1):
        if marks.kinds[ring.segments[k]] == Mark.CREASE:
            start = k
            creases += 1
    if size == 4 and creases == 0 and not _cost_of_diagonal(marks, ring, 0) <= _cost_of_diagonal(marks, ring, 1):
        start = 0
    count = 0
    for k in range(start, start + size):
        if marks.kinds[ring.segments[k % size]] == Mark.CREASE:
            room[count] = ring.segments[k % size]
            count += 1
        room[count] = ring.crossings[(k + 1) % size]
        count += 1
    return _Outline(room, count, creases)


@inlined
def drift_from_crease(one_side: Vector, other_side: Vector, step: Vector) -> float:
    """How far a step leaves the tangent of the crease between two normals."""
    return length(cross(unit(cross(one_side, other_side)), step))


@inlined
def _drift(marks: Marks, crease: int, point: Vector) -> float:
    step = minus(point, vector_of(marks.points, crease))
    return drift_from_crease(side_of(marks.normals, crease, 0), side_of(marks.normals, crease, 1), step)


@inner
def _is_fan_close(marks: Marks, outline: _Outline, tolerance: float) -> bool:
    """Whether each diagonal of the fan follows the surface, or the crease between its two ends."""
    hub = outline.marks[0]
    for k in range(2, outline.size - 1):
        other = outline.marks[k]
        if marks.kinds[other] == Mark.CREASE:
            drift = max(
                _drift(marks, hub, vector_of(marks.points, other)), _drift(marks, other, vector_of(marks.points, hub))
            )
            # Past half the chord, or 30°, they are two creases and not one.
            is_close = drift <= min(_CREASE_DRIFT * tolerance, 0.5 * _gap(marks, hub, other) + _ON_CORNER * tolerance)
        else:
            is_close = _height(marks, hub, other) <= ARC_HEIGHT * tolerance
        if not is_close:
            return False
    return True


@inner
def _corner(marks: Marks, outline: _Outline) -> tuple[Vector, tuple[int, int, int]]:
    """Where a crease meets the side of another that is most across it, or NaN; and those two creases and that side."""
    best, corner, found = _LEAST_VOLUME, (math.nan, math.nan, math.nan), (NONE, NONE, 0)
    for i in range(outline.size):
        for j in range(outline.size):
            crease, other = outline.marks[i], outline.marks[j]
            if marks.kinds[crease] != Mark.CREASE or marks.kinds[other] != Mark.CREASE:
                continue
            tangent = cross(side_of(marks.normals, crease, 0), side_of(marks.normals, crease, 1))
            for side in range(2):
                normal = side_of(marks.normals, other, side)
                volume = dot(tangent, normal)
                if abs(volume) > best:
                    best, found = abs(volume), (crease, other, side)
                    distance = dot(normal, step_between(marks.points, crease, other)) / volume
                    corner = along(vector_of(marks.points, crease), tangent, distance)
    return corner, found


@inner
def _holds(nodes: Nodes, corners: Ints, point: Vector) -> bool:
    """Whether a point is strictly inside a tetrahedron."""
    a, b = minus(vector_of(nodes.points, corners[0]), point), minus(vector_of(nodes.points, corners[1]), point)
    c, d = minus(vector_of(nodes.points, corners[2]), point), minus(vector_of(nodes.points, corners[3]), point)
    return dot(b, cross(c, d)) > 0.0 > dot(a, cross(c, d)) and dot(a, cross(b, d)) > 0.0 > dot(a, cross(b, c))


@inner
def _is_true_corner(tapes: Tapes, tape: int, marks: Marks, outline: _Outline, corner: Vector, tolerance: float) -> bool:
    """Whether a point is on the surface, and on the tangent of every vertex of an outline."""
    for k in range(outline.size):
        mark = outline.marks[k]
        if marks.kinds[mark] == Mark.CREASE:
            if not _drift(marks, mark, corner) <= _CREASE_DRIFT * tolerance:
                return False
        else:
            height = dot(side_of(marks.normals, mark, 0), minus(corner, vector_of(marks.points, mark)))
            if abs(height) > ARC_HEIGHT * tolerance:
                return False
    value, gradient = evaluate(tapes, tape, corner)
    return abs(value) <= _ON_CORNER * tolerance * length(gradient)


@inner
def longest_edge(nodes: Nodes, corners: Ints) -> tuple[int, int, float]:
    """The nodes of a tetrahedron's longest edge, and its length."""
    first, second, longest = 0, 0, -1.0
    for j in range(1, 4):
        for i in range(j):
            step = step_between(nodes.points, corners[j], corners[i])
            if dot(step, step) > longest:
                first, second, longest = corners[i], corners[j], dot(step, step)
    return first, second, math.sqrt(longest)


@inlined
def _size_for_segments(marks: Marks, ring: Ring) -> float:
    """The size, in tolerances, down to which a ring's segments want its tetrahedron cut; or +inf."""
    size = math.inf
    for k in range(size_of(ring)):
        kind = marks.kinds[ring.segments[k]]
        if kind == Mark.BENT:
            size = min(size, _ACCURATE)
        elif kind == Mark.ELUSIVE or kind == Mark.ESCAPING:
            size = _SHARP
    return size


@inlined
def _judge(
    tapes: Tapes, nodes: Nodes, marks: Marks, cells: Tetrahedra, cell: int, tolerance: float
) -> tuple[State, float]:
    """A tetrahedron's state if it is not cut, and the size in tolerances down to which it should be; or +inf."""
    ring = Ring.row(cells.rings, cell)
    size = _size_for_segments(marks, ring)
    if size < math.inf:
        return State.FINE, size
    outline = _outline_of(marks, ring, stack_ints(MAX_VERTICES))
    if outline.creases <= 2 and _is_fan_close(marks, outline, tolerance):
        return State.FINE, math.inf
    corner, _ = _corner(marks, outline)
    is_inside = _holds(nodes, cells.corners[cell], corner)
    if is_inside and _is_true_corner(tapes, cells.tapes[cell], marks, outline, corner, tolerance):
        return State.CORNERED, math.inf
    return State.FINE, _SHARP if outline.creases > 1 else _ACCURATE


@inlined
def _last_escape(marks: Marks, ring: Ring) -> int:
    for k in range(size_of(ring) - 1, -1, -1):
        if marks.kinds[ring.segments[k]] == Mark.ESCAPING:
            return int(ring.segments[k])
    return NONE


@kernel
def judge_fans(
    tapes: Tapes, nodes: Nodes, marks: Marks, cells: Tetrahedra, chosen: Ints, tolerance: float, cuts: Cuts
) -> int:
    """Ask for a cut in each tetrahedron whose fan is not close enough, or not sharp. Returns the count of cuts.

    The cut is where the surface escapes through an edge, or else in the middle of the longest edge.
    """
    asked = 0
    for cell in chosen:
        cells.states[cell], size = _judge(tapes, nodes, marks, cells, cell, tolerance)
        if size == math.inf:
            continue
        first, second, longest = longest_edge(nodes, cells.corners[cell])
        if not longest > size * tolerance:
            continue
        point = middle(vector_of(nodes.points, first), vector_of(nodes.points, second))
        escape = _last_escape(marks, Ring.row(cells.rings, cell))
        if escape != NONE:
            start, end = marks.primitives[escape, 0], marks.primitives[escape, 1]
            if length(step_between(nodes.points, start, end)) > _LEAST_ESCAPE * longest:
                first, second, point = start, end, vector_of(marks.points, escape)
        cuts.ends[asked, 0], cuts.ends[asked, 1] = first, second
        cuts.tapes[asked] = cells.tapes[cell]
        set_vector(cuts.points, asked, point)
        asked += 1
    return asked


@kernel
def fill_fans(
    marks: Marks, cells: Tetrahedra, chosen: Ints, first_corner: int, faces: Ints, corners: Floats, sides: Ints
) -> int:
    """Write the triangles of some tetrahedra, and return their count.

    A vertex is a mark; or, from `first_corner` on, a corner of the solid. Those are written in `corners`, with their
    three sides in `sides`, each as twice a mark plus one of its sides.
    """
    room = stack_ints(MAX_VERTICES)
    made = cornered = 0
    for cell in chosen:
        outline = _outline_of(marks, Ring.row(cells.rings, cell), room)
        if cells.states[cell] == State.CORNERED:
            corner, (crease, other, side) = _corner(marks, outline)
            set_vector(corners, cornered, corner)
            sides[cornered, 0], sides[cornered, 1], sides[cornered, 2] = 2 * crease, 2 * crease + 1, 2 * other + side
            hub, first, end = first_corner + cornered, 0, outline.size
            cornered += 1
        else:
            hub, first, end = outline.marks[0], 1, outline.size - 1
        for k in range(first, end):
            faces[made, 0] = hub
            faces[made, 1], faces[made, 2] = outline.marks[k], outline.marks[(k + 1) % outline.size]
            made += 1
    return made
