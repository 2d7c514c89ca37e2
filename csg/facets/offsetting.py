"""The facets of a solid's offset: the solid with a band along its surface added, or taken away.

The band is a union of pieces, each of which lies wholly within the distance. A smooth patch gives a slab, by moving
its vertices along their normals. A crease that opens gives a capsule, and a triangle whose slab would fold gives the
hull of a ball at each corner. A crease that closes needs nothing, since the slabs on its two sides overlap.
"""

import math

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.graphs import groups_of
from .booleans import hull_of, intersected, piled, united
from .faults import NOISE, faults_of
from .halfedges import halfedges_of
from .surfaces import FLAT, UNKNOWN, rows
from .tidying import tidied
from .triangles import Facets, area_normals, check_count, cross, dots, norms, units

_NEXT = [1, 2, 0]
_WIDEST = math.radians(20)  # between a triangle's normal and its corner's, however loose the chord
_BACKING = 1 / 64  # of the distance: how far a slab reaches behind its patch, so that the two are not flush
_LEAST_AREA = 0.02  # that a triangle may shrink to, before its slab counts as folded
_EXACT, _ROUNDED = range(2)  # the rows of the band's surfaces


class _Surface:
    """A closed mesh, turned so that its normals point the way that it moves."""

    def __init__(self, facets: Facets, distance: float, chord: float) -> None:
        self.vertices, self.faces = facets.vertices, facets.faces if distance > 0 else facets.faces[:, ::-1].copy()
        self.reach, self.chord = abs(distance), chord
        self.is_flat = facets.surfaces["kind"][facets.labels] == FLAT
        self.error = float(facets.surfaces["error"].max()) + chord
        self.twins = halfedges_of(self.vertices, self.faces).twins
        self.starts, self.ends = self.faces.ravel(), self.faces[:, _NEXT].ravel()
        self.normals = units(area_normals(self.vertices, self.faces))
        self.own, self.across = self.normals.repeat(3, axis=0), self.normals[self.twins // 3]
        headings = units(self.vertices[self.ends] - self.vertices[self.starts])
        self.openings = np.arctan2(dots(cross(self.own, self.across), headings), dots(self.own, self.across))
        self.angles = np.arccos((-dots(headings, headings.reshape(-1, 3, 3)[:, [2, 0, 1]].reshape(-1, 3))).clip(-1, 1))
        self.widest = min(math.acos(max(1 - chord / self.reach, 0)), _WIDEST)
        self.is_folded = np.zeros(len(self.faces), bool)
        self.is_crease = np.abs(self.openings) > 1.5 * self.widest

    def directions(self) -> tuple[Ints, Floats]:
        """Number each corner by its fan, the triangles round a vertex between creases; and give each fan's direction.

        Creases are added until no triangle is too far from its corners' directions, and none turns over.
        """
        corners = np.arange(len(self.starts))
        following = corners.reshape(-1, 3)[:, _NEXT].ravel()
        while True:
            smooth = np.flatnonzero(~self.is_crease)
            fans = groups_of(len(corners), np.column_stack([smooth, following[self.twins[smooth]]])).astype(np.int64)
            directions = units(np.column_stack([np.bincount(fans, each * self.angles) for each in self.own.T]))
            is_astray = dots(directions[fans], self.own) < math.cos(self.widest) - 1e-12
            if is_astray.any():
                # The sharpest edges of a fan go first, since those are likely to be the true creases.
                sharpness, sharpest = np.abs(self.openings) * ~self.is_crease, np.zeros(len(directions))
                np.maximum.at(sharpest, fans, sharpness)
                is_bad = np.bincount(fans, is_astray) > 0
                is_new = is_bad[fans] & (sharpness >= 0.7 * sharpest[fans])
            else:
                moved = self.vertices[self.starts] + self.reach * directions[fans]
                areas = dots(area_normals(moved, corners.reshape(-1, 3)), self.normals)
                is_folded = areas < _LEAST_AREA * norms(area_normals(self.vertices, self.faces))
                if not (is_folded & ~self.is_folded).any():
                    return fans, directions
                self.is_folded |= is_folded
                is_new = is_folded.repeat(3)
            self.is_crease |= is_new | is_new[self.twins]

    def slab(self, chosen: Ints, fans: Ints, directions: Floats) -> Facets:
        """Over these triangles."""
        edges, is_chosen = (3 * chosen[:, None] + np.arange(3)).ravel(), np.zeros(len(self.faces), bool)
        is_chosen[chosen] = True
        used, firsts, faces = np.unique(fans[edges], return_index=True, return_inverse=True)
        feet, steps = self.vertices[self.starts[edges[firsts]]], self.reach * directions[used]
        faces, is_border = faces.reshape(-1, 3), self.is_crease[edges] | ~is_chosen[self.twins[edges] // 3]
        a, b, count = faces.ravel()[is_border], faces[:, _NEXT].ravel()[is_border], len(used)
        walls = np.column_stack([b, a, a + count, b, a + count, b + count]).reshape(-1, 3)
        is_exact = self.is_flat[chosen] & (dots(directions[fans[edges]], self.own[edges]) > 1 - 1e-12).reshape(
            -1, 3
        ).all(axis=1)
        labels = np.r_[np.where(is_exact, _EXACT, _ROUNDED), np.full(len(faces) + len(walls), _ROUNDED)]
        return self._piece(
            np.r_[feet + steps, feet - _BACKING * steps], np.r_[faces, faces[:, ::-1] + count, walls], labels
        )

    def _piece(self, vertices: Floats, faces: Ints, labels: Ints) -> Facets:
        return Facets(vertices, faces, labels, rows(2, UNKNOWN, error=(0, self.error), sheet=(0, 1)))

    def hull(self, points: Floats) -> Facets:
        center = points.mean(axis=0)
        vertices, faces = hull_of(points - center)
        return self._piece(vertices + center, faces, np.full(len(faces), _ROUNDED))

    def slabs(self, fans: Ints, directions: Floats) -> list[Facets]:
        """One for each patch; or for each half of it, and so on, while it passes through itself."""
        smooth = np.flatnonzero(~self.is_crease)
        patches = groups_of(len(self.faces), np.column_stack([smooth, self.twins[smooth]]) // 3)
        order = np.flatnonzero(~self.is_folded)[np.argsort(patches[~self.is_folded], kind="stable")]
        pending, done = [each for each in np.split(order, np.flatnonzero(np.diff(patches[order])) + 1) if len(each)], []
        while pending:
            chosen = pending.pop()
            piece = self.slab(chosen, fans, directions)
            if np.ptp(self.normals[chosen], axis=0).max() < 1e-9 or not faults_of(piece.vertices, piece.faces)[0].any():
                done.append(piece)
            elif len(chosen) < 4:
                self.is_folded[chosen] = True
            else:
                centers = self.vertices[self.faces[chosen]].mean(axis=1)
                pending += np.array_split(chosen[np.argsort(centers[:, np.ptp(centers, axis=0).argmax()])], 2)
        return done


def _ball(radius: float, chord: float) -> Floats:
    """Evenly spread points, whose hull is within `chord` of the sphere."""
    count = max(24, math.ceil(3.8 * radius / chord))
    check_count(200 * count)
    heights, turns = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    return radius * np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(turns), np.sqrt(1 - heights**2) * np.sin(turns), heights]
    )


def offset_facets(source: Facets, distance: float, chord: float, slack: float) -> Facets:
    """`chord` is the error that it may add to the source's own."""
    if len(source.faces) == 0:
        return source
    size = float(np.abs(source.vertices).max())
    source = tidied(source, min(chord, abs(distance)) / 64, max(slack, 16 * NOISE * size))
    surface = _Surface(source, distance, chord)
    fans, directions = surface.directions()
    pieces, ball = surface.slabs(fans, directions), _ball(surface.reach, chord)
    is_covered = surface.is_folded.repeat(3)
    is_open = surface.is_crease & (surface.starts < surface.ends) & ~is_covered & ~is_covered[surface.twins]
    following = np.arange(len(fans)).reshape(-1, 3)[:, _NEXT].ravel()
    # Two slabs may part at a crease that closes, too, if their corners lean away from it.
    tops = [
        directions[fans[each]] for each in (np.arange(len(fans)), following, following[surface.twins], surface.twins)
    ]
    outward = cross(
        units(surface.vertices[surface.ends] - surface.vertices[surface.starts]), surface.own + surface.across
    )
    is_open &= np.maximum(dots(tops[2] - tops[0], outward), dots(tops[3] - tops[1], outward)) > -1e-9
    groups = [*np.column_stack([surface.starts, surface.ends])[is_open], *surface.faces[surface.is_folded]]
    pieces += [surface.hull((surface.vertices[group, None] + ball).reshape(-1, 3)) for group in groups]
    for piece in pieces:
        piece.surfaces["kind"][_EXACT] = FLAT
    whole = source._replace(surfaces=rows(len(source.surfaces), UNKNOWN, error=surface.error))
    pile = piled([(each, 1) for each in (whole, *pieces)])
    result = united(pile, 0.0) if distance > 0 else intersected(pile, np.arange(len(pieces) + 1) > 0, 0.0)
    return result._replace(
        labels=(result.surfaces["kind"] != FLAT)[result.labels].astype(np.int64), surfaces=pieces[0].surfaces
    )
