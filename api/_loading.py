"""`load`: the suffix chooses the format."""

from typing import Any

import numpy as np

from ._formats import fidget, json_model, openscad
from ._formats.mesh_files import glb, numbers, obj, ply, stl
from ._model import Model
from .csg.sets import Set
from .csg.shapes.mesh_solids import from_triangles
from .runtime.checks import box_bounds, shown
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, decode, decode_loosely, read_bytes
from .runtime.memory import within_memory
from .runtime.units import unit_named

SUFFIXES = (".json", ".csg", ".vm", ".stl", ".obj", ".3mf", ".ply", ".glb")
_MAX_TREE_BYTES = 64 * 2**20


@within_memory("Loading this file", "Simplify it first.")
def load(path: PathLike, bounds: Any = None, *, units: str | None = None, repair: bool = False) -> Model:
    """Read a saved `.json` model, OpenSCAD's `.csg`, Fidget's `.vm`, or a closed STL, OBJ, 3MF, PLY or GLB mesh.

    `bounds` replaces those that a saved model has. `units` converts a 3MF or a GLB from its own unit, and a GLB from y
    up. `repair` closes an open mesh. Nothing in the file is run.
    """
    file, saved_bounds, unit = as_path(path), None, unit_named(units)
    suffix, bounds = file.suffix.lower(), None if bounds is None else box_bounds(bounds)
    if not isinstance(repair, int | np.bool_):
        raise Error(f"repair must be True or False, not {shown(repair)}.")
    if suffix == ".scad":
        raise Error(f"Cannot load {path}, which is a program. Export it first: openscad -o part.csg part.scad")
    if suffix not in SUFFIXES:
        raise Error(f"Cannot load {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    content = read_bytes(path, _MAX_TREE_BYTES if suffix in (".csg", ".vm") else numbers.MAX_BYTES)
    try:
        if suffix == ".json":
            shape, saved_bounds = json_model.read(decode(content, "It"))
        else:
            shape = _shape_in(content, suffix, unit, repair)
    except Error as error:
        raise Error(f"{path}{',' if str(error)[0].islower() else ':'} {error}") from None
    return Model(shape, saved_bounds if bounds is None else bounds)


def _shape_in(content: bytes, suffix: str, unit: str | None, repair: bool) -> Set:
    if suffix == ".csg":
        return openscad.read(decode_loosely(content, "It"), repair)
    if suffix == ".vm":
        return fidget.read(decode_loosely(content, "It"))
    if suffix == ".3mf":
        from ._formats.mesh_files import three_mf

        return three_mf.read(content, unit, repair)
    if suffix == ".glb":
        return from_triangles(*glb.read(content, unit), repair)
    return from_triangles(*{".stl": stl.read, ".obj": obj.read, ".ply": ply.read}[suffix](content), repair)
