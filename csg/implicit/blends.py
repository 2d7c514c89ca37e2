"""Fillets and chamfers as implicit forms, for profiles and for sets that are not all bodies.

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

from ...intervals.boxes import Affine, Extent
from ...polynomials.formulas.expression import Field, call
from ...primitives.base import Primitive
from ...primitives.choice import primitive_for
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..rewriting import all_of, any_of, has_sheets, held_by, negated, rewritten, without_xor
from ..scene import Scene, flatten, merged
from ..sets import Set, inside, moved
from ..tokens import Operator, is_literal, operator_token, primitive_of
from .analytic import Surface, common_axis, cross_section, meridians, prism_frames, surface_of
from .joints import Face, Joint, find_joints
from .lines_and_circles import NEGLIGIBLE, Curve, crossings, half_plane, inner_product, sector
from .normalization import distance_near, dot
from .warps import revolved


def blended_union(sets: Sequence[Set], size: float, is_round: bool, regions: Sequence[Extent]) -> Set:
    """`regions` holds a box round each set's surface."""
    scenes, regions, added = _sharing_primitives(sets), [region.padded() for region in regions], []
    reach = max((primitive.rounding_reach for primitive in scenes[0].primitives), default=0.0)
    lowers, uppers = np.array(regions).transpose(1, 0, 2)
    for a, b in combinations(range(len(sets)), 2):
        common = regions[a].overlap(regions[b])
        if not common.is_empty:
            window = _window(common, reach, size)
            near = np.flatnonzero(((lowers <= window[1]) & (uppers >= window[0])).all(axis=1))
            first, second, around = _compacted(scenes[a], scenes[b], _united([scenes[k] for k in near]))
            if joints := find_joints(first, second, around, window):
                added.append(held_by(_flared(first, second, joints, size, is_round), _room(common, joints, size)))
    return any_of(*sets, *added)


def _sharing_primitives(sets: Sequence[Set]) -> list[Scene]:
    """Each set, over one list of primitives in which flush faces are one."""
    scenes = [flatten(without_xor(each)) for each in sets]
    if any(map(has_sheets, scenes)):
        raise Error("A fillet or chamfer joins solids, not sheets. Give the sheet a thickness with .thicken(t).")
    firsts = np.cumsum([0, *(len(scene.primitives) for scene in scenes)])
    programs = [
        scene.program + (is_literal(scene.program)) * (first << 2) for scene, first in zip(scenes, firsts, strict=False)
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
    """Without the primitives that none of them uses."""
    used = np.unique([primitive_of(token) for scene in scenes for token in scene.program.tolist() if is_literal(token)])
    primitives, results = [scenes[0].primitives[index] for index in used], []
    for scene in scenes:
        old = primitive_of(scene.program)
        program = scene.program + (is_literal(scene.program)) * ((np.searchsorted(used, old) - old) << 2)
        results.append(scene._replace(primitives=primitives, program=program))
    return results


def _window(common: Extent, reach: float, size: float) -> Floats:
    """Where to look for joints. Its margins are uneven so that its boxes' centres miss planes of symmetry."""
    corners = np.array(common)
    reach = max(size, reach, *np.abs(corners[np.isfinite(corners)]))
    corners = corners.clip(-4 * reach, 4 * reach)
    margin = max(float(np.ptp(corners, axis=0).max()), size) * 1e-3
    window: Floats = corners + margin * np.array([[-1.0, -1.1, -1.2], [1.37, 1.61, 1.93]])
    return window


def _room(common: Extent, joints: Sequence[Joint], size: float) -> Extent:
    """A box that holds the blends. A ball in a narrow groove sits far from its bottom."""
    narrowest = min(float(joint.cosines.min()) for joint in joints)
    margin = 4 * size / math.sqrt((1 + narrowest) / 2)
    return Extent.of(np.array(common) + [[-margin], [margin]])


def _literal(primitive: Primitive, is_outside: bool) -> Set:
    return ~inside(primitive) if is_outside else inside(primitive)


def _flared(first: Scene, second: Scene, joints: Sequence[Joint], size: float, is_round: bool) -> Set:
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
    """For a joint that is straight or circular, and the same all along."""
    surfaces: list[Surface] = []
    for index, is_outside in (joint.first, joint.second):
        if (surface := surface_of(primitives[index])) is None:
            return None
        surfaces.append((surface.flipped() if is_outside else surface).near(joint.points[0]))
    reach = max(primitives[index].rounding_reach for index, _ in (joint.first, joint.second))
    for place in prism_frames(surfaces):
        first, second = (cross_section(surface, place) for surface in surfaces)
        if first and second:
            corners = _local(joint.points, place)[:, :2] @ (1, 1j)
            return moved(_flat_blend(first, second, corners, size, is_round, reach), place)
    if (axis := common_axis(surfaces)) is None:
        return None
    (first,), (second,), (x, y, z) = *(meridians(surface, axis) for surface in surfaces), _local(joint.points, axis).T
    corners = np.hypot(x, y) + 1j * z
    if is_round and min(_ball_center(first, second, corner, size).real for corner in corners) < -NEGLIGIBLE * size:
        raise _Misfit
    return moved(revolved(_flat_blend(first, second, corners, size, is_round, reach)), axis)


def _local(points: Floats, place: Affine) -> Floats:
    local: Floats = (points - place.offset) @ place.linear
    return local


def _flat_blend(first: Curve, second: Curve, samples: Any, size: float, is_round: bool, reach: float) -> Set:
    """In the air of two curves, the blend at each of their crossings that a sample lies on."""
    meetings, blends = crossings(first, second), []
    for index in sorted({int(np.abs(np.subtract(meetings, sample)).argmin()) for sample in samples}):
        corner = meetings[index]
        blend = (_arc if is_round else _bevel)(first, second, corner, size, reach)
        if len(meetings) == 2:
            other = meetings[1 - index]
            blend = all_of(blend, half_plane((corner + other) / 2, other - corner, reach))
        blends.append(blend)
    return any_of(*blends)


class _Misfit(Exception):
    """A blend does not fit at the joint that is being built."""


def too_large(is_round: bool, size: float, point: Floats) -> Error:
    name = "fillet" if is_round else "chamfer"
    place = ", ".join(f"{coordinate:.4g}" for coordinate in np.where(np.abs(point) > 1e-9 * size, point, 0).tolist())
    return Error(f"A {name} of {size:g} does not fit between the faces that meet at ({place}). Use a smaller one.")


def _ball_center(first: Curve, second: Curve, corner: complex, radius: float) -> complex:
    paths = first.offset(radius), second.offset(radius)
    if not (paths[0] and paths[1] and (centers := crossings(paths[0], paths[1]))):
        raise _Misfit
    return min(centers, key=lambda point: abs(point - corner))


def _arc(first: Curve, second: Curve, corner: complex, radius: float, reach: float) -> Set:
    center = _ball_center(first, second, corner, radius)
    a, b = -first.normal_at(center), -second.normal_at(center)
    wedge = sector(center, a, b, reach) if (b / a).imag > 0 else sector(center, b, a, reach)
    return all_of(wedge, Curve(center, 0j, -radius).solid(reach))


def _bevel(first: Curve, second: Curve, corner: complex, length: float, reach: float) -> Set:
    ends = []
    for curve, other in ((first, second), (second, first)):
        if not (points := crossings(curve, Curve(corner, 0j, length))):
            raise _Misfit
        ends.append(max(points, key=lambda point: inner_product(point - corner, other.normal_at(corner))))
    outward = 1j * (ends[1] - ends[0])
    bevel = half_plane(ends[0], outward * math.copysign(1, inner_product(outward, ends[0] - corner)), reach)
    if first.normal and second.normal:
        return bevel
    return all_of(bevel, Curve(corner, 0j, 1.25 * length).solid(reach))  # the line comes out of a circle again


def _general_blend(primitives: Sequence[Primitive], joint: Joint, size: float, is_round: bool) -> Set:
    """At each point, the blend between the two planes that are nearest to its faces there."""
    distances = []
    for (index, is_outside), slopes in ((joint.first, joint.first_slopes), (joint.second, joint.second_slopes)):
        distance = distance_near(primitives[index], joint.points, slopes)
        distances.append(distance.flipped() if is_outside else distance)
    (first, first_normal), (second, second_normal) = distances
    cosine: Field | float = float(np.median(joint.cosines))
    if first_normal and second_normal and np.ptp(joint.cosines) > 1e-9:
        cosine = dot(first_normal, second_normal)
    sine_squared = 1 - cosine**2
    if is_round:
        u, v = size - first, size - second
        conditions = [
            cosine * v - u,
            cosine * u - v,
            size**2 * sine_squared - (u - cosine * v) ** 2 - sine_squared * v**2,
        ]
    else:
        conditions = [first + second - size * call("sqrt", call("max", sine_squared, 1e-6))]
    return all_of(*(inside(primitive_for(each, "auto")) for each in (first - 2 * size, second - 2 * size, *conditions)))
