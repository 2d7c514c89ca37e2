"""`Model.save`, which writes the format that a path's suffix names."""

from typing import TYPE_CHECKING

from ._formats import voxel_files
from ._formats.mesh_writers import formats
from ._meshing import save_mesh
from .runtime.arguments import Counts, PerAxis
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, written_whole
from .runtime.units import unit_named

if TYPE_CHECKING:
    from ._model import Model


def save(
    model: "Model",
    path: PathLike,
    tolerance: float | None,
    pitch: PerAxis | None,
    shape: Counts | None,
    units: str | None,
) -> None:
    unit = unit_named(units)
    suffix = as_path(path).suffix.lower()
    wants_voxels = pitch is not None or shape is not None
    if suffix in formats.SUFFIXES:
        if wants_voxels:
            raise Error(f"A {suffix} file holds a mesh, which takes a tolerance, not a pitch or a shape.")
        save_mesh(model, path, tolerance, unit)
    elif suffix == ".json":
        if wants_voxels or tolerance is not None:
            raise Error("A .json file holds the model itself, so it takes no tolerance, pitch or shape.")
        from ._formats.json_models import writer

        with written_whole(path) as draft:
            draft.write_bytes(writer.encode(model._set, model._given_bounds))
    elif suffix == ".png" and not wants_voxels:
        if tolerance is not None:
            raise Error("A picture is traced from the true surfaces, so it takes no tolerance.")
        model.render(path)
    elif suffix in voxel_files.SUFFIXES:
        if tolerance is not None:
            raise Error(f"A {suffix} file holds no mesh, so it takes no tolerance.")
        model.voxelize(pitch, shape).save(path)
    else:
        known = ", ".join((*formats.SUFFIXES, *voxel_files.SUFFIXES, ".json"))
        raise Error(f"Cannot save {as_path(path).name}: the suffix must be one of {known}.")
