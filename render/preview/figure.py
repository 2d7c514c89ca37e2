"""A mesh made ready to draw: within the unit ball, with a vertex for each of its normals and colours."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...csg.colors import DEFAULT_COLOR
from ...csg.facets.triangles import area_normals
from ...csg.facets.vector_arrays import dots, norms, run_starts, units
from ...runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from trimesh import Trimesh

CREASE = 30  # degrees between faces, above which their edge is drawn sharp
BOX_LOOKS = (("#d1495b", 0.9), ("#3a86c8", 0.25), ("#e8a317", 0.6))  # colour and opacity, for each state
_MOST_SMOOTHED = 24  # faces at a vertex. More are a fan over a flat face, or a cone's tip.
_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T
_EDGES = np.array([(corner, corner | bit) for corner in range(8) for bit in (1, 2, 4) if not corner & bit])


class Figure(NamedTuple):
    points: Floats
    normals: Floats
    colors: NDArray[np.uint8]  # red, green and blue, for each point
    faces: Ints
    lines: list[Floats]  # for each state, the `(n, 2, 3)` edges of its boxes


def box_edges(boxes: Floats) -> Floats:
    """The two ends of each of the twelve edges of `(n, 2, 3)` boxes."""
    return boxes[:, _CORNERS, np.arange(3)][:, _EDGES].reshape(-1, 2, 3)


def face_colors(mesh: "Trimesh") -> NDArray[np.uint8]:
    """Each face's red, green, blue and alpha."""
    visual: Any = mesh.visual
    if visual.kind == "face":
        return np.array(visual.face_colors, np.uint8)
    return np.full((len(mesh.faces), 4), DEFAULT_COLOR, np.uint8)


def as_bytes(normals: Floats) -> NDArray[np.int8]:
    """Unit vectors, with 127 for 1."""
    return np.round(127 * normals).astype(np.int8)


def figure_of(mesh: "Trimesh", boxes: list[Floats]) -> Figure:
    """The figure of a mesh, and of a division's `(n, 2, 3)` boxes for each state, if there are any."""
    vertices, faces = np.array(mesh.vertices), np.array(mesh.faces)
    lines = list(map(box_edges, boxes))
    everything = np.vstack([vertices, *(each.reshape(-1, 3) for each in lines)])
    center = (everything.min(axis=0) + everything.max(axis=0)) / 2 if len(everything) else np.zeros(3)
    radius = float(norms(everything - center).max(initial=0)) or 1.0
    vertices = (vertices - center) / radius
    normals = _corner_normals(vertices, faces)
    colors = face_colors(mesh)[:, :3].repeat(3, axis=0)
    # Corners that have one vertex, one normal and one colour become one point.
    corners = np.hstack([faces.astype("<u4").reshape(-1, 1).view(np.uint8), as_bytes(normals).view(np.uint8), colors])
    keys = corners.view(f"V{corners.shape[1]}").ravel()
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    moved_lines = [(each - center) / radius for each in lines]
    return Figure(vertices[faces.ravel()[firsts]], normals[firsts], colors[firsts], numbers.reshape(-1, 3), moved_lines)


def _corner_normals(vertices: Floats, faces: Ints) -> Floats:
    """A normal for each corner: the mean, by area, of the faces at its vertex that are within `CREASE` of its own."""
    areas = area_normals(vertices, faces)
    face_normals = units(areas)
    corners = faces.ravel()
    by_vertex, valences = np.argsort(corners, kind="stable"), np.bincount(corners)
    firsts, counts = run_starts(valences)[corners], valences[corners]
    sums = np.where((counts > _MOST_SMOOTHED)[:, None], areas.repeat(3, axis=0), 0.0)
    chosen = np.flatnonzero(counts <= _MOST_SMOOTHED)
    for rank in range(_MOST_SMOOTHED):  # each corner looks at the face of this rank round its vertex
        chosen = chosen[counts[chosen] > rank]
        others = by_vertex[firsts[chosen] + rank] // 3
        is_smooth = dots(face_normals[others], face_normals[chosen // 3]) > np.cos(np.radians(CREASE))
        sums[chosen[is_smooth]] += areas[others[is_smooth]]
    return units(sums)
