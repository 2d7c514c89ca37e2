"""Convex hulls of sets, profiles and points."""

from collections.abc import Iterable, Iterator
from typing import overload

import numpy as np

from ....intervals.boxes import IDENTITY, ROUNDING
from ....runtime.arguments import Points
from ....runtime.arrays import Floats
from ....runtime.checks import point_array
from ....runtime.errors import Error
from ...bodies.derived.hulls import FlatHull, Hull
from ...bodies.polyhedra.convex import ConvexPolyhedron
from ...bodies.polyhedra.polyhedron import Polyhedron
from ...bodies.profiles.polygon import Polygon
from ...bodies.profiles.rectangle import Rectangle
from ...bodies.solids.box import Box
from ...bodies.sweeps.extrusion import Extrusion
from ...facets.derived.hulls import convex_ring, hull_around
from ...facets.vector_arrays import corners_of
from ...sets import EMPTY, Set, as_set, combine, moved, unpacked
from ...shapes.sizes import checked_span
from ...styles import first_style, with_style
from ..profiles import Profile, prism_of
from .operands import Piece, Prism, bounded, pieces_of, prism_in

_NO_POINTS = np.empty((0, 3))


@overload
def hull(points: Profile | Iterable[Profile], *more: Profile | Iterable[Profile]) -> Profile: ...
@overload
def hull(points: Set | Iterable[Set] | Points, *more: Set | Iterable[Set]) -> Set: ...
def hull(points: object = (), *more: object) -> Set | Profile:
    """The convex hull of `(n, 3)` points; or of any number of sets, or of profiles, or lists of those.

    Profiles give a profile, and the rest give a set. Round parts stay round.
    """
    is_array = not more and isinstance(points, np.ndarray) and points.dtype != object
    given = [] if is_array else unpacked((points, *more))
    if not (given or is_array):
        raise Error("A hull needs sets, profiles, or points that span a volume, but it was given none.")
    if not more and not any(isinstance(each, Set | Profile) for each in given):
        listed = given if isinstance(points, Iterator) else points
        return ConvexPolyhedron.of(checked_span(point_array(listed, "points"), "points")).as_set()
    is_flat = isinstance(given[0], Profile)
    result = hull_of_set(combine("union", map(prism_of if is_flat else as_set, given)), is_flat)
    return Profile(result) if is_flat else result


def hull_of_set(shape: Set, is_flat: bool) -> Set:
    """The hull of a set, or of a profile's prism. It is empty if it has no volume, or for a profile no area."""
    pieces = list(pieces_of(shape))
    points, curved = _corners_and_curves(pieces)
    if not curved:
        result = _polyhedral(points, is_flat)
    elif not is_flat and (prism := _as_one_prism(pieces)) is not None:
        result = prism
    else:
        parts = (bounded(piece.placed(), is_flat, "A hull") for piece in curved)
        sets = tuple(each for each in parts if not each._extent.is_empty)
        result = (FlatHull if is_flat else Hull)(sets, points).as_set() if sets else _polyhedral(points, is_flat)
    return result if result is EMPTY else with_style(result, first_style(shape))


def _polyhedral(points: Floats, is_flat: bool) -> Set:
    if is_flat:
        return Polygon.within(ring) if len(points) and len(ring := convex_ring(points[:, :2])) else EMPTY
    corners = hull_around(points, _NO_POINTS, 0.0).vertices if len(points) else points
    return ConvexPolyhedron(corners).as_set() if len(corners) else EMPTY


def _corners_and_curves(pieces: list[Piece]) -> tuple[Floats, list[Piece]]:
    """The corners of the pieces that are polyhedra or polygons, and the other pieces."""
    found, curved, pending = [_NO_POINTS], [], pieces[::-1]
    while pending:
        piece = pending.pop()
        body = piece.shape._detail if piece.shape._op == "body" else None
        if isinstance(body, Hull | FlatHull):
            inner = (each for part in body.pieces for each in pieces_of(part))
            pending += [Piece(each.shape, piece.place.after(each.place)) for each in inner]
            found.append(piece.place(body.corners))
        elif (corners := _corners_of(body)) is not None:
            found.append(piece.place(corners))
        else:
            curved.append(piece)
    return np.concatenate(found), curved


def _corners_of(body: object) -> Floats | None:
    match body:
        case Box(corners):
            return corners_of(corners)
        case ConvexPolyhedron(points) | Polyhedron(points):
            return points
        case Polygon(points):
            return np.column_stack([points, np.zeros(len(points))])
        case Rectangle(half, 0):
            return corners_of(np.outer((-1, 1), (*half, 0)))
        case Extrusion(profile, height, 0, taper):
            ring, curved = _corners_and_curves(list(pieces_of(profile)))
            if not curved:
                return np.concatenate([ring * (1, 1, 0) - (0, 0, height / 2), ring * (*taper, 0) + (0, 0, height / 2)])
    return None


def _as_one_prism(pieces: list[Piece]) -> Set | None:
    """The hull of pieces that are all prisms between the same two planes; else None."""
    frame, prisms = pieces[0].place, []
    for piece in pieces:
        if (prism := prism_in(piece, frame)) is None:
            return None
        prisms.append(prism)
        margin = ROUNDING * (abs(prism.bottom) + abs(prism.top) + frame.reach)
        if max(abs(prism.bottom - prisms[0].bottom), abs(prism.top - prisms[0].top)) > margin:
            return None
    profile = hull_of_set(combine("union", (each.profile for each in prisms)), True)
    if profile is EMPTY:
        return EMPTY
    solid = Prism(profile, prisms[0].bottom, prisms[0].top).as_set()
    return solid if frame is IDENTITY else moved(solid, frame)
