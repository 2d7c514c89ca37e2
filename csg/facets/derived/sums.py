"""Minkowski sums of facets and of rings."""

import math

import numpy as np
from manifold3d import CrossSection

from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ..booleans import evaluate_interruptibly, solid_of
from ..planar import rings_of
from ..rings import NO_RINGS, Rings
from ..triangles import NOTHING, Facets, area_normals
from ..triangulation import triangulated
from ..vector_arrays import dots, units
from .hulls import (
    EXACT,
    ROUNDED,
    convex_ring,
    error_of,
    exact_or_rounded,
    flat_normals,
    hull_around,
    is_convex,
    labelled_by_normals,
)

MAX_PAIRS = 400_000  # of faces, where neither operand is convex: each pair is a hull and an operand of a union
_FEW_PAIRS = 20_000  # of vertices, whose hull is quicker than choosing among them
_PAIRS_AT_ONCE = 4_000_000


def sum_of_facets(first: Facets, second: Facets) -> Facets:
    if not (len(first.faces) and len(second.faces)):
        return NOTHING
    error, are_convex = error_of(first) + error_of(second), [is_convex(first), is_convex(second)]
    normals = np.r_[flat_normals(first), flat_normals(second)]
    if all(are_convex):
        return hull_around(outer_sums(first, second), normals, error)
    if not any(are_convex) and len(first.faces) * len(second.faces) > MAX_PAIRS:
        raise Error(
            f"Neither operand of a Minkowski sum is convex, and they have {len(first.faces):,} and "
            f"{len(second.faces):,} triangles; the limit is {MAX_PAIRS:,} pairs. Make one convex, as with bc.hull."
        )
    whole, tool = (second, first) if are_convex[0] else (first, second)
    # The engine adds the sweeps of the faces to the unmoved solid, which is right only if the tool holds the origin.
    anchor = tool.vertices.mean(axis=0) if any(are_convex) else tool.vertices[0]
    whole, tool = whole._replace(vertices=whole.vertices + anchor), tool._replace(vertices=tool.vertices - anchor)
    solid = solid_of(whole).minkowski_sum(solid_of(tool))
    evaluate_interruptibly(solid)
    mesh = solid.to_mesh64()
    vertices, faces = np.array(mesh.vert_properties), np.array(mesh.tri_verts).view(np.int64)
    return labelled_by_normals(vertices, faces, normals, error)


def outer_sums(first: Facets, second: Facets) -> Floats:
    """For two convex meshes, the sums of those pairs of vertices that can be furthest in the same direction."""
    if len(first.vertices) * len(second.vertices) <= _FEW_PAIRS:
        sums: Floats = (first.vertices[:, None] + second.vertices).reshape(-1, 3)
        return sums
    (axes, widths), (other_axes, other_widths), found = _normal_cones(first), _normal_cones(second), []
    for chunk in np.array_split(np.arange(len(axes)), len(axes) * len(other_axes) // _PAIRS_AT_ONCE + 1):
        own, others = np.nonzero(
            axes[chunk] @ other_axes.T >= np.cos(np.minimum(widths[chunk, None] + other_widths, math.pi)) - 1e-9
        )
        found.append(first.vertices[chunk[own]] + second.vertices[others])
    return np.concatenate(found)


def _normal_cones(facets: Facets) -> tuple[Floats, Floats]:
    """For each vertex, the axis and the half angle of a cone that holds every direction in which it is furthest."""
    normals, owners = units(area_normals(*facets[:2])).repeat(3, axis=0), facets.faces.ravel()
    axes = units(np.column_stack([np.bincount(owners, each, len(facets.vertices)) for each in normals.T]))
    cosines = np.ones(len(axes))
    np.minimum.at(cosines, owners, dots(axes[owners], normals))
    return axes, np.where(cosines > 0, np.arccos(cosines.clip(0, 1)), math.pi)


def sum_of_rings(first: Rings, second: Rings) -> Rings:
    if not (len(first.points) and len(second.points)):
        return NO_RINGS
    tools = [_convex_pieces(each) for each in (first, second)]
    whole, pieces = (first, tools[1]) if len(tools[1]) <= len(tools[0]) else (second, tools[0])
    if len(tools[0]) == len(tools[1]) == 1:
        loops = [_convex_sum(tools[0][0], tools[1][0])]
    else:
        if len(pieces) * len(whole.points) > MAX_PAIRS:
            raise Error(
                f"A Minkowski sum of {len(whole.points):,} edges and {len(pieces):,} convex pieces is past the limit "
                f"of {MAX_PAIRS:,} pairs. Make one profile convex, as with bc.hull."
            )
        edges = np.stack([whole.points, whole.points[whole.following]], axis=1)
        loops = [_convex_sum(edge, piece) for piece in pieces for edge in edges]
        loops += [loop + piece.mean(axis=0) for piece in pieces for loop in whole.loops()]
    rings, error = rings_of(CrossSection(loops)), error_of(first) + error_of(second)
    return rings._replace(labels=rings.labels + (ROUNDED if error else EXACT), curves=exact_or_rounded(error))


def _convex_pieces(rings: Rings) -> list[Floats]:
    steps = rings.steps @ (1, 1j)
    if len(rings.sizes) == 1 and np.angle(steps[rings.following] / steps).min() > -1e-9:
        return [rings.points]
    return [piece for piece in map(convex_ring, rings.points[triangulated(rings)]) if len(piece)]


def _convex_sum(first: Floats, second: Floats) -> Floats:
    """For two convex rings or edges: their sides in the order of their headings."""
    rings = [each @ (1, 1j) for each in (first, second)]
    headings = [np.angle(np.roll(ring, -1) - ring) for ring in rings]
    orders = [np.argsort(each, kind="stable") for each in headings]
    is_second = np.argsort(np.r_[headings[0][orders[0]], headings[1][orders[1]]], kind="stable") >= len(first)
    own, other = np.cumsum(~is_second) % len(first), np.cumsum(is_second) % len(second)
    corners: Floats = first[orders[0][own]] + second[orders[1][other]]
    return corners
