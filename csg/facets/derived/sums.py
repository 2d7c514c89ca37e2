"""Minkowski sums of facets and of rings."""

import math

import numpy as np
from manifold3d import CrossSection

from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ..booleans import evaluate_interruptibly, manifold_of, polyhedron_of
from ..plane.ring_booleans import rings_of
from ..plane.rings import NO_RINGS, Rings
from ..plane.triangulation import triangulated
from ..triangles import NOTHING, Facets, area_normals
from ..vector_arrays import as_complex, dots, sums_by, units
from .hulls import convex_ring, hull_around, is_convex
from .labels import exact_normals, labelled_by_normals, with_error

MAX_PAIRS = 400_000  # of faces, where neither operand is convex: each pair is a hull and an operand of a union
_FEW_PAIRS = 20_000  # of vertices, whose hull is quicker than choosing among them
_PAIRS_AT_ONCE = 4_000_000  # of vertices, which is 32 MB an array
_ROUNDING = 1e-9  # of a cosine or an angle: cones that only touch still meet, and a straight corner is still convex


def sum_of_facets(first: Facets, second: Facets) -> Facets:
    if not (len(first.faces) and len(second.faces)):
        return NOTHING
    error = first.error + second.error
    normals = np.r_[exact_normals(first), exact_normals(second)]
    are_convex = [is_convex(first), is_convex(second)]
    if all(are_convex):
        return hull_around(outer_sums(first, second), normals, error)
    if not any(are_convex) and len(first.faces) * len(second.faces) > MAX_PAIRS:
        raise Error(
            f"Neither operand of a Minkowski sum is convex, and they have {len(first.faces):,} and "
            f"{len(second.faces):,} triangles; the limit is {MAX_PAIRS:,} pairs. Make one convex, as with bc.hull."
        )
    whole, tool = (second, first) if are_convex[0] else (first, second)
    # manifold3d adds the sweeps of the faces to the unmoved solid, which is right only if the tool holds the origin.
    anchor = tool.vertices.mean(axis=0) if any(are_convex) else tool.vertices[0]
    whole = whole._replace(vertices=whole.vertices + anchor)
    tool = tool._replace(vertices=tool.vertices - anchor)
    solid = manifold_of(whole).minkowski_sum(manifold_of(tool))
    evaluate_interruptibly(solid)
    return labelled_by_normals(polyhedron_of(solid), normals, error)


def outer_sums(first: Facets, second: Facets) -> Floats:
    """For two convex meshes, the sums of those pairs of vertices that can be furthest in the same direction."""
    pairs = len(first.vertices) * len(second.vertices)
    if pairs <= _FEW_PAIRS:
        sums: Floats = (first.vertices[:, None] + second.vertices).reshape(-1, 3)
        return sums
    axes, angles = _normal_cones(first)
    other_axes, other_angles = _normal_cones(second)
    found = []
    for chunk in np.array_split(np.arange(len(axes)), pairs // _PAIRS_AT_ONCE + 1):
        least_cosines = np.cos(np.minimum(angles[chunk, None] + other_angles, math.pi))
        own, others = np.nonzero(axes[chunk] @ other_axes.T >= least_cosines - _ROUNDING)
        found.append(first.vertices[chunk[own]] + second.vertices[others])
    return np.concatenate(found)


def _normal_cones(facets: Facets) -> tuple[Floats, Floats]:
    """For each vertex, the axis and the half angle of a cone that holds every direction in which it is furthest."""
    normals = units(area_normals(facets.vertices, facets.faces)).repeat(3, axis=0)
    owners = facets.faces.ravel()
    axes = units(sums_by(owners, normals, len(facets.vertices)))
    cosines = np.ones(len(axes))
    np.minimum.at(cosines, owners, dots(axes[owners], normals))
    return axes, np.where(cosines > 0, np.arccos(cosines.clip(0, 1)), math.pi)


def sum_of_rings(first: Rings, second: Rings) -> Rings:
    if not (len(first.points) and len(second.points)):
        return NO_RINGS
    first_pieces, second_pieces = _convex_pieces(first), _convex_pieces(second)
    if len(first_pieces) == len(second_pieces) == 1:
        loops = [_convex_sum(first_pieces[0], second_pieces[0])]
    elif len(second_pieces) <= len(first_pieces):
        loops = _swept_loops(first, second_pieces)
    else:
        loops = _swept_loops(second, first_pieces)
    return with_error(rings_of(CrossSection(loops)), first.error + second.error)


def _swept_loops(region: Rings, pieces: list[Floats]) -> list[Floats]:
    """Loops whose union is a region's sum with convex pieces: each piece along each edge, and the moved region."""
    if len(pieces) * len(region.points) > MAX_PAIRS:
        raise Error(
            f"A Minkowski sum of {len(region.points):,} edges and {len(pieces):,} convex pieces is past the limit "
            f"of {MAX_PAIRS:,} pairs. Make one profile convex, as with bc.hull."
        )
    edges = np.stack([region.points, region.points[region.following]], axis=1)
    sweeps = [_convex_sum(edge, piece) for piece in pieces for edge in edges]
    return sweeps + [loop + piece.mean(axis=0) for piece in pieces for loop in region.loops()]


def _convex_pieces(rings: Rings) -> list[Floats]:
    """A region as itself if it is convex, and otherwise as triangles."""
    steps = as_complex(rings.steps)
    if len(rings.sizes) == 1 and np.angle(steps[rings.following] / steps).min() > -_ROUNDING:
        return [rings.points]
    return [piece for piece in map(convex_ring, rings.points[triangulated(rings)]) if len(piece)]


def _convex_sum(first: Floats, second: Floats) -> Floats:
    """The sum of two convex rings or edges, which has the sides of both in the order of their headings."""
    first, first_headings = _by_heading(first)
    second, second_headings = _by_heading(second)
    is_second = np.argsort(np.r_[first_headings, second_headings], kind="stable") >= len(first)
    corners: Floats = first[np.cumsum(~is_second) % len(first)] + second[np.cumsum(is_second) % len(second)]
    return corners


def _by_heading(ring: Floats) -> tuple[Floats, Floats]:
    """A convex ring's points, sorted by the angles of the sides that leave them; and those angles."""
    headings = np.angle(as_complex(np.roll(ring, -1, axis=0) - ring))
    order = np.argsort(headings, kind="stable")
    return ring[order], headings[order]
