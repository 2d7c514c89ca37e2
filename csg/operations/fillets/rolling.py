"""Cross-sections of fillets and chamfers, by Newton's method on the true surfaces, for many stations at once."""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ...facets.vector_arrays import cross, dots, norms, units
from .boundary import Boundary

_STEPS = 12  # of Newton's method: twice what a good start needs
_SETTLED = 1e-13  # of the largest coordinate: the rounding in a height over a conic
_ARRIVED = 1e-4  # of the fillet's size; a mesh's smoothed normals allow no better
_STRAGGLERS = 0.002  # the fraction of stations that need not settle, since one at a tangency never does
_WALKS = 3  # a contact may land on another face than it was solved for, and is then solved again
_TRIAL = 1 / 16  # of a contact's slide: short enough to measure a derivative by
_LONGEST_SLIDE = 8  # times its plain length, where the ball nearly fits a concave face
_LEAST_COSINE = 1e-3  # between a guide and its joint, so that a guide that runs across divides by no zero
_LONGEST_MITRE = 10  # times the sum of the two normals, so that the corner's stays short in a narrow groove


class Stations(NamedTuple):
    """Cross-sections along a joint. `contacts`, `faces` and `stops` have a first axis of two, for its sides."""

    corners: Floats  # on both surfaces
    tangents: Floats
    sines: Floats  # of the angle by which the surfaces differ from flat
    centers: Floats  # of the ball; for a chamfer, the middle of its face
    contacts: Floats
    faces: Ints  # the triangle under each contact
    stops: Ints  # the half-edge that a contact lies beyond, if it is past the end of its region; else NONE
    is_found: Bools

    def at(self, chosen: Ints | slice) -> "Stations":
        sided = ("contacts", "faces", "stops")
        return Stations._make(
            each[:, chosen] if name in sided else each[chosen] for name, each in self._asdict().items()
        )


class _Placed(NamedTuple):
    centers: Floats
    contacts: Floats
    misses: Floats  # how far each station is from right


def _step(normals: Floats, rises: Floats, held: Floats) -> Floats:
    """The step that raises both surfaces' heights by so much, and is perpendicular to `held`."""
    first, second = normals
    steps = rises[0, :, None] * cross(second, held) + rises[1, :, None] * cross(held, first)
    volumes = dots(first, cross(second, held))
    step: Floats = steps * (volumes / (volumes**2 + 1e-20))[:, None]  # damped, so that it is 0 at a tangency
    return step


def _nonzero(divisors: Floats) -> Floats:
    return np.where(divisors == 0, 1, divisors)


class Roller:
    """Places a ball of radius `size` against both sides of a joint; or, if not round, a chamfer of that width."""

    def __init__(self, boundary: Boundary, size: float, is_round: bool) -> None:
        self.boundary, self.size, self.is_round = boundary, size, is_round
        self.noise = _SETTLED * max(float(np.abs(boundary.vertices).max()), size)

    def _has_settled(self, faces: Ints, misses: Floats) -> bool:
        """Whether nearly all the misses are small. Only exact surfaces are worth every digit."""
        precisions = np.where(self.boundary.uncertainties[faces] > 0, _ARRIVED * self.size / 10, self.noise)
        return bool(np.mean(misses > precisions) < _STRAGGLERS)

    def _heights(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        listed = np.broadcast_to(points, (*faces.shape, 3)).reshape(-1, 3)
        heights, normals = self.boundary.heights(faces.ravel(), listed)
        return heights.reshape(faces.shape), normals.reshape(*faces.shape, 3)

    def projected(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The points, moved onto these triangles' true surfaces; and the normals there."""
        for _ in range(_STEPS):
            heights, normals = self._heights(faces, points)
            if self._has_settled(faces, np.abs(heights)):
                break
            points = points - heights[..., None] * normals
        return points, normals

    def _ball(self, faces: Ints, tangents: Floats, centers: Floats, contacts: Floats) -> _Placed:
        """Improve guesses at the ball's centres and contacts."""
        contacts, normals = self.projected(faces, contacts)
        rougher = faces[self.boundary.uncertainties[faces].argmax(axis=0), np.arange(len(centers))]
        for _ in range(_STEPS):
            centers = centers + _step(normals, self.size - dots(centers - contacts, normals), tangents)
            slips = centers - contacts - self.size * normals
            if self._has_settled(rougher, norms(slips)):
                break
            # Sliding a contact turns its normal too, so the slide is scaled by what a trial of it achieves.
            trials, turned = self.projected(faces, contacts + slips * _TRIAL)
            gains = dots(trials - contacts + self.size * (turned - normals), slips) / _TRIAL
            factors = (dots(slips, slips) / _nonzero(gains)).clip(0, _LONGEST_SLIDE)
            contacts, normals = self.projected(faces, contacts + factors[..., None] * slips)
        return _Placed(centers, contacts, norms(centers - contacts - self.size * normals).max(axis=0))

    def _bevel(self, faces: Ints, tangents: Floats, corners: Floats, contacts: Floats) -> _Placed:
        """Improve guesses at a chamfer's contacts, by turning each about its corner until it is on its surface."""
        for _ in range(_STEPS):
            heights, normals = self._heights(faces, contacts)
            legs = contacts - corners
            misses = np.abs([heights, norms(legs) - self.size, dots(legs, tangents)]).max(axis=0)
            if (misses <= self.noise).all():
                break
            sideways = cross(units(legs), tangents)
            legs = legs - sideways * (heights / _nonzero(dots(sideways, normals)))[..., None]
            contacts = corners + self.size * units(legs - tangents * dots(legs, tangents)[..., None])
        return _Placed(contacts.mean(axis=0), contacts, misses.max(axis=0))

    def _onto_joint(self, faces: Ints, corners: Floats, headings: Floats) -> tuple[Floats, Floats, Floats]:
        """Move points across their headings onto both surfaces. Also returns the heights and normals there."""
        for _ in range(_STEPS):
            heights, normals = self._heights(faces, corners)
            if self._has_settled(faces, np.abs(heights)):
                break
            corners = corners + _step(normals, -heights, headings)
        return corners, heights, normals

    def stations(self, edges: Ints, starts: Floats, guesses: Floats, headings: Floats, plane: int | None) -> Stations:
        """The cross-sections near some guesses. `starts` are points on the half-edges nearest to them.

        `plane` is an added triangle that takes the place of the first side.
        """
        edges, starts = np.array([edges, self.boundary.twins[edges]]), np.tile(starts, (2, 1))
        faces = edges // 3
        if plane is not None:
            faces[0] = plane
        corners, heights, normals = self._onto_joint(faces, guesses, headings)
        crossed = cross(normals[1], normals[0])
        tangents = units(crossed)
        sines = dots(crossed, headings) / np.maximum(np.abs(dots(tangents, headings)), _LEAST_COSINE)
        outward = np.array([cross(normals[0], tangents), cross(tangents, normals[1])])
        centers = corners + _step(normals, np.full(heights.shape, self.size), tangents)
        contacts = centers - self.size * normals if self.is_round else corners + self.size * outward
        for walk in range(_WALKS):
            found, stops = np.reshape(self.boundary.walk(edges.ravel(), starts, contacts.reshape(-1, 3)), (2, 2, -1))
            if plane is not None:
                found[0] = plane
            if walk and (self.boundary.surface_numbers[found] == self.boundary.surface_numbers[faces]).all():
                break
            faces = found
            if self.is_round:
                centers, contacts, misses = self._ball(faces, tangents, centers, contacts)
            else:
                centers, contacts, misses = self._bevel(faces, tangents, corners, contacts)
        is_found = np.maximum(misses, np.abs(heights).max(axis=0)) < _ARRIVED * self.size
        is_found &= (dots(contacts - corners, outward) > 0).all(axis=0)
        return Stations(corners, tangents, sines, centers, contacts, faces, stops, is_found)

    def underside(self, stations: Stations, count: int) -> tuple[Floats, Floats]:
        """`(stations, 2 count + 1, 3)` points from the first contact through the corner to the second; and normals.

        The corner's normal is a mitre, so that stepping back along them all keeps one depth under both surfaces.
        """
        fractions = np.linspace(0, 1, count + 1)[:, None, None, None]
        points = stations.corners + fractions * (stations.contacts - stations.corners)
        points, normals = self.projected(np.broadcast_to(stations.faces, points.shape[:-1]), points)
        first, second = normals[0]
        points[0] = stations.corners
        normals[0] = (first + second) / np.maximum(1 + dots(first, second), 1 / _LONGEST_MITRE)[:, None]
        return _side_by_side(points), _side_by_side(normals)


def _side_by_side(rows: Floats) -> Floats:
    """Join `(steps, 2, stations, 3)` rows that run outward from the corner into one row for each station."""
    return np.concatenate([rows[::-1, 0], rows[1:, 1]]).swapaxes(0, 1)
