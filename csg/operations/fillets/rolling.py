"""Cross-sections of fillets and chamfers, by Newton's method on the true surfaces, for many stations at once."""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ...facets.triangles import cross, dots, norms, units
from .joints import Patches

_STEPS = 12
_SETTLED = 1e-13  # of the largest coordinate
_ARRIVED = 1e-4  # of the fillet's size; a mesh's smoothed normals allow no better


class Stations(NamedTuple):
    """Arrays with a first axis of two have a row for each side."""

    corners: Floats  # on both surfaces
    tangents: Floats
    sines: Floats  # of the angle by which the surfaces differ from flat
    centers: Floats  # of the ball; for a chamfer, the middle of its face
    contacts: Floats
    faces: Ints  # the triangle under each contact
    stops: Ints  # the half-edge that a contact lies beyond, if it is past the end of its patch; else -1
    is_found: Bools

    def at(self, chosen: Ints | slice) -> "Stations":
        sided = ("contacts", "faces", "stops")
        return Stations._make(
            each[:, chosen] if name in sided else each[chosen] for name, each in self._asdict().items()
        )


def _step(normals: Floats, rises: Floats, held: Floats) -> Floats:
    """The step that raises both surfaces' heights by so much, and is square to `held`."""
    first, second = normals
    steps = rises[0, :, None] * cross(second, held) + rises[1, :, None] * cross(held, first)
    volumes = dots(first, cross(second, held))
    step: Floats = steps * (volumes / (volumes**2 + 1e-20))[:, None]
    return step


class Roller:
    def __init__(self, patches: Patches, size: float, is_round: bool) -> None:
        self.patches, self.size, self.is_round = patches, size, is_round
        self.noise = _SETTLED * max(float(np.abs(patches.vertices).max()), size)

    def _has_settled(self, faces: Ints, misses: Floats) -> bool:
        """All but a few, which may never do. Only exact surfaces are worth every digit."""
        precisions = np.where(self.patches.doubts[faces] > 0, _ARRIVED * self.size / 10, self.noise)
        return bool(np.mean(misses > precisions) < 0.002)

    def _heights(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        heights, normals = self.patches.heights(
            faces.ravel(), np.broadcast_to(points, (*faces.shape, 3)).reshape(-1, 3)
        )
        return heights.reshape(faces.shape), normals.reshape(*faces.shape, 3)

    def projected(self, faces: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Onto these triangles' true surfaces, with the normals there."""
        for _ in range(_STEPS):
            heights, normals = self._heights(faces, points)
            if self._has_settled(faces, np.abs(heights)):
                break
            points = points - heights[..., None] * normals
        return points, normals

    def _ball(self, faces: Ints, tangents: Floats, centers: Floats, contacts: Floats) -> tuple[Floats, Floats, Floats]:
        """Its centres and contacts, from guesses at them, and how far each is from right."""
        contacts, normals = self.projected(faces, contacts)
        for _ in range(_STEPS):
            centers = centers + _step(normals, self.size - dots(centers - contacts, normals), tangents)
            slips = centers - contacts - self.size * normals
            if self._has_settled(
                faces[self.patches.doubts[faces].argmax(axis=0), np.arange(len(centers))], norms(slips)
            ):
                break
            # Sliding a contact turns its normal too, so the slide is scaled by what a trial of it achieves.
            trials, turned = self.projected(faces, contacts + slips / 16)
            gains = dots(trials - contacts + self.size * (turned - normals), slips) * 16
            shares = (dots(slips, slips) / np.where(gains == 0, 1, gains)).clip(0, 8)
            contacts, normals = self.projected(faces, contacts + shares[..., None] * slips)
        return centers, contacts, norms(centers - contacts - self.size * normals).max(axis=0)

    def _bevel(self, faces: Ints, tangents: Floats, corners: Floats, contacts: Floats) -> tuple[Floats, Floats, Floats]:
        for _ in range(_STEPS):
            (heights, normals), legs = self._heights(faces, contacts), contacts - corners
            misses = np.maximum(
                np.maximum(np.abs(heights), np.abs(norms(legs) - self.size)), np.abs(dots(legs, tangents))
            )
            if (misses <= self.noise).all():
                break
            swings = cross(units(legs), tangents)
            legs = legs - swings * (heights / np.where(dots(swings, normals) == 0, 1, dots(swings, normals)))[..., None]
            contacts = corners + self.size * units(legs - tangents * dots(legs, tangents)[..., None])
        return contacts.mean(axis=0), contacts, misses.max(axis=0)

    def stations(self, edges: Ints, starts: Floats, guesses: Floats, headings: Floats, plane: int | None) -> Stations:
        """Each guess is moved across its heading onto the joint. `starts` are points on the half-edges nearest to them.

        `plane` is an added face that takes the place of the first side.
        """
        edges = np.array([edges, self.patches.twins[edges]])
        corners, faces, starts = guesses, edges // 3, np.tile(starts, (2, 1))
        faces[0] = faces[0] if plane is None else plane
        for _ in range(_STEPS):
            heights, normals = self._heights(faces, corners)
            if self._has_settled(faces, np.abs(heights)):
                break
            corners = corners + _step(normals, -heights, headings)
        tangents = cross(normals[1], normals[0])
        sines, tangents = (
            dots(tangents, headings) / np.maximum(np.abs(dots(units(tangents), headings)), 1e-3),
            units(tangents),
        )
        outward = np.array([cross(normals[0], tangents), cross(tangents, normals[1])])
        centers = corners + _step(normals, np.full(heights.shape, self.size), tangents)
        contacts = centers - self.size * normals if self.is_round else corners + self.size * outward
        misses, stops = np.zeros(len(sines)), faces
        for turn in range(3):
            found, stops = (
                each.reshape(2, -1) for each in self.patches.walk(edges.ravel(), starts, contacts.reshape(-1, 3))
            )
            found[0] = found[0] if plane is None else plane
            if turn and (self.patches.surface_numbers[found] == self.patches.surface_numbers[faces]).all():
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
        shares = np.linspace(0, 1, count + 1)[:, None, None, None]
        points = stations.corners + shares * (stations.contacts - stations.corners)
        points, normals = self.projected(np.broadcast_to(stations.faces, points.shape[:-1]), points)
        first, second = normals[0]
        points[0], normals[0] = stations.corners, (first + second) / np.maximum(1 + dots(first, second), 0.1)[:, None]
        return np.r_[points[::-1, 0], points[1:, 1]].swapaxes(0, 1), np.r_[normals[::-1, 0], normals[1:, 1]].swapaxes(
            0, 1
        )
