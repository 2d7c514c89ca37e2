"""`load`: the suffix chooses the format."""

from typing import Any

from ._formats import fidget, json_model, mesh_files, openscad
from ._model import Model
from .runtime.checks import box_bounds
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, read_bytes, read_text

SUFFIXES = (".json", ".csg", ".vm", *mesh_files.SUFFIXES)
_MAX_TREE_BYTES = 64 * 2**20


def load(path: PathLike, bounds: Any = None) -> Model:
    """Read a saved `.json` model, OpenSCAD's `.csg`, Fidget's `.vm`, or a closed STL, OBJ, 3MF, PLY or GLB mesh.

    `bounds` replaces those that a saved model has. Nothing in the file is run.
    """
    file, saved_bounds = as_path(path), None
    suffix, bounds = file.suffix.lower(), None if bounds is None else box_bounds(bounds)
    if suffix == ".scad":
        raise Error(f"Cannot load {path}, which is a program. Export it first: openscad -o part.csg part.scad")
    if suffix not in SUFFIXES:
        raise Error(f"Cannot load {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    content: Any
    if suffix in mesh_files.SUFFIXES:
        content = read_bytes(path, mesh_files.MAX_BYTES)
    else:
        content = read_text(path, mesh_files.MAX_BYTES if suffix == ".json" else _MAX_TREE_BYTES)
    try:
        if suffix == ".json":
            shape, saved_bounds = json_model.read(content)
        elif suffix in mesh_files.SUFFIXES:
            shape = mesh_files.read(content, suffix)
        else:
            shape = (openscad if suffix == ".csg" else fidget).read(content)
    except Error as error:
        raise Error(f"{path}{',' if str(error)[0].islower() else ':'} {error}") from None
    return Model(shape, saved_bounds if bounds is None else bounds)
