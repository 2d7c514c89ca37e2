"""The mesh of a plain Boolean, divided into smooth regions, with the true surface behind each triangle."""

import math

import numpy as np

from ....intervals.vectors import along, cross, dot, load, middle, minus
from ....runtime.arrays import Bools, Floats, Ints, at
from ....runtime.kernels import kernel
from ...facets import vector_arrays
from ...facets.halfedges import Halfedges, after, before, halfedges_of, normal_of, start_of
from ...facets.shells import connected
from ...facets.surfaces import SurfaceKind, measure, taken
from ...facets.triangles import Facets, area_normals
from ...facets.vector_arrays import dots, norms, units
from ...implicit.fillets.joints import LEAST_SINE

NONE = -1
_SHALLOW = 2 * math.sin(math.radians(12) / 2)  # a ball rolls over a shallower crease, as between a mesh's triangles
_TANGENT = 1e-7  # normals this close differ only by the rounding of a thin triangle's corners
_INSET = 1e-6  # of the way to its triangle's middle: a walk starts off the edge, so that it is in one triangle


@kernel
def _walk(
    mesh: Halfedges, is_passable: Bools, edges: Ints, starts: Floats, targets: Floats, faces: Ints, stops: Ints
) -> None:
    """Walk from a point on each half-edge toward a target. Write the last triangle, and any edge that bars the way."""
    for index in range(len(edges)):
        edge, stop = edges[index], NONE
        point, target = load(at(starts, 0), 3 * index), load(at(targets, 0), 3 * index)
        center = middle(middle(start_of(mesh, edge), start_of(mesh, after(edge))), start_of(mesh, before(edge)))
        point = along(point, minus(center, point), _INSET)
        for _ in range(len(mesh.starts)):
            normal, way_out, fraction = normal_of(mesh, edge), NONE, 1.0
            for side in (after(edge), before(edge)):
                start = start_of(mesh, side)
                outward = cross(minus(start_of(mesh, after(side)), start), normal)
                here, there = min(dot(outward, minus(point, start)), 0.0), dot(outward, minus(target, start))
                if there > 0.0 and here / (here - there) < fraction:
                    way_out, fraction = side, here / (here - there)
            if way_out == NONE or not is_passable[way_out]:
                stop = way_out
                break
            step = minus(target, point)
            point = along(point, along(step, normal, -dot(step, normal) / dot(normal, normal)), fraction)
            edge = mesh.twins[way_out]
        faces[index], stops[index] = edge // 3, stop


class Boundary:
    """A Boolean's facets, whose `name` column says which operand each came from. Normals point into the union's air.

    A region is a set of triangles that a ball can roll across. A face is the part of a region that lies on one surface.
    """

    # For each half-edge:
    is_convex: Bools
    is_passable: Bools  # a ball rolls over it
    is_joint: Bools
    # For each triangle:
    regions: Ints
    face_numbers: Ints
    uncertainties: Floats  # how far its true surface may be from the one that is known

    def __init__(self, facets: Facets, is_inverted: bool) -> None:
        self.vertices, self.labels, self.table = facets.vertices, facets.labels, facets.surfaces
        self.faces = facets.faces[:, ::-1].copy() if is_inverted else facets.faces
        self.mesh = halfedges_of(self.vertices, self.faces)
        self.following = np.arange(self.faces.size).reshape(-1, 3)[:, [1, 2, 0]].ravel()
        self.twins, self.starts, self.ends = self.mesh.twins, self.mesh.starts, self.mesh.starts[self.following]
        self.planes = units(area_normals(self.vertices, self.faces))
        self.is_curved = self.table["kind"][self.labels] >= SurfaceKind.EXTRUDED
        # Curved triangles with one label lie on one surface. A flat triangle counts as a surface of its own.
        self.surface_numbers = np.where(self.is_curved, self.labels, -1 - np.arange(len(self.faces)))
        slopes = measure(taken(self.table, self.labels), self.vertices[self.faces].mean(axis=1))[1]
        self._signs = np.where(dots(slopes, self.planes) < 0, -1.0, 1.0)
        self._corner_normals = self.planes.repeat(3, axis=0)
        normals = self.heights(np.arange(self.faces.size) // 3, self.vertices[self.starts])[1]
        bends = self._classify_edges(normals)
        self.regions = self._connected_across(self.is_passable)
        self._find_faces(bends)
        self._smooth_normals(normals)

    def _classify_edges(self, normals: Floats) -> Floats:
        """Judge each half-edge by the normals at the start of all. Returns how far the normals differ across it."""
        beyond = normals[self.following[self.twins]]
        bends = norms(normals - beyond)
        bends = np.maximum(bends, bends[self.twins])
        headings = units(self.vertices[self.ends] - self.vertices[self.starts])
        sines = dots(vector_arrays.cross(normals, beyond), headings)
        operands = self.table["name"][self.labels].repeat(3)
        is_mixed = operands != operands[self.twins]
        self.is_convex = sines + sines[self.twins] > 0
        self.is_passable = bends < np.where(is_mixed, LEAST_SINE, _SHALLOW)
        self.is_joint = is_mixed & ~self.is_passable & ~self.is_convex
        return bends

    def _connected_across(self, is_crossed: Bools) -> Ints:
        edges = np.flatnonzero(is_crossed)
        return connected(len(self.faces), np.column_stack([edges, self.twins[edges]]) // 3)

    def _find_faces(self, bends: Floats) -> None:
        sheets = np.where(self.table["kind"] == SurfaceKind.FLAT, NONE, self.table["sheet"])[self.labels].repeat(3)
        is_one_surface = (sheets == sheets[self.twins]) & ((sheets != NONE) | (bends < _TANGENT))
        self.face_numbers = self._connected_across(is_one_surface & self.is_passable)

    def _smooth_normals(self, normals: Floats) -> None:
        """Average the normals at each vertex within each region, and note which triangles that makes uncertain."""
        smooth = np.flatnonzero(self.is_passable)
        fans = connected(len(normals), np.column_stack([smooth, self.following[self.twins[smooth]]]))
        self._corner_normals = units(np.column_stack([np.bincount(fans, each) for each in normals.T]))[fans]
        is_bent = (norms(self._corner_normals - normals) > _TANGENT).reshape(-1, 3).any(axis=1)
        # A run of conics is off by part of its chord. A loaded mesh has creases, and no true surface at all.
        is_run = (np.bincount(self.table["sheet"])[self.table["sheet"]] > 1) & (
            self.table["kind"] >= SurfaceKind.EXTRUDED
        )
        errors = np.where(is_run, self.table["error"] / 2, 0.0)[self.labels]
        self.uncertainties = np.where(is_bent & ~self.is_curved, np.inf, errors)

    def heights(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Each point's height over its triangle's true surface, to first order, and the normal there."""
        heights, normals = np.empty(len(faces)), np.empty((len(faces), 3))
        curved = np.flatnonzero(self.is_curved[faces])
        found, slopes = measure(taken(self.table, self.labels[faces[curved]]), points[curved])
        signs = self._signs[faces[curved]]
        heights[curved], normals[curved] = found * signs, slopes * signs[:, None]
        is_flat = np.ones(len(faces), bool)
        is_flat[curved[np.isfinite(found)]] = False
        if is_flat.any():
            heights[is_flat], normals[is_flat] = self._flat_heights(faces[is_flat], points[is_flat])
        return heights, normals

    def _flat_heights(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Heights over the triangles' own planes, with normals that are interpolated from their corners."""
        legs, planes = self.vertices[self.faces[faces]] - points[:, None], self.planes[faces]
        areas = dots(vector_arrays.cross(legs[:, [1, 2, 0]], legs[:, [2, 0, 1]]), planes[:, None])
        weights = areas.clip(0) + 1e-300  # so that their sum is never 0
        weights /= weights.sum(axis=1, keepdims=True)
        smoothed = (self._corner_normals.reshape(-1, 3, 3)[faces] * weights[..., None]).sum(axis=1)
        normals = np.where(norms(smoothed - planes)[:, None] < _TANGENT, planes, units(smoothed))
        return -dots(legs[:, 0], planes), normals

    def normal_at(self, edge: int, point: Floats) -> Floats:
        """The normal at a point of the surface behind a half-edge's triangle."""
        normal: Floats = self.heights(np.array([edge // 3]), point[None])[1][0]
        return normal

    def add_plane(self, point: Floats, normal: Floats) -> int:
        """Add a triangle that is no part of the mesh, for a ball to roll on. Returns its number."""
        self.faces = np.r_[self.faces, np.full((1, 3), len(self.vertices))]
        self.vertices = np.r_[self.vertices, [point]]
        self.planes = np.r_[self.planes, [normal]]
        self._corner_normals = np.r_[self._corner_normals, [normal] * 3]
        self.is_curved = np.r_[self.is_curved, False]
        self.uncertainties = np.r_[self.uncertainties, 0]
        self.surface_numbers = np.r_[self.surface_numbers, -len(self.faces)]
        return len(self.faces) - 1

    def walk(self, edges: Ints, starts: Floats, targets: Floats) -> tuple[Ints, Ints]:
        """The triangle under each target; and the half-edge that ends its region if it lies beyond one, else NONE."""
        faces, stops = np.empty((2, len(edges)), np.int64)
        _walk(self.mesh, self.is_passable, edges, np.ascontiguousarray(starts), np.nan_to_num(targets), faces, stops)
        return faces, stops

    def border_after(self, edge: int) -> int:
        """The next half-edge along the border of this one's region."""
        edge = int(self.following[edge])
        while self.is_passable[edge]:
            edge = int(self.following[self.twins[edge]])
        return edge

    def border_before(self, edge: int) -> int:
        """The previous half-edge along the border of this one's region."""
        edge = int(self.following[self.following[edge]])
        while self.is_passable[edge]:
            edge = int(self.following[self.following[self.twins[edge]]])
        return edge
