"""The check: which triangles of a closed mesh have no area, or touch or cross others."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, minus, store, times
from ....runtime.arrays import Bools, Floats, Ints, at
from ....runtime.kernels import inlined, inner, kernel
from ..box_pairs import meets_any, on_pairs, triangle_boxes
from ..halfedges import (
    Halfedges,
    Triangle,
    after,
    around,
    halfedges_of,
    normal_of,
    plane_normal,
    start_of,
    thickness,
    triangle_of,
    vertices_of,
)
from .separation import gap_between, gap_in_plane

# Of the largest coordinate: 256 roundings. It is no proved bound. It covers a few transforms and a Boolean's crossing
# of an edge with a face; a shallow crossing may be further off, and then counts as a real fault.
NOISE = 2.0**-44
NO_SHEET = -1
_LEAST_COSINE = 1e-3  # from a fan's mean normal: a triangle that is seen more nearly edge on may hide a fold
_SKIN_OVERLAP = 16  # times the noise: coplanar triangles that overlap by less only touch along an edge
_DEPTH_SCALE = 32  # about the logarithm of 1 / NOISE, so that the deepest crossing scores under 1


class Fault(IntEnum):
    """What is wrong with a triangle, from least to worst."""

    SOUND = 0
    TOUCHING = 1
    CROSSING = 2


class _Fan(IntEnum):
    """Whether the triangles round a vertex are known not to overlap, so that they need not be compared."""

    UNSEEN = 0
    SIMPLE = 1
    FOLDED = 2


class _Fans(NamedTuple):
    kinds: Ints  # by vertex, a `_Fan`. Each is worked out when it is first needed, and is the same in any thread
    edges: Ints  # by vertex, a half-edge that leaves it


@inlined
def _height_over(normal: Vector, origin: Vector, triangle: Triangle) -> float:
    """The furthest that a triangle's corner is from a plane, times the length of its normal."""
    a, b, c = minus(triangle[0], origin), minus(triangle[1], origin), minus(triangle[2], origin)
    return max(abs(dot(normal, a)), abs(dot(normal, b)), abs(dot(normal, c)))


@inner
def _fault_apart(one: Triangle, other: Triangle, noise: float) -> float:
    """The fault between a triangle or an edge, and a triangle that has none of its vertices."""
    gap = gap_between(one, other, noise)
    if gap > noise:
        return float(Fault.SOUND)
    if gap < -noise:
        return Fault.CROSSING + min(math.log(-gap / noise) / _DEPTH_SCALE, 0.99)
    normal, is_edge = plane_normal(other), one[1] == one[2]
    is_coplanar = _height_over(normal, other[0], one) <= noise * length(normal)
    is_skin = is_coplanar and not is_edge and gap_in_plane(one, other, 0.0) < -_SKIN_OVERLAP * noise
    return float(Fault.CROSSING if is_skin else Fault.TOUCHING)


@inlined
def _is_folded_flat(one: Triangle, other: Triangle, noise: float) -> bool:
    """Whether two triangles that share an edge, and start at one end of it, lie on each other."""
    normal, other_normal = plane_normal(one), plane_normal(other)
    if dot(normal, other_normal) > 0.0:
        return False
    if dot(normal, normal) < dot(other_normal, other_normal):  # the larger knows its plane better
        return _height_over(other_normal, one[0], one) <= noise * length(other_normal)
    return _height_over(normal, other[0], other) <= noise * length(normal)


@inlined
def _from_corner(triangle: Triangle, corner: int) -> Triangle:
    return triangle[corner], triangle[(corner + 1) % 3], triangle[(corner + 2) % 3]


@inner
def fault_between(
    vertices: tuple[int, int, int], one: Triangle, other_vertices: tuple[int, int, int], other: Triangle, noise: float
) -> float:
    """The fault between two triangles, given by their vertices' numbers and their points.

    Its whole part is a `Fault`. Its fraction grows with a crossing's depth.
    """
    shared, own_corner, other_corner = 0, 0, 0
    for i in range(3):
        for j in range(3):
            if vertices[i] == other_vertices[j]:
                shared += 1
                own_corner, other_corner = i, j
    if shared == 0:
        return _fault_apart(one, other, noise)
    one, other = _from_corner(one, own_corner), _from_corner(other, other_corner)
    if shared == 1:  # they meet elsewhere only if the far side of one meets the other
        far_side, other_far_side = (one[1], one[2], one[2]), (other[1], other[2], other[2])
        return max(_fault_apart(far_side, other, noise), _fault_apart(other_far_side, one, noise))
    return float(Fault.CROSSING if _is_folded_flat(one, other, noise) else Fault.SOUND)


@inlined
def fault_of(mesh: Halfedges, first: int, second: int, noise: float) -> float:
    """The fault between two of a mesh's faces, as `fault_between` gives it."""
    one, other = triangle_of(mesh, 3 * first), triangle_of(mesh, 3 * second)
    return fault_between(vertices_of(mesh, first), one, vertices_of(mesh, second), other, noise)


@inner
def _is_simple_fan(mesh: Halfedges, first: int) -> bool:
    """Whether the triangles round a vertex, seen from their mean normal, go round it once without overlapping."""
    view, edge, center = (0.0, 0.0, 0.0), first, start_of(mesh, first)
    while True:
        normal = normal_of(mesh, edge)
        view = along(view, normal, 1.0 / length(normal))
        edge = around(mesh, edge)
        if edge == first:
            break
    leftward = cross(view, minus(start_of(mesh, after(first)), center))
    turns, was_left = 0, True
    while True:
        normal = normal_of(mesh, edge)
        if not dot(normal, view) > _LEAST_COSINE * length(normal):
            return False
        edge = around(mesh, edge)
        is_left = edge == first or dot(leftward, minus(start_of(mesh, after(edge)), center)) >= 0.0
        turns += is_left and not was_left
        was_left = is_left
        if edge == first:
            return turns == 1


@inlined
def _share_a_simple_fan(mesh: Halfedges, fans: _Fans, first: int, second: int) -> bool:
    others = vertices_of(mesh, second)
    for vertex in vertices_of(mesh, first):
        if vertex in others:
            if fans.kinds[vertex] == _Fan.UNSEEN:
                fans.kinds[vertex] = _Fan.SIMPLE if _is_simple_fan(mesh, fans.edges[vertex]) else _Fan.FOLDED
            if fans.kinds[vertex] == _Fan.SIMPLE:
                return True
    return False


@kernel
def _survey(mesh: Halfedges, noise: float, fans: _Fans, faults: Ints, normals: Floats) -> None:
    """Mark the triangles with no area, note each vertex's first half-edge, and fill in `normals` unless it is empty."""
    for edge in range(len(mesh.starts) - 1, -1, -1):
        fans.edges[mesh.starts[edge]] = edge
    for face in range(len(faults)):
        if thickness(mesh, 3 * face) <= noise:
            faults[face] = Fault.CROSSING
    for face in range(len(normals)):
        normal = normal_of(mesh, 3 * face)
        store(at(normals, 0), 3 * face, times(normal, 1.0 / (length(normal) + 1e-300)))


@kernel
def _judge_pairs(mesh: Halfedges, fans: _Fans, pairs: Ints, noise: float, found: Ints) -> None:
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        if not _share_a_simple_fan(mesh, fans, first, second):
            found[index] = int(fault_of(mesh, first, second, noise))


def noise_of(vertices: Floats) -> float:
    """The distance within which these points may be taken to coincide."""
    return NOISE * float(max(vertices.max(initial=0), -vertices.min(initial=0)))


def faults_of(vertices: Floats, faces: Ints, is_suspect: Bools | None = None) -> Ints:
    """A `Fault` for each face of a closed mesh. One with no area counts as crossing."""
    return faults_in(halfedges_of(vertices, faces), is_suspect)


def faults_in(mesh: Halfedges, is_suspect: Bools | None = None, sheets: Ints | None = None) -> Ints:
    """A `Fault` for each face, from a mesh's half-edges.

    `is_suspect` marks vertices. If it is given, two faces need be compared only if one has such a corner.
    `sheets` numbers the smooth surface that each face is known to fit, or is NO_SHEET. Faces that fit one surface and
    face one way tile it, so they are not compared.
    """
    faces, noise = mesh.starts.reshape(-1, 3), noise_of(mesh.vertices)
    fans = _Fans(np.zeros(len(mesh.vertices), np.int8), np.empty(len(mesh.vertices), np.int64))
    faults, normals = np.zeros(len(faces), np.int8), np.empty((0 if sheets is None else len(faces), 3))
    _survey(mesh, noise, fans, faults, normals)

    boxes = triangle_boxes(mesh.vertices, faces, np.full(len(faces), noise))
    chosen = np.arange(len(faces))
    owners = chosen if sheets is None else np.where(sheets == NO_SHEET, ~chosen, sheets)
    if is_suspect is not None:
        has_suspect = is_suspect[faces[:, 0]] | is_suspect[faces[:, 1]] | is_suspect[faces[:, 2]]
        chosen = np.flatnonzero(meets_any(boxes, boxes[has_suspect]))
        boxes, owners = boxes[chosen], np.where(has_suspect[chosen], owners[chosen], ~len(faces))
        normals = normals if sheets is None else normals[chosen]

    def examine(pairs: Ints) -> tuple[Ints, Ints]:
        pairs = pairs if is_suspect is None else chosen[pairs]
        found = np.zeros(len(pairs), np.int8)
        _judge_pairs(mesh, fans, pairs, noise, found)
        at_fault = np.flatnonzero(found)
        return pairs[at_fault], found[at_fault]

    for pairs, found in on_pairs(boxes, owners, examine, None if sheets is None else normals):
        np.maximum.at(faults, pairs, found[:, None])
    return faults
