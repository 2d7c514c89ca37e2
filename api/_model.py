"""`Model`: sets within bounds, and everything that can be computed from them."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._voxels import MAX_STORED_VOXELS, Voxels
from .csg import division
from .csg.bounds.automatic import automatic_bounds
from .csg.scene import Scene, flatten
from .csg.sets import Set, combine
from .csg.shapes.standard import enclosure
from .csg.voxels.grid import grid_over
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
# The range of tolerances, over the longest side, of the mesh that gives the area. Finer is slow; coarser loses digits.
_FINEST_AREA, _COARSEST_AREA = 1e-4, 2e-4
_SECTION_TOLERANCE = 1e-4  # over the longest side
_LEAST_RAY_POWER = 4  # the coarsest tree is built for 8^4 rays, so that a few rays at a time all share one
_NOTEBOOK_SIZE = (480, 360)  # pixels; small, since it is traced whenever a cell shows a model


class Model:
    """A set, or the union of several, ready to be meshed, measured, drawn and saved.

    `bounds` is a box, `[lower corner, upper corner]`, outside which everything is cut off. Only an endless set needs
    one: by default, a box that is proved to hold the set is found when first needed. Lengths are in the sets' own unit.
    """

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
        """The box that was given, or one that holds the set, as a `(2, 3)` array: `[lower corner, upper corner]`."""
        return self._bounds.copy()

    @cached_property
    @within_memory("Proving the bounds", "Give the model its bounds.")
    def _bounds(self) -> Floats:
        return automatic_bounds(self._set, self._scene) if self._given_bounds is None else self._given_bounds

    @cached_property
    @within_memory("A model of so many parts", "Work on fewer at a time.")
    def _scene(self) -> Scene:
        return flatten(self._set)

    @property
    def _longest_side(self) -> float:
        return float(np.ptp(self._bounds, axis=0).max())

    @cached_property
    def _capped_set(self) -> Set:
        """The set, cut by any bounds that were given."""
        return self._set if self._given_bounds is None else self._set & enclosure(self._given_bounds)

    def _ray_tree(self, rays: int) -> "RayTree":
        """A tree of boxes that is fine enough for so many rays. One is kept for each power of 8."""
        from .csg.rays.tree import ray_tree

        rays = 8 ** max(rays.bit_length() // 3, _LEAST_RAY_POWER)
        if rays not in self._ray_trees:
            scene = self._scene if self._given_bounds is None else flatten(self._capped_set)
            with reporting("dividing"):
                self._ray_trees[rays] = ray_tree(scene, self._bounds, rays)
        return self._ray_trees[rays]

    @within_memory("The division", "Use a smaller depth or a larger size.")
    def divide(self, depth: int | None = None, size: float | None = None) -> division.Division:
        """Divide the bounds into boxes that are each solid, air or unknown. Print the result for a report.

        An unknown box is halved, at most `depth` times, until no side is longer than the length `size`. With neither
        given, `size` is 1/64 of the longest side of the bounds.
        """
        levels = division.MAX_DEPTH if depth is None else whole_number(depth, "depth", 0, division.MAX_DEPTH)
        if size is not None:
            largest = positive(size, "size")
        else:
            largest = self._longest_side / _DEFAULT_CELLS if depth is None else 0.0
        axes = division.split_axes(self._bounds, levels, largest)
        return division.divide(self._scene, self._bounds, axes)

    def voxelize(self, pitch: PerAxis | None = None, shape: Counts | None = None) -> Voxels:
        """The model on a regular grid that starts at the lower corner of its bounds.

        Give either `pitch`, the length of a voxel's side, or `shape`, the count of voxels along each axis. Each is one
        number for all three axes, or three.
        """
        return Voxels(self._scene, grid_over(self._bounds, pitch, shape, MAX_STORED_VOXELS))

    @within_memory("The mesh", "Use a larger tolerance.")
    def mesh(self, tolerance: float | None = None, *, client: "Client | str | None" = None) -> "Trimesh":
        """The surface as a `trimesh.Trimesh`, whose triangles lie within the distance `tolerance` of the true one.

        By default that is 1/1000 of the longest side of the bounds. If the mesh may be wrong anywhere, an
        `UnresolvedWarning` says where. `client` shares out the work with Dask: it is a `distributed.Client`, a
        scheduler's address, or "threads".
        """
        from ._meshing import mesh_of

        return mesh_of(self, tolerance, client)

    @within_memory("The volume", "Use a larger rtol.")
    def volume(self, rtol: float = 1e-3) -> "Interval":
        """An `Interval` that is proved to hold the volume; use its `.midpoint` for a single number.

        It is no wider than `rtol` times the volume, or else comes with a warning.
        """
        from .csg.volume.measures import Measurement
        from .csg.volume.refinement import refined, warn_if_wide
        from .csg.volume.terms import volume_of

        rtol = positive(rtol, "rtol")
        if self._given_bounds is None and self._set._extent.is_bounded:
            return volume_of(self._set, rtol)
        return warn_if_wide(refined([Measurement(self._scene, self._bounds)], rtol), rtol)

    @within_memory("Measuring the model", "Use a larger rtol.")
    def mass_properties(self, rtol: float = 1e-3) -> "MassProperties":
        """Estimates of the volume, surface area, centre of mass and inertia tensor, at a density of 1.

        `rtol` is the relative accuracy that is asked of the volume, as in `volume`.
        """
        from .csg.volume.measures import Measurement
        from .csg.volume.refinement import refined, warn_if_wide

        rtol = positive(rtol, "rtol")
        measurement = Measurement(self._scene, self._bounds, wants_moments=True)
        return measurement.mass_properties(warn_if_wide(refined([measurement], rtol), rtol), self._area(rtol))

    def _area(self, rtol: float) -> float:
        return float(self.mesh(self._longest_side * min(max(rtol, _FINEST_AREA), _COARSEST_AREA)).area)

    @within_memory("Casting these rays", "Cast fewer at a time.")
    def raycast(self, origins: Points, directions: Points | str) -> "Hits":
        """Where each ray first meets the surface: the distance, the point and the normal, as `Hits`.

        `origins` and `directions` are `(n, 3)` arrays. Either may be a single one for all rays, and a single direction
        may be a name such as "-z".
        """
        from .csg.rays.casting import checked_rays, raycast

        vectors = direction(directions, "directions") if isinstance(directions, str) else directions
        starts, headings = checked_rays(origins, vectors)
        return raycast(self._ray_tree(len(starts)), starts, headings)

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
        """Ray trace the true surfaces, and give the picture as a PIL image. Given a `path`, also write it there.

        - `path`: a `.png`, `.jpg` or `.webp` file.
        - `size`: the width and height in pixels.
        - `view`: a name such as "front" or "top", a direction from the model to the camera, or a `Camera`.
        - `orthographic`: draw without perspective.
        - `background`: a colour, or "transparent".
        - `shadows`, `occlusion`, `antialias`: cast shadows, darken crevices and smooth edges. Each takes time.
        """
        from .render.tracing.pictures import checked_style, picture, write

        style = checked_style(size, view, orthographic, background, shadows, occlusion, antialias)

        def draw() -> "Image":
            with reporting("rendering"):
                return picture(self._ray_tree(style.rays), style)

        return draw() if path is None else write(path, draw)

    def show(self, *, boxes: bool | int = False, tolerance: float | None = None) -> str | None:
        """Show the mesh in a window, and wait for that to close. In a notebook, show a view that can be turned.

        `tolerance` is that of `mesh`. `boxes` also draws the boxes of `divide`: it is True, or their `depth`. If no
        window can open, a picture is written instead and its path is returned.
        """
        from ._showing import show

        return show(self, boxes, tolerance)

    @within_memory("The section", "Use a larger tolerance.")
    def section(
        self, normal: Direction = (0, 0, 1), point: Vector = (0, 0, 0), tolerance: float | None = None
    ) -> "Section":
        """The slice by the plane that passes through `point` with this `normal`; by default, the plane z = 0.

        Its outlines lie within the distance `tolerance` of the true ones: by default, 1/10,000 of the longest side of
        the bounds.
        """
        from .render.sections.section import Section

        plane = direction(normal, "normal"), vector(point, "point")
        wanted = _SECTION_TOLERANCE * self._longest_side if tolerance is None else tolerance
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
        """Write a file in the format that the path's suffix names.

        - `.stl`, `.obj`, `.ply`, `.3mf`, `.glb`: a mesh, to the `tolerance` of `mesh`.
        - `.npz`, `.vti`, `.zarr`: voxels, by the `pitch` or the `shape` of `voxelize`.
        - `.png`: a picture; or given a `pitch` or a `shape`, one for each layer of voxels.
        - `.json`: the model itself, exactly, for `load`.

        `units` names the model's unit, such as "mm" or "in". A 3MF records it, and otherwise says millimetres. A GLB is
        converted from it to metres with y up, and otherwise keeps the model's coordinates.
        """
        from ._saving import save

        save(self, path, tolerance, pitch, shape, units)

    def __repr__(self) -> str:
        within = "" if self._given_bounds is None else f" within {self._given_bounds.tolist()}"
        return f"<Model of {self._set!r}{within}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._set, self._given_bounds)
