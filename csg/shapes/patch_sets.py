"""Sets from Bézier patches: their sheet, their inside, and the sets of one patch's implicit equation."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ...polynomials.bernstein.conversion import bernstein_tensor, power_tensor
from ...polynomials.formulas.power import Polynomial
from ...polynomials.implicit.inversion import parameters_within
from ...primitives.bezier import nets
from ...primitives.bezier.shapes import BezierPatch
from ...primitives.choice import primitive_for
from ...primitives.packing import answer
from ...primitives.patches import adjacency
from ...primitives.patches.kinds import ClosedPatches, PatchSheet, check_closed
from ...primitives.queries import Query
from ...runtime.arrays import Floats
from ...runtime.checks import shown
from ...runtime.errors import Error
from ..sets import Set, combine, inside
from .mesh_solids import from_triangles
from .standard import box

_GENERIC_U, _GENERIC_V = 0.4871, 0.2719  # a point well within a patch, and on no line of symmetry
_BOX_MARGIN = 0.01  # so that a patch's edge does not run along a face of its box
_FLAT_BOX = 1e-9  # of its longest side: a side that is shorter is only the rounding of a flat patch
_MAX_TRIMMED_DEGREES = 16  # their product; the equation's degree is up to twice that
_NORMAL_HALVINGS = 3  # along u and v. Each brings the control points of the normals closer to the true normals.
_RANK_TOLERANCE = 1e-12  # control points that are this near a line or a plane, over their size, lie in it
# A patch's corners are stored as (u, v) = 00, 01, 10, 11. These go round it, and cut it into two triangles.
_CORNER_RING, _CORNER_TRIANGLES = [0, 2, 3, 1], [[0, 2, 3], [0, 3, 1]]
# The rays that look for self-intersections: where they start along u and v, and a tilt that keeps them off any axis.
_RAY_PARAMETERS = (np.arange(12) + _GENERIC_U) / 12
_RAY_TILT = np.array([_GENERIC_U, _GENERIC_V, 0.7253]) / 5
_GLANCING = 0.01  # a ray's product with the gradient where it hits; below this, it may be entering or leaving


def sheet_of_patches(f: Any, form: str, implicit: bool, trim: bool) -> Set:
    patches = _checked_patches(f, form, implicit, trim)
    if implicit and not trim:
        return _implicit_sheet(patches[0], form) & box(bounds=_own_box(patches[0]))
    if implicit and (trimmed := _trimmed_equation(patches[0], form)) is not None:
        return trimmed
    # If the equation cannot be trimmed, the patch itself serves: it is the same set of points.
    primitive = PatchSheet(tuple(patch._weighted for patch in patches))
    return Set("sheet", (), primitive, primitive.extent)


def _implicit_sheet(patch: BezierPatch, form: str) -> Set:
    return Set("sheet", (), primitive_for(supernormalized(patch), form))


def _trimmed_equation(patch: BezierPatch, form: str) -> Set | None:
    """The implicit sheet, cut by the four surfaces on which u or v is 0 or 1. None if those have a pole in the box."""
    if math.prod(patch.degrees) > _MAX_TRIMMED_DEGREES:
        return None
    bounds = _own_box(patch)
    bounds += np.outer((-1, 1), bounds[1] - bounds[0]) * _BOX_MARGIN
    if (parameters := parameters_within(*patch._given, bounds)) is None:
        return None
    sides = []
    for numerator, denominator in parameters:  # 0 <= numerator / denominator <= 1
        sides += [inside(primitive_for(each, form)) for each in (-numerator, numerator - denominator)]
    return combine("intersection", [_implicit_sheet(patch, form), *sides, box(bounds=bounds)])


def solid_of_patches(f: Any, form: str, implicit: bool, trim: bool) -> Set:
    patches = _checked_patches(f, form, implicit, trim)
    if not implicit:
        return _enclosed([patch._weighted for patch in patches])
    behind = _enclosed(_swept_back(patches[0])) if trim else inside(primitive_for(supernormalized(patches[0]), form))
    return behind & box(bounds=_own_box(patches[0]))


def _checked_patches(f: Any, form: str, implicit: bool, trim: bool) -> list[BezierPatch]:
    patches = list(f) if np.iterable(f) and not isinstance(f, str) else [f]
    if not patches or not all(isinstance(patch, BezierPatch) for patch in patches):
        wanted = "one BezierPatch" if implicit else "formula text, a field, a polynomial, or one or more BezierPatch"
        raise Error(f"f must be {wanted}; not {shown(f)}.")
    if implicit and len(patches) > 1:
        raise Error(f"implicit=True takes one patch, not {len(patches)}. Make a set of each, and combine those.")
    if not implicit and (trim or form != "auto"):
        raise Error("form and trim apply to a patch's implicit equation. Pass implicit=True, or leave them out.")
    return patches


def _own_box(patch: BezierPatch) -> Floats:
    """The box round the control points. Along an axis on which it is flat, it is made as thick as it is long."""
    bounds = patch.bounds
    sides = bounds[1] - bounds[0]
    padded: Floats = bounds + np.outer((-0.5, 0.5), sides <= _FLAT_BOX * sides.max()) * sides.max()
    return padded


def supernormalized(patch: BezierPatch) -> Polynomial:
    """The patch's equation, negative behind it, and scaled so that its Bernstein coefficients have norm 1."""
    equation = patch.implicitize()
    numerators, denominator = bernstein_tensor(power_tensor(equation, "xyz"), *_own_box(patch).tolist())
    norm = Fraction(math.isqrt(int((numerators**2).sum()) << 128), denominator << 64)  # to 64 more bits
    # Its reciprocal is rounded to a float's digits. A power of two is taken out first, or that could overflow.
    power = Fraction(2) ** (norm.denominator.bit_length() - norm.numerator.bit_length())
    scale = Fraction(1 / float(norm * power)) * power
    point = dict(zip("xyz", patch.evaluate(_GENERIC_U, _GENERIC_V).tolist(), strict=True))
    normal = dict(zip("xyz", patch.normal(_GENERIC_U, _GENERIC_V).tolist(), strict=True))
    slope = sum(equation.derivative(axis).evaluate(**point) * Fraction(normal[axis]) for axis in "xyz")
    return equation * (scale if slope >= 0 else -scale)


def _swept_back(patch: BezierPatch) -> list[Floats]:
    """The closed patches round the volume that a patch sweeps as it moves backward, right out of its box."""
    parts = [patch._normals]
    for axis in (0, 1) * _NORMAL_HALVINGS:
        parts = [half for part in parts for half in nets.halves(part, 0.5, axis)]
    normals = np.reshape(parts, (-1, 3))
    mean = normals.sum(axis=0)
    nearest_axis = np.eye(3)[np.abs(mean).argmax()] * np.sign(mean)
    # A direction serves if the whole patch faces it, so that no two of its points sweep the same line.
    for direction in (nearest_axis, mean / (np.linalg.norm(mean) or 1.0)):
        if direction.any() and (normals[normals.any(axis=1)] @ direction > 0).all():
            front = patch._weighted
            back = front - np.r_[2 * direction * np.linalg.norm(np.ptp(_own_box(patch), axis=0)), 0]
            walls = [np.stack([adjacency.row_of(front, side), adjacency.row_of(back, side)]) for side in range(4)]
            return [front, back, *(wall for wall in walls if nets.normal_net(wall).any())]
    raise Error("The patch curls too far to have one solid behind it. Subdivide it, or use bc.sheet(patch).thicken(t).")


def _enclosed(patches: list[Floats]) -> Set:
    """The set of points within an odd number of the closed surfaces that the patches make."""
    quilt = adjacency.quilt_of(patches)
    check_closed(quilt)
    return combine("xor", map(_inside_shell, adjacency.pieces(quilt)))


def _inside_shell(patches: list[Floats]) -> Set:
    shell = ClosedPatches(tuple(patches))
    _check_uncrossed(shell)
    if all(map(_is_convex_polygon, patches)):  # as planes, its edges are meshed exactly
        faces = shell.quilt.corners.reshape(-1, 4)[:, _CORNER_TRIANGLES].reshape(-1, 3)
        vertices = np.empty((faces.max() + 1, 3))
        vertices[shell.quilt.corners] = [adjacency.corners_of(net) for net in shell.quilt.patches]
        return from_triangles(vertices, faces)
    return inside(shell, shell.extent)


def _is_convex_polygon(net: Floats) -> bool:
    """Whether a patch is flat and convex, with straight sides."""

    def dimensions(points: Floats) -> int:
        xyz = points[..., :3].reshape(-1, 3)
        return int(np.linalg.matrix_rank(xyz - xyz[0], rtol=_RANK_TOLERANCE))

    ring = adjacency.corners_of(net).reshape(4, 3)[_CORNER_RING]
    turns = np.cross(ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring)
    has_straight_sides = all(dimensions(adjacency.row_of(net, side)) <= 1 for side in range(4))
    return dimensions(net) == 2 and has_straight_sides and bool((turns @ turns.sum(axis=0) >= 0).all())


def _check_uncrossed(shell: ClosedPatches) -> None:
    """Look for signs that the surface passes through itself. This is a sample, not a proof.

    Rays go outward and inward from points on each patch. An outward one can next only enter the solid, and an inward
    one must hit the surface.
    """
    points, normals = [], []
    parameters = _RAY_PARAMETERS[:, None], _RAY_PARAMETERS
    for net in shell.quilt.patches:
        points.append(nets.projected(nets.evaluated(nets.homogeneous(net), *parameters)).reshape(-1, 3))
        normals.append(nets.unit_vectors(nets.normal_net(net), *parameters).reshape(-1, 3))
    origins = np.concatenate(points + points)
    signs = np.repeat((1, -1), len(origins) // 2)
    directions = np.concatenate(normals + normals) * signs[:, None] + _RAY_TILT
    spans = np.broadcast_to((0, math.inf), (len(origins), 2))
    distances = answer(Query.CROSSINGS, PatchSheet(tuple(shell.quilt.patches)), np.c_[origins, directions, spans])[:, 0]
    is_hit = np.isfinite(distances)
    ends = origins + directions * np.where(is_hit, distances, 0)[:, None]
    facing = (answer(Query.GRADIENTS, shell, ends)[:, 1:] * directions).sum(axis=1)
    if len(wrong := origins[np.where(is_hit, facing * signs > _GLANCING, signs < 0)]):
        place = ", ".join(f"{coordinate:g}" for coordinate in wrong[0])
        raise Error(
            f"The closed surface passes through itself, as seen from ({place}), so it has no one inside. "
            "Make a solid of each part, and unite them."
        )
