"""A mesh of a Boolean as smooth patches, and the joints along which those of different operands meet."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import along, cross, dot, load, middle, minus
from ....runtime.arrays import Bools, Floats, Ints, at
from ....runtime.kernels import kernel
from ...facets import triangles
from ...facets.halfedges import Halfedges, after, before, halfedges_of, normal_of, start_of
from ...facets.shells import connected
from ...facets.surfaces import EXTRUDED, FLAT, measure, taken
from ...facets.triangles import Facets, area_normals, dots, norms, units

LEAST_SINE = 0.02  # faces that meet within about a degree of flat make no joint
_SHALLOW = 2 * math.sin(math.radians(12) / 2)  # a ball rolls over a shallower crease, as between a mesh's triangles
_TANGENT = 1e-7
_NONE = -1


class Joint(NamedTuple):
    """Half-edges end to end. Their own triangles are on its first side, and their twins' on its second."""

    edges: Ints
    is_closed: bool
    breaks: Ints  # the positions at which one of its faces gives way to another that is tangent to it


@kernel
def _walk(mesh: Halfedges, is_passable: Bools, edges: Ints, starts: Floats, targets: Floats, found: Ints) -> None:
    """From a point on each half-edge straight toward a target. Finds the last triangle, and any edge that stops it."""
    for index in range(len(edges)):
        edge, target, stop = edges[index], load(at(targets, 0), 3 * index), _NONE
        center = middle(middle(start_of(mesh, edge), start_of(mesh, after(edge))), start_of(mesh, before(edge)))
        point = load(at(starts, 0), 3 * index)
        point = along(point, minus(center, point), 1e-6)
        for _ in range(len(mesh.starts)):
            normal, way_out, share = normal_of(mesh, edge), _NONE, 1.0
            for side in (after(edge), before(edge)):
                start = start_of(mesh, side)
                outward = cross(minus(start_of(mesh, after(side)), start), normal)
                here, there = min(dot(outward, minus(point, start)), 0.0), dot(outward, minus(target, start))
                if there > 0.0 and here / (here - there) < share:
                    way_out, share = side, here / (here - there)
            if way_out == _NONE or not is_passable[way_out]:
                stop = way_out
                break
            step = minus(target, point)
            point = along(point, along(step, normal, -dot(step, normal) / dot(normal, normal)), share)
            edge = mesh.twins[way_out]
        found[index, 0], found[index, 1] = edge // 3, stop


class Patches:
    """`facets` names each face's operand. Normals point into the air of the union that is filleted."""

    def __init__(self, facets: Facets, is_inverted: bool) -> None:
        self.vertices, self.labels, self.table = facets.vertices, facets.labels, facets.surfaces
        self.faces = facets.faces[:, ::-1].copy() if is_inverted else facets.faces
        self.mesh, self.following = (
            halfedges_of(self.vertices, self.faces),
            np.arange(self.faces.size).reshape(-1, 3)[:, [1, 2, 0]].ravel(),
        )
        self.twins, self.starts, self.ends = self.mesh.twins, self.mesh.starts, self.mesh.starts[self.following]
        self.planes, self.is_curved = (
            units(area_normals(self.vertices, self.faces)),
            self.table["kind"][self.labels] >= EXTRUDED,
        )
        slopes = measure(taken(self.table, self.labels), self.vertices[self.faces].mean(axis=1))[1]
        self._signs = np.where(dots(slopes, self.planes) < 0, -1.0, 1.0)
        self._corner_normals = self.planes.repeat(3, axis=0)
        own = self.heights(np.arange(self.faces.size) // 3, self.vertices[self.starts])[1]
        facing, operands = self.following[self.twins], self.table["name"][self.labels].repeat(3)
        bends = norms(own - own[facing])
        bends = np.maximum(bends, bends[self.twins])
        headings = units(self.vertices[self.ends] - self.vertices[self.starts])
        sines = dots(triangles.cross(own, own[facing]), headings)
        self.is_convex, is_mixed = sines + sines[self.twins] > 0, operands != operands[self.twins]
        self.is_passable = bends < np.where(is_mixed, LEAST_SINE, _SHALLOW)
        self.is_joint = is_mixed & ~self.is_passable & ~self.is_convex
        smooth = np.flatnonzero(self.is_passable)
        self.patches = connected(len(self.faces), np.column_stack([smooth, self.twins[smooth]]) // 3)
        fans = connected(len(own), np.column_stack([smooth, facing[smooth]]))
        self._corner_normals = units(np.column_stack([np.bincount(fans, each) for each in own.T]))[fans]
        is_bent = (norms(self._corner_normals - own) > _TANGENT).reshape(-1, 3).any(axis=1)
        # How well each triangle's surface is known: a run of conics is off by part of its chord; a mesh has creases.
        is_run = (np.bincount(self.table["sheet"])[self.table["sheet"]] > 1) & (self.table["kind"] >= EXTRUDED)
        self.doubts = np.where(is_bent & ~self.is_curved, np.inf, (is_run * self.table["error"] / 2)[self.labels])
        # A face is one plane, or one sheet.
        sheets = np.where(self.table["kind"] == FLAT, -1, self.table["sheet"])[self.labels].repeat(3)
        within = np.flatnonzero(
            (sheets == sheets[self.twins]) & self.is_passable & ((sheets >= 0) | (bends < _TANGENT))
        )
        self.face_numbers = connected(len(self.faces), np.column_stack([within, self.twins[within]]) // 3)
        self.surface_numbers = np.where(self.is_curved, self.labels, -1 - np.arange(len(self.faces)))

    def heights(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Over these triangles' true surfaces, to first order, with their normals. A mesh's normals are smoothed."""
        heights, normals = np.empty(len(faces)), np.empty((len(faces), 3))
        curved = np.flatnonzero(self.is_curved[faces])
        found, slopes = measure(taken(self.table, self.labels[faces[curved]]), points[curved])
        heights[curved], normals[curved] = found * self._signs[faces[curved]], slopes * self._signs[faces[curved], None]
        is_flat = np.ones(len(faces), bool)
        is_flat[curved[np.isfinite(found)]] = False
        if is_flat.any():
            faces = faces[is_flat]
            legs, planes = self.vertices[self.faces[faces]] - points[is_flat, None], self.planes[faces]
            weights = dots(triangles.cross(legs[:, [1, 2, 0]], legs[:, [2, 0, 1]]), planes[:, None]).clip(0) + 1e-300
            smoothed = (
                self._corner_normals.reshape(-1, 3, 3)[faces]
                * (weights / weights.sum(axis=1, keepdims=True))[..., None]
            ).sum(axis=1)
            heights[is_flat] = -dots(legs[:, 0], planes)
            normals[is_flat] = np.where(norms(smoothed - planes)[:, None] < _TANGENT, planes, units(smoothed))
        return heights, normals

    def add_plane(self, point: Floats, normal: Floats) -> int:
        """A face that is no part of the mesh, for a ball to roll on. Gives its number."""
        self.faces, self.vertices = (
            np.r_[self.faces, np.full((1, 3), len(self.vertices))],
            np.r_[self.vertices, [point]],
        )
        self.planes, self._corner_normals = np.r_[self.planes, [normal]], np.r_[self._corner_normals, [normal] * 3]
        self.is_curved, self.doubts = np.r_[self.is_curved, False], np.r_[self.doubts, 0]
        self.surface_numbers = np.r_[self.surface_numbers, -len(self.faces)]
        return len(self.faces) - 1

    def walk(self, edges: Ints, starts: Floats, targets: Floats) -> tuple[Ints, Ints]:
        """The triangle under each target, and the half-edge at the end of the patch if it is beyond one; else -1."""
        found = np.empty((len(edges), 2), np.int64)
        _walk(
            self.mesh, self.is_passable, edges, np.ascontiguousarray(starts), np.nan_to_num(targets, copy=True), found
        )
        return found[:, 0], found[:, 1]

    def border_after(self, edge: int) -> int:
        """The next half-edge along the border of this one's patch."""
        edge = int(self.following[edge])
        while self.is_passable[edge]:
            edge = int(self.following[self.twins[edge]])
        return edge

    def border_before(self, edge: int) -> int:
        edge = int(self.following[self.following[edge]])
        while self.is_passable[edge]:
            edge = int(self.following[self.following[self.twins[edge]]])
        return edge

    def joints(self) -> list[Joint]:
        successors = {}
        for edge in np.flatnonzero(self.is_joint).tolist():
            successor = self.border_after(edge)
            if self.is_joint[successor] and self.border_before(self.twins[edge]) == self.twins[successor]:
                successors[edge] = successor
        heads = [edge for edge in np.flatnonzero(self.is_joint).tolist() if self.twins[edge] not in successors]
        joints = []
        seen: set[int] = set()
        for edge in [*heads, *successors]:
            edges = []
            while edge >= 0 and edge not in seen:
                seen.update((edge, int(self.twins[edge])))
                edges.append(edge)
                edge = successors.get(edge, -1)
            if edges:
                pairs = self.face_numbers[np.array([edges, self.twins[edges]]) // 3]
                breaks = np.flatnonzero((pairs != np.roll(pairs, 1, axis=1)).any(axis=0))
                if edge == edges[0] and len(breaks):
                    joints.append(Joint(np.roll(edges, -breaks[0]), True, breaks[1:] - breaks[0]))
                else:
                    joints.append(Joint(np.array(edges), edge == edges[0], breaks[breaks > 0]))
        return joints
