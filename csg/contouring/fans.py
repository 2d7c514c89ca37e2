"""The surface within one tetrahedron: a ring of crossings and creases, filled by a fan of triangles."""

import math

from ...intervals.vectors import Vector, along, cross, dot, length, middle, minus
from ...runtime.arrays import Floats, Ints, Pointer, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from .instructions import Tapes
from .points import evaluate, unit
from .segments import ARC_HEIGHT, height_between
from .storage import (
    BENT,
    CORNERED,
    CREASE,
    ELUSIVE,
    ESCAPING,
    FINE,
    NONE,
    Cuts,
    Marks,
    Nodes,
    Tetrahedra,
    set_vector,
    vector_of,
)

# Tolerances. A tetrahedron whose edges are all shorter is never divided for accuracy; or for a sharp feature.
_ACCURATE, _SHARP = 0.5, 1 / 8
_CREASE_DRIFT = 2.5  # tolerances between a chord's end and the crease's tangent at its other end
_ON_CORNER = 0.05  # tolerances
_LEAST_VOLUME = 0.02  # of three unit normals that meet in a corner


@inner
def _outline(marks: Marks, ring: Ints, out: Pointer) -> tuple[int, int]:
    """List the marks that are vertices, from the one that a fan should start at. Gives their count and the creases'."""
    size, start, creases, count = 6 if ring[6] == NONE else 8, 0, 0, 0
    for k in range(size - 1, 0, -2):
        if marks.kinds[ring[k]] == CREASE:
            start, creases = k, creases + 1
    if size == 8 and creases == 0:
        even, odd = _height(marks, ring[0], ring[4]), _height(marks, ring[2], ring[6])
        start = 0 if even + 1e-3 * _gap(marks, ring[0], ring[4]) <= odd + 1e-3 * _gap(marks, ring[2], ring[6]) else 2
    for k in range(start, start + size):
        if k % 2 == 0 or marks.kinds[ring[k % size]] == CREASE:
            out[count], count = ring[k % size], count + 1
    return count, creases


@inlined
def _gap(marks: Marks, one: int, other: int) -> float:
    return length(minus(vector_of(marks.points, one), vector_of(marks.points, other)))


@inner
def _height(marks: Marks, one: int, other: int) -> float:
    """Of a chord to a crossing, from another or from the crease's side that it lies on."""
    start, end, normal = (
        vector_of(marks.points, one),
        vector_of(marks.points, other),
        vector_of(marks.normals, 2 * other),
    )
    side = vector_of(marks.normals, 2 * one)
    if marks.kinds[one] == CREASE and dot(vector_of(marks.normals, 2 * one + 1), normal) > dot(side, normal):
        side = vector_of(marks.normals, 2 * one + 1)
    return height_between(start, side, end, normal)


@inlined
def _drift(marks: Marks, crease: int, point: Vector) -> float:
    tangent = unit(cross(vector_of(marks.normals, 2 * crease), vector_of(marks.normals, 2 * crease + 1)))
    return length(cross(tangent, minus(point, vector_of(marks.points, crease))))


@inner
def _is_fan_close(marks: Marks, outline: Pointer, count: int, tolerance: float) -> bool:
    hub = outline[0]
    for k in range(2, count - 1):
        other = outline[k]
        if marks.kinds[other] != CREASE:
            if not _height(marks, hub, other) <= ARC_HEIGHT * tolerance:
                return False
            continue
        drift = max(
            _drift(marks, hub, vector_of(marks.points, other)), _drift(marks, other, vector_of(marks.points, hub))
        )
        if not drift <= min(_CREASE_DRIFT * tolerance, 0.5 * _gap(marks, hub, other) + _ON_CORNER * tolerance):
            return False
    return True


@inner
def _corner(marks: Marks, outline: Pointer, count: int, sides: Pointer) -> Vector:
    """Where the three most unlike sides of the creases meet, or NaN. `sides` gets their rows of the normals."""
    best, corner, origin = _LEAST_VOLUME, (math.nan, math.nan, math.nan), vector_of(marks.points, outline[0])
    for first in range(count):
        for second in range(2 * count):
            crease, i, k = outline[first], 2 * outline[first], 2 * outline[second // 2] + second % 2
            if marks.kinds[crease] != CREASE or marks.kinds[k // 2] != CREASE:
                continue
            tangent = cross(vector_of(marks.normals, i), vector_of(marks.normals, i + 1))
            normal, origin = vector_of(marks.normals, k), vector_of(marks.points, crease)
            volume = dot(tangent, normal)
            if abs(volume) > best:
                best, sides[0], sides[1], sides[2] = abs(volume), i, i + 1, k
                corner = along(origin, tangent, dot(normal, minus(vector_of(marks.points, k // 2), origin)) / volume)
    return corner


@inner
def _holds(nodes: Nodes, corners: Ints, point: Vector) -> bool:
    a, b = minus(vector_of(nodes.points, corners[0]), point), minus(vector_of(nodes.points, corners[1]), point)
    c, d = minus(vector_of(nodes.points, corners[2]), point), minus(vector_of(nodes.points, corners[3]), point)
    return dot(b, cross(c, d)) > 0.0 > dot(a, cross(c, d)) and dot(a, cross(b, d)) > 0.0 > dot(a, cross(b, c))


@inner
def _is_true_corner(
    tapes: Tapes, tape: int, marks: Marks, outline: Pointer, count: int, corner: Vector, tolerance: float
) -> bool:
    for k in range(count):
        if marks.kinds[outline[k]] == CREASE:
            if not _drift(marks, outline[k], corner) <= _CREASE_DRIFT * tolerance:
                return False
        elif (
            abs(dot(vector_of(marks.normals, 2 * outline[k]), minus(corner, vector_of(marks.points, outline[k]))))
            > ARC_HEIGHT * tolerance
        ):
            return False
    value, gradient = evaluate(tapes, tape, corner)
    return abs(value) <= _ON_CORNER * tolerance * length(gradient)


@inner
def longest_edge(nodes: Nodes, corners: Ints) -> tuple[int, int, float]:
    first, second, longest = 0, 0, -1.0
    for j in range(1, 4):
        for i in range(j):
            step = minus(vector_of(nodes.points, corners[i]), vector_of(nodes.points, corners[j]))
            if dot(step, step) > longest:
                first, second, longest = corners[i], corners[j], dot(step, step)
    return first, second, math.sqrt(longest)


@inlined
def _is_long(nodes: Nodes, first: int, second: int, least: float) -> bool:
    return length(minus(vector_of(nodes.points, first), vector_of(nodes.points, second))) > least


@kernel
def judge_polygons(
    tapes: Tapes, nodes: Nodes, marks: Marks, cells: Tetrahedra, chosen: Ints, tolerance: float, cuts: Cuts
) -> int:
    """Ask for a cut in each tetrahedron whose fan is not close enough, or not sharp. Gives the count of cuts."""
    outline, sides, asked = stack_ints(8), stack_ints(3), 0
    for cell in chosen:
        ring, corners, tape, least, escape = cells.rings[cell], cells.corners[cell], cells.tapes[cell], math.inf, NONE
        for k in range(1, 6 if ring[6] == NONE else 8, 2):
            if marks.kinds[ring[k]] >= BENT:
                least = min(least, _SHARP if marks.kinds[ring[k]] >= ELUSIVE else _ACCURATE)
                escape = ring[k] if marks.kinds[ring[k]] == ESCAPING else escape
        cells.states[cell] = FINE
        if least == math.inf:
            count, creases = _outline(marks, ring, outline)
            if creases <= 2 and _is_fan_close(marks, outline, count, tolerance):
                continue
            corner, least = _corner(marks, outline, count, sides), _SHARP if creases > 1 else _ACCURATE
            if _holds(nodes, corners, corner) and _is_true_corner(
                tapes, tape, marks, outline, count, corner, tolerance
            ):
                cells.states[cell] = CORNERED
                continue
        first, second, longest = longest_edge(nodes, corners)
        if longest > least * tolerance:
            point = middle(vector_of(nodes.points, first), vector_of(nodes.points, second))
            if escape != NONE and _is_long(
                nodes, marks.primitives[escape, 0], marks.primitives[escape, 1], longest / 4
            ):
                first, second, point = (
                    marks.primitives[escape, 0],
                    marks.primitives[escape, 1],
                    vector_of(marks.points, escape),
                )
            cuts.ends[asked, 0], cuts.ends[asked, 1], cuts.tapes[asked] = first, second, tape
            set_vector(cuts.points, asked, point)
            asked += 1
    return asked


@kernel
def fill_polygons(
    marks: Marks, cells: Tetrahedra, chosen: Ints, first_corner: int, faces: Ints, corners: Floats, sides: Ints
) -> int:
    """Vertices are marks, and then the solid's corners, which are written out. Gives the count of triangles."""
    outline, own, made, cornered = stack_ints(8), stack_ints(3), 0, 0
    for cell in chosen:
        count, _ = _outline(marks, cells.rings[cell], outline)
        hub, first, last = outline[0], 1, count - 1
        if cells.states[cell] == CORNERED:
            set_vector(corners, cornered, _corner(marks, outline, count, own))
            sides[cornered, 0], sides[cornered, 1], sides[cornered, 2] = own[0], own[1], own[2]
            hub, first, last, cornered = first_corner + cornered, 0, count, cornered + 1
        for k in range(first, last):
            faces[made, 0], faces[made, 1], faces[made, 2], made = hub, outline[k], outline[(k + 1) % count], made + 1
    return made
