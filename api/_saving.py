"""`Model.save`: the suffix chooses the format."""

from typing import TYPE_CHECKING, Any

from ._formats import meshes, voxels
from ._meshing import save_mesh
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, written_whole
from .runtime.units import unit_named

if TYPE_CHECKING:
    from ._model import Model


def save(model: "Model", path: PathLike, tolerance: float | None, pitch: Any, shape: Any, units: Any) -> None:
    unit = unit_named(units)
    suffix, wants_voxels = as_path(path).suffix.lower(), pitch is not None or shape is not None
    if suffix in meshes.SUFFIXES:
        if wants_voxels:
            raise Error(f"A {suffix} file holds a mesh, which takes a tolerance, not a pitch or a shape.")
        save_mesh(model, path, tolerance, unit)
    elif suffix == ".json":
        if wants_voxels or tolerance is not None:
            raise Error("A .json file holds the model itself, so it takes no tolerance, pitch or shape.")
        from ._formats import json_model

        with written_whole(path) as draft:
            draft.write_bytes(json_model.encode(model._set, model._given_bounds))
    elif suffix == ".png" and not wants_voxels:
        if tolerance is not None:
            raise Error("A picture is traced from the true surfaces, so it takes no tolerance.")
        model.render(path)
    elif suffix in voxels.SUFFIXES:
        if tolerance is not None:
            raise Error(f"A {suffix} file holds no mesh, so it takes no tolerance.")
        model.voxelize(pitch, shape).save(path)
    else:
        known = ", ".join((*meshes.SUFFIXES, *voxels.SUFFIXES, ".json"))
        raise Error(f"Cannot save {as_path(path).name}: the suffix must be one of {known}.")
