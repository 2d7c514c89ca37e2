"""The bead along a joint: exact where the joint is straight or circular, and otherwise of cubic curves."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.boxes import Affine
from ....primitives.plane import Plane
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import Error
from ...bodies.blends.beads import CurvedBead, RoundBead, SideKind, StraightBead
from ...facets.booleans import Enclosure
from ...facets.vector_arrays import cross, dots, norms, units
from ...implicit.fillets.blends import too_large
from ...implicit.fillets.joints import LEAST_SINE
from ...rewriting import all_of, any_of
from ...sets import Set, inside, moved
from .guides import Guide
from .rolling import Roller, Stations

_EXACT = 1e4  # roundings: how far a station may be from where a line or a circle would put it
_ROUNDED_ZERO = 1e-13  # of an axis: a component this small is dropped, so that a bead shares its neighbours' axis
_ONE_PLANE = 1e-9  # normals this close are those of one plane
_FEWEST_STATIONS, _MOST_STATIONS = 9, 257  # that test a joint for being straight or circular
_ACCURACY = 2e-5  # of the size: how far the cubic curves may be from the true ones
_ROUGH_ACCURACY = 1e-2  # the same on a mesh, whose creases make them kinked
_HALVINGS = 4  # of a span; each divides a cubic's error by 16
_FADING = 0.25  # the sine below which a joint may be lost, as where two equal pipes become tangent
# A bead's back is sunk into the solid, so that they overlap. In a thin wall it is raised until it stays inside.
_DEEPEST, _SHALLOWEST = 1 / 4, 1 / 1000  # of the size
_PROBE_DEPTHS = np.array([0.5, 1.25])  # of the back's depth
_MOST_PROBED = 64  # stations
_MOST_BACK_STEPS = 16  # along each side of the back

_THIRDS = np.array([0, 1 / 3, 2 / 3, 1])
_THIRDS_AND_MIDDLE = np.array([0, 1 / 3, 1 / 2, 2 / 3, 1])
_TO_BEZIER = np.array([(6, 0, 0, 0), (-5, 18, -9, 2), (2, -9, 18, -5), (0, 0, 0, 6)]) / 6  # from points at thirds
_TO_HALVES = np.array([(1, 0.5, 0.5, 0), (0, 0.5, 0.5, 1)])  # from the ends of a span


class Fitted(NamedTuple):
    shape: Set
    stations: Stations  # along it, extensions included
    is_straight: bool


class Fitter:
    """Makes beads from guides. `extensions` say how far a bead goes on past each end of its guide."""

    def __init__(self, roller: Roller, solid: Enclosure, is_inverted: bool) -> None:
        self._roller, self._solid, self._is_inverted = roller, solid, is_inverted
        self._boundary, self._size, self._margin = roller.boundary, roller.size, _EXACT * roller.noise

    def is_solid(self, points: Floats) -> Bools:
        return self._solid.holds(points) ^ self._is_inverted

    def exact(self, guide: Guide, extensions: Floats, is_closed: bool) -> Fitted | None:
        """The bead of a straight or circular joint whose section does not change along it; otherwise None."""
        if self._boundary.uncertainties[np.r_[guide.edges, self._boundary.twins[guide.edges]] // 3].any():
            return None
        count = min(max(_FEWEST_STATIONS, math.ceil(4 * guide.length / self._size)), _MOST_STATIONS) | 1
        stations = whole = guide.stations(np.linspace(0, guide.length, count))
        if not (stations.is_found & (stations.sines > LEAST_SINE / 2)).all():
            return None
        if extensions.any():
            whole = guide.stations(np.linspace(-extensions[0], guide.length + extensions[1], 2 * count))
        points = np.stack([stations.centers, *stations.contacts, stations.corners], axis=1)
        if np.abs(cross(points - points[0], stations.tangents[0])).max() <= self._margin:
            return Fitted(self._straight(stations, extensions), whole, True)
        ring = self._circular(stations, points, guide.length, None if is_closed else extensions)
        return None if ring is None else Fitted(ring, whole, False)

    def curved(self, guide: Guide, extensions: Floats, is_closed: bool) -> list[Fitted]:
        """The beads of any joint, in order. There are several if it fades away in places, or its ends might overlap."""
        spans = self._spans(guide, extensions)
        if len(spans) == 0:
            return []
        stations = _stations_on(guide, spans, _THIRDS)
        is_own, is_joined = _is_within(guide, spans), spans[1:, 0] == spans[:-1, 1]
        points = self._sections(stations, np.flatnonzero(is_own.repeat(4)))[0].reshape(len(spans), 4, -1, 3)
        points[1:, 0][is_joined] = points[:-1, 3][is_joined]
        nets = np.einsum("ij,njpd->nipd", _TO_BEZIER, points)
        widest = math.acos(max(float(dots(*units(stations.contacts - stations.centers)).min()), -1))
        is_closed = is_closed and bool(is_joined.all()) and spans[0, 0] == 0 and spans[-1, 1] == guide.length
        runs = [run for run in np.split(np.arange(len(spans)), np.flatnonzero(~is_joined) + 1) if is_own[run].any()]
        if extensions.all() and len(runs) == 1 and len(run := runs[0]) > 3:
            runs = [run[: len(run) // 2 + 1], run[len(run) // 2 :]]
        sides, fitted = self._sides(stations), []
        for run in runs:
            bead = CurvedBead(nets[run], self._roller.is_round, sides, widest, is_closed)
            fitted.append(Fitted(bead.as_set(), stations.at((4 * run[:, None] + np.arange(4)).ravel()), False))
        return fitted

    def _refusal(self, point: Floats) -> Error:
        return too_large(self._roller.is_round, self._size, point)

    def _straight(self, stations: Stations, extensions: Floats) -> Set:
        corners, tangent = stations.corners, stations.tangents[0]
        across = units(stations.contacts[0, 0] - corners[0])
        place = Affine.of(np.column_stack([across, cross(tangent, across), tangent]), corners[0])
        section = (self._sections(stations, slice(None))[0][0] - place.offset) @ place.linear[:, :2]
        start, end = -float(extensions[0]), float((corners[-1] - corners[0]) @ tangent + extensions[1])
        return moved(StraightBead(section, self._roller.is_round, self._sides(stations), start, end).as_set(), place)

    def _circular(self, stations: Stations, points: Floats, length: float, extensions: Floats | None) -> Set | None:
        """A revolved bead, if the stations' centres, contacts and corners lie on circles. A closed one has no ends."""
        corners = stations.corners
        if (place := _circle_frame(corners, self._margin * length)) is None:
            return None
        center, axis = place.offset, place.linear[:, 2].copy()
        meridian = np.stack([dots(points - center, units(corners - center)[:, None]), (points - center) @ axis], -1)
        if np.ptp(meridian, axis=0).max() > self._margin:
            return None
        radii = meridian[0, :, 0]
        ball_radius, _, _, corner_radius = radii
        if self._roller.is_round and ball_radius < -self._margin:  # the ball's centre is across the axis
            raise self._refusal(corners[len(corners) // 2])
        sections, bulges = self._sections(stations, slice(None))
        sides = self._sides(stations, bulges <= self._margin)
        ring = RoundBead((sections[0] - center) @ place.linear[:, ::2], self._roller.is_round, sides).as_set()
        if extensions is not None:
            turn = float(np.angle(complex(*(corners[-1] - center) @ place.linear[:, :2]))) % math.tau
            start, end = (0, turn) + extensions * (-1, 1) / max(float(radii.min()), corner_radius / 2)
            if end - start < math.tau:
                ring &= _wedge(start, end)
        return moved(ring, place)

    def _sides(self, stations: Stations, is_conical: Bools | None = None) -> tuple[int, int]:
        """What kind of surface lies under each side of a bead."""
        kinds = []
        for side, faces in enumerate(stations.faces):
            spread = np.ptp(self._boundary.planes[faces], axis=0).max()
            if not self._boundary.is_curved[faces].any() and spread < _ONE_PLANE:
                kinds.append(SideKind.PLANE)
            else:
                kinds.append(SideKind.CONE if is_conical is not None and is_conical[side] else SideKind.CURVED)
        return kinds[0], kinds[1]

    def _sections(self, stations: Stations, own: Ints | slice) -> tuple[Floats, Floats]:
        """The stations' sections, as beads take them; and how far each side is from straight, at most.

        At the `own` stations, which are not on an extension, the back stays inside the solid.
        """
        points = self._roller.underside(stations, 2)[0]
        bulges = norms(points[:, [1, 3]] - (points[:, [0, 2]] + points[:, [2, 4]]) / 2).max(axis=0)
        # The sections at its ends lie on other faces, so they are not probed.
        probed = np.arange(len(points))[own][1:-1]
        probed = probed[:: len(probed) // _MOST_PROBED + 1]
        depth = self._size * _DEEPEST
        while True:
            count = min(math.ceil(math.sqrt(4 * bulges.max() / depth) + 1e-9), _MOST_BACK_STEPS)  # at least 1
            points, normals = self._roller.underside(stations, count)
            if depth < self._size * _SHALLOWEST or self._is_backed(stations, points[probed], normals[probed], depth):
                return np.concatenate([stations.centers[:, None], points, points - depth * normals], axis=1), bulges
            depth /= 4

    def _is_backed(self, stations: Stations, feet: Floats, normals: Floats, depth: float) -> bool:
        """Whether there is solid to this depth under all the feet that are on a face. What overhangs is cut off."""
        labels = self._boundary.labels
        errors = self._boundary.table["error"][labels[stations.faces % len(labels)]]
        skin = 1.5 * float(errors.max()) + self._size / 4000  # safely under the facets, curved or flat
        feet, normals = feet.reshape(-1, 3), normals.reshape(-1, 3)
        is_on_face = self.is_solid(feet - skin * normals)
        probes = feet[is_on_face] - np.multiply.outer(np.maximum(_PROBE_DEPTHS * depth, skin), normals[is_on_face])
        return bool(self.is_solid(probes.reshape(-1, 3)).all())

    def _spans(self, guide: Guide, extensions: Floats) -> Floats:
        """The `(n, 2)` spans of the guide on which cubics will do, in order. Those where it fades are left out."""
        beyond = [np.linspace(0, each, math.ceil(2 * each / self._size) + 1)[1:] for each in extensions.tolist()]
        knots = np.r_[-beyond[0][::-1], guide.knots, guide.length + beyond[1]]
        spans, done = np.column_stack([knots[:-1], knots[1:]]), []
        for halvings in range(_HALVINGS + 1):
            stations = _stations_on(guide, spans, _THIRDS_AND_MIDDLE)
            is_sound, is_close = self._judged(stations, len(spans))
            if halvings == _HALVINGS:
                is_clear = np.abs(stations.sines).reshape(len(spans), -1).max(axis=1) > _FADING
                if (is_lost := ~is_sound & is_clear & _is_within(guide, spans)).any():
                    raise self._refusal(stations.corners[len(_THIRDS_AND_MIDDLE) * is_lost.argmax()])
                is_close[:] = True
            done.append(spans[is_sound & is_close])
            spans = (spans[~(is_sound & is_close)] @ _TO_HALVES).reshape(-1, 2)
            if len(spans) == 0:
                break
        spans = np.concatenate(done)
        return spans[np.argsort(spans[:, 0])]

    def _judged(self, stations: Stations, count: int) -> tuple[Bools, Bools]:
        """For each of so many spans, whether the ball rolls forward along it, and whether a cubic follows the ball."""
        points = np.stack([stations.centers, *stations.contacts], axis=1).reshape(count, -1, 3, 3)
        start, third, middle, two_thirds, end = points.swapaxes(0, 1)
        is_found = (stations.is_found & (stations.sines > LEAST_SINE)).reshape(count, -1)
        is_forward = dots(end - start, stations.tangents.reshape(count, -1, 3)[:, 2:3]) > 0
        is_sound = np.asarray(is_found.all(axis=1) & is_forward.all(axis=1))
        cubic_middle = (9 * (third + two_thirds) - start - end) / 16
        errors = norms(cross(middle - cubic_middle, units(end - start))).max(axis=1)
        uncertainties = self._boundary.uncertainties[stations.faces].max(axis=0).reshape(count, -1).max(axis=1)
        return is_sound, errors <= uncertainties.clip(_ACCURACY * self._size, _ROUGH_ACCURACY * self._size)


def _stations_on(guide: Guide, spans: Floats, fractions: Floats) -> Stations:
    return guide.stations((spans[:, :1] + np.diff(spans) * fractions).ravel())


def _is_within(guide: Guide, spans: Floats) -> Bools:
    return (spans[:, 0] >= 0) & (spans[:, 1] <= guide.length)


def _circle_frame(points: Floats, least_area: float) -> Affine | None:
    """The frame of the circle through three of the points, with the first on +x. None if they lie on a line."""
    a, b = points[[len(points) // 3, 2 * len(points) // 3]] - points[0]
    if norms(axis := cross(a, b)) <= least_area:
        return None
    center = points[0] + cross(dots(a, a) * b - dots(b, b) * a, axis) / (2 * dots(axis, axis))
    axis = units(np.where(np.abs(axis) > _ROUNDED_ZERO * norms(axis), axis, 0))
    outward = units(points[0] - center)
    return Affine.of(np.column_stack([outward, cross(axis, outward), axis]), center)


def _wedge(start: float, end: float) -> Set:
    """The space between two angles about z."""
    walls = [
        inside(Plane((sign * math.sin(angle), -sign * math.cos(angle), 0.0), 0.0, 0.0))
        for angle, sign in ((start, 1), (end, -1))
    ]
    return all_of(*walls) if end - start < math.pi else any_of(*walls)
