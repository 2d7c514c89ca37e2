"""`Voxels`: a model on a regular grid."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._formats import voxels as voxel_files
from .csg.scene import Scene
from .csg.voxels import Grid, fill_grid
from .runtime.arrays import Bools, Floats, Ints
from .runtime.files import PathLike

if TYPE_CHECKING:
    from trimesh.voxel import VoxelGrid


class Voxels:
    """A grid indexed `[x, y, z]`, from `Model.voxelize`. Each of its two arrays is computed when first read."""

    def __init__(self, scene: Scene, grid: Grid) -> None:
        self._scene, self._grid = scene, grid

    @property
    def origin(self) -> Floats:
        """The lower corner of the first voxel."""
        return self._grid.origin.copy()

    @property
    def pitch(self) -> Floats:
        """A voxel's three sides."""
        return self._grid.pitch.copy()

    @property
    def shape(self) -> tuple[int, int, int]:
        return self._grid.shape

    @cached_property
    def filled(self) -> Bools:
        """Whether each voxel's centre is in the set."""
        return fill_grid(self._scene, self._grid, wants_states=False).view(bool)

    @cached_property
    def state(self) -> Ints:
        """`SOLID` or `AIR` where that is proved for the whole closed voxel, else `UNKNOWN`."""
        return fill_grid(self._scene, self._grid, wants_states=True)

    def to_trimesh(self) -> "VoxelGrid":
        """The filled grid, as trimesh's `VoxelGrid`."""
        from trimesh.voxel import VoxelGrid

        transform = np.diag([*self.pitch, 1.0])
        transform[:3, 3] = self.origin + self.pitch / 2
        grid_class: Any = VoxelGrid
        grid: VoxelGrid = grid_class(self.filled, transform=transform)
        return grid

    def to_pyvista(self) -> Any:
        """pyvista's `ImageData`, with the cell arrays "filled" and "state"."""
        return voxel_files.image_data(self._grid, self.filled, self.state)

    def save(self, path: PathLike) -> None:
        """Write `.npz`, `.vti`, or `.png`: a picture for each z, numbered as in `slice_000.png`."""
        voxel_files.save(path, self._grid, lambda: self.filled, lambda: self.state)

    def __repr__(self) -> str:
        return f"<Voxels: {' x '.join(map(str, self.shape))}, pitch {self.pitch.tolist()}>"
