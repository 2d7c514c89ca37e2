"""Voxel grids as NumPy archives, VTK images and stacks of PNG slices."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..csg.voxels.grid import Grid
from ..runtime.arrays import Bools, Ints
from ..runtime.errors import Error
from ..runtime.files import PathLike, as_path, written_whole
from ..runtime.memory import check_memory

SUFFIXES = (".npz", ".vti", ".png", ".zarr")


def image_data(grid: Grid, filled: Bools, state: Ints | None) -> Any:
    """The grid as a `pyvista.ImageData`."""
    import pyvista

    arrays = 1 if state is None else 2
    needed = 2 * arrays * filled.size  # each array is copied into VTK's order, and VTK may copy that
    check_memory(needed, "The grid in VTK's form", "Use a larger pitch or a smaller shape.")
    image = pyvista.ImageData(dimensions=np.add(grid.shape, 1), spacing=grid.pitch, origin=grid.origin)
    image.cell_data["filled"] = filled.view(np.uint8).ravel(order="F")
    if state is not None:
        image.cell_data["state"] = state.ravel(order="F")
    return image


def save(path: PathLike, grid: Grid, filled: Callable[[], Bools], state: Callable[[], Ints | None]) -> None:
    """Write any format but Zarr. The arrays are slow to make, so each is asked for only when it can be written."""
    suffix = as_path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise Error(f"Cannot save voxels as {as_path(path).name}: the suffix must be one of {', '.join(SUFFIXES)}.")
    if suffix == ".png":
        _save_slices(as_path(path), filled())
        return
    with written_whole(path) as draft:
        if suffix == ".npz":
            arrays: dict[str, Any] = {"filled": filled(), "state": state(), "origin": grid.origin, "pitch": grid.pitch}
            np.savez_compressed(draft, **{name: array for name, array in arrays.items() if array is not None})
        else:
            image_data(grid, filled(), state()).save(draft)


def _save_slices(path: Path, filled: Bools) -> None:
    """Write each layer with x to the right, y up, and white for filled. No file appears until all are drawn."""
    from PIL import Image

    layers = filled.shape[2]
    digits = max(3, len(str(layers - 1)))

    def named(layer: int) -> Path:
        return path.with_name(f"{path.stem}_{layer:0{digits}}{path.suffix}")

    if named(layers).exists():
        raise Error(
            f"{named(layers)} belongs to a taller stack, and would pass for part of this one. Use another name."
        )
    with ExitStack() as drafts:
        for layer in range(layers):
            pixels = filled[:, ::-1, layer].T * np.uint8(255)
            Image.fromarray(pixels).save(drafts.enter_context(written_whole(named(layer))))
