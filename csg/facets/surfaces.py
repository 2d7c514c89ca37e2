"""The true surface behind each triangle, as a row of a table, so that thousands are measured at once.

Almost every surface of a body is a conic that is extruded or revolved. A free-form curve is a run of conics, one for
each of its chords, which share a `sheet` number.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ...primitives.base import Primitive
from ...primitives.packing import Packed, answers_by, pack
from ...primitives.queries import Query
from ...runtime.arrays import Floats

FLAT = 0  # each triangle's own plane is the surface
UNKNOWN = 1  # curved, but known only by its triangles
EXTRUDED = 2
REVOLVED = 3
IMPLICIT = 4  # the zeros of a primitive

ROW = np.dtype(
    [
        ("kind", np.int32),
        ("sheet", np.int32),  # equal for the rows of one smooth surface
        ("sides", np.int32),  # of a cone whose facets match all with its axis; negative for a ball; else 0
        ("body", np.int32),  # which body to facet more finely for this surface's sake
        ("color", np.int32),  # 0 for none
        ("name", np.int32),
        ("primitive", np.int64),
        ("error", np.float64),  # the furthest that the triangles lie from the surface
        ("coarseness", np.float64),  # if not 0, they may be this many times as far until `subdivision` refines them
        ("frame", np.float64, (3, 4)),  # from the mesh's coordinates to the surface's own
        ("sweep", np.float64, 3),  # for each unit of z: the turn in radians, and the growth of x and of y
        ("origin", np.float64, 2),  # of the conic
        ("conic", np.float64, 6),  # the coefficients of u², uv, v², u, v and 1
    ]
)
Surfaces: TypeAlias = Any  # an array of ROW

_BLANK = np.zeros(1, ROW)
_BLANK["frame"] = np.eye(3, 4)
_BYTES = np.dtype((np.void, ROW.itemsize))
_packed_formulas: WeakKeyDictionary[Primitive, Packed] = WeakKeyDictionary()


def rows(count: int, kind: int, **fields: Any) -> Surfaces:
    """So many surfaces, each a sheet of its own unless `sheet` is given."""
    table = taken(_BLANK, np.zeros(count, np.intp))
    table["kind"], table["sheet"] = kind, np.arange(count)
    for name, values in fields.items():
        table[name] = values
    return table


def taken(table: Surfaces, indices: Any) -> Surfaces:
    """NumPy copies raw bytes many times faster than it copies records."""
    return table.view(_BYTES).take(indices).view(ROW)


def copied(table: Surfaces) -> Surfaces:
    return table.view(_BYTES).copy().view(ROW)


def stacked(tables: Sequence[Surfaces]) -> Surfaces:
    """One table, in which no two of the given ones share a sheet."""
    whole = np.concatenate([table.view(_BYTES) for table in tables]).view(ROW)
    counts = [len(table) for table in tables]
    whole["sheet"] += np.repeat(np.cumsum(counts) - counts, counts)
    return whole


def circle_conic(radius: Any) -> Floats:
    """Scaled so that its slope is 1 on the circle."""
    conic: Floats = np.multiply.outer(0.5 / radius, (1, 0, 1, 0, 0, 0))
    conic[..., 5] = -0.5 * radius
    return conic


def conic_at(table: Surfaces, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's conic at its point, and the two derivatives there."""
    (uu, uv, vv, by_u, by_v, constant), (u0, v0) = table["conic"].T, table["origin"].T
    u, v = u - u0, v - v0
    along_u, along_v = uu * u + uv * v + by_u, vv * v + by_v
    return along_u * u + along_v * v + constant, along_u + uu * u, along_v + vv * v + uv * u


def measure(table: Surfaces, points: Floats, primitives: Sequence[Primitive] = ()) -> tuple[Floats, Floats]:
    """Each point's height over its row's surface, to first order, and the unit normal there. NaN if it has none.

    A row does not say which side is solid: its triangles do.
    """
    frames, kinds = table["frame"], table["kind"]
    local = np.einsum("nij,nj->ni", frames[:, :, :3], points) + frames[:, :, 3]
    values, slopes = np.full(len(points), np.nan), np.full((len(points), 3), np.nan)
    with np.errstate(all="ignore"):
        for kind, function in ((EXTRUDED, _extruded), (REVOLVED, _revolved)):
            chosen = np.flatnonzero(kinds == kind)
            if len(chosen) == len(points):
                values, slopes = function(table, local)
            elif len(chosen):
                values[chosen], slopes[chosen] = function(taken(table, chosen), local[chosen])
        for index in np.unique(table["primitive"][kinds == IMPLICIT]).tolist() if primitives else ():
            chosen = np.flatnonzero((kinds == IMPLICIT) & (table["primitive"] == index))
            near = np.array([local[chosen].min(axis=0) - 1e-9, local[chosen].max(axis=0) + 1e-9])
            found = answers_by(Query.GRADIENTS, _packed(primitives[index], near), local[chosen])
            values[chosen], slopes[chosen] = found[:, 0], found[:, 1:]
        slopes = np.einsum("nij,ni->nj", frames[:, :, :3], slopes)
        scales = 1 / np.sqrt(np.einsum("ni,ni->n", slopes, slopes))
        return values * scales, slopes * scales[:, None]


def _packed(primitive: Primitive, bounds: Floats) -> Packed:
    """A long formula takes longer to pack than to measure a seam with, and packs the same for any bounds."""
    if primitive.kind != "formula":
        return pack([primitive], bounds)
    if primitive not in _packed_formulas:
        _packed_formulas[primitive] = pack([primitive], bounds)
    return _packed_formulas[primitive]


def _extruded(table: Surfaces, local: Floats) -> tuple[Floats, Floats]:
    x, y, z = local.T
    if not table["sweep"].any():
        values, by_x, by_y = conic_at(table, x, y)
        return values, np.column_stack([by_x, by_y, np.zeros(len(x))])
    turn, growth_x, growth_y = table["sweep"].T
    scale_x, scale_y, cosine, sine = 1 + growth_x * z, 1 + growth_y * z, np.cos(turn * z), np.sin(turn * z)
    x, y = x / scale_x, y / scale_y
    u, v = cosine * x + sine * y, cosine * y - sine * x
    values, by_u, by_v = conic_at(table, u, v)
    by_x, by_y = (cosine * by_u - sine * by_v) / scale_x, (sine * by_u + cosine * by_v) / scale_y
    by_z = turn * (by_u * v - by_v * u) - by_x * x * growth_x - by_y * y * growth_y
    return values, np.column_stack([by_x, by_y, by_z])


def _revolved(table: Surfaces, local: Floats) -> tuple[Floats, Floats]:
    x, y, z = local.T
    radii = np.sqrt(x * x + y * y)
    leads = np.where(table["sweep"][:, 0] != 0, 1 / table["sweep"][:, 0], 0)  # a screw's rise in each radian
    values, outward, upward = conic_at(table, radii, z - leads * np.arctan2(y, x) if leads.any() else z)
    outward, onward = (np.where(radii > 0, each / radii, 0) for each in (outward, upward * leads / radii))
    return values, np.column_stack([outward * x + onward * y, outward * y - onward * x, upward])
