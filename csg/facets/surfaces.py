"""The true surface behind each triangle, as a row of a table, so that thousands are measured at once.

Almost every surface of a body is a conic that is extruded or revolved. A free-form curve is a run of conics, one for
each of its chords, which share a `sheet` number. For example, a cylinder of radius 5 about z is

    new_surfaces(1, SurfaceKind.EXTRUDED, error=sag(5, sides), **circle(5))

A body fills in the kind, the error and the geometry; the assembly sets `body`, `color` and `name`.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ...primitives.base import Primitive
from ...primitives.packing import Packed, answers_by, pack
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Floats
from .vector_arrays import box_of, grown_box, norms, run_starts, stretch_of


class SurfaceKind(IntEnum):
    FLAT = 0  # each triangle's own plane is the surface
    UNKNOWN = 1  # curved, but known only by its triangles
    EXTRUDED = 2  # a conic in x and y, moved along z
    REVOLVED = 3  # a conic in the radius and z, turned about z
    IMPLICIT = 4  # the zeros of a primitive


ROW = np.dtype(
    [
        ("kind", np.int32),  # a `SurfaceKind`
        ("sheet", np.int32),  # equal for the rows of one smooth surface
        ("sides", np.int32),  # of a cone whose facets match all others on its axis; negative for a ball; else 0
        ("body", np.int32),  # which body to facet more finely for this surface's sake
        ("color", np.int32),  # 0 for none
        ("name", np.int32),  # 0 for none
        ("primitive", np.int64),  # of an implicit surface, as an index into a list that is kept beside the table
        ("error", np.float64),  # the furthest that the triangles lie from the surface
        ("coarseness", np.float64),  # if not 0, they may be this many times as far until `subdivision` refines them
        ("frame", np.float64, (3, 4)),  # the map from the mesh's coordinates to the surface's own
        ("turn", np.float64),  # radians about z for each unit of z: of a twisted extrusion, or of a screw
        ("growth", np.float64, 2),  # of an extrusion's x and y, for each unit of z
        ("origin", np.float64, 2),  # the point from which the conic's u and v are measured
        ("quadratic", np.float64, 3),  # the conic's coefficients of u², uv and v²
        ("linear", np.float64, 2),  # of u and v
        ("constant", np.float64),
    ]
)
Surfaces: TypeAlias = Any  # an array of ROW

_BLANK = np.zeros(1, ROW)
_BLANK["frame"] = np.eye(3, 4)
_BYTES = np.dtype((np.void, ROW.itemsize))  # NumPy copies raw bytes many times faster than it copies records
_LEAST_MARGIN = 1e-9  # round the points that a primitive is packed for, so that a lone point's box has a size
_packed_formulas: WeakKeyDictionary[Primitive, Packed] = WeakKeyDictionary()


def new_surfaces(count: int, kind: SurfaceKind, **fields: ArrayLike) -> Surfaces:
    """A table of so many surfaces with these fields. Each is a sheet of its own unless `sheet` is given."""
    table = taken(_BLANK, np.zeros(count, np.intp))
    table["kind"] = kind
    table["sheet"] = np.arange(count)
    for name, values in fields.items():
        table[name] = values
    return table


def flat_surface() -> Surfaces:
    """A table of one row, which serves any number of flat faces."""
    return copied(_BLANK)


def circle(radius: float) -> dict[str, ArrayLike]:
    """The fields of the conic that is a circle about its origin, scaled to have a slope of 1 there."""
    return {"quadratic": (0.5 / radius, 0, 0.5 / radius), "constant": -0.5 * radius}


def taken(table: Surfaces, indices: ArrayLike) -> Surfaces:
    """A quicker `table[indices]`."""
    return table.view(_BYTES).take(indices).view(ROW)


def copied(table: Surfaces) -> Surfaces:
    """A quicker `table.copy()`."""
    return table.view(_BYTES).copy().view(ROW)


def stacked(tables: Sequence[Surfaces]) -> Surfaces:
    """The tables as one, in which no two of them share a sheet."""
    whole = np.concatenate([table.view(_BYTES) for table in tables]).view(ROW)
    counts = np.array([len(table) for table in tables])
    whole["sheet"] += run_starts(counts).repeat(counts)
    return whole


def placed_rows(table: Surfaces, matrices: Floats) -> Surfaces:
    """One table that holds a copy of the surfaces under each of `(n, 4, 4)` maps, in turn."""
    count, size = len(matrices), len(table)
    copies = taken(table, np.tile(np.arange(size), count))
    copies["frame"] = (table["frame"].reshape(-1, 4) @ np.linalg.inv(matrices)).reshape(-1, 3, 4)
    copies["error"] *= stretch_of(matrices).repeat(size)
    copies["sheet"] += np.arange(0, count * size, size).repeat(size)
    return copies


def with_curved_unknown(table: Surfaces) -> Surfaces:
    """A copy for facets that have been moved off their curved surfaces, and whose flat faces have stayed flat."""
    table = copied(table)
    table["kind"][table["kind"] != SurfaceKind.FLAT] = SurfaceKind.UNKNOWN
    table["sides"] = 0
    return table


def has_equation(table: Surfaces) -> Bools:
    """Which rows `measure` can measure: those that are neither flat nor unknown."""
    is_known: Bools = table["kind"] >= SurfaceKind.EXTRUDED
    return is_known


def conic_at(table: Surfaces, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's conic at its point, and the derivatives by u and by v there."""
    uu, uv, vv = table["quadratic"].T
    by_u, by_v = table["linear"].T
    u, v = u - table["origin"][:, 0], v - table["origin"][:, 1]
    along_u, along_v = uu * u + uv * v + by_u, vv * v + by_v
    return along_u * u + along_v * v + table["constant"], along_u + uu * u, along_v + vv * v + uv * u


def measure(table: Surfaces, points: Floats, primitives: Sequence[Primitive] = ()) -> tuple[Floats, Floats]:
    """Each point's height over its row's surface, to first order, and the unit normal there; NaN with no equation.

    A row does not say which side is solid: its triangles do.
    """
    frames, kinds = table["frame"], table["kind"]
    local = np.einsum("nij,nj->ni", frames[:, :, :3], points) + frames[:, :, 3]
    values = np.full(len(points), np.nan)
    gradients = np.full((len(points), 3), np.nan)
    with np.errstate(all="ignore"):
        for kind, evaluate in ((SurfaceKind.EXTRUDED, _on_extruded), (SurfaceKind.REVOLVED, _on_revolved)):
            chosen = np.flatnonzero(kinds == kind)
            if len(chosen) == len(points):
                values, gradients = evaluate(table, local)
            elif len(chosen):
                values[chosen], gradients[chosen] = evaluate(taken(table, chosen), local[chosen])
        if primitives:
            is_implicit = kinds == SurfaceKind.IMPLICIT
            for index in np.unique(table["primitive"][is_implicit]).tolist():
                chosen = np.flatnonzero(is_implicit & (table["primitive"] == index))
                values[chosen], gradients[chosen] = _on_primitive(primitives[index], local[chosen])
        gradients = np.einsum("nij,ni->nj", frames[:, :, :3], gradients)
        scales = 1 / norms(gradients)
        return values * scales, gradients * scales[:, None]


def _on_extruded(table: Surfaces, local: Floats) -> tuple[Floats, Floats]:
    """The values and gradients of extruded conics, at points in their own frames."""
    x, y, z = local.T
    turn = table["turn"]
    growth_x, growth_y = table["growth"].T
    if not (turn.any() or table["growth"].any()):
        values, by_x, by_y = conic_at(table, x, y)
        return values, np.column_stack([by_x, by_y, np.zeros(len(x))])
    scale_x, scale_y = 1 + growth_x * z, 1 + growth_y * z
    cosine = np.cos(turn * z)
    sine = np.sin(turn * z)
    x, y = x / scale_x, y / scale_y
    u, v = cosine * x + sine * y, cosine * y - sine * x
    values, by_u, by_v = conic_at(table, u, v)
    by_x, by_y = (cosine * by_u - sine * by_v) / scale_x, (sine * by_u + cosine * by_v) / scale_y
    by_z = turn * (by_u * v - by_v * u) - by_x * x * growth_x - by_y * y * growth_y
    return values, np.column_stack([by_x, by_y, by_z])


def _on_revolved(table: Surfaces, local: Floats) -> tuple[Floats, Floats]:
    """The values and gradients of revolved conics, at points in their own frames."""
    x, y, z = local.T
    radii = np.sqrt(x * x + y * y)
    leads = np.where(table["turn"] != 0, 1 / table["turn"], 0)  # a screw's rise in each radian
    heights = z - leads * np.arctan2(y, x) if leads.any() else z
    values, by_radius, by_height = conic_at(table, radii, heights)
    outward = np.where(radii > 0, by_radius / radii, 0)
    onward = np.where(radii > 0, by_height * leads / radii / radii, 0)
    return values, np.column_stack([outward * x + onward * y, outward * y - onward * x, by_height])


def _on_primitive(primitive: Primitive, points: Floats) -> tuple[Floats, Floats]:
    """A primitive's values and gradients."""
    packed = _packed_formulas.get(primitive)
    if packed is None:
        packed = pack([primitive], grown_box(box_of(points), _LEAST_MARGIN))
        # A long formula takes longer to pack than to measure a seam with, and packs the same for any bounds.
        if primitive.kind == "formula":
            _packed_formulas[primitive] = packed
    found = answers_by(Query.GRADIENTS, packed, points)
    return found[:, 0], found[:, 1:]
