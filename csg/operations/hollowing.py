"""Hollow solids. To leave a face out, the solid is continued through it before it is shrunk to make the cavity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import uniform_scale
from ...runtime.arrays import Floats
from ...runtime.checks import direction
from ...runtime.errors import Error
from ..bodies.base import Body
from ..bodies.solids.box import Box, RoundedBox
from ..bodies.solids.cone import Cone, RoundedCylinder
from ..bodies.sweeps.extrusion import Extrusion
from ..bodies.sweeps.revolution import Revolution
from ..implicit.offsets import united_parts
from ..rewriting import all_of, any_of, unwrapped
from ..sets import EMPTY, EVERYTHING, Set, moved
from ..shapes.standard import halfspace
from ..styles import first_style, with_style
from .offsets import offset

_FLUSH = 1e-9  # radians, or a share of the size: what rounding may leave between two planes that are one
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
    if openings is None:
        return []
    is_list = isinstance(openings, list | tuple | set | np.ndarray) and all(
        isinstance(each, str | list | tuple | np.ndarray) for each in openings
    )
    units = [direction(each, "open") for each in (openings if is_list else [openings])]
    return list({tuple(unit): unit for unit in units}.values())


def _side(place: Affine, normal: Floats) -> tuple[int, int] | None:
    """The axis of a body's own frame that a direction runs along, and 0 for its lower end or 1 for its upper."""
    own = normal @ place.linear
    axis = int(np.abs(own).argmax())
    return (axis, int(own[axis] > 0)) if np.abs(np.delete(own, axis)).max() <= _FLUSH * abs(own[axis]) else None


def _plain_cavity(shape: Set, normals: Sequence[Floats], thickness: float, tolerance: float | None) -> Set | None:
    """For one box, cone or prism that is open at its own ends, which needs no search for faces."""
    node, place = unwrapped(shape)
    sides, scale = [_side(place, normal) for normal in normals], uniform_scale(place)
    if node._op != "body" or not scale or None in sides:
        return None
    is_open = np.zeros((2, 3), bool)
    for axis, end in filter(None, sides):
        is_open[end, axis] = True
    cavity = _body_cavity(node._detail, is_open, thickness / scale, tolerance and tolerance / scale)
    return None if cavity is None else with_style(moved(cavity, place), first_style(shape))


def _body_cavity(body: Body, is_open: Any, thickness: float, tolerance: float | None) -> Set | None:
    """`is_open` has a row for the lower sides and one for the upper."""
    growth = 2 * thickness * is_open * [[-1], [1]]
    (down, up), is_upright = growth[:, 2].tolist(), not is_open[:, :2].any()
    match body:
        case Box(corners):
            return offset(Box(corners + growth).as_set(), -thickness, tolerance)
        case Extrusion(profile, height, twist, taper) if is_upright and (not twist or taper[0] == taper[1]):
            bottom, top = (1 + np.subtract(taper, 1) * share for share in (down / height, 1 + up / height))
            if min(*bottom, *top) <= 0:
                return None
            start = profile if body.is_straight else profile.rotate(twist * down / height).scale((*bottom, 1))
            span, (x, y) = height + up - down, (top / bottom).tolist()
            longer: Body = Extrusion(start, span, twist * span / height, (x, y))
        case Cone(base, top, height) if is_upright and (base or not down) and (top or not up):
            slope = (top - base) / height
            up, down = min(up, top / -slope) if slope < 0 else up, max(down, -base / slope) if slope > 0 else down
            longer = Cone(max(base + slope * down, 0), max(top + slope * up, 0), height + up - down)
        case RoundedBox(half, radius):
            # Only the flat of each face is left out, so the rounded edges stay whole.
            core, shafts = half - max(radius, thickness), []
            for end, axis in np.argwhere(is_open).tolist():
                if np.delete(half - radius, axis).min() <= 0:
                    return None
                corners = np.array([-core, core])
                corners[end, axis] = (2 * end - 1) * (half[axis] + thickness)
                shafts += [Box(corners).as_set()] if (corners[0] < corners[1]).all() else []
            return any_of(offset(body.as_set(), -thickness, tolerance), *shafts)
        case RoundedCylinder(radius, height, rim) if is_upright and rim < radius:
            bore, inset = radius - max(rim, thickness), max(rim, thickness)
            low, high = -height / 2 + (down or inset), height / 2 + (up or -inset)
            is_bored = bore > 0 and high > low
            shaft = Cone(bore, bore, high - low).as_set().translate((0, 0, (high + low) / 2)) if is_bored else EMPTY
            return any_of(offset(body.as_set(), -thickness, tolerance), shaft)
        case _:
            return None
    return offset(longer.as_set(), -thickness, tolerance).translate((0, 0, (up + down) / 2))


def _outermost_faces(shape: Set, normals: Sequence[Floats]) -> list[_Face]:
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
        level, slack = float((probes @ normal).max()), _NEARLY_FLUSH * size
        probes = probes[probes @ normal >= level - slack]
        # A file's face is only nearly flat, and its mirror image must overlap it all over.
        level, probes = level - 4 * float(np.ptp(probes @ normal)), probes + step
        faces.append(_Face(normal, level, probes, bool((mesh.vertices @ normal).max() <= level + slack)))
    return faces


def _cavity(shape: Set, faces: Sequence[_Face], thickness: float, tolerance: float | None) -> Set:
    """An intersection shrinks part by part, so only the parts that have those faces are continued."""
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
    """Whether it is the half-space that has this face, or the outside of something that stands on its plane."""
    node = unwrapped(part)[0] if part._op != "complement" else unwrapped(~part)[0]
    if node._op == "solid" and node._detail.kind == "plane":
        return face.is_outermost
    if part._op != "complement" or not (extent := (~part)._extent).is_bounded:
        return False
    corners = np.array(extent)
    return face.is_outermost and (corners * face.normal).min(axis=0).sum() >= face.level - _FLUSH * abs(corners).max()


def _mirrored_cavity(shape: Set, faces: Sequence[_Face], thickness: float, tolerance: float | None) -> Set:
    """With its mirror image in a face's plane, a solid loses that face and gains no surface nearer than its own."""
    whole, limits = shape, []
    for face in faces:
        behind = halfspace(face.normal, face.level * face.normal)
        is_clear = face.is_outermost and all(other is face or other.normal @ face.normal < _FLUSH for other in faces)
        whole = _doubled(whole, face, thickness) if is_clear else whole | _mirrored(whole & behind, face)
        limits += [] if face.is_outermost else [behind]
    cavity = offset(whole, -thickness, tolerance)
    return all_of(cavity, *limits) | offset(shape, -thickness, tolerance) if limits else cavity


def _mirrored(shape: Set, face: _Face) -> Set:
    return shape.mirror(face.normal).translate(2 * face.level * face.normal)


def _doubled(shape: Set, face: _Face, thickness: float) -> Set:
    """A solid of revolution that is open at an end stays one, whose offset is exact."""
    node, place = unwrapped(shape)
    side = _side(place, face.normal)
    if isinstance(node._detail, Revolution) and side and side[0] == 2:
        level = (face.level - place.offset @ face.normal) / (face.normal @ place.linear)[2]
        profile = node._detail.profile
        both = profile | profile.mirror("y").translate((0, 2 * level, 0))
        return with_style(moved(replace(node._detail, profile=both).as_set(), place), first_style(shape))
    return (shape | _mirrored(shape, face)) & halfspace(face.normal, (face.level + 1.5 * thickness) * face.normal)
