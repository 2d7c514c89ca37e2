"""Cut a bead off on the faces that it runs out on or overhangs, and mitre it with its neighbours."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....intervals.boxes import Affine
from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ...bodies.profiles.disc import Disc
from ...bodies.profiles.polygon import Polygon
from ...bodies.solids.ball import Ball
from ...bodies.solids.box import Box
from ...bodies.sweeps.extrusion import Extrusion
from ...bodies.sweeps.revolution import Revolution
from ...facets.surfaces import SurfaceKind
from ...facets.vector_arrays import box_of, grown_box, norms
from ...rewriting import all_of, any_of
from ...sets import Set, inside, moved
from .bead_fitting import Fitted
from .boundary import NONE
from .ends import End
from .rolling import Roller

_SPARE = 1.3  # a cut acts within a box, which is this much larger than the part of the bead that it must cover
_OVERHANG = 1e3  # roundings: a contact further than this past a face's edge overhangs it
_ON_AXIS = 1e-9  # of its radius: a circle whose centre is this near the axis revolves to a ball
_FLATTEST = 1000  # a circle whose radius is so many times the box's size is taken as its tangent
_PROBE = 1e-3  # of the fillet's size: the depth at which a face's solid side is tested


def trimmed(roller: Roller, bead: Fitted, ends: list[End]) -> Set:
    return all_of(bead.shape, *_end_limits(roller, bead, ends), *_side_limits(roller, bead, ends))


def _only_near(box: Floats, kept: Set) -> Set:
    """The set that is `kept` within the box, and everything outside it."""
    return ~(Box(box).as_set() - kept)


def _end_limits(roller: Roller, bead: Fitted, ends: list[End]) -> Iterator[Set]:
    for end in ends:
        near = grown_box(np.array([end.point, end.point]), _SPARE * (end.extension + end.width + roller.size / 4))
        if end.blunting is not None:
            yield _only_near(near, end.blunting)
        for face in end.end_faces:
            mitred = end.neighbours[face].bead if face in end.neighbours else None
            yield _limit(roller, bead, face // 3, end.point, near, [mitred.shape] if mitred else [])


def _side_limits(roller: Roller, bead: Fitted, ends: list[End]) -> Iterator[Set]:
    """The cuts along a bead's sides, where a face is too narrow for it."""
    boundary, stations = roller.boundary, bead.stations
    sides, indices = np.nonzero((stations.stops != NONE) & boundary.is_convex[stations.stops])
    beyond, contacts = boundary.twins[stations.stops[sides, indices]] // 3, stations.contacts[sides, indices]
    is_over = boundary.heights(beyond, contacts)[0] > _OVERHANG * roller.noise
    for end in ends:  # past its end, a bead is meant to leave its own faces
        is_near = np.abs(contacts - end.point).max(axis=1) < end.extension + end.width
        end_regions = boundary.regions[np.array(end.end_faces, int) // 3]
        is_over &= ~(is_near & np.isin(boundary.regions[beyond], end_regions))
    spacing = float(norms(np.diff(stations.corners, axis=0)).max(initial=0))
    for face in np.unique(boundary.face_numbers[beyond[is_over]]).tolist():
        own = np.flatnonzero(is_over & (boundary.face_numbers[beyond] == face))
        width = float(norms(np.diff(stations.contacts[:, indices[own]], axis=0)).max())
        near, middle = grown_box(box_of(contacts[own]), spacing + _SPARE * width + roller.size / 2), own[len(own) // 2]
        yield _limit(roller, bead, int(beyond[middle]), contacts[middle], near, [])


def _limit(roller: Roller, bead: Fitted, triangle: int, point: Floats, near: Floats, others: list[Set]) -> Set:
    """What is behind a face, or in other beads. It acts only near a point if the bead may curve back past the face."""
    kept = any_of(_behind(roller, triangle, point, near), *others)
    return kept if bead.is_straight and not roller.boundary.is_curved[triangle] else _only_near(near, kept)


def _behind(roller: Roller, triangle: int, point: Floats, box: Floats) -> Set:
    """The solid side of a face's surface, extended over a box; or of its tangent plane, if it is not standard."""
    (point,), (normal,) = roller.projected(np.array([triangle]), point[None])
    surface = roller.boundary.table[roller.boundary.labels[triangle]]
    to_own, shift = surface["frame"][:, :3], surface["frame"][:, 3]
    size = 2 * float(np.abs(box @ to_own.T + shift).max() + norms(box[1] - box[0]) * np.abs(surface["frame"]).max())
    if (solid := _standard_solid(surface, point @ to_own[2] + shift[2], size)) is None:
        return inside(Plane.through(point, normal))
    linear = np.linalg.inv(to_own)
    solid = moved(solid, Affine.of(linear, -linear @ shift))
    return solid if solid.contains(point - _PROBE * roller.size * normal)[0] else ~solid


def _standard_solid(surface: Any, level: float, size: float) -> Set | None:
    """The ball, cylinder, torus or cone that a surface bounds, in its own frame, for `size` above and below a level."""
    (uu, uv, vv), (by_u, by_v) = surface["quadratic"].tolist(), surface["linear"].tolist()
    constant = float(surface["constant"])
    if (
        surface["turn"]
        or surface["growth"].any()
        or surface["kind"] not in (SurfaceKind.EXTRUDED, SurfaceKind.REVOLVED)
    ):
        return None
    is_revolved, origin = surface["kind"] == SurfaceKind.REVOLVED, surface["origin"]
    if uu == vv != 0 and uv == 0:
        center = origin - np.array([by_u, by_v]) / (2 * uu)
        radius = math.sqrt((by_u**2 + by_v**2) / (4 * uu * uu) - constant / uu)
        if is_revolved and abs(center[0]) < _ON_AXIS * radius:
            return Ball(radius).as_set().translate((0, 0, center[1]))
        if radius < _FLATTEST * size:
            disc = Disc(radius).as_set().translate((*center, 0))
            return (Revolution(disc, 360.0) if is_revolved else Extrusion(disc, 2 * size, 0.0, (1.0, 1.0))).as_set()
    elif is_revolved and uu == vv == 0 and by_u != 0:
        heights = level + np.array([-size, size])
        radii = origin[0] - (by_v * (heights - origin[1]) + constant) / by_u
        left = min(radii.min(), 0) - size
        section = Polygon.within(np.column_stack([[*radii, left, left], heights[[0, 1, 1, 0]]]))
        return Revolution(section, 360.0).as_set()
    return None
