"""Find the triangles of a closed mesh that have no area, or that touch or cross others."""

import math
from enum import IntEnum

import numpy as np

from ....intervals.vectors import along, cross, dot, length, minus
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.kernels import inner, kernel
from ..box_pairs import on_pairs, triangle_boxes
from ..halfedges import Halfedges, after, around, halfedges_of, normal_of, start_of
from .separation import Triangle, gap_between, gap_in_plane, plane_normal, triangle_of


class Fault(IntEnum):
    """What is wrong with a triangle, from least to worst."""

    SOUND = 0
    TOUCHING = 1
    CROSSING = 2


NOISE = 2.0**-44  # of the largest coordinate: what rounding can do to a vertex that a Boolean made


@inner
def _is_plain_fan(mesh: Halfedges, first: int) -> bool:
    """Whether the triangles round a vertex, seen from their mean normal, go round it once without overlapping."""
    view, edge, center = (0.0, 0.0, 0.0), first, start_of(mesh, first)
    while True:
        normal = normal_of(mesh, edge)
        view, edge = along(view, normal, 1.0 / length(normal)), around(mesh, edge)
        if edge == first:
            break
    aside, turns = cross(view, minus(start_of(mesh, after(first)), center)), 0
    was_left = True
    while True:
        normal = normal_of(mesh, edge)
        if not dot(normal, view) > 1e-3 * length(normal):
            return False
        edge = around(mesh, edge)
        is_left = edge == first or dot(aside, minus(start_of(mesh, after(edge)), center)) >= 0.0
        turns, was_left = turns + (is_left and not was_left), is_left
        if edge == first:
            return turns == 1


@kernel
def _survey(mesh: Halfedges, noise: float, is_plain: Ints, is_seen: Ints, faults: Ints) -> None:
    for edge in range(len(mesh.starts)):
        side = minus(start_of(mesh, after(edge)), start_of(mesh, edge))
        normal = normal_of(mesh, edge)
        if dot(normal, normal) <= noise * noise * dot(side, side):
            faults[edge // 3] = Fault.CROSSING
        if not is_seen[mesh.starts[edge]]:
            is_seen[mesh.starts[edge]], is_plain[mesh.starts[edge]] = 1, _is_plain_fan(mesh, edge)


@inner
def _fault_apart(one: Triangle, other: Triangle, noise: float) -> float:
    """For a triangle or an edge, and a triangle that has none of its vertices."""
    gap = gap_between(one, other, noise)
    if gap > noise:
        return float(Fault.SOUND)
    if gap < -noise:
        return Fault.CROSSING + min(math.log(-gap / noise) / 32, 0.99)
    normal = plane_normal(other)
    heights = max(abs(dot(normal, minus(one[0], other[0]))), abs(dot(normal, minus(one[1], other[0]))))
    is_coplanar = max(heights, abs(dot(normal, minus(one[2], other[0])))) <= noise * length(normal)
    is_skin = is_coplanar and one[1] != one[2] and gap_in_plane(one, other, 0.0) < -16 * noise
    return float(Fault.CROSSING if is_skin else Fault.TOUCHING)


@inner
def fault_of(mesh: Halfedges, is_plain: Ints, first: int, second: int, noise: float) -> float:
    """Its whole part is the kind of fault. Its fraction grows with a crossing's depth."""
    shared, own, theirs = 0, 3 * first, 3 * second
    for i in range(3 * first, 3 * first + 3):
        for j in range(3 * second, 3 * second + 3):
            if mesh.starts[i] == mesh.starts[j]:
                if is_plain[mesh.starts[i]]:
                    return float(Fault.SOUND)
                shared, own, theirs = shared + 1, i, j
    one, other = triangle_of(mesh, own), triangle_of(mesh, theirs)
    if shared == 0:
        return _fault_apart(one, other, noise)
    if shared == 1:  # they meet elsewhere only if the far side of one meets the other
        return max(
            _fault_apart((one[1], one[2], one[2]), other, noise),
            _fault_apart((other[1], other[2], other[2]), one, noise),
        )
    normal, other_normal = plane_normal(one), plane_normal(other)
    if dot(normal, other_normal) > 0.0:
        return float(Fault.SOUND)
    if dot(normal, normal) < dot(other_normal, other_normal):
        other, normal = one, other_normal
    height = max(abs(dot(normal, minus(other[1], other[0]))), abs(dot(normal, minus(other[2], other[0]))))
    return float(Fault.CROSSING if height <= noise * length(normal) else Fault.SOUND)


@kernel
def _mark(mesh: Halfedges, is_plain: Ints, pairs: Ints, noise: float, found: Ints) -> None:
    for index in range(len(pairs)):
        found[index] = int(fault_of(mesh, is_plain, pairs[index, 0], pairs[index, 1], noise))


def faults_of(vertices: Floats, faces: Ints, is_suspect: Bools | None = None) -> Ints:
    """For each triangle SOUND, TOUCHING or CROSSING, which a flat one counts as.

    If some vertices are given as suspect, two triangles are compared only if one of them has such a corner.
    """
    mesh, noise = halfedges_of(vertices, faces), NOISE * float(np.abs(vertices).max(initial=0))
    faults, (is_plain, is_seen) = np.zeros(len(faces), np.int8), np.zeros((2, len(vertices)), np.int8)
    _survey(mesh, noise, is_plain, is_seen, faults)

    def examine(pairs: Ints) -> tuple[Ints, Ints]:
        found = np.empty(len(pairs), np.int8)
        _mark(mesh, is_plain, pairs, noise, found)
        at_fault = np.flatnonzero(found)
        return pairs[at_fault], found[at_fault]

    boxes = triangle_boxes(mesh.vertices, mesh.starts.reshape(-1, 3), np.full(len(faces), noise))
    owners = np.arange(len(faces))
    if is_suspect is not None:
        owners[~is_suspect[faces].any(axis=1)] = len(faces)
    for pairs, found in on_pairs(boxes, owners, examine):
        np.maximum.at(faults, pairs, found[:, None])
    return faults
