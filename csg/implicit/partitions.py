"""A polyhedron as a Boolean formula over its own planes, by a binary space partition of its triangles.

Each cell is labelled by testing a point in its middle, so a sliver that rounding misplaces cannot mislabel it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...primitives.mesh.areas import area_vectors
from ...primitives.plane import Plane
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.records import Record
from ..rewriting import split
from ..sets import EMPTY, EVERYTHING, Set, inside

_CANDIDATES = 12  # planes that are tried in each cell; trying all would take time as their square
_SPLIT_COST = 4  # of cutting a triangle, against an imbalance of one
_EXACT = 1e-13  # over the size of the coordinates: the rounding in a height over a plane
_BOX_WALLS = 6  # the first bits of a vertex's `walls` are for the box round the mesh
_LEAF = -1


class _PlaneRow(Record):
    normal: tuple[float, float, float]  # of unit length
    offset: float
    thickness: float  # how far its triangles deviate from it


def planes_of(corners: Floats, margin: float, most: int) -> tuple[Floats, Ints] | None:
    """The planes of some triangles, and each triangle's row among them; or None if there are more than `most`.

    Triangles that face one way share a row if they are within `margin` of it. One with no area has the row -1.
    """
    normals, exact = area_vectors(corners), _EXACT * abs(corners).max()
    areas = np.linalg.norm(normals, axis=1)
    widths = areas / np.maximum(np.ptp(corners, axis=1).max(axis=1), exact)
    waiting = np.flatnonzero(widths > exact)
    waiting = waiting[np.argsort(-widths[waiting], kind="stable")]  # the fattest triangles know their planes best
    normals[waiting] /= areas[waiting, None]
    directions = np.round(normals[waiting] * 100).astype(np.int64) @ (1, 1000, 1000_000)  # to two digits, as one number
    if len(np.unique(directions)) > 2 * most:  # a quick refusal of a curved mesh
        return None
    planes, owners = list[Any](), np.full(len(corners), -1)
    while len(waiting):
        if len(planes) == most:
            return None
        normal = normals[waiting[0]] + 0.0
        offset = float(corners[waiting[0], 0] @ normal)
        near = np.flatnonzero(np.abs(corners[waiting, 0] @ normal - offset) <= max(margin, exact))
        deviations = np.abs(corners[waiting[near]] @ normal - offset).max(axis=1)
        # Rounding does not scatter the corners of a face that is square to an axis.
        is_scattered = (normals[waiting[near]] @ normal > 0) & (np.count_nonzero(normal) > 1)
        is_member = (deviations <= np.where(is_scattered, max(margin, exact), exact)) | (near == 0)
        owners[waiting[near[is_member]]] = len(planes)
        planes.append([*normal, offset, exact + deviations[is_member].max()])
        waiting = np.delete(waiting, near[is_member])
    return np.array(planes), owners


class _Cell(NamedTuple):
    """A convex polyhedron, with the pieces of triangles in it."""

    vertices: Floats
    walls: list[int]  # for each vertex, a bit for each plane that it lies on
    pieces: Floats
    owners: Ints


def _clipped(corners: Floats, heights: Floats) -> tuple[Floats, Ints]:
    """The triangles that cover the parts where `heights` are positive, and which triangle each came from."""
    is_kept, is_lost = (heights > 0).any(axis=1), (heights < 0).any(axis=1)
    whole, cut = np.flatnonzero(is_kept & ~is_lost), np.flatnonzero(is_kept & is_lost)
    if len(cut) == 0:
        return corners[whole], whole
    order = np.argsort(-heights[cut], axis=1)
    a, b, c = corners[cut[:, None], order].transpose(1, 0, 2)  # from the highest corner to the lowest
    p, q, r = heights[cut[:, None], order].T[..., None]
    has_two = q[:, 0] > 0
    on_long_side = a + (c - a) * (p / (p - r))
    with np.errstate(all="ignore"):
        on_short_side = np.where(q > 0, b + (c - b) * (q / (q - r)), a + (b - a) * (p / (p - q)))
    pieces = np.stack([a, on_long_side, on_short_side], axis=1), np.stack([a, b, on_short_side], axis=1)[has_two]
    return np.concatenate([corners[whole], *pieces]), np.concatenate([whole, cut, cut[has_two]])


def _best_plane(cell: _Cell, planes: Floats) -> tuple[int, Floats]:
    """A plane that cuts few pieces, and their corners' heights over it. One with all of them on one side is best."""
    rows = np.unique(cell.owners)
    rows = rows[:: len(rows) // _CANDIDATES + 1]
    tried = _PlaneRow.columns(planes[rows])
    heights = (cell.pieces.reshape(-1, 3) @ tried.normal.T - tried.offset).reshape(-1, 3, len(rows))
    heights[(np.abs(heights) <= tried.thickness) | (cell.owners[:, None] == rows)[:, None]] = 0.0
    above, below = (heights > 0).any(axis=1), (heights < 0).any(axis=1)
    counts = above.sum(axis=0), below.sum(axis=0)
    costs = (_SPLIT_COST * (above & below).sum(axis=0) + np.abs(counts[0] - counts[1])) * (np.minimum(*counts) > 0)
    return int(rows[costs.argmin()]), heights[:, :, costs.argmin()]


def _halves(cell: _Cell, row: int, plane: Floats, piece_heights: Floats, exact: float) -> list[_Cell]:
    """The parts of a cell above a plane and below it; just one if the plane misses it."""
    own, bit, walls = _PlaneRow.columns(plane), 1 << (_BOX_WALLS + row), cell.walls
    heights = cell.vertices @ own.normal - own.offset
    above, below, on = (
        np.flatnonzero(each).tolist() for each in (heights > exact, heights < -exact, abs(heights) <= exact)
    )
    if not (above and below):
        is_other = cell.owners != row
        return [cell._replace(pieces=cell.pieces[is_other], owners=cell.owners[is_other])]
    edges = [(a, b) for a in above for b in below if (walls[a] & walls[b]).bit_count() >= 2]
    first, second = np.array(edges, int).reshape(-1, 2).T
    fractions = (heights[first] / (heights[first] - heights[second]))[:, None]
    section = np.r_[cell.vertices[on], cell.vertices[first] * (1 - fractions) + cell.vertices[second] * fractions]
    section_walls = [walls[k] | bit for k in on] + [walls[a] & walls[b] | bit for a, b in edges]
    parts = []
    for side, kept in ((1, above), (-1, below)):
        pieces, parents = _clipped(cell.pieces, side * piece_heights)
        vertices = np.r_[cell.vertices[kept], section]
        parts.append(_Cell(vertices, [walls[k] for k in kept] + section_walls, pieces, cell.owners[parents]))
    return parts


def partitioned(corners: Floats, planes: Floats, owners: Ints, holds: Callable[[Floats], Bools]) -> Set:
    """The inside of a closed mesh, given what `planes_of` found. `holds` tests points against the mesh."""
    magnitude, lower, upper = float(np.abs(corners).max()), corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    bits, margin = np.indices((2, 2, 2)).reshape(3, -1).T, (upper - lower).max() / 8
    walls = (1 << (bits + (0, 2, 4))).sum(axis=1).tolist()
    room = _Cell(np.where(bits, upper + margin, lower - margin), walls, corners[owners >= 0], owners[owners >= 0])
    # In postfix order: a plane's row joins the cells below and above it, and _LEAF is the next of `middles`.
    pending: list[_Cell | int] = [room]
    program, middles = [], []
    while pending:
        item = pending.pop()
        if isinstance(item, int):
            program.append(item)
        elif len(item.pieces):
            row, heights = _best_plane(item, planes)
            parts = _halves(item, row, planes[row], heights, _EXACT * magnitude)
            pending += [row, *parts] if len(parts) == 2 else parts
        else:
            program.append(_LEAF)
            middles.append(item.vertices.mean(axis=0))
    sides = [inside(Plane((a, b, c), offset, magnitude)) for a, b, c, offset, _ in planes.tolist()]
    labels, built = iter(holds(np.array(middles))), list[Set]()
    for row in program:
        if row == _LEAF:
            built.append(EVERYTHING if next(labels) else EMPTY)
        else:
            built[-2:] = [split(sides[row], *built[-2:])]
    return built[0]
