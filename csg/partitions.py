"""A polyhedron as a Boolean formula over its own planes, by a binary space partition of its triangles."""

from typing import Any

import numpy as np

from ..primitives.plane import Plane
from ..runtime.arrays import Floats, Ints
from .rewriting import split
from .sets import EMPTY, EVERYTHING, Set, inside

_CANDIDATES = 12
_SPLIT_COST = 4  # of cutting a triangle, against an imbalance of one


def planes_of(corners: Floats, slack: float, most: int) -> tuple[Floats, Ints] | None:
    """Rows of (unit normal, offset), and the row that each triangle lies in to within `slack`; None if too many.

    A triangle with no area has the row -1.
    """
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    heights = areas / np.maximum(np.ptp(corners, axis=1).max(axis=1), slack)
    waiting = np.flatnonzero(heights > slack * 1e-3)
    waiting = waiting[np.argsort(-heights[waiting], kind="stable")]  # the fattest triangles know their planes best
    normals[waiting] /= areas[waiting, None]
    if len(np.unique(np.round(normals[waiting] * 100).astype(np.int64) @ (1, 1000, 1000_000))) > 2 * most:
        return None
    planes, owners = list[Any](), np.full(len(corners), -1)
    while len(waiting):
        if len(planes) == most:
            return None
        normal = normals[waiting[0]] + 0.0
        offset = float(corners[waiting[0], 0] @ normal)
        near = np.flatnonzero(np.abs(corners[waiting, 0] @ normal - offset) <= slack)
        near = near[(np.abs(corners[waiting[near]] @ normal - offset) <= slack).all(axis=1)]
        owners[waiting[near]] = len(planes)
        planes.append([*normal, offset])
        waiting = np.delete(waiting, np.union1d(near, [0]))
    return np.array(planes), owners


def _clipped(corners: Floats, heights: Floats) -> tuple[Floats, Ints]:
    """The triangles that cover the parts where `heights` are positive, and which triangle each came from."""
    is_kept, is_lost = (heights > 0).any(axis=1), (heights < 0).any(axis=1)
    whole, cut = np.flatnonzero(is_kept & ~is_lost), np.flatnonzero(is_kept & is_lost)
    if len(cut) == 0:
        return corners[whole], whole
    order = np.argsort(-heights[cut], axis=1)
    (a, b, c), (p, q, r) = corners[cut[:, None], order].transpose(1, 0, 2), heights[cut[:, None], order].T[..., None]
    has_two = q[:, 0] > 0
    on_long_side = a + (c - a) * (p / (p - r))
    with np.errstate(all="ignore"):
        on_short_side = np.where(q > 0, b + (c - b) * (q / (q - r)), a + (b - a) * (p / (p - q)))
    pieces = np.stack([a, on_long_side, on_short_side], axis=1), np.stack([a, b, on_short_side], axis=1)[has_two]
    return np.concatenate([corners[whole], *pieces]), np.concatenate([whole, cut, cut[has_two]])


def _best_plane(corners: Floats, owners: Ints, planes: Floats, slack: float) -> tuple[int, Floats]:
    """One that cuts few triangles, and the corners' heights over it. A plane with nothing outside it is the best."""
    rows = np.unique(owners)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _CANDIDATES)).astype(int)]
    heights = corners @ planes[rows, :3].T - planes[rows, 3]
    heights[(np.abs(heights) <= slack) | (owners[:, None] == rows)[:, None]] = 0.0
    above, below = (heights > 0).any(axis=1), (heights < 0).any(axis=1)
    counts = above.sum(axis=0), below.sum(axis=0)
    costs = (_SPLIT_COST * (above & below).sum(axis=0) + np.abs(counts[0] - counts[1])) * (np.minimum(*counts) > 0)
    return int(rows[costs.argmin()]), heights[:, :, costs.argmin()]


def partitioned(corners: Floats, planes: Floats, owners: Ints, slack: float) -> Set:
    """The inside of a closed mesh whose triangles are anticlockwise seen from outside."""
    reach = float(np.abs(corners).max())
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.sign((normals * planes[owners, :3]).sum(axis=1))
    halves = [inside(Plane((a, b, c), offset, reach)) for a, b, c, offset in planes.tolist()]
    sources = np.flatnonzero(owners >= 0)
    # An item is a cell's triangles; a finished cell; or a plane's row, to join the two cells made last.
    pending: list[Any] = [(corners[sources], sources)]
    built: list[Set] = []
    while pending:
        item = pending.pop()
        if isinstance(item, Set):
            built.append(item)
        elif isinstance(item, int):
            built[-2:] = [split(halves[item], *built[-2:])]
        else:
            pieces, sources = item
            row, heights = _best_plane(pieces, owners[sources], planes, slack)
            lying = np.flatnonzero(owners[sources] == row)
            areas = np.linalg.norm(np.cross(*(pieces[lying, k] - pieces[lying, 0] for k in (1, 2))), axis=1)
            pending.append(row)
            for side in (1, -1):
                part, parents = _clipped(pieces, side * heights)
                is_solid = side * (areas @ facing[sources[lying]]) < 0
                pending.append((part, sources[parents]) if len(part) else EVERYTHING if is_solid else EMPTY)
    return built[0]
