"""The blend at each joint of a union.

Each joint has a blend: the air between its two faces and the rolling ball, or the chamfer. Both faces are flared by
it, and what lies in both flared sets is added. So a blend ends on the sets' own neighbouring faces, blends meet in
mitres, and nothing is added where there is no joint.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ....intervals.boxes import Affine, Extent
from ....polynomials.formulas.expression import Field, call
from ....polynomials.formulas.gradients import dot
from ....primitives.base import Primitive
from ....primitives.choice import primitive_for
from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ...rewriting import all_of, any_of, has_sheets, held_by, negated, rewritten, without_xor
from ...scene import Scene, flatten, merged
from ...sets import Set, inside, moved
from ...tokens import Operator, is_literal, operator_token, primitive_of, renumbered
from ..analytic import Surface, common_axis, cross_section, meridians, prism_frames, surface_of
from ..distance_fields import distance_near
from ..lines_and_circles import NEGLIGIBLE, Curve, crossings, half_plane, inner_product, sector
from ..warps.revolutions import revolved
from .joints import Face, Joint, find_joints

_WINDOW_MARGINS = 1e-3 * np.array([[-1.0, -1.1, -1.2], [1.37, 1.61, 1.93]])  # uneven, to miss planes of symmetry
_FURTHEST_JOINT = 4  # magnitudes from the origin, where both sets are unbounded
_STEADY = 1e-9  # cosines that vary by less than this are one constant, which keeps the blend a simple formula
_LEAST_SINE_SQUARED = 1e-6  # keeps a chamfer's formula defined where its faces are tangent


def blended_union(sets: Sequence[Set], size: float, is_round: bool, regions: Sequence[Extent]) -> Set:
    """The union of some sets with a fillet or a chamfer at each joint. `regions` bound the sets' surfaces."""
    scenes, added = _sharing_primitives(sets), []
    regions = [region.padded() for region in regions]
    magnitude = max((primitive.coordinate_magnitude for primitive in scenes[0].primitives), default=0.0)
    lowers, uppers = np.array(regions).transpose(1, 0, 2)
    for a, b in combinations(range(len(sets)), 2):
        common = regions[a].overlap(regions[b])
        if not common.is_empty:
            window = _window(common, magnitude, size)
            near = np.flatnonzero(((lowers <= window[1]) & (uppers >= window[0])).all(axis=1))
            first, second, around = _compacted(scenes[a], scenes[b], _united([scenes[k] for k in near]))
            if joints := find_joints(first, second, around, window):
                added.append(held_by(_flared(first, second, joints, size, is_round), _room(common, joints, size)))
    return any_of(*sets, *added)


def _sharing_primitives(sets: Sequence[Set]) -> list[Scene]:
    """Each set's scene, over one list of primitives in which flush faces are one."""
    scenes = [flatten(without_xor(each)) for each in sets]
    if any(map(has_sheets, scenes)):
        raise Error("A fillet or chamfer joins solids, not sheets. Give the sheet a thickness with .thicken(t).")
    firsts = np.cumsum([0, *(len(scene.primitives) for scene in scenes)])
    programs = [
        renumbered(scene.program, first + np.arange(len(scene.primitives)))
        for scene, first in zip(scenes, firsts, strict=False)
    ]
    primitives = [primitive for scene in scenes for primitive in scene.primitives]
    whole = merged(Scene(primitives, np.concatenate(programs), [], []))
    parts = np.split(whole.program, np.cumsum(list(map(len, programs)))[:-1])
    return [
        scene._replace(primitives=whole.primitives, program=part) for scene, part in zip(scenes, parts, strict=True)
    ]


def _united(scenes: Sequence[Scene]) -> Scene:
    program = np.concatenate([*(scene.program for scene in scenes), [operator_token(Operator.OR, len(scenes))]])
    return scenes[0]._replace(program=program)


def _compacted(*scenes: Scene) -> list[Scene]:
    """Scenes that share their primitives, without those that none of them uses."""
    tokens = np.concatenate([scene.program for scene in scenes])
    used = np.unique(primitive_of(tokens[is_literal(tokens)]))
    primitives, numbers = [scenes[0].primitives[index] for index in used], np.zeros(len(scenes[0].primitives), np.int64)
    numbers[used] = np.arange(len(used))
    return [scene._replace(primitives=primitives, program=renumbered(scene.program, numbers)) for scene in scenes]


def _window(common: Extent, magnitude: float, size: float) -> Floats:
    """The box in which to look for joints."""
    corners = np.array(common)
    magnitude = max(size, magnitude, *np.abs(corners[np.isfinite(corners)]))
    corners = corners.clip(-_FURTHEST_JOINT * magnitude, _FURTHEST_JOINT * magnitude)
    window: Floats = corners + max(float(np.ptp(corners, axis=0).max()), size) * _WINDOW_MARGINS
    return window


def _room(common: Extent, joints: Sequence[Joint], size: float) -> Extent:
    """A box that holds the blends. A ball in a narrow groove sits far from its bottom."""
    narrowest = min(float(joint.cosines.min()) for joint in joints)
    margin = 4 * size / math.sqrt((1 + narrowest) / 2)
    return Extent.of(np.array(common) + [[-margin], [margin]])


def _literal(primitive: Primitive, is_outside: bool) -> Set:
    return ~inside(primitive) if is_outside else inside(primitive)


def _flared(first: Scene, second: Scene, joints: Sequence[Joint], size: float, is_round: bool) -> Set:
    """What the blends at some joints add to the union of two sets."""
    primitives = first.primitives
    flares: list[dict[Face, list[Set]]] = [defaultdict(list), defaultdict(list)]
    for joint in joints:
        air = [negated(_literal(primitives[index], is_outside)) for index, is_outside in (joint.first, joint.second)]
        try:
            shape = _exact_blend(primitives, joint, size, is_round)
        except _Misfit:
            raise too_large(is_round, size, joint.points[len(joint.points) // 2]) from None
        blend = all_of(*air, _general_blend(primitives, joint, size, is_round) if shape is None else shape)
        flares[0][joint.first].append(blend)
        flares[1][joint.second].append(blend)

    def flaring(blends: dict[Face, list[Set]]) -> Callable[[int, bool], Set]:
        return lambda index, is_outside: any_of(_literal(primitives[index], is_outside), *blends[index, is_outside])

    blends = any_of(*(blend for each in flares[0].values() for blend in each))
    return all_of(blends, rewritten(first, flaring(flares[0])), rewritten(second, flaring(flares[1])))


def _exact_blend(primitives: Sequence[Primitive], joint: Joint, size: float, is_round: bool) -> Set | None:
    """The blend of a joint that is straight or circular, and the same all along; otherwise None."""
    surfaces: list[Surface] = []
    for index, is_outside in (joint.first, joint.second):
        if (surface := surface_of(primitives[index])) is None:
            return None
        surfaces.append((surface.flipped() if is_outside else surface).near(joint.points[0]))
    magnitude = max(primitives[index].coordinate_magnitude for index, _ in (joint.first, joint.second))
    for place in prism_frames(surfaces):
        first, second = (cross_section(surface, place) for surface in surfaces)
        if first and second:
            corners = _local(joint.points, place)[:, :2] @ (1, 1j)
            return moved(_flat_blend(first, second, corners, size, is_round, magnitude), place)
    if (axis := common_axis(surfaces)) is None:
        return None
    (first,), (second,) = (meridians(surface, axis) for surface in surfaces)
    x, y, z = _local(joint.points, axis).T
    corners = np.hypot(x, y) + 1j * z
    if is_round and min(_ball_center(first, second, corner, size).real for corner in corners) < -NEGLIGIBLE * size:
        raise _Misfit
    return moved(revolved(_flat_blend(first, second, corners, size, is_round, magnitude)), axis)


def _local(points: Floats, place: Affine) -> Floats:
    local: Floats = (points - place.offset) @ place.linear
    return local


def _flat_blend(first: Curve, second: Curve, samples: Any, size: float, is_round: bool, magnitude: float) -> Set:
    """The blends in the air of two curves, at each of their crossings that a sample lies on."""
    meetings, blends = crossings(first, second), []
    for index in sorted({int(np.abs(np.subtract(meetings, sample)).argmin()) for sample in samples}):
        corner = meetings[index]
        blend = (_arc if is_round else _bevel)(first, second, corner, size, magnitude)
        if len(meetings) == 2:
            other = meetings[1 - index]
            blend = all_of(blend, half_plane((corner + other) / 2, other - corner, magnitude))
        blends.append(blend)
    return any_of(*blends)


class _Misfit(Exception):
    """A blend does not fit at the joint that is being built."""


def too_large(is_round: bool, size: float, point: Floats) -> Error:
    """The error for a fillet or a chamfer that does not fit at a point."""
    name = "fillet" if is_round else "chamfer"
    place = ", ".join(f"{each:.4g}" for each in np.where(np.abs(point) > 1e-9 * size, point, 0).tolist())
    return Error(f"A {name} of {size:g} does not fit between the faces that meet at ({place}). Use a smaller one.")


def _ball_center(first: Curve, second: Curve, corner: complex, radius: float) -> complex:
    paths = first.offset(radius), second.offset(radius)
    if not (paths[0] and paths[1] and (centers := crossings(paths[0], paths[1]))):
        raise _Misfit
    return min(centers, key=lambda point: abs(point - corner))


def _arc(first: Curve, second: Curve, corner: complex, radius: float, magnitude: float) -> Set:
    center = _ball_center(first, second, corner, radius)
    a, b = -first.normal_at(center), -second.normal_at(center)
    wedge = sector(center, a, b, magnitude) if (b / a).imag > 0 else sector(center, b, a, magnitude)
    return all_of(wedge, Curve(center, 0j, -radius).solid(magnitude))


def _bevel(first: Curve, second: Curve, corner: complex, length: float, magnitude: float) -> Set:
    ends = []
    for curve, other in ((first, second), (second, first)):
        if not (points := crossings(curve, Curve(corner, 0j, length))):
            raise _Misfit
        ends.append(max(points, key=lambda point: inner_product(point - corner, other.normal_at(corner))))
    outward = 1j * (ends[1] - ends[0])
    bevel = half_plane(ends[0], outward * math.copysign(1, inner_product(outward, ends[0] - corner)), magnitude)
    if first.normal and second.normal:
        return bevel
    return all_of(bevel, Curve(corner, 0j, 1.25 * length).solid(magnitude))  # the line comes out of a circle again


def _general_blend(primitives: Sequence[Primitive], joint: Joint, size: float, is_round: bool) -> Set:
    """The blend of any joint: at each point, that between the tangent planes of its two faces there."""
    distances = []
    for (index, is_outside), slopes in ((joint.first, joint.first_slopes), (joint.second, joint.second_slopes)):
        distance = distance_near(primitives[index], joint.points, slopes)
        distances.append(distance.flipped() if is_outside else distance)
    (first, first_normal), (second, second_normal) = distances
    cosine: Field | float = float(np.median(joint.cosines))
    if first_normal and second_normal and np.ptp(joint.cosines) > _STEADY:
        cosine = dot(first_normal, second_normal)
    sine_squared = 1 - cosine**2
    if is_round:
        # From the ball's centre, the point lies between the two contacts, and further off than the radius.
        u, v = size - first, size - second
        conditions = [
            cosine * v - u,
            cosine * u - v,
            size**2 * sine_squared - (u - cosine * v) ** 2 - sine_squared * v**2,
        ]
    else:
        conditions = [first + second - size * call("sqrt", call("max", sine_squared, _LEAST_SINE_SQUARED))]
    return all_of(*(inside(primitive_for(each, "auto")) for each in (first - 2 * size, second - 2 * size, *conditions)))
