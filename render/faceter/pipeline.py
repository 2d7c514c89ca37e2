"""The faceter's stages in turn, for a closed mesh of a bounded solid within a tolerance of its surface.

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
from .checking import Checked, checked
from .clip.cell_faceting import facet_cells
from .clip.soup import Soup
from .edits.remeshing import DOMINANT, Remesher
from .grid.octree import ROUGH_SIDE, Octree, octree_of, unresolved_boxes
from .settings import ROOT_BITS, Degree, Settings, Spot
from .stitch.junctions import joined
from .stitch.stitching import Stitched

# Of the largest coordinate: a thousand roundings, so that the shifts decide every tie that rounding would otherwise.
NOISE = 2.0**-42
_MOST_NOISE = 2.0**-14  # of the tolerance, so that even what is welded is far below it
_FLOAT32_MARGIN = 2.0**-18  # of the largest coordinate: 32 steps of float32
_LONGEST_WELD = 1 / 64  # of the tolerance
_ATTEMPTS = 5  # at most; each costs a whole mesh, and after the last the best one's faults are reported
_PINCHING_ATTEMPTS = 3  # after these, a point of contact that will not weld cleanly is left as the grid samples it
_SPOT_GROWTH = 1.5  # with each attempt
_MOST_SPOTS = 512  # every cell is compared with each
_LEAST_RUN, _LONGEST_RUN, _RUNS = 64, 2048, 8  # cells in a task, and the tasks that a small grid is cut into
# Where the grid sits over the solid. Any numbers will do that no model's faces are likely to lie on.
_SHIFTS = (math.sqrt(2) % 1, math.sqrt(3) % 1, math.sqrt(7) % 1)

# Turns runs of a grid's cells into triangles. A cluster can stand in for the thread pool here.
CellFaceter = Callable[[Scene, Floats, Settings, list[Octree]], list[Soup]]


def facet(scene: Scene, bounds: Floats, tolerance: float, facet_runs: CellFaceter | None = None) -> SceneMesh:
    """A mesh of a scene that is empty on and outside `bounds`, by a margin of its noise."""
    packed, seeks_thin = pack(scene.primitives, bounds), all(each.is_algebraic for each in scene.primitives)
    best: SceneMesh | None = None
    seed, spots = 0, Spot.packed(0)
    for attempt in range(_ATTEMPTS):
        settings = settings_for(scene, bounds, tolerance, seed)
        settings = settings._replace(spots=spots, may_pinch=attempt < _PINCHING_ATTEMPTS)
        tree = octree_of(packed, scene.program, settings, seeks_thin)
        if facet_runs is None:
            soups = run_tasks(partial(facet_cells, packed, settings), _runs(tree), "faceting")
        else:
            soups = facet_runs(scene, bounds, settings, _runs(tree))
        (stitched,) = run_tasks(partial(_stitched, settings), [soups], "stitching")
        if not stitched.is_closed:  # two names collided, or a sign was exactly zero
            seed += 1
            continue
        result = _remeshed(stitched, packed, settings)
        if best is None or len(result.spots) < len(best.faulty):
            best = SceneMesh(*result.mesh, unresolved_boxes(tree, settings), _boxes_of(result.spots))
        if len(result.spots) == 0:
            break
        grown = spots.copy()
        Spot.columns(grown).radius *= _SPOT_GROWTH
        spots = _merged(np.concatenate([grown, result.spots]))
    if best is None:
        raise RuntimeError("The faceter could not close the mesh: a primitive's values contradict its ranges.")
    return best


def settings_for(scene: Scene, bounds: Floats, tolerance: float, seed: int = 0) -> Settings:
    """The settings of a first attempt. The grid's side is a power of two times its rough cells', to waste no level."""
    longest, largest_coordinate = float(np.ptp(bounds, axis=0).max()), float(np.abs(bounds).max())
    finest = ROUGH_SIDE * tolerance
    side = finest * 2.0 ** math.ceil(math.log2(1.02 * longest / finest))
    room = min(side - longest, longest / 8)
    return Settings(
        origin=bounds[0] - room * (0.1 + 0.8 * (np.multiply(_SHIFTS, seed + 1) % 1)),
        unit=side / 2**ROOT_BITS,
        tolerance=tolerance,
        noise=min(NOISE * largest_coordinate, _MOST_NOISE * tolerance),
        shortest=min(_FLOAT32_MARGIN * largest_coordinate, _LONGEST_WELD * tolerance),
        seed=seed,
        may_pinch=True,
        degrees=np.array([each.degree_bound or Degree.GENERAL for each in scene.primitives], np.int64),
        tip_slopes=np.array([each.tip_slope for each in scene.primitives], np.float64),
        spots=Spot.packed(0),
    )


def _runs(tree: Octree) -> list[Octree]:
    """Copies of the tree that each have one run of its cells."""
    count = len(tree.cells)
    step = min(max(count // _RUNS, _LEAST_RUN), _LONGEST_RUN)
    runs = [slice(start, start + step) for start in range(0, max(count, 1), step)]
    return [tree._replace(cells=tree.cells[run], allowances=tree.allowances[run]) for run in runs]


def _stitched(settings: Settings, soups: list[Soup]) -> Stitched:
    return Stitched(joined(soups), settings)


def _remeshed(stitched: Stitched, packed: Packed, settings: Settings) -> Checked:
    """A part that is most of the mesh shares the threads within itself. The others take one each."""
    total = sum(map(len, stitched.groups))

    def remesh(group: Ints) -> Remesher:
        return Remesher(stitched.part(group), packed, settings, len(group) / total).remesh()

    remeshers = [remesh(group) for group in stitched.groups if len(group) / total > DOMINANT]
    remeshers += run_tasks(remesh, [group for group in stitched.groups if len(group) / total <= DOMINANT], "remeshing")
    return checked(remeshers, settings)


def _merged(spots: Floats) -> Floats:
    """No more than `_MOST_SPOTS`, which cover the same places."""
    side = float(np.median(Spot.columns(spots).radius))
    while len(spots) > _MOST_SPOTS:
        cubes, owners = np.unique(np.floor(Spot.columns(spots).center / side), axis=0, return_inverse=True)
        radii = np.zeros(len(cubes))
        np.maximum.at(radii, owners.ravel(), Spot.columns(spots).radius)
        spots = Spot.packed(len(cubes), center=(cubes + 0.5) * side, radius=radii + side / 2)
        side *= 2
    return spots


def _boxes_of(spots: Floats) -> Floats:
    centers, radii = Spot.columns(spots).center, Spot.columns(spots).radius[:, None]
    return np.stack([centers - radii, centers + radii], axis=1)
