"""Move the seams that Booleans made onto the true curves, and split what is then further off than the tolerance.

Facets cross within their chords of where the surfaces do, but a shallow crossing magnifies that along the surfaces.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....primitives.base import Primitive
from ....runtime.arrays import Bools, Floats, Ints
from ..halfedges import Halfedges, halfedges_of, remaining_faces, with_halved
from ..surfaces import SurfaceKind, Surfaces, has_equation, measure, taken
from ..triangles import Facets, area_normals, farthest_within
from ..vector_arrays import dots, norms, units
from .clearing import Clearing, clear

_ROUNDS = 4  # of splitting, each of which quarters an edge's error
_NEWTON_STEPS = 5  # at most; a vertex that has not arrived by then stays where it was
_ON_SURFACE, _ARRIVED = 1e-9, 0.01  # tolerances: a height that needs no step, and one that may be left after the last
_STRAGGLERS = 0.01  # of the heights: Newton's method does not take another step for so few
_DAMPING = 1e-7  # leaves a vertex free along a seam, and between surfaces that are within a thousandth of parallel
_FLAT_WEIGHT = 1e4  # a vertex that cannot lie on all its surfaces stays in its planes
_FARTHEST = 64  # tolerances that a vertex may move: enough for a wedge of one degree
_LEAST_COSINE = 0.7  # between a triangle's normals before and after
_MEASURED_SHIFT, _UNMEASURED_SHIFT = 0.5, 0.02  # tolerances that making room may move a triangle; the first is checked
_TOUCHING = -0.998  # the cosine between surfaces that meet at 3.6 degrees
_MAY_BE_TOUCHING = 0.9 * _TOUCHING  # the same for their facets, which may be turned by over 20 degrees
_OFF_SURFACE = 3  # tolerances from a surface, which no chord or move of a seam explains
CUSP = -0.94  # the cosine between faces that meet at 20 degrees: a sharper wedge may end short
# A lattice of thousands of beams is not worth making again for the few seams that cannot reach their curves.
_LARGE, _MOST_DRAGS = 100_000, 200  # triangles; and edges, each of which costs a pass over the vertices
_DRAGGED_FROM, _DRAGGED_TO, _DRAG_RADIUS = 2.0, 0.8, 3.0  # tolerances
_NEXT = [1, 2, 0]
_STEPS = 6  # along each side of a triangle, between the points at which its error is sampled
_SAMPLES = np.array([(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]) / _STEPS


class Outliers(NamedTuple):
    """Places that are still further than the tolerance from the true surface."""

    points: Floats
    distances: Floats
    labels: Ints  # two for each
    cosines: Floats  # between the two faces there; near -1 at a thin wedge


NO_OUTLIERS = Outliers(np.empty((0, 3)), np.empty(0), np.empty((0, 2), np.int64), np.empty(0))


class Seamed(NamedTuple):
    facets: Facets
    origins: Floats  # where each vertex was before it was moved
    outliers: Outliers


class _FarEdges(NamedTuple):
    """Half-edges whose seam or triangle is further than the tolerance from its true place."""

    edges: Ints
    distances: Floats
    cosines: Floats  # between the two faces of a seam; 1 for a triangle


class _SeamMesh:
    """A mesh whose seams are being moved."""

    def __init__(self, facets: Facets, tolerance: float, shortest: float, primitives: Sequence[Primitive]) -> None:
        self.vertices, self.faces, self.labels = facets.vertices.copy(), facets.faces, facets.labels
        self.origins, self.table = facets.vertices, facets.surfaces
        self._tolerance, self._shortest, self._primitives = tolerance, shortest, primitives
        self._is_curved, self._sheets = has_equation(self.table), self.table["sheet"].astype(np.int64)
        self._first_added = len(self.vertices)
        self._index()

    def _index(self) -> None:
        """Find the twins and the seams, after the faces or their labels have changed."""
        self.twins = halfedges_of(self.vertices, self.faces).twins
        sheets = self._sheets[self.labels].repeat(3)
        self.is_curved = self._is_curved[self.labels]
        is_curved = self.is_curved.repeat(3)
        self.is_seam = (sheets != sheets[self.twins]) & (is_curved | is_curved[self.twins])

    def ends_of(self, edges: Ints) -> Ints:
        """The `(2, n)` vertices at the ends of some half-edges."""
        return self.faces.ravel()[[edges, self.twins[edges]]]

    def middles_of(self, edges: Ints) -> Floats:
        middles: Floats = self.vertices[self.ends_of(edges)].mean(axis=0)
        return middles

    def _measure(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Heights over these triangles' true surfaces, and the outward normals. An unknown surface is its triangle."""
        normals = units(area_normals(self.vertices, self.faces[faces]))
        heights = dots(normals, points - self.vertices[self.faces[faces, 0]])
        curved = np.flatnonzero(self.is_curved[faces])
        found, slopes = measure(taken(self.table, self.labels[faces[curved]]), points[curved], self._primitives)
        is_known = np.isfinite(found)  # not at a cone's tip
        curved, found, slopes = curved[is_known], found[is_known], slopes[is_known]
        signs = np.where(dots(slopes, normals[curved]) < 0, -1.0, 1.0)
        heights[curved], normals[curved] = found * signs, slopes * signs[:, None]
        return heights, normals

    def _measure_seams(self, edges: Ints) -> list[tuple[Floats, Floats]]:
        """For the surface on each side of these edges, the heights and normals at their middles."""
        middles = self.middles_of(edges)
        return [self._measure(side // 3, middles) for side in (edges, self.twins[edges])]

    def at_cusps(self) -> Bools:
        """The vertices of the seams at which two surfaces all but touch. No true curve is near those."""
        edges = np.flatnonzero(self.is_seam & (np.arange(len(self.twins)) < self.twins))
        one, other = (units(area_normals(self.vertices, self.faces[side // 3])) for side in (edges, self.twins[edges]))
        edges, is_at_cusp = edges[dots(one, other) < _MAY_BE_TOUCHING], np.zeros(len(self.vertices), bool)
        if len(edges):
            (_, one), (_, other) = self._measure_seams(edges)
            is_at_cusp[self.ends_of(edges[dots(one, other) < _TOUCHING])] = True
        return is_at_cusp

    def _curved_surfaces_at(self, is_wanted: Bools) -> tuple[Ints, Surfaces]:
        """Each wanted vertex, in order, once for each curved sheet that it lies on; and those sheets' rows."""
        corners = np.flatnonzero(is_wanted[self.faces.ravel()] & self.is_curved.repeat(3))
        keys = self.faces.ravel()[corners] * len(self.table) + self._sheets[self.labels[corners // 3]]
        corners = corners[np.unique(keys, return_index=True)[1]]
        return self.faces.ravel()[corners], taken(self.table, self.labels[corners // 3])

    def _stiffness(self, is_moving: Bools) -> Floats:
        """For each moving vertex, the 3 x 3 matrix that holds it in the planes of its other triangles."""
        corners = np.flatnonzero(is_moving[self.faces.ravel()] & ~self.is_curved.repeat(3))
        normals = units(area_normals(self.vertices, self.faces[corners // 3]))
        slots, sums = np.cumsum(is_moving) - 1, np.zeros((np.count_nonzero(is_moving), 9))
        np.add.at(sums, slots[self.faces.ravel()[corners]], (normals[:, :, None] * normals[:, None]).reshape(-1, 9))
        return _FLAT_WEIGHT * sums.reshape(-1, 3, 3)

    def _targets(self, is_wanted: Bools) -> tuple[Ints, Floats]:
        """The wanted vertices that can be moved onto all their surfaces, and the nearest such point for each."""
        owners, table = self._curved_surfaces_at(is_wanted)
        heights, normals = measure(table, self.vertices[owners], self._primitives)
        is_off = np.zeros(len(self.vertices), bool)
        is_off[owners[np.abs(heights) > _ON_SURFACE * self._tolerance + 1e-6 * self._shortest]] = True
        kept, moving = np.flatnonzero(is_off[owners]), np.flatnonzero(is_off)
        if len(moving) == 0:
            return moving, np.empty((0, 3))
        table, heights, normals = taken(table, kept), heights[kept], normals[kept]
        slots = (np.cumsum(is_off) - 1)[owners[kept]]
        firsts, stiffness = np.flatnonzero(np.diff(slots, prepend=-1)), self._stiffness(is_off)
        start, shifts = self.vertices[moving], np.zeros((len(moving), 3))
        for _ in range(_NEWTON_STEPS):
            heights, normals = np.nan_to_num(heights), np.nan_to_num(normals)
            system = np.add.reduceat(normals[:, :, None] * normals[:, None], firsts) + stiffness + _DAMPING * np.eye(3)
            pull = np.add.reduceat(heights[:, None] * normals, firsts)[..., None] + stiffness @ shifts[..., None]
            shifts -= np.linalg.solve(system, pull)[..., 0]
            heights, normals = measure(table, (start + shifts)[slots], self._primitives)
            if np.mean(np.abs(heights) > _ON_SURFACE * self._tolerance) < _STRAGGLERS:
                break
        has_arrived = np.maximum.reduceat(np.abs(heights), firsts) < _ARRIVED * self._tolerance
        has_arrived &= norms(shifts) < _FARTHEST * self._tolerance
        return moving[has_arrived], (start + shifts)[has_arrived]

    def _make_room(self, moving: Ints, targets: Floats) -> Bools:
        """Remove the triangles that are too thin to follow these moves. Gives the vertices where any changed."""
        moves = np.zeros(len(self.vertices))
        moves[moving] = norms(targets - self.vertices[moving])
        mesh = Halfedges(self.vertices, self.faces.flatten(), self.twins.copy())
        work = Clearing(
            sheets=self._sheets[self.labels],
            is_flat=self.table["kind"][self.labels] == SurfaceKind.FLAT,
            allowances=self._tolerance * np.where(self.is_curved, _MEASURED_SHIFT, _UNMEASURED_SHIFT),
            moves=moves,
            first_held=self._first_added,
        )
        is_touched = clear(mesh, work)
        if is_touched.any():
            self.faces, is_left = remaining_faces(mesh)
            self.labels = self.labels[is_left]
            self._index()
        return is_touched

    def snap(self, is_wanted: Bools) -> Bools:
        """Move all at once, then take back the moves that tilt a triangle too far. Gives the vertices affected."""
        moving, targets = self._targets(is_wanted)
        is_touched = self._make_room(moving, targets)
        old, is_changed = self.vertices.copy(), np.zeros(len(self.vertices), bool)
        self.vertices[moving], is_changed[moving] = targets, True
        while is_changed.any():
            faces = self.faces[_touching(is_changed, self.faces)]
            before, now = area_normals(old, faces), area_normals(self.vertices, faces)
            is_bad = dots(before, now) < _LEAST_COSINE * norms(before) * norms(now)
            is_bad |= _heights(self.vertices, faces, now) < np.minimum(_heights(old, faces, before), self._shortest)
            suspects = faces[is_bad].ravel()
            undone = suspects[(self.vertices[suspects] != old[suspects]).any(axis=1)]
            self.vertices[undone] = old[undone]
            is_changed[:] = False
            is_changed[undone] = True
        is_affected: Bools = is_touched | (self.vertices != old).any(axis=1)
        return is_affected

    def far_edges(self, is_changed: Bools, is_moved: Bools) -> _FarEdges:
        """Measure the seams at changed vertices, and the curved triangles at those that have moved."""
        starts, ends = self.faces.ravel(), self.faces[:, _NEXT].ravel()
        seams = np.flatnonzero(self.is_seam & (starts < ends) & (is_changed[starts] | is_changed[ends]))
        (one, normals), (other, others) = self._measure_seams(seams)
        cosines = dots(normals, others)
        # The true crease is the nearest point only if the step to it lies between the two normals.
        weights = one - cosines * other, other - cosines * one
        to_crease = np.sqrt(np.abs(one * weights[0] + other * weights[1]) / np.maximum(1 - cosines**2, 1e-12))
        distances = np.where(weights[0] * weights[1] > 0, to_crease, np.maximum(np.abs(one), np.abs(other)))
        # Any other triangle is part of one that its body made to fit.
        faces = np.flatnonzero(self.is_curved & _touching(is_moved, self.faces))
        corners = self.vertices[self.faces[faces]]
        points = np.concatenate([corners, (corners + corners[:, _NEXT]) / 2], axis=1).reshape(-1, 3)
        heights = measure(taken(self.table, self.labels[faces].repeat(6)), points, self._primitives)[0]
        heights = np.nan_to_num(heights).reshape(-1, 6)
        largest, edges = _largest(heights), 3 * faces + np.abs(heights[:, 3:]).argmax(axis=1)
        edges, distances, cosines = np.r_[seams, edges], np.r_[distances, largest], np.r_[cosines, np.ones(len(faces))]
        is_far = distances > self._tolerance
        return _FarEdges(edges[is_far], distances[is_far], cosines[is_far])

    def relabel(self, edges: Ints) -> bool:
        """Give a neighbour's label to each sliver that welding has stretched along it. Says whether there were any."""
        sides = np.array([edges, self.twins[edges]])[:, self.is_seam[edges]]
        faces, ends = sides // 3, self.vertices[self.faces.ravel()[sides]]
        heights = np.abs([self._measure(side, ends.mean(axis=0))[0] for side in faces])
        # A long edge may sag, and is split for that. A short one is off only by its chord, and by what made room.
        explained = self.table["error"][self.labels[faces]] + _MEASURED_SHIFT * self._tolerance
        is_wrong = heights > np.where(
            norms(ends[0] - ends[1]) > self._tolerance, _OFF_SURFACE * self._tolerance, explained
        )
        centers = self.vertices[self.faces[faces]].mean(axis=2)
        is_wrong &= np.abs([self._measure(faces[1 - k], centers[k])[0] for k in (0, 1)]) < explained[::-1]
        is_wrong &= heights[::-1] < heights / 4
        if not is_wrong.any():
            return False
        self.labels = self.labels.copy()
        self.labels[faces[is_wrong]] = self.labels[faces[::-1][is_wrong]]
        self._index()
        return True

    def drag(self, edges: Ints, distances: Floats) -> Bools:
        """Pull each seam's edge just within the tolerance, with what is round it, so that no triangle turns over.

        Flat faces stay where they are. Gives the vertices that moved.
        """
        (one, normals), (other, others) = self._measure_seams(edges)
        cosines = dots(normals, others)
        directions = -units((one - cosines * other)[:, None] * normals + (other - cosines * one)[:, None] * others)
        moves, is_free = np.zeros_like(self.vertices), np.ones(len(self.vertices), bool)
        is_free[self.faces[self.table["kind"][self.labels] == SurfaceKind.FLAT]] = False
        excesses = distances - _DRAGGED_TO * self._tolerance
        for middle, direction, excess in zip(self.middles_of(edges), directions, excesses, strict=True):
            weights = (1.25 - norms(self.vertices - middle) / (_DRAG_RADIUS * self._tolerance)).clip(0, 1)
            near = np.flatnonzero((weights > 0) & is_free)
            near = near[weights[near] * excess > norms(moves[near])]
            moves[near] = weights[near, None] * excess * direction
        self.vertices += moves
        is_moved: Bools = norms(moves) > 0
        return is_moved

    def split(self, edges: Ints) -> None:
        self.faces, ends, parents = with_halved(self.faces, self.twins, edges, len(self.vertices))
        self.vertices, self.origins = (np.r_[each, each[ends].mean(axis=0)] for each in (self.vertices, self.origins))
        self.labels = np.r_[self.labels, self.labels[parents]]
        self._index()


def _touching(is_chosen: Bools, faces: Ints) -> Bools:
    """Which faces have a chosen vertex."""
    touches: Bools = is_chosen[faces[:, 0]] | is_chosen[faces[:, 1]] | is_chosen[faces[:, 2]]
    return touches


def _heights(vertices: Floats, faces: Ints, normals: Floats) -> Floats:
    """Each triangle's height, to within a factor of two."""
    first, second, third = (vertices.take(column, axis=0) for column in faces.T)
    return norms(normals) / np.maximum(np.maximum(norms(second - first), norms(third - first)), 1e-300)


def _largest(heights: Floats) -> Floats:
    """The largest size over a triangle of the quadratic with these values at its corners and amid its sides."""
    corners, middles = heights[:, :3], heights[:, 3:]
    bulges = middles - (corners + corners[:, _NEXT]) / 2
    bound = np.abs(corners).max(axis=1) + farthest_within(*bulges.T)
    sampled = np.abs(corners @ _SAMPLES.T + bulges @ (4 * _SAMPLES * _SAMPLES[:, _NEXT]).T).max(axis=1)
    # No point is further from a sample than one of the small triangles between them allows.
    largest: Floats = np.minimum(bound, sampled + farthest_within(*bulges.T) / _STEPS**2)
    return largest


def seamed(
    facets: Facets, tolerance: float, shortest: float, primitives: Sequence[Primitive], held_sheets: ArrayLike = ()
) -> Seamed:
    """The facets with their seams on the true curves. The vertices on `held_sheets` stay where they are."""
    mesh = _SeamMesh(facets, tolerance, shortest, primitives)
    is_changed, is_held = np.zeros(len(mesh.vertices), bool), mesh.at_cusps()
    is_changed[mesh.faces.ravel()[mesh.is_seam]] = True
    is_held[mesh.faces[np.isin(mesh.table["sheet"], held_sheets)[mesh.labels]]] = True
    for splits in range(_ROUNDS + 1):
        is_moved = mesh.snap(is_changed & ~is_held)
        if splits:
            is_moved |= is_changed
        far = mesh.far_edges(is_changed | is_moved, is_moved)
        for _ in range(_ROUNDS):
            if not (len(far.edges) and mesh.relabel(far.edges)):
                break
            far = mesh.far_edges(is_changed | is_moved, is_moved)
        ends = mesh.ends_of(far.edges)
        is_long = (norms(mesh.vertices[ends[0]] - mesh.vertices[ends[1]]) > tolerance) & ~is_held[ends].any(axis=0)
        if splits == _ROUNDS or not is_long.any():
            break
        count = len(mesh.vertices)
        mesh.split(far.edges[is_long])
        is_changed = np.arange(len(mesh.vertices)) >= count
        is_changed[ends] = True
        is_held = np.pad(is_held, (0, len(mesh.vertices) - count))
    if len(mesh.faces) > _LARGE:
        far = _after_dragging(mesh, far, tolerance)
    labels = mesh.labels[np.column_stack([far.edges, mesh.twins[far.edges]]) // 3]
    outliers = Outliers(mesh.middles_of(far.edges), far.distances, labels, far.cosines)
    whole = Facets(mesh.vertices, mesh.faces, mesh.labels, mesh.table)
    return Seamed(whole.only(slice(None)), whole._replace(vertices=mesh.origins).only(slice(None)).vertices, outliers)


def _after_dragging(mesh: _SeamMesh, far: _FarEdges, tolerance: float) -> _FarEdges:
    """Drag the seams that are nearly within tolerance, if they are few. Gives the edges that are still too far."""
    for _ in range(_ROUNDS):
        is_near = (far.cosines > CUSP) & mesh.is_seam[far.edges] & (far.distances < _DRAGGED_FROM * tolerance)
        if not 0 < is_near.sum() <= _MOST_DRAGS:
            break
        is_changed = mesh.drag(far.edges[is_near], far.distances[is_near])
        is_changed[mesh.ends_of(far.edges)] = True
        far = mesh.far_edges(is_changed, is_changed)
    return far
