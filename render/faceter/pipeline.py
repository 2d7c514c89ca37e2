"""The faceter: a closed mesh of a bounded solid, within a tolerance of its surface.

Each attempt builds a grid, clips each primitive by the others in its tetrahedra, stitches the pieces, remeshes them
and checks the result. Where the check fails, the next attempt makes the grid fine and leaves its vertices in place.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...csg.facets.scene_mesh import SceneMesh
from ...csg.scene import Scene
from ...primitives.packing import Packed, pack
from ...runtime.arrays import Floats, Ints
from ...runtime.pool import run_tasks
from ..mesh.halfedges import TRIANGLES, VERTICES
from .clip.soup import Soup, facet_cells
from .edits.mending import mended
from .edits.remeshing import DOMINANT, Remesher
from .grid import octree
from .grid.octree import LEVEL, MARKS, ROUGH_SIDE, Octree
from .settings import GENERAL, ROOT_BITS, UNRESOLVED, Settings
from .stitch.junctions import joined
from .stitch.stitching import Stitched

NOISE = 2.0**-42  # of the largest coordinate
_FLOAT32_STEP = 2.0**-18  # of the largest coordinate, with room to spare
_ATTEMPTS = 5
_PINCHING_ATTEMPTS = 3  # after these, a point of contact is left as the grid samples it
_MAX_SPOTS = 512
_CELLS_A_TASK = 2048
# Where the grid sits over the solid. Any numbers will do that no model's faces are likely to lie on.
_SHIFTS = (math.sqrt(2) % 1, math.sqrt(3) % 1, math.sqrt(7) % 1)

# Turns runs of cells into triangles, given a grid. A cluster can stand in for the thread pool here.
CellFaceter = Callable[[Scene, Floats, Settings, list[Octree]], list[Soup]]


def facet(scene: Scene, bounds: Floats, tolerance: float, facet_runs: CellFaceter | None = None) -> SceneMesh:
    """The set must be empty on and outside `bounds`, by a margin of its noise."""
    packed, trouble, best = pack(scene.primitives, bounds), np.empty((0, 4)), None
    seed, seeks_thin = 0, all(primitive.is_algebraic for primitive in scene.primitives)
    for attempt in range(_ATTEMPTS):
        settings = _settings(scene, bounds, tolerance, seed, trouble, may_pinch=attempt < _PINCHING_ATTEMPTS)
        tree = octree.build(packed, scene.program, settings, seeks_thin)
        runs = _runs(tree)
        if facet_runs is None:
            soups = run_tasks(partial(facet_cells, packed, settings), runs, "faceting")
        else:
            soups = facet_runs(scene, bounds, settings, runs)
        (stitched,) = run_tasks(partial(_stitched, settings), [soups], "stitching")
        if not stitched.is_closed:  # two names collided, or a sign was exactly zero
            seed += 1
            continue
        for _ in range(_ATTEMPTS):  # where the grid is fine already, it serves again
            remeshers = _remeshed(stitched, packed, settings)
            spots = np.concatenate([trouble[:0], *(each for remesher in remeshers for each in remesher.trouble)])
            if best is None or len(spots) < best[0]:
                best = len(spots), _assembled(remeshers, _unresolved(tree, settings), _boxes(spots))
            if len(spots) == 0 or any(each.is_grid_too_coarse for each in remeshers) or not stitched.guard(spots):
                break
        if len(spots) == 0:
            break
        trouble = _thinned(np.concatenate([trouble * (1, 1, 1, 1.5), spots]))
    if best is None:
        raise RuntimeError("The faceter could not close the mesh: a primitive's values contradict its ranges.")
    return best[1]


def _settings(scene: Scene, bounds: Floats, tolerance: float, seed: int, trouble: Floats, may_pinch: bool) -> Settings:
    """The grid's side is a power of two times that of its rough cells, so none is smaller than it need be."""
    longest = float(np.ptp(bounds, axis=0).max())
    finest = ROUGH_SIDE * tolerance
    side = finest * 2.0 ** math.ceil(math.log2(1.02 * longest / finest))
    room = min(side - longest, longest / 8)
    origin = bounds[0] - room * (0.1 + 0.8 * (np.multiply(_SHIFTS, seed + 1) % 1))
    noise = min(NOISE * float(np.abs(bounds).max()), tolerance * 2.0**-14)
    shortest = min(_FLOAT32_STEP * float(np.abs(bounds).max()), tolerance / 64)
    degrees = np.array([primitive.degree_bound or GENERAL for primitive in scene.primitives], np.int64)
    slopes = np.array([primitive.tip_slope for primitive in scene.primitives], np.float64)
    return Settings(origin, side / 2**ROOT_BITS, tolerance, noise, shortest, seed, may_pinch, degrees, slopes, trouble)


def _runs(tree: Octree) -> list[Octree]:
    count = len(tree.cells)
    step = min(max(count // 8, 64), _CELLS_A_TASK)
    starts = range(0, max(count, 1), step)
    return [tree._replace(cells=tree.cells[k : k + step], slack=tree.slack[k : k + step]) for k in starts]


def _stitched(settings: Settings, soups: list[Soup]) -> Stitched:
    return Stitched(joined(soups), settings)


def _remeshed(stitched: Stitched, packed: Packed, settings: Settings) -> list[Remesher]:
    total = sum(map(len, stitched.groups))

    def remesh(group: Ints) -> Remesher:
        return Remesher(stitched.part(group), packed, settings, len(group) / total).remesh()

    remeshers = [remesh(group) for group in stitched.groups if len(group) / total > DOMINANT]
    remeshers += run_tasks(remesh, [group for group in stitched.groups if len(group) / total <= DOMINANT], "remeshing")
    return mended(remeshers, settings)


def _thinned(spots: Floats) -> Floats:
    """Fewer, larger spots that cover the same places."""
    size = float(np.median(spots[:, 3]))
    while len(spots) > _MAX_SPOTS:
        cells, owners = np.unique(np.floor(spots[:, :3] / size), axis=0, return_inverse=True)
        radii = np.zeros(len(cells))
        np.maximum.at(radii, owners.ravel(), spots[:, 3])
        spots, size = np.c_[(cells + 0.5) * size, radii + size / 2], 2 * size
    return spots


def _boxes(spots: Floats) -> Floats:
    return np.stack([spots[:, :3] - spots[:, 3:], spots[:, :3] + spots[:, 3:]], axis=1)


def _unresolved(tree: Octree, settings: Settings) -> Floats:
    cells = tree.cells[tree.cells[:, MARKS] & UNRESOLVED != 0]
    corners = np.stack([cells[:, :3], cells[:, :3] + 2 ** (ROOT_BITS - cells[:, LEVEL : LEVEL + 1])], axis=1)
    boxes: Floats = settings.origin + corners * settings.unit
    return boxes


def _assembled(remeshers: list[Remesher], unresolved: Floats, faulty: Floats) -> SceneMesh:
    vertices: list[Floats] = [np.empty((0, 3))]
    faces: list[Ints] = [np.empty((0, 3), np.int64)]
    labels: list[Ints] = [np.empty(0, np.int64)]
    offset = np.int64(0)
    for part in (remesher.part for remesher in remeshers):
        vertices.append(part.places[: part.counts[VERTICES], :3])
        faces.append(part.corners[: part.counts[TRIANGLES], :3] + offset)
        labels.append(part.labels[: part.counts[TRIANGLES]])
        offset += part.counts[VERTICES]
    return SceneMesh(np.concatenate(vertices), np.concatenate(faces), np.concatenate(labels), unresolved, faulty)
