"""`load`, which reads a model from a file in the format that its suffix names."""

from collections.abc import Mapping

import numpy as np

from ._formats import fidget
from ._formats.json_models import reader
from ._formats.mesh_files import formats, triangles
from ._formats.reading import errors_naming
from ._model import Model
from .runtime.arguments import Bounds
from .runtime.checks import box_bounds, shown
from .runtime.errors import Error
from .runtime.files import PathLike, as_path, decode, decode_loosely, read_bytes
from .runtime.memory import within_memory
from .runtime.units import unit_named

SUFFIXES = (".json", ".scad", ".csg", ".vm", *formats.SUFFIXES)
_MAX_PROGRAM_BYTES = 64 * 2**20  # for .scad, .csg and .vm, whose nodes take many times the memory of their text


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
    """Read a model from a file, in the format that its suffix names. Its `.set` can be combined with other sets.

    The formats are berncsg's `.json`, OpenSCAD's `.csg` and `.scad`, Fidget's `.vm`, and closed meshes as `.stl`,
    `.obj`, `.off`, `.3mf`, `.ply` or `.glb`. A `.scad` file is run by an installed `openscad`; no other file is run.

    - `bounds`: `[lower corner, upper corner]`. By default, those that a `.json` was saved with, or else automatic.
    - `units`: such as "mm". It converts a 3MF or a GLB to this unit, and turns a GLB from y up to z up. By default,
      coordinates are used as they are.
    - `repair`: close a mesh that has holes, which is otherwise an error.
    - `round`: make OpenSCAD's circles, spheres and cylinders truly round, unless `$fn` is 12 or less. False keeps
      their facets.
    - `imports`: a folder that an OpenSCAD model may import from, besides its own.
    - `parameters`: values for the variables of a `.scad` program, such as `{"width": 40}`.
    """
    file, unit = as_path(path), unit_named(units)
    suffix = file.suffix.lower()
    bounds = None if bounds is None else box_bounds(bounds)
    for name, flag in (("repair", repair), ("round", round)):
        if not isinstance(flag, int | np.bool_):
            raise Error(f"{name} must be True or False, not {shown(flag)}.")
    if suffix not in SUFFIXES:
        raise Error(f"Cannot load {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    if parameters and suffix != ".scad":
        raise Error(f"parameters are for .scad programs, and {path} is not one.")
    content = read_bytes(path, _MAX_PROGRAM_BYTES if suffix in (".scad", ".csg", ".vm") else triangles.MAX_BYTES)
    saved_bounds = None
    with errors_naming(path):
        if suffix == ".json":
            shape, saved_bounds = reader.read(decode(content, "It"))
        elif suffix == ".vm":
            shape = fidget.read(decode_loosely(content, "It"))
        elif suffix in (".scad", ".csg"):
            from ._formats.openscad import running, tree

            text = decode_loosely(content, "It") if suffix == ".csg" else running.compiled(file, parameters or {})
            shape = tree.read(text, file.parent, None if imports is None else as_path(imports), round, repair)
        else:
            shape = formats.read(content, suffix, unit, repair)
    return Model(shape, saved_bounds if bounds is None else bounds)
