"""The nodes that make a solid of their 2D children."""

import math
from itertools import permutations

import numpy as np

from ...csg.assembly.standalone import rings_of_profile
from ...csg.bodies.derived.stepped import SteppedRevolution
from ...csg.bodies.profiles.properties import size_of
from ...csg.facets.sweeps.extruding import Screw, capped
from ...csg.facets.triangles import check_count, norms, skin
from ...csg.operations.profiles import Profile, rectangle
from ...csg.rewriting import any_of
from ...csg.sets import EMPTY, Set
from ...csg.shapes.mesh_solids import from_triangles
from ...runtime.arrays import Floats
from ...runtime.checks import per_axis
from .calls import NOTHING, Call, Part

_ON_AXIS = 1e-9  # of the profile's reach on the other side
_FINE = 1e-4  # of its size: the chord for a drawing's curves, which have no facets as written


def linear_extrude(call: Call) -> Part:
    """OpenSCAD's twist is clockwise. A direction `v` shears the solid, and its length is the default height."""
    profile, heading = call.profile(), per_axis(call.arguments.get("v", (0, 0, 1)), "v")
    length = float(np.linalg.norm(heading))
    reach = call.number("height", call.number("h", length if "v" in call.arguments else 100))
    if profile is None or heading[2] <= 0 or (height := reach * heading[2] / length) <= 0:
        return NOTHING
    twist, taper = -call.number("twist", 0), per_axis(call.arguments.get("scale", 1), "scale", 2).clip(0)
    if call.reading.is_round or (twist == 0 and taper[0] == taper[1]):
        shape = profile.extrude(height, twist, taper)
    else:
        shape = _in_slices(call, profile, height, twist, taper)
    shape = call.standing(shape, height).shape
    if heading[:2].any():
        shape = shape.transform(np.column_stack([(1, 0, 0), (0, 1, 0), heading / heading[2]]))
    return Part(shape, 3)


def _in_slices(call: Call, profile: Profile, height: float, twist: float, taper: Floats) -> Set:
    rings = rings_of_profile(profile._prism, _FINE * size_of(profile._prism, True))
    if len(rings.points) == 0:
        return EMPTY
    by_sides = (call.sides(float(np.abs(rings.points).max())) or 0) * abs(twist) / 360
    slices = max(int(call.number("slices", math.ceil(by_sides))), 1)
    check_count(2 * slices * len(rings.points))
    shares, vertices = np.linspace(0, 1, slices + 1), np.empty((slices + 1, len(rings.points), 3))
    vertices[..., :2] = Screw(height, math.radians(twist), taper).place(rings.points, shares)
    vertices[..., 2] = height * (shares[:, None] - 0.5)
    grid = np.arange(vertices.size // 3).reshape(slices + 1, -1)
    # Each side is cut along its shorter diagonal.
    rising, falling = (norms(vertices[1:, a] - vertices[:-1, b]) for a, b in permutations((rings.following, grid[0])))
    sides = skin(grid, rings.following, np.where(np.isclose(rising, falling, 1e-5, 0), twist < 0, falling < rising))
    return from_triangles(*capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, rings.curves, rings)[:2])


def rotate_extrude(call: Call) -> Part:
    """The profile may lie on either side of the axis. By default, a full turn starts on the negative x axis."""
    profile, angle = call.profile(), min(max(call.number("angle", 360), -360), 360)
    if profile is None or angle == 0:
        return NOTHING
    left, right = (corner[0] for corner in profile._prism._extent)
    sides = call.sides(max(right, -left))
    start = call.number("start", 180 * (abs(angle) == 360)) if sides or abs(angle) < 360 else 0
    halves = [(profile, start)] if right > _ON_AXIS * -left else []
    halves += [(profile.mirror((1, 0)), start + 180)] if -left > _ON_AXIS * right else []
    solids = [(_turned(half, angle, sides), turn % 360) for half, turn in halves]
    return Part(any_of(*(solid.rotate(turn) if turn else solid for solid, turn in solids)), 3)


def _turned(profile: Profile, angle: float, sides: int | None) -> Set:
    if sides is None:
        return profile.revolve(angle)
    (left, bottom, _), (right, top, _) = profile._prism._extent
    if left < -_ON_AXIS * right:
        profile &= rectangle((2 * right, 2 * (top - bottom)), (right, (bottom + top) / 2))
    steps = max(int(sides * abs(angle) / 360), int(abs(angle) / 180) + 1)  # OpenSCAD 2021 rounds down
    solid = SteppedRevolution(profile._prism, abs(angle), steps).as_set()
    return solid.mirror((0, 1, 0)) if angle < 0 else solid
