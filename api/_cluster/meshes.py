"""A mesh whose tiles are faceted on Dask. The octree is built here, and the tiles are joined and remeshed here."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..csg.scene import Scene
from ..render.faceter.clip.cell_faceting import facet_cells
from ..render.faceter.clip.soup import Soup
from ..render.faceter.grid.octree import Octree
from ..render.faceter.pipeline import CellFaceter
from ..render.faceter.settings import Settings
from ..runtime.arrays import Floats
from .tasks import PortablePrimitives, connected, distribute


@contextmanager
def faceting_on(client: Any) -> Iterator[CellFaceter]:
    """Connect to the user's `client`, and give the function that the faceter calls to facet its tiles there."""
    with connected(client) as connection:
        yield partial(_facet_runs, connection)


def _facet_runs(client: Any, scene: Scene, bounds: Floats, settings: Settings, runs: list[Octree]) -> list[Soup]:
    """Facet each run of cells. A tile holds only the arrays in which runs differ; the others are sent once."""
    own = [name for name in Octree._fields if getattr(runs[0], name) is not getattr(runs[-1], name)]
    tiles = [{name: getattr(run, name) for name in own} for run in runs]
    soups: dict[int, Soup] = {}
    work = partial(_facet_tile, PortablePrimitives(scene.primitives, bounds), settings, runs[0])
    distribute(client, work, tiles, "faceting", soups.__setitem__)
    return [soups[position] for position in range(len(runs))]


def _facet_tile(primitives: PortablePrimitives, settings: Settings, tree: Octree, tile: dict[str, Any]) -> Soup:
    return facet_cells(primitives.packed(), settings, tree._replace(**tile))
