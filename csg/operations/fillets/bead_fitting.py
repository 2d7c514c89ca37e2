"""The bead along a joint: exact where the joint is straight or circular, and otherwise of cubic curves."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.boxes import Affine
from ....primitives.plane import Plane
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import Error
from ...bodies.solids.bead import CONE, CURVED, PLANE, CurvedBead, RoundBead, StraightBead
from ...facets.booleans import Enclosure
from ...facets.triangles import cross, dots, norms, units
from ...implicit.blends import too_large
from ...rewriting import all_of, any_of
from ...sets import Set, inside, moved
from .joints import LEAST_SINE
from .rolling import Roller, Stations

_EXACT = 1e4  # roundings: how far a station may be from where a line or a circle would put it
_ACCURACY = 2e-5  # of the size: how far the cubic curves may be from the true ones
_ROUGH_ACCURACY = 1e-2  # the same on a mesh, whose creases make them kinked
_HALVINGS = 4
_FADING = 0.25  # the sine below which a joint may be lost, as where two equal pipes become tangent
_SHARES = np.array([0, 1 / 3, 1 / 2, 2 / 3, 1])
_TO_BEZIER = np.array([(6, 0, 0, 0), (-5, 18, -9, 2), (2, -9, 18, -5), (0, 0, 0, 6)]) / 6  # from points at thirds


class Fitted(NamedTuple):
    shape: Set
    stations: Stations  # along it, extensions included
    is_straight: bool


class Guide:
    """A joint's half-edges as a polyline, on which a place is a distance from its start."""

    def __init__(self, roller: Roller, edges: Ints) -> None:
        patches = roller.patches
        self.roller, self.edges = roller, edges
        self.points = patches.vertices[np.r_[patches.starts[edges], patches.ends[edges[-1]]]]
        self.places = np.r_[0, np.cumsum(norms(np.diff(self.points, axis=0)))]
        self.length = float(self.places[-1])
        knots = [0]
        for index, place in enumerate(self.places.tolist()):
            # Where two bodies' facets cross, edges may be too short to have a direction.
            if min(place - self.places[knots[-1]], self.length - place) > min(roller.size / 4, self.length / 16):
                knots.append(index)
        self.knots = self.places[[*knots, -1]]

    def _on(self, places: Floats, knots: Floats) -> tuple[Floats, Floats]:
        """On the polyline through these knots, extended; and its heading there."""
        corners, piece = (
            self.points[np.searchsorted(self.places, knots)],
            (np.searchsorted(knots, places) - 1).clip(0, len(knots) - 2),
        )
        steps = np.diff(corners, axis=0)[piece]
        return corners[piece] + steps * ((places - knots[piece]) / np.diff(knots)[piece])[:, None], units(steps)

    def stations(self, places: Floats) -> Stations:
        within = places.clip(0, self.length)
        edges = self.edges[(np.searchsorted(self.places, within) - 1).clip(0)]
        with np.errstate(all="ignore"):
            return self.roller.stations(edges, self._on(within, self.places)[0], *self._on(places, self.knots), None)


class TipGuide(Guide):
    """Across the tip of a sharp edge, as if that were blunted by a narrow face with this normal."""

    def __init__(self, roller: Roller, edge: int, tip: Floats, normal: Floats, width: float) -> None:
        """The half-edge is at the tip, and its twin is on the face that the edge stands on."""
        floor = roller.patches.heights(roller.patches.twins[[edge]] // 3, tip[None])[1][0]
        self.roller, self.edges, self.length, self.knots = roller, np.array([edge]), width / 4, np.array([0, width / 4])
        self._tip, self._heading, self._plane = tip, units(cross(floor, normal)), roller.patches.add_plane(tip, normal)

    def stations(self, places: Floats) -> Stations:
        headings, tips = np.tile(self._heading, (len(places), 1)), np.tile(self._tip, (len(places), 1))
        guesses = tips + headings * (places - self.length / 2)[:, None]
        with np.errstate(all="ignore"):
            return self.roller.stations(self.edges.repeat(len(places)), tips, guesses, headings, self._plane)


class Fitter:
    def __init__(self, roller: Roller, solid: Enclosure, is_inverted: bool) -> None:
        self._roller, self._solid, self._is_inverted = roller, solid, is_inverted

    def is_solid(self, points: Floats) -> Bools:
        return self._solid.holds(points) ^ self._is_inverted

    def _refusal(self, point: Floats) -> Error:
        return too_large("fillet" if self._roller.is_round else "chamfer", self._roller.size, point)

    def _sections(self, stations: Stations, is_own: Ints | slice) -> tuple[Floats, Floats]:
        """As beads take them; and how far each side is from straight, at most. The back stays inside the solid."""
        roller, size = self._roller, self._roller.size
        points = roller.underside(stations, 2)[0]
        bulges = norms(points[:, [1, 3]] - (points[:, [0, 2]] + points[:, [2, 4]]) / 2).max(axis=0)
        depth, patches = size / 4, roller.patches
        skin = (
            1.5 * float(patches.table["error"][patches.labels[stations.faces % len(patches.labels)]].max())
            + size / 4000
        )
        while True:
            count = min(math.ceil(math.sqrt(4 * bulges.max() / depth) + 1e-9), 16)
            points, normals = roller.underside(stations, count)
            # The sections at its ends lie on other faces, and what overhangs a face is cut off anyway.
            own = np.arange(len(points))[is_own][1:-1]
            feet, ups = (each[own[:: len(own) // 64 + 1]].reshape(-1, 3) for each in (points, normals))
            is_on_face = self.is_solid(feet - skin * ups)
            probes = feet[is_on_face] - np.multiply.outer(
                np.maximum(np.array([0.5, 1.25]) * depth, skin), ups[is_on_face]
            )
            if depth < size / 1000 or self.is_solid(probes.reshape(-1, 3)).all():
                return np.concatenate([stations.centers[:, None], points, points - depth * normals], axis=1), bulges
            depth /= 4

    def _planes(self, stations: Stations) -> list[bool]:
        patches = self._roller.patches
        return [
            not patches.is_curved[faces].any() and np.ptp(patches.planes[faces], axis=0).max() < 1e-9
            for faces in stations.faces
        ]

    def exact(self, guide: Guide, extensions: Floats, is_closed: bool) -> Fitted | None:
        """None if the joint is neither straight nor circular, or if its section changes along it."""
        if self._roller.patches.doubts[np.r_[guide.edges, self._roller.patches.twins[guide.edges]] // 3].any():
            return None
        count = min(max(9, math.ceil(4 * guide.length / self._roller.size)), 257) | 1
        stations, slack = guide.stations(np.linspace(0, guide.length, count)), _EXACT * self._roller.noise
        if not (stations.is_found & (stations.sines > LEAST_SINE / 2)).all():
            return None
        whole = (
            stations
            if not extensions.any()
            else guide.stations(np.linspace(-extensions[0], guide.length + extensions[1], 2 * count))
        )
        key = np.stack([stations.centers, *stations.contacts, stations.corners], axis=1)
        corners, tangent = stations.corners, stations.tangents[0]
        if np.abs(cross(key - key[0], tangent)).max() <= slack:
            across = units(stations.contacts[0, 0] - corners[0])
            place = Affine.of(np.column_stack([across, cross(tangent, across), tangent]), corners[0])
            section = (self._sections(stations, slice(None))[0][0] - place.offset) @ place.linear[:, :2]
            first, second = (PLANE if is_plane else CURVED for is_plane in self._planes(stations))
            bead = StraightBead(
                section,
                self._roller.is_round,
                (first, second),
                -float(extensions[0]),
                float((corners[-1] - corners[0]) @ tangent + extensions[1]),
            )
            return Fitted(moved(bead.as_set(), place), whole, True)
        a, b = corners[[count // 3, 2 * count // 3]] - corners[0]
        if norms(axis := cross(a, b)) <= slack * guide.length:
            return None
        center = corners[0] + cross(dots(a, a) * b - dots(b, b) * a, axis) / (2 * dots(axis, axis))
        axis, outward = units(np.where(np.abs(axis) > 1e-13 * norms(axis), axis, 0)), units(corners[0] - center)
        place = Affine.of(np.column_stack([outward, cross(axis, outward), axis]), center)
        radial = units(corners - center)[:, None]
        flat = np.stack([dots(key - center, radial), (key - center) @ axis], axis=-1)
        if np.ptp(flat, axis=0).max() > slack:
            return None
        if self._roller.is_round and flat[0, 0, 0] < -slack:
            raise self._refusal(corners[count // 2])
        sections, bulges = self._sections(stations, slice(None))
        first, second = (
            PLANE if is_plane else CONE if bulge <= slack else CURVED
            for is_plane, bulge in zip(self._planes(stations), bulges, strict=True)
        )
        ring = RoundBead((sections[0] - center) @ place.linear[:, ::2], self._roller.is_round, (first, second)).as_set()
        turn = float(np.angle(complex(*(corners[-1] - center) @ place.linear[:, :2]))) % math.tau
        start, end = (0, turn) + extensions * (-1, 1) / max(float(flat[0, :, 0].min()), flat[0, 3, 0] / 2)
        if not is_closed and end - start < math.tau:
            walls = [
                inside(Plane((sign * math.sin(at), -sign * math.cos(at), 0.0), 0.0, 0.0))
                for at, sign in ((start, 1), (end, -1))
            ]
            ring &= (all_of if end - start < math.pi else any_of)(*walls)
        return Fitted(moved(ring, place), whole, False)

    def _pieces(self, guide: Guide, extensions: Floats) -> tuple[Floats, Stations]:
        """The spans of the guide on which cubics will do, and five stations on each."""
        beyond = [np.linspace(0, each, math.ceil(2 * each / self._roller.size) + 1)[1:] for each in extensions.tolist()]
        knots = np.r_[-beyond[0][::-1], guide.knots, guide.length + beyond[1]]
        spans, done = np.column_stack([knots[:-1], knots[1:]]), []
        for remaining in reversed(range(_HALVINGS + 1)):
            stations = guide.stations((spans[:, :1] + np.diff(spans) * _SHARES).ravel())
            key = np.stack([stations.centers, *stations.contacts], axis=1).reshape(len(spans), len(_SHARES), 3, 3)
            errors = norms(
                cross(
                    key[:, 2] - (9 * (key[:, 1] + key[:, 3]) - key[:, 0] - key[:, 4]) / 16, units(key[:, 4] - key[:, 0])
                )
            ).max(axis=1)
            sines, tangents = stations.sines.reshape(len(spans), -1), stations.tangents.reshape(len(spans), -1, 3)
            is_sound = stations.is_found.reshape(len(spans), -1).all(axis=1) & (sines > LEAST_SINE).all(axis=1)
            is_sound &= (dots(key[:, 4] - key[:, 0], tangents[:, 2:3]) > 0).all(axis=1)
            doubts = self._roller.patches.doubts[stations.faces].max(axis=0).reshape(len(spans), -1).max(axis=1)
            allowed = doubts.clip(_ACCURACY * self._roller.size, _ROUGH_ACCURACY * self._roller.size)
            is_done = is_sound & ((errors <= allowed) | (remaining == 0))
            done.append(spans[is_done])
            is_lost = (
                ~is_sound & (np.abs(sines).max(axis=1) > _FADING) & (spans[:, 0] >= 0) & (spans[:, 1] <= guide.length)
            )
            if remaining == 0 and is_lost.any():
                raise self._refusal(stations.corners[len(_SHARES) * is_lost.argmax()])
            spans = (spans[~is_done] @ np.array([(1, 0.5, 0.5, 0), (0, 0.5, 0.5, 1)])).reshape(-1, 2)
            if len(spans) == 0:
                break
        spans = np.concatenate(done)
        spans = spans[np.argsort(spans[:, 0])]
        return spans, guide.stations((spans[:, :1] + np.diff(spans) * _SHARES[[0, 1, 3, 4]]).ravel()) if len(
            spans
        ) else stations

    def curved(self, guide: Guide, extensions: Floats, is_closed: bool) -> list[Fitted]:
        """In order. There are several if the joint fades away in places, or if its two ends might overlap."""
        spans, stations = self._pieces(guide, extensions)
        if len(spans) == 0:
            return []
        is_own = ((spans[:, 0] >= 0) & (spans[:, 1] <= guide.length)).repeat(4)
        points = self._sections(stations, np.flatnonzero(is_own))[0].reshape(len(spans), 4, -1, 3)
        is_joined = spans[1:, 0] == spans[:-1, 1]
        points[1:, 0][is_joined] = points[:-1, 3][is_joined]
        nets = np.einsum("ij,njpd->nipd", _TO_BEZIER, points)
        cosines = dots(*units(stations.contacts - stations.centers))
        first, second = (PLANE if is_plane else CURVED for is_plane in self._planes(stations))
        is_closed = is_closed and bool(is_joined.all()) and spans[0, 0] == 0 and spans[-1, 1] == guide.length
        runs = [run for run in np.split(np.arange(len(spans)), np.flatnonzero(~is_joined) + 1) if is_own[4 * run].any()]
        if extensions.all() and len(runs) == 1 and len(run := runs[0]) > 3:
            runs = [run[: len(run) // 2 + 1], run[len(run) // 2 :]]
        fitted = []
        for run in runs:
            bead = CurvedBead(
                nets[run], self._roller.is_round, (first, second), math.acos(max(float(cosines.min()), -1)), is_closed
            )
            own = (4 * run[:, None] + np.arange(4)).ravel()
            fitted.append(Fitted(bead.as_set(), stations.at(own), False))
        return fitted
