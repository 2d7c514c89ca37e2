"""A mesh made ready to draw: within the unit ball, with a vertex for each of its normals and colours."""

from typing import Any, NamedTuple

import numpy as np

from ...csg.colors import DEFAULT_COLOR
from ...csg.facets.triangles import area_normals, dots, norms, units
from ...runtime.arrays import Floats, Ints

CREASE = 30  # degrees between faces, above which their edge is drawn sharp
BOX_LOOKS = (("#d1495b", 0.9), ("#3a86c8", 0.25), ("#e8a317", 0.6))  # colour and opacity, for each state
_MOST_SMOOTHED = 24  # faces at a vertex. More are a fan over a flat face, or a cone's tip.
_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T
_EDGES = np.array([(corner, corner | bit) for corner in range(8) for bit in (1, 2, 4) if not corner & bit])


class Figure(NamedTuple):
    points: Floats
    normals: Floats
    colors: Any  # bytes of red, green and blue, for each point
    faces: Ints
    lines: list[Floats]  # for each state, the `(n, 2, 3)` edges of its boxes


def box_edges(boxes: Floats) -> Floats:
    """The two ends of each of the twelve edges of `(n, 2, 3)` boxes."""
    return boxes[:, _CORNERS, np.arange(3)][:, _EDGES].reshape(-1, 2, 3)


def face_colors(mesh: Any) -> Any:
    is_colored = mesh.visual.kind == "face"
    return np.array(mesh.visual.face_colors if is_colored else np.tile(DEFAULT_COLOR, (len(mesh.faces), 1)), np.uint8)


def figure_of(mesh: Any, boxes: list[Floats]) -> Figure:
    vertices, faces, lines = np.array(mesh.vertices), np.array(mesh.faces), list(map(box_edges, boxes))
    everything = np.vstack([vertices, *(each.reshape(-1, 3) for each in lines)])
    center = (everything.min(axis=0) + everything.max(axis=0)) / 2 if len(everything) else np.zeros(3)
    radius = float(norms(everything - center).max(initial=0)) or 1.0
    vertices = (vertices - center) / radius
    normals, colors = _corner_normals(vertices, faces), face_colors(mesh)[:, :3].repeat(3, axis=0)
    looks = np.hstack([np.round(127 * normals).astype(np.int8).view(np.uint8), colors])
    keys = np.hstack([faces.astype("<u4").reshape(-1, 1).view(np.uint8), looks]).view("V10").ravel()
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    moved_lines = [(each - center) / radius for each in lines]
    return Figure(vertices[faces.ravel()[firsts]], normals[firsts], colors[firsts], numbers.reshape(-1, 3), moved_lines)


def _corner_normals(vertices: Floats, faces: Ints) -> Floats:
    """The mean, by area, of the faces at each corner that meet its own at less than the crease's angle."""
    areas, corners = area_normals(vertices, faces), faces.ravel()
    flat, order, counts = units(areas), np.argsort(corners, kind="stable"), np.bincount(corners)
    firsts, counts = (np.cumsum(counts) - counts)[corners], counts[corners]
    sums = areas.repeat(3, axis=0) * (counts > _MOST_SMOOTHED)[:, None]
    chosen = np.flatnonzero(counts <= _MOST_SMOOTHED)
    for step in range(_MOST_SMOOTHED):
        chosen = chosen[counts[chosen] > step]
        others = order[firsts[chosen] + step] // 3
        sums[chosen] += areas[others] * (dots(flat[others], flat[chosen // 3]) > np.cos(np.radians(CREASE)))[:, None]
    return units(sums)
