"""`load`: the suffix chooses the format."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ._formats import fidget, json_model
from ._formats.mesh_files import glb, numbers, obj, off, ply, stl
from ._model import Model
from .csg.sets import Set
from .csg.shapes.mesh_solids import from_triangles
from .runtime.arguments import Bounds
from .runtime.checks import box_bounds, shown
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, decode, decode_loosely, read_bytes
from .runtime.memory import within_memory
from .runtime.units import unit_named

SUFFIXES = (".json", ".scad", ".csg", ".vm", ".stl", ".obj", ".off", ".3mf", ".ply", ".glb")
_MAX_TREE_BYTES = 64 * 2**20


@within_memory("Loading this file", "Simplify it first.")
def load(
    path: PathLike,
    bounds: Bounds | None = None,
    *,
    units: str | None = None,
    repair: bool = False,
    round: bool = True,
    imports: PathLike | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Model:
    """Read a saved `.json` model, OpenSCAD's `.csg` or `.scad`, Fidget's `.vm`, or a closed mesh.

    `bounds` replaces those that a saved model has. `units` converts a 3MF or a GLB from its own unit, and a GLB from y
    up. `repair` closes an open mesh. `round=False` keeps OpenSCAD's facets. Its models may import from their own folder
    and below, and from the folder `imports`. A `.scad` file is run by an installed `openscad`, with `parameters`;
    nothing in any other file is run.
    """
    file, saved_bounds, unit = as_path(path), None, unit_named(units)
    suffix, bounds = file.suffix.lower(), None if bounds is None else box_bounds(bounds)
    for name, flag in (("repair", repair), ("round", round)):
        if not isinstance(flag, int | np.bool_):
            raise Error(f"{name} must be True or False, not {shown(flag)}.")
    if suffix not in SUFFIXES:
        raise Error(f"Cannot load {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    if parameters and suffix != ".scad":
        raise Error(f"parameters are for .scad programs, and {path} is not one.")
    content = read_bytes(path, _MAX_TREE_BYTES if suffix in (".scad", ".csg", ".vm") else numbers.MAX_BYTES)
    try:
        if suffix == ".json":
            shape, saved_bounds = json_model.read(decode(content, "It"))
        elif suffix in (".scad", ".csg"):
            from ._formats.openscad import tree

            text = decode_loosely(content, "It") if suffix == ".csg" else _compiled(file, parameters)
            shape = tree.read(text, file.parent, None if imports is None else as_path(imports), round, repair)
        else:
            shape = _shape_in(content, suffix, unit, repair)
    except Error as error:
        raise Error(f"{path}{',' if str(error)[0].islower() else ':'} {error}") from None
    return Model(shape, saved_bounds if bounds is None else bounds)


def _compiled(file: Path, parameters: Mapping[str, object] | None) -> str:
    from ._formats.openscad.running import compiled

    return compiled(file, parameters or {})


def _shape_in(content: bytes, suffix: str, unit: str | None, repair: bool) -> Set:
    if suffix == ".vm":
        return fidget.read(decode_loosely(content, "It"))
    if suffix == ".3mf":
        from ._formats.mesh_files import three_mf

        return three_mf.read(content, unit, repair)
    if suffix == ".glb":
        return from_triangles(*glb.read(content, unit), repair)
    return from_triangles(
        *{".stl": stl.read, ".obj": obj.read, ".off": off.read, ".ply": ply.read}[suffix](content), repair
    )
