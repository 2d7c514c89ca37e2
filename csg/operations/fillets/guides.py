"""Guides: rough paths along a joint, each place of which is solved for a cross-section."""

import numpy as np

from ....runtime.arrays import Floats, Ints
from ...facets.vector_arrays import cross, norms, units
from .rolling import Roller, Stations


class Guide:
    """A joint's half-edges as a polyline, on which a place is a distance from its start."""

    def __init__(self, roller: Roller, edges: Ints) -> None:
        boundary = roller.boundary
        self.edges, self._roller = edges, roller
        self._points = boundary.vertices[np.r_[boundary.starts[edges], boundary.ends[edges[-1]]]]
        self._places = np.r_[0, np.cumsum(norms(np.diff(self._points, axis=0)))]
        self.length = float(self._places[-1])
        # Where two bodies' facets cross, edges may be too short to have a direction. Knots are kept further apart.
        knots, spacing = [0], min(roller.size / 4, self.length / 16)
        for index, place in enumerate(self._places.tolist()):
            if min(place - self._places[knots[-1]], self.length - place) > spacing:
                knots.append(index)
        self.knots = self._places[[*knots, -1]]

    def _on(self, places: Floats, knots: Floats) -> tuple[Floats, Floats]:
        """The points at some places on the polyline through these knots, extended; and its headings there."""
        corners = self._points[np.searchsorted(self._places, knots)]
        piece = (np.searchsorted(knots, places) - 1).clip(0, len(knots) - 2)
        steps = np.diff(corners, axis=0)[piece]
        return corners[piece] + steps * ((places - knots[piece]) / np.diff(knots)[piece])[:, None], units(steps)

    def stations(self, places: Floats) -> Stations:
        """The cross-sections at some places, which may lie beyond the joint's ends."""
        within = places.clip(0, self.length)
        edges = self.edges[(np.searchsorted(self._places, within) - 1).clip(0)]
        with np.errstate(all="ignore"):
            return self._roller.stations(edges, self._on(within, self._places)[0], *self._on(places, self.knots), None)


class TipGuide(Guide):
    """A short guide across the tip of a sharp edge, as if that were blunted by a narrow face with this normal.

    The half-edge is at the tip, and its twin is on the face that the sharp edge stands on.
    """

    def __init__(self, roller: Roller, edge: int, tip: Floats, normal: Floats, width: float) -> None:
        boundary = roller.boundary
        self.edges, self._roller = np.array([edge]), roller
        self.length = width / 4
        self.knots = np.array([0, self.length])
        self._tip = tip
        self._heading = units(cross(boundary.normal_at(boundary.twins[edge], tip), normal))
        self._plane = boundary.add_plane(tip, normal)

    def stations(self, places: Floats) -> Stations:
        headings, tips = np.tile(self._heading, (len(places), 1)), np.tile(self._tip, (len(places), 1))
        guesses = tips + headings * (places - self.length / 2)[:, None]
        with np.errstate(all="ignore"):
            return self._roller.stations(self.edges.repeat(len(places)), tips, guesses, headings, self._plane)
