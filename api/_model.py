"""`Model`: sets within bounds, and everything that can be computed from them."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._voxels import MAX_STORED_VOXELS, Voxels
from .csg import division
from .csg.bounds import automatic_bounds
from .csg.scene import Scene, flatten
from .csg.sets import Set, combine
from .csg.shapes.standard import enclosure
from .csg.voxels import grid_over
from .runtime.arguments import Bounds, ColorLike, Counts, Direction, PerAxis, Points, Vector
from .runtime.arrays import Floats
from .runtime.checks import box_bounds, direction, positive, vector, whole_number
from .runtime.errors import Error
from .runtime.files import PathLike
from .runtime.memory import within_memory
from .runtime.progress import reporting

if TYPE_CHECKING:
    from distributed import Client
    from PIL.Image import Image
    from trimesh import Trimesh

    from .csg.rays.casting import Hits
    from .csg.rays.tree import RayTree
    from .csg.volume.measures import MassProperties
    from .intervals.interval import Interval
    from .render.sections.section import Section
    from .render.tracing.camera import Camera

_DEFAULT_CELLS = 64  # along the longest side, for `divide`
_FINEST_AREA, _COARSEST_AREA = 1e-4, 2e-4  # the tolerance of the mesh that gives the area, as a share of the size
_SECTION_TOLERANCE = 1e-4  # as a share of the size
_NOTEBOOK_SIZE = (480, 360)


class Model:
    """A set, or the union of several, within bounds. Without `bounds`, they are proved when first needed."""

    def __init__(self, sets: Set | Iterable[Set], bounds: Bounds | None = None) -> None:
        self._set = combine("union", [sets])
        self._given_bounds = None if bounds is None else box_bounds(bounds)
        self._ray_trees: dict[int, RayTree] = {}

    @property
    def set(self) -> Set:
        """The union of the model's sets, not cut by its bounds."""
        return self._set

    @property
    def bounds(self) -> Floats:
        """`[lower corner, upper corner]`."""
        return self._bounds.copy()

    @cached_property
    @within_memory("Proving the bounds", "Give the model its bounds.")
    def _bounds(self) -> Floats:
        return automatic_bounds(self._set, self._scene) if self._given_bounds is None else self._given_bounds

    @cached_property
    @within_memory("A model of so many parts", "Work on fewer at a time.")
    def _scene(self) -> Scene:
        return flatten(self._set)

    @cached_property
    def _capped_set(self) -> Set:
        """Proved bounds cut nothing."""
        return self._set if self._given_bounds is None else self._set & enclosure(self._given_bounds)

    def _ray_tree(self, rays: int) -> "RayTree":
        """One that is fine enough for so many rays. One is kept for each power of 8."""
        from .csg.rays.tree import ray_tree

        rays = 8 ** max(rays.bit_length() // 3, 4)
        if rays not in self._ray_trees:
            scene = self._scene if self._given_bounds is None else flatten(self._capped_set)
            with reporting("dividing"):
                self._ray_trees[rays] = ray_tree(scene, self._bounds, rays)
        return self._ray_trees[rays]

    @within_memory("The division", "Use a smaller depth or a larger size.")
    def divide(self, depth: int | None = None, size: float | None = None) -> division.Division:
        """Halve each unknown box, at most `depth` times, until no side is longer than `size`.

        With neither, `size` is 1/64 of the longest side of the bounds.
        """
        levels = division.MAX_DEPTH if depth is None else whole_number(depth, "depth", 0, division.MAX_DEPTH)
        default = float(np.ptp(self._bounds, axis=0).max()) / _DEFAULT_CELLS if depth is None else 0.0
        axes = division.split_axes(self._bounds, levels, default if size is None else positive(size, "size"))
        return division.divide(self._scene, self._bounds, axes)

    def voxelize(self, pitch: PerAxis | None = None, shape: Counts | None = None) -> Voxels:
        """A grid from `bounds[0]`, by the voxels' side or by their count: one number, or one for each axis."""
        return Voxels(self._scene, grid_over(self._bounds, pitch, shape, MAX_STORED_VOXELS))

    @within_memory("The mesh", "Use a larger tolerance.")
    def mesh(self, tolerance: float | None = None, *, client: "Client | str | None" = None) -> "Trimesh":
        """Triangles within `tolerance` of the surface: by default, a thousandth of the longest side of the bounds.

        `client` has Dask facet the tiles: a `distributed.Client`, a scheduler's address, or "threads".
        """
        from ._meshing import mesh_of

        return mesh_of(self, tolerance, client)

    @within_memory("The volume", "Use a larger rtol.")
    def volume(self, rtol: float = 1e-3) -> "Interval":
        """An interval proved to hold the volume within the bounds, no wider than `rtol` times that volume."""
        from .csg.volume.measures import Measurement
        from .csg.volume.refinement import refined, warn_if_wide
        from .csg.volume.terms import volume_of

        rtol = positive(rtol, "rtol")
        if self._given_bounds is None and self._set._extent.is_bounded:
            return volume_of(self._set, rtol)
        return warn_if_wide(refined([Measurement(self._scene, self._bounds)], rtol), rtol)

    @within_memory("Measuring the model", "Use a larger rtol.")
    def mass_properties(self, rtol: float = 1e-3) -> "MassProperties":
        """Estimates of the volume, area, centre of mass and inertia, at unit density."""
        from .csg.volume.measures import Measurement
        from .csg.volume.refinement import refined, warn_if_wide

        rtol = positive(rtol, "rtol")
        measurement = Measurement(self._scene, self._bounds, wants_moments=True)
        return measurement.mass_properties(warn_if_wide(refined([measurement], rtol), rtol), self._area(rtol))

    def _area(self, rtol: float) -> float:
        size = float(np.ptp(self._bounds, axis=0).max())
        return float(self.mesh(size * min(max(rtol, _FINEST_AREA), _COARSEST_AREA)).area)

    @within_memory("Casting these rays", "Cast fewer at a time.")
    def raycast(self, origins: Points, directions: Points | str) -> "Hits":
        """Where each of `(n, 3)` rays first meets the surface. One origin or one direction serves for all."""
        from .csg.rays.casting import checked_rays, raycast

        rays = checked_rays(origins, direction(directions, "directions") if isinstance(directions, str) else directions)
        return raycast(self._ray_tree(len(rays[0])), *rays)

    @within_memory("The picture", "Use a smaller size.")
    def render(
        self,
        path: PathLike | None = None,
        size: Counts = (800, 600),
        *,
        view: "Direction | Camera" = "default",
        orthographic: bool = False,
        background: ColorLike = "white",
        shadows: bool = True,
        occlusion: bool = True,
        antialias: bool = True,
    ) -> "Image":
        """Ray trace a picture, and write it if given a path.

        `view` is a name such as "front" or "top", the direction from the model to the camera, or a `Camera`.
        """
        from .render.tracing.pictures import checked_style, picture, write

        style = checked_style(size, view, orthographic, background, shadows, occlusion, antialias)

        def draw() -> "Image":
            with reporting("rendering"):
                return picture(self._ray_tree(style.rays), style)

        return draw() if path is None else write(path, draw)

    def show(self, *, boxes: bool | int = False, tolerance: float | None = None) -> str | None:
        """Open a window on the mesh. `boxes` adds the division's boxes: True, or how many times one may be halved.

        A notebook gets a view that can be turned. A machine that can open no window gets a picture, and its path.
        """
        from ._showing import show

        return show(self, boxes, tolerance)

    @within_memory("The section", "Use a larger tolerance.")
    def section(
        self, normal: Direction = (0, 0, 1), point: Vector = (0, 0, 0), tolerance: float | None = None
    ) -> "Section":
        """The slice by a plane, within `tolerance`: by default, 1/10,000 of the longest side of the bounds."""
        from .render.sections.section import Section

        plane = direction(normal, "normal"), vector(point, "point")
        wanted = _SECTION_TOLERANCE * float(np.ptp(self._bounds, axis=0).max()) if tolerance is None else tolerance
        return Section(self._capped_set, self._bounds, *plane, positive(wanted, "tolerance"))

    def _repr_png_(self) -> bytes | None:
        """For Jupyter, which shows the text form instead if the model cannot be drawn."""
        try:
            return self.render(size=_NOTEBOOK_SIZE)._repr_png_()
        except Error:
            return None

    @within_memory("Saving the model", "Use a larger tolerance or pitch.")
    def save(
        self,
        path: PathLike,
        tolerance: float | None = None,
        *,
        pitch: PerAxis | None = None,
        shape: Counts | None = None,
        units: str | None = None,
    ) -> None:
        """Write a mesh, voxels (given `pitch` or `shape`), a picture, or the model itself, as the suffix says.

        `units` names the model's unit, such as "mm", so that a 3MF has its true size, and a GLB is in metres with y up.
        """
        from ._saving import save

        save(self, path, tolerance, pitch, shape, units)

    def __repr__(self) -> str:
        within = "" if self._given_bounds is None else f" within {self._given_bounds.tolist()}"
        return f"<Model of {self._set!r}{within}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._set, self._given_bounds)
