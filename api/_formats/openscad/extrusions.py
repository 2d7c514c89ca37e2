"""The nodes that make a solid of their 2D children."""

import math

import numpy as np

from ...csg.assembly.standalone import rings_of_profile
from ...csg.bodies.profiles.properties import size_of
from ...csg.bodies.sweeps.stepped_revolution import SteppedRevolution
from ...csg.facets.sweeps.extruding import TwistAndTaper, capped
from ...csg.facets.triangles import check_count, skin
from ...csg.facets.vector_arrays import norms
from ...csg.operations.plane_shapes import rectangle
from ...csg.operations.profiles import Profile
from ...csg.rewriting import any_of
from ...csg.sets import EMPTY, Set
from ...csg.shapes.mesh_solids import from_triangles
from ...runtime.arrays import Floats
from ...runtime.checks import per_axis
from .calls import NOTHING, Call, Part

# A profile may cross the axis by this fraction of its width and still lie on one side: its extent is rounded outward.
_ON_AXIS = 1e-9
_CURVE_CHORD = 1e-4  # over a profile's size: the chord for an imported drawing's curves, which have no written facets
_EQUAL_DIAGONALS = 1e-5  # diagonals that differ by less, relatively, differ only by the rounding of six digits
_DEFAULT_HEIGHT = 100  # OpenSCAD's


def linear_extrude(call: Call) -> Part:
    """Extrude along z, with a clockwise twist. A direction `v` shears the solid; its length is the default height."""
    profile = call.profile()
    heading = per_axis(call.arguments.get("v", (0, 0, 1)), "v")
    heading_length = float(np.linalg.norm(heading))
    length = call.number("height", call.number("h", heading_length if "v" in call.arguments else _DEFAULT_HEIGHT))
    if profile is None or heading[2] <= 0 or (height := length * heading[2] / heading_length) <= 0:
        return NOTHING
    twist = -call.number("twist", 0)
    taper = per_axis(call.arguments.get("scale", 1), "scale", 2).clip(0)
    if call.reading.is_round or (twist == 0 and taper[0] == taper[1]):
        shape = profile.extrude(height, twist, taper)
    else:
        shape = _in_slices(call, profile, height, twist, taper)
    shape = call.standing(shape, height).shape
    if heading[:2].any():
        shape = shape.transform(np.column_stack([(1, 0, 0), (0, 1, 0), heading / heading[2]]))
    return Part(shape, 3)


def _in_slices(call: Call, profile: Profile, height: float, twist: float, taper: Floats) -> Set:
    """A twisted or unevenly tapered extrusion as the polyhedron that OpenSCAD makes of it."""
    rings = rings_of_profile(profile._prism, _CURVE_CHORD * size_of(profile._prism, True))
    if len(rings.points) == 0:
        return EMPTY
    by_sides = (call.sides(float(np.abs(rings.points).max())) or 0) * abs(twist) / 360
    slices = max(int(call.number("slices", math.ceil(by_sides))), 1)
    check_count(2 * slices * len(rings.points))
    levels = np.linspace(0, 1, slices + 1)
    vertices = np.empty((slices + 1, len(rings.points), 3))
    vertices[..., :2] = TwistAndTaper(height, math.radians(twist), taper).place(rings.points, levels)
    vertices[..., 2] = height * (levels[:, None] - 0.5)
    grid = np.arange(vertices.size // 3).reshape(slices + 1, -1)
    # Each quadrilateral is cut along its shorter diagonal.
    rising = norms(vertices[1:, rings.following] - vertices[:-1])
    falling = norms(vertices[1:] - vertices[:-1, rings.following])
    is_tied = np.isclose(rising, falling, rtol=_EQUAL_DIAGONALS, atol=0)
    sides = skin(grid, rings.following, np.where(is_tied, twist < 0, falling < rising))
    facets = capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, rings.curves, rings)
    return from_triangles(facets.vertices, facets.faces)


def rotate_extrude(call: Call) -> Part:
    """Revolve a profile that may lie on either side of the axis. By default, a full turn starts on the -x axis."""
    profile = call.profile()
    angle = min(max(call.number("angle", 360), -360), 360)
    if profile is None or angle == 0:
        return NOTHING
    left, right = (corner[0] for corner in profile._prism._extent)
    sides = call.sides(max(right, -left))
    if abs(angle) < 360:
        start = call.number("start", 0)
    else:
        start = call.number("start", 180) if sides else 0  # a round solid looks the same wherever it starts
    halves = []
    if right > _ON_AXIS * -left:
        halves.append((profile, start))
    if -left > _ON_AXIS * right:
        halves.append((profile.mirror((1, 0)), start + 180))
    solids = [(_revolved(half, angle, sides), turn % 360) for half, turn in halves]
    return Part(any_of(*(solid.rotate(turn) if turn else solid for solid, turn in solids)), 3)


def _revolved(profile: Profile, angle: float, sides: int | None) -> Set:
    if sides is None:
        return profile.revolve(angle)
    (left, bottom, _), (right, top, _) = profile._prism._extent
    if left < -_ON_AXIS * right:
        profile &= rectangle((2 * right, 2 * (top - bottom)), (right, (bottom + top) / 2))
    steps = max(int(sides * abs(angle) / 360), int(abs(angle) / 180) + 1)  # OpenSCAD 2021 rounds down
    solid = SteppedRevolution(profile._prism, abs(angle), steps).as_set()
    return solid.mirror((0, 1, 0)) if angle < 0 else solid
