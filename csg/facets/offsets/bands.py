"""An offset as the solid with a band along its surface added, or taken away.

The band is a union of pieces, each of which lies wholly within the distance. A smooth patch gives a slab, by moving
its vertices along their normals. A crease that opens gives a capsule. One that closes needs nothing, since the slabs
on its two sides overlap.
"""

import math
from collections.abc import Sequence

import numpy as np

from ....primitives.base import Primitive
from ....runtime.arrays import Floats, Ints
from ..booleans import hull_of, intersected, operands_of, united
from ..derived.hulls import EXACT, ROUNDED, exact_or_rounded
from ..halfedges import halfedges_of, with_halved
from ..mending.faults import faults_of
from ..shells import connected
from ..surfaces import SurfaceKind, measure, taken
from ..triangles import Facets, area_normals
from ..vector_arrays import cross, dots, norms, units
from .convex import even_directions

_NEXT = [1, 2, 0]
_WIDEST = math.radians(20)  # between a corner's normal and the way that it moves, however loose the chord
_BACKING = 1 / 64  # of the distance: how far a slab reaches behind its patch, so that the two are not flush
_LEAST_AREA = 0.02  # that a triangle may shrink to, before its slab counts as folded
_MOST_CAPSULES = 1500  # past this, contouring the distance is quicker
_MOST_SLAB_SPLITS = 64
_MOST_BALL_POINTS = 20_000


class _Surface:
    """A closed mesh, turned so that its normals point the way that it moves. Corners are numbered as half-edges."""

    def __init__(self, facets: Facets, distance: float, chord: float, primitives: Sequence[Primitive]) -> None:
        self.vertices, self.faces = facets.vertices, facets.faces if distance > 0 else facets.faces[:, ::-1].copy()
        self.labels, self.table, self.reach = facets.labels, facets.surfaces, abs(distance)
        self.widest = min(math.acos(max(1 - chord / self.reach, 0)), _WIDEST)
        self.surfaces = exact_or_rounded(float(self.table["error"].max()) + chord)
        self._index(primitives)
        for _ in range(12):  # growing a curved face lengthens its chords
            edges = np.flatnonzero(norms(self.own - self.own[self.following]) > 1.7 * self.widest)
            if len(edges) == 0:
                break
            self.faces, ends, parents = with_halved(self.faces, self.twins, edges, len(self.vertices))
            self.vertices, self.labels = (
                np.r_[self.vertices, self.vertices[ends].mean(axis=0)],
                np.r_[self.labels, self.labels[parents]],
            )
            self._index(primitives)
        self.headings, self.facing = (
            units(self.vertices[self.ends] - self.vertices[self.starts]),
            self.following[self.twins],
        )
        self.angles = np.empty(len(self.starts))
        self.angles[self.following] = np.arccos((-dots(self.headings, self.headings[self.following])).clip(-1, 1))
        self.sharpness = norms(self.own - self.own[self.facing])
        self.sharpness = np.maximum(self.sharpness, self.sharpness[self.twins])
        self.is_crease = self.sharpness > 1.5 * self.widest

    def _index(self, primitives: Sequence[Primitive]) -> None:
        self.twins = halfedges_of(self.vertices, self.faces).twins
        self.following = np.arange(self.faces.size).reshape(-1, 3)[:, _NEXT].ravel()
        self.starts, self.ends = self.faces.ravel(), self.faces[:, _NEXT].ravel()
        self.normals = units(area_normals(self.vertices, self.faces))
        self.own, labels = self.normals.repeat(3, axis=0), self.labels.repeat(3)
        curved = np.flatnonzero(self.table["kind"][labels] >= SurfaceKind.EXTRUDED)
        true = measure(taken(self.table, labels[curved]), self.vertices[self.starts[curved]], primitives)[1]
        cosines = dots(true, self.own[curved])
        is_known = np.abs(cosines) > 0.5
        self.own[curved[is_known]] = (true * np.sign(cosines)[:, None])[is_known]

    def directions(self) -> tuple[Ints, Floats]:
        """Number each corner by its fan, the triangles round a vertex between creases; and give each fan's direction.

        Creases are added until no corner is too far from its fan's direction.
        """
        while True:
            smooth = np.flatnonzero(~self.is_crease)
            fans = connected(len(self.starts), np.column_stack([smooth, self.facing[smooth]]))
            directions = units(np.column_stack([np.bincount(fans, each * self.angles) for each in self.own.T]))
            is_astray = dots(directions[fans], self.own) < math.cos(self.widest) - 1e-12
            if not is_astray.any():
                return fans, directions
            # The sharpest edges of a fan go first, since those are likely to be the true creases.
            sharpness, sharpest = self.sharpness * ~self.is_crease, np.zeros(len(directions))
            np.maximum.at(sharpest, fans, sharpness)
            is_new = (np.bincount(fans, is_astray) > 0)[fans] & (sharpness >= 0.7 * sharpest[fans])
            self.is_crease |= is_new | is_new[self.twins]

    def folds(self, fans: Ints, directions: Floats) -> bool:
        moved = self.vertices[self.starts] + self.reach * directions[fans]
        areas = dots(area_normals(moved, np.arange(len(fans)).reshape(-1, 3)), self.normals)
        return bool((areas < _LEAST_AREA * norms(area_normals(self.vertices, self.faces))).any())

    def openings(self, fans: Ints, directions: Floats) -> Ints:
        """The ends of each crease along which the two slabs part, anywhere."""
        edges = np.flatnonzero(self.is_crease & (self.starts < self.ends))
        own, twins = np.array([edges, self.following[edges]]), np.array([self.facing[edges], self.twins[edges]])
        turns = dots(cross(directions[fans[own]], directions[fans[twins]]), self.headings[edges])
        ends: Ints = np.column_stack([self.starts, self.ends])[edges[turns.max(axis=0) > 1e-9]]
        return ends

    def _slab(self, chosen: Ints, fans: Ints, directions: Floats) -> Facets:
        edges, is_chosen = (3 * chosen[:, None] + np.arange(3)).ravel(), np.zeros(len(self.faces), bool)
        is_chosen[chosen] = True
        used, faces = np.unique(fans[edges], return_inverse=True)
        feet, steps = self.vertices[self.starts[used]], self.reach * directions[used]
        faces, is_border = faces.reshape(-1, 3), self.is_crease[edges] | ~is_chosen[self.twins[edges] // 3]
        a, b, count = faces.ravel()[is_border], faces[:, _NEXT].ravel()[is_border], len(used)
        walls = np.column_stack([b, a, a + count, b, a + count, b + count]).reshape(-1, 3)
        is_exact = (dots(directions[fans[edges]], self.own[edges]) > 1 - 1e-12).reshape(-1, 3).all(axis=1)
        is_exact &= self.table["kind"][self.labels[chosen]] == SurfaceKind.FLAT
        labels = np.r_[np.where(is_exact, EXACT, ROUNDED), np.full(len(faces) + len(walls), ROUNDED)]
        vertices = np.r_[feet + steps, feet - _BACKING * steps]
        return Facets(vertices, np.r_[faces, faces[:, ::-1] + count, walls], labels, self.surfaces)

    def slabs(self, fans: Ints, directions: Floats) -> list[Facets] | None:
        """One for each patch; or for each half of it, and so on, while it passes through itself."""
        smooth = np.flatnonzero(~self.is_crease)
        patches = connected(len(self.faces), np.column_stack([smooth, self.twins[smooth]]) // 3)
        order = np.argsort(patches, kind="stable")
        pending, done, splits = np.split(order, np.flatnonzero(np.diff(patches[order])) + 1), [], 0
        while pending:
            chosen = pending.pop()
            slab = self._slab(chosen, fans, directions)
            if (slab.labels[: len(chosen)] == EXACT).all() or not faults_of(slab.vertices, slab.faces).any():
                done.append(slab)
                continue
            if (splits := splits + 1) > _MOST_SLAB_SPLITS or len(chosen) == 1:
                return None
            centers = self.vertices[self.faces[chosen]].mean(axis=1)
            pending += np.array_split(chosen[np.argsort(centers[:, np.ptp(centers, axis=0).argmax()])], 2)
        return done

    def capsule(self, ends: Ints, ball: Floats) -> Facets:
        start = self.vertices[ends[0]]
        vertices, faces = hull_of(np.r_[ball, ball + (self.vertices[ends[1]] - start)])
        return Facets(vertices + start, faces, np.full(len(faces), ROUNDED), self.surfaces)


def banded(
    source: Facets, distance: float, chord: float, primitives: Sequence[Primitive], most_capsules: int = _MOST_CAPSULES
) -> Facets | None:
    """The offset, adding at most `chord` to the source's error. None if the surface is too rough or tightly bent."""
    surface, count = _Surface(source, distance, chord, primitives), max(24, math.ceil(3.8 * abs(distance) / chord))
    fans, directions = surface.directions()
    openings = surface.openings(fans, directions)
    if (
        len(openings) > most_capsules
        or (len(openings) and count > _MOST_BALL_POINTS)
        or surface.folds(fans, directions)
    ):
        return None
    if (pieces := surface.slabs(fans, directions)) is None:
        return None
    ball = abs(distance) * even_directions(count if len(openings) else 1)
    pieces += [surface.capsule(ends, ball) for ends in openings]
    whole = source._replace(labels=np.full(len(source.faces), ROUNDED), surfaces=surface.surfaces)
    pile = operands_of([(each, 1) for each in (whole, *pieces)])
    result = united(pile) if distance > 0 else intersected(pile, np.arange(len(pieces) + 1) > 0)
    return result._replace(labels=result.labels % len(surface.surfaces), surfaces=surface.surfaces)
