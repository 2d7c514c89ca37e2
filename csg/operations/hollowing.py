"""Hollow solids. To leave a face out, the solid is continued through it before it is shrunk to make the cavity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import uniform_scale
from ...runtime.arrays import Bools, Floats
from ...runtime.checks import direction
from ...runtime.errors import Error
from ..bodies.base import Body
from ..bodies.solids.box import Box, RoundedBox
from ..bodies.solids.cone import Cone, RoundedCylinder
from ..bodies.sweeps.extrusion import Extrusion
from ..bodies.sweeps.revolution import Revolution
from ..rewriting import all_of, any_of, united_parts, unwrapped
from ..sets import EMPTY, EVERYTHING, Set, moved
from ..shapes.standard import halfspace
from ..styles import first_style, with_style
from .offsets import offset

_FLUSH = 1e-9  # radians, or of the size: what rounding may leave between two planes that are one
_NEARLY_FLUSH = 1e-5  # the same for a face in a file of float32, or of six digits
_PROBE = 1e-7  # of the size: far less than any facet of a round face sags


class _Face(NamedTuple):
    normal: Floats
    level: float  # along the normal
    probes: Floats  # points just outside it
    is_outermost: bool  # nothing of the solid lies beyond its plane


def shell(shape: Set, thickness: float, tolerance: float | None, openings: Any) -> Set:
    normals = _directions(openings)
    if not normals:
        return shape - offset(shape, -thickness, tolerance)
    cavity = _plain_cavity(shape, normals, thickness, tolerance)
    if cavity is None:
        cavity = _cavity(shape, _outermost_faces(shape, normals), thickness, tolerance)
    if cavity._extent.is_empty:
        raise Error(f"A wall of {thickness:g} fills the whole set, so there is no cavity to open. Make it thinner.")
    return shape - cavity


def _directions(openings: Any) -> list[Floats]:
    """The distinct unit vectors that a user's `open` names."""
    if openings is None:
        return []
    is_list = isinstance(openings, list | tuple | set | np.ndarray) and all(
        isinstance(each, str | list | tuple | np.ndarray) for each in openings
    )
    units = [direction(each, "open") for each in (openings if is_list else [openings])]
    return list({tuple(unit): unit for unit in units}.values())


def _side(place: Affine, normal: Floats) -> tuple[int, int] | None:
    """The axis of a body's own frame that a normal runs along, and 0 for its lower end or 1 for its upper; or None."""
    own = normal @ place.linear
    axis = int(np.abs(own).argmax())
    return (axis, int(own[axis] > 0)) if np.abs(np.delete(own, axis)).max() <= _FLUSH * abs(own[axis]) else None


def _plain_cavity(shape: Set, normals: Sequence[Floats], thickness: float, tolerance: float | None) -> Set | None:
    """The cavity in one box, cone or prism that is open at its own ends, which needs no search for faces; else None."""
    node, place = unwrapped(shape)
    sides, scale = [_side(place, normal) for normal in normals], uniform_scale(place)
    if node._op != "body" or not scale or None in sides:
        return None
    is_open = np.zeros((2, 3), bool)
    for axis, end in filter(None, sides):
        is_open[end, axis] = True
    cavity = _body_cavity(node._detail, is_open, thickness / scale, tolerance and tolerance / scale)
    return None if cavity is None else with_style(moved(cavity, place), first_style(shape))


def _body_cavity(body: Body, is_open: Bools, thickness: float, tolerance: float | None) -> Set | None:
    """The cavity in a body, or None if it has no plain one. `is_open` has a row for the lower sides, then the upper."""
    growth = 2 * thickness * is_open * [[-1], [1]]
    (down, up), is_upright = growth[:, 2].tolist(), not is_open[:, :2].any()

    def shrunk(solid: Body) -> Set:
        return offset(solid.as_set(), -thickness, tolerance)

    longer: Body | None = None
    match body:
        case Box(corners):
            return shrunk(Box(corners + growth))
        case RoundedBox():
            shafts = _box_shafts(body, is_open, thickness)
            return None if shafts is None else any_of(shrunk(body), *shafts)
        case RoundedCylinder(radius, _, rim) if is_upright and rim < radius:
            return any_of(shrunk(body), _cylinder_shaft(body, down, up, thickness))
        case Extrusion(_, _, twist, taper) if is_upright and (not twist or taper[0] == taper[1]):
            longer = _longer_extrusion(body, down, up)
        case Cone(base, top, height) if is_upright and (base or not down) and (top or not up):
            slope = (top - base) / height
            if slope < 0:  # it goes no further than its apex
                up = min(up, top / -slope)
            elif slope > 0:
                down = max(down, -base / slope)
            longer = Cone(max(base + slope * down, 0), max(top + slope * up, 0), height + up - down)
    return None if longer is None else shrunk(longer).translate((0, 0, (up + down) / 2))


def _longer_extrusion(body: Extrusion, down: float, up: float) -> Extrusion | None:
    """An extrusion with its ends moved along z, and centred again. None if its taper would pass through a point."""
    height, twist = body.height, body.twist
    bottom, top = (1 + np.subtract(body.taper, 1) * fraction for fraction in (down / height, 1 + up / height))
    if min(*bottom, *top) <= 0:
        return None
    start = body.profile if body.is_straight else body.profile.rotate(twist * down / height).scale((*bottom, 1))
    span, (x, y) = height + up - down, (top / bottom).tolist()
    return Extrusion(start, span, twist * span / height, (x, y))


def _box_shafts(body: RoundedBox, is_open: Bools, thickness: float) -> list[Set] | None:
    """A hole through the flat of each open face, so that the rounded edges stay whole. None if a face has no flat."""
    core, shafts = body.half - max(body.radius, thickness), []
    for end, axis in np.argwhere(is_open).tolist():
        if np.delete(body.half - body.radius, axis).min() <= 0:
            return None
        corners = np.array([-core, core])
        corners[end, axis] = (1 if end else -1) * (body.half[axis] + thickness)
        if (corners[0] < corners[1]).all():
            shafts.append(Box(corners).as_set())
    return shafts


def _cylinder_shaft(body: RoundedCylinder, down: float, up: float, thickness: float) -> Set:
    """A hole through the flat of each open end."""
    inset = max(body.rim, thickness)
    bore, low, high = body.radius - inset, -body.height / 2 + (down or inset), body.height / 2 + (up or -inset)
    if bore <= 0 or high <= low:
        return EMPTY
    return Cone(bore, bore, high - low).as_set().translate((0, 0, (high + low) / 2))


def _outermost_faces(shape: Set, normals: Sequence[Floats]) -> list[_Face]:
    """The furthest flat face toward each normal, which is sought on the solid's mesh."""
    mesh = shape.mesh()
    size, centers, faces = float(np.ptp(mesh.vertices, axis=0).max()), mesh.triangles_center, []
    for normal in normals:
        probes = centers[np.linalg.norm(mesh.face_normals - normal, axis=1) <= _NEARLY_FLUSH]
        # The facet of a round face may point this way too, but its middle is off the surface.
        step = _PROBE * size * normal
        probes = probes[shape.contains(probes - step) & ~shape.contains(probes + step)]
        if not len(probes):
            facing = ", ".join(f"{each + 0:g}" for each in normal)
            raise Error(f"The set has no flat face toward ({facing}) to leave open. Subtract a shape to cut a hole.")
        level, margin = float((probes @ normal).max()), _NEARLY_FLUSH * size
        probes = probes[probes @ normal >= level - margin]
        # A file's face is only nearly flat, and its mirror image must overlap it all over.
        level -= 4 * float(np.ptp(probes @ normal))
        faces.append(_Face(normal, level, probes + step, bool((mesh.vertices @ normal).max() <= level + margin)))
    return faces


def _cavity(shape: Set, faces: Sequence[_Face], thickness: float, tolerance: float | None) -> Set:
    """The cavity in any solid. An intersection shrinks part by part, so only parts with open faces are continued."""
    cavities = []
    for part in (~each for each in united_parts(~shape)):
        own = [face for face in faces if not part.contains(face.probes).all()]
        if not own:
            cavities.append(offset(part, -thickness, tolerance))
        elif any(_only_cuts_beyond(part, face) for face in own):
            cavities.append(EVERYTHING)
        elif not part._extent.is_bounded:
            return _mirrored_cavity(shape, faces, thickness, tolerance)
        else:
            normals = [face.normal for face in own]
            plain = _plain_cavity(part, normals, thickness, tolerance)
            cavities.append(plain if plain is not None else _mirrored_cavity(part, own, thickness, tolerance))
    return all_of(*cavities)


def _only_cuts_beyond(part: Set, face: _Face) -> bool:
    """Whether a part is the half-space that has this face, or the outside of something that stands on its plane."""
    node = unwrapped(part)[0] if part._op != "complement" else unwrapped(~part)[0]
    if node._op == "solid" and node._detail.kind == "plane":
        return face.is_outermost
    if part._op != "complement" or not (extent := (~part)._extent).is_bounded:
        return False
    corners = np.array(extent)
    return face.is_outermost and (corners * face.normal).min(axis=0).sum() >= face.level - _FLUSH * abs(corners).max()


def _mirrored_cavity(shape: Set, faces: Sequence[_Face], thickness: float, tolerance: float | None) -> Set:
    """The cavity found by mirroring the solid in each face, which loses that face and gains no nearer surface."""
    whole, limits = shape, []
    for face in faces:
        behind = halfspace(face.normal, face.level * face.normal)
        is_clear = face.is_outermost and all(other is face or other.normal @ face.normal < _FLUSH for other in faces)
        whole = _doubled(whole, face, thickness) if is_clear else whole | _mirrored(whole & behind, face)
        if not face.is_outermost:
            limits.append(behind)
    cavity = offset(whole, -thickness, tolerance)
    return all_of(cavity, *limits) | offset(shape, -thickness, tolerance) if limits else cavity


def _mirrored(shape: Set, face: _Face) -> Set:
    return shape.mirror(face.normal).translate(2 * face.level * face.normal)


def _doubled(shape: Set, face: _Face, thickness: float) -> Set:
    """The solid with its mirror image in a face. One of revolution stays so, since its offset is then exact."""
    node, place = unwrapped(shape)
    side = _side(place, face.normal)
    if isinstance(node._detail, Revolution) and side and side[0] == 2:
        level = (face.level - place.offset @ face.normal) / (face.normal @ place.linear)[2]
        profile = node._detail.profile
        both = profile | profile.mirror("y").translate((0, 2 * level, 0))
        return with_style(moved(replace(node._detail, profile=both).as_set(), place), first_style(shape))
    return (shape | _mirrored(shape, face)) & halfspace(face.normal, (face.level + 1.5 * thickness) * face.normal)
