"""An offset as the solid with a band along its surface added, or taken away.

The band is a union of pieces, each of which lies wholly within the distance. A smooth patch gives a slab, by moving
its vertices along their normals. A crease that opens gives a capsule. One that closes needs nothing, since the slabs
on its two sides overlap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....primitives.base import Primitive
from ....runtime.arrays import Bools, Floats, Ints
from ..booleans import first_less_others, operands_on_one_table, united
from ..derived.hulls import convex_hull
from ..derived.labels import Exactness, exactness_labels, exactness_table
from ..halfedges import halfedges_of
from ..mending.faults import faults_of
from ..shells import connected
from ..surfaces import SurfaceKind, has_equation, measure, taken
from ..triangles import NEXT_CORNER, Facets, area_normals, following_halfedges, halved_quads, with_sides_halved
from ..vector_arrays import cross, dots, grouped, norms, sums_by, units
from .convex import even_directions, points_for_ball

_WIDEST = math.radians(20)  # between a corner's normal and the way that it moves, however loose the chord
# Of the widest angle. A side whose normal turns by twice that would sag by the whole chord once it is moved, so it is
# halved a little sooner. At 0.4, shrinking a twisted column gives twice the triangles, in three times as long.
_LONGEST_TURN = 1.7
_CREASE = 1.5  # of the widest angle: normals that differ by more across an edge could hardly share one direction
_MOST_HALVINGS = 12  # of a side; at a cone's tip the normal turns as far along any side, however short
_TRUSTED = 0.5  # the cosine between a true normal and its facet's; past 60 degrees it is at a tip or on a sliver
_NEARLY_SHARPEST = 0.7  # of a fan's sharpest edge: those as sharp become creases too, as a crease arrives and leaves
_BACKING = 1 / 64  # of the distance: how far a slab extends behind its patch, so that the two are not flush
_LEAST_AREA = 0.02  # that a triangle may shrink to, before its slab counts as folded
_COSINE_ROUNDING, _SINE_ROUNDING = 1e-12, 1e-9  # between directions that are equal, but were summed differently
# Past any of these, contouring the distance is quicker.
_MOST_CAPSULES, _MOST_SLAB_SPLITS, _MOST_BALL_POINTS = 1500, 64, 20_000


class _Corners:
    """A closed mesh with the true normal at each corner. A corner has the number of the half-edge that leaves it."""

    def __init__(self, facets: Facets, primitives: Sequence[Primitive]) -> None:
        self.facets = facets
        vertices, faces, labels, table = facets
        self.starts = faces.ravel()
        self.ends = faces[:, NEXT_CORNER].ravel()
        self.twins = halfedges_of(vertices, faces).twins
        self.following = following_halfedges(faces.size)
        self.across = self.following[self.twins]  # the corner at the same vertex, in the face across the half-edge
        self.headings = units(vertices[self.ends] - vertices[self.starts])
        self.face_normals = units(area_normals(vertices, faces))
        self.normals = self.face_normals.repeat(3, axis=0)
        labels = labels.repeat(3)
        curved = np.flatnonzero(has_equation(table)[labels])
        _, true = measure(taken(table, labels[curved]), vertices[self.starts[curved]], primitives)
        cosines = dots(true, self.normals[curved])
        is_trusted = np.abs(cosines) > _TRUSTED
        self.normals[curved[is_trusted]] = (true * np.sign(cosines)[:, None])[is_trusted]

    def angles(self) -> Floats:
        """The angle within its triangle at each corner."""
        angles = np.empty(len(self.starts))
        angles[self.following] = np.arccos((-dots(self.headings, self.headings[self.following])).clip(-1, 1))
        return angles


def _with_short_turns(facets: Facets, primitives: Sequence[Primitive], longest_turn: float) -> _Corners:
    """The mesh with its sides halved until the normal turns little along each, since growing lengthens them."""
    mesh = _Corners(facets, primitives)
    for _ in range(_MOST_HALVINGS):
        edges = np.flatnonzero(norms(mesh.normals - mesh.normals[mesh.following]) > longest_turn)
        if len(edges) == 0:
            break
        mesh = _Corners(with_sides_halved(mesh.facets, mesh.twins, edges), primitives)
    return mesh


class _Fans(NamedTuple):
    """A fan is the corners round a vertex between two creases, which all move one way."""

    is_crease: Bools  # for each half-edge
    names: Ints  # for each corner, the first of its fan
    directions: Floats  # for each corner


def _fans_of(mesh: _Corners, widest: float) -> _Fans:
    """Fans with as many creases as it takes for no corner's normal to be too far from its direction."""
    sharpness = norms(mesh.normals - mesh.normals[mesh.across])
    sharpness = np.maximum(sharpness, sharpness[mesh.twins])
    is_crease = sharpness > _CREASE * widest
    weighted = mesh.normals * mesh.angles()[:, None]
    while True:
        smooth = np.flatnonzero(~is_crease)
        fans = connected(len(is_crease), np.column_stack([smooth, mesh.across[smooth]]))
        directions = units(sums_by(fans, weighted))[fans]
        is_far = dots(directions, mesh.normals) < math.cos(widest) - _COSINE_ROUNDING
        if not is_far.any():
            return _Fans(is_crease, fans, directions)
        # The sharpest edges of a fan go first, since those are likely to be the true creases.
        candidates = np.where(is_crease, 0, sharpness)
        sharpest = np.zeros(len(fans))
        np.maximum.at(sharpest, fans, candidates)
        is_new = (np.bincount(fans, is_far) > 0)[fans] & (candidates >= _NEARLY_SHARPEST * sharpest[fans])
        is_crease |= is_new | is_new[mesh.twins]


class _Band:
    """The pieces of the band in front of a mesh."""

    def __init__(self, facets: Facets, width: float, chord: float, primitives: Sequence[Primitive]) -> None:
        widest = min(math.acos(max(1 - chord / width, 0)), _WIDEST)
        self._mesh = _with_short_turns(facets, primitives, _LONGEST_TURN * widest)
        self._vertices, self._faces = self._mesh.facets.vertices, self._mesh.facets.faces
        self._fans = _fans_of(self._mesh, widest)
        self._width = width
        self.surfaces = exactness_table(float(facets.surfaces["error"].max()) + chord)

    def folds(self) -> bool:
        """Whether any triangle would turn over, or nearly so."""
        moved = self._vertices[self._mesh.starts] + self._width * self._fans.directions
        areas = dots(area_normals(moved, np.arange(len(moved)).reshape(-1, 3)), self._mesh.face_normals)
        return bool((areas < _LEAST_AREA * norms(area_normals(self._vertices, self._faces))).any())

    def openings(self) -> Ints:
        """The two vertices of each crease along which the two slabs part, at either end."""
        mesh, directions = self._mesh, self._fans.directions
        edges = np.flatnonzero(self._fans.is_crease & (mesh.starts < mesh.ends))
        own, across = np.array([edges, mesh.following[edges]]), np.array([mesh.across[edges], mesh.twins[edges]])
        sines = dots(cross(directions[own], directions[across]), mesh.headings[edges])
        ends: Ints = np.column_stack([mesh.starts, mesh.ends])[edges[sines.max(axis=0) > _SINE_ROUNDING]]
        return ends

    def capsule(self, ends: Ints, ball: Floats) -> Facets:
        start, end = self._vertices[ends]
        hull = convex_hull(np.r_[ball, ball + (end - start)])
        return self.as_approximate(hull._replace(vertices=hull.vertices + start))

    def as_approximate(self, facets: Facets) -> Facets:
        return facets._replace(labels=exactness_labels(np.zeros(len(facets.faces), bool)), surfaces=self.surfaces)

    def slabs(self) -> list[Facets] | None:
        """A slab for each patch; or for each half of it, and so on, while it passes through itself."""
        smooth = np.flatnonzero(~self._fans.is_crease)
        patches = connected(len(self._faces), np.column_stack([smooth, self._mesh.twins[smooth]]) // 3)
        pending = grouped(patches)
        slabs, splits = [], 0
        while pending:
            chosen = pending.pop()
            slab = self._slab(chosen)
            is_prism = (slab.labels[: len(chosen)] == Exactness.EXACT).all()
            if is_prism or not faults_of(slab.vertices, slab.faces).any():
                slabs.append(slab)
                continue
            splits += 1
            if splits > _MOST_SLAB_SPLITS or len(chosen) == 1:
                return None
            centers = self._vertices[self._faces[chosen]].mean(axis=1)
            pending += np.array_split(chosen[np.argsort(centers[:, np.ptp(centers, axis=0).argmax()])], 2)
        return slabs

    def _slab(self, chosen: Ints) -> Facets:
        """The solid that some faces sweep. Its front faces come first."""
        mesh, fans = self._mesh, self._fans
        corners = (3 * chosen[:, None] + np.arange(3)).ravel()
        used, numbers = np.unique(fans.names[corners], return_inverse=True)
        feet = self._vertices[mesh.starts[used]]
        steps = self._width * fans.directions[used]
        front = numbers.reshape(-1, 3)
        count = len(used)
        is_chosen = np.zeros(len(self._faces), bool)
        is_chosen[chosen] = True
        is_border = fans.is_crease[corners] | ~is_chosen[mesh.twins[corners] // 3]
        a, b = numbers[is_border], front[:, NEXT_CORNER].ravel()[is_border]
        faces = np.r_[front, front[:, ::-1] + count, halved_quads(np.column_stack([b, a, a + count, b + count]))]
        moves_squarely = dots(fans.directions[corners], mesh.normals[corners]) > 1 - _COSINE_ROUNDING
        is_flat = mesh.facets.surfaces["kind"][mesh.facets.labels[chosen]] == SurfaceKind.FLAT
        is_exact = np.zeros(len(faces), bool)
        is_exact[: len(front)] = is_flat & moves_squarely.reshape(-1, 3).all(axis=1)
        return Facets(np.r_[feet + steps, feet - _BACKING * steps], faces, exactness_labels(is_exact), self.surfaces)


def banded(
    source: Facets, distance: float, chord: float, primitives: Sequence[Primitive], most_capsules: int = _MOST_CAPSULES
) -> Facets | None:
    """The offset, adding at most `chord` to the source's error. None if the surface is too rough or tightly bent."""
    width = abs(distance)
    band = _Band(source if distance > 0 else source.inside_out(), width, chord, primitives)
    openings = band.openings()
    ball_points = points_for_ball(width, chord)
    if len(openings) > most_capsules or (len(openings) and ball_points > _MOST_BALL_POINTS) or band.folds():
        return None
    if (pieces := band.slabs()) is None:
        return None
    if len(openings):
        ball = width * even_directions(ball_points)
        pieces += [band.capsule(ends, ball) for ends in openings]
    operands = operands_on_one_table([band.as_approximate(source), *pieces])
    return united(operands) if distance > 0 else first_less_others(operands)
