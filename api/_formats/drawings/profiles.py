"""`read_profile`, which reads a drawing in the format that its suffix names."""

from collections.abc import Sequence

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...runtime.checks import shown
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path, read_bytes
from ...runtime.memory import within_memory
from ..reading import errors_naming
from .dxf_document import MAX_BYTES

SUFFIXES = (".svg", ".svgz", ".dxf")


@within_memory("Reading this drawing", "Simplify it first.")
def read_profile(path: PathLike, *, layer: str | Sequence[str] | None = None) -> Profile:
    """Read the region that an SVG or DXF drawing fills or outlines. Arcs and curves stay exact.

    The profile has y up. It is in millimetres if the file gives units, and otherwise in the file's own numbers. An SVG
    page's lower left corner is the origin. `layer` names the layer to read, or is a list of them; in SVG, a name is a
    label or an id. By default, all that is visible is read.
    """
    suffix = as_path(path).suffix.lower()
    layers = [layer] if isinstance(layer, str) else layer
    if suffix not in SUFFIXES:
        raise Error(f"Cannot read a profile from {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    if layers is not None and not (isinstance(layers, list | tuple) and set(map(type, layers)) == {str}):
        raise Error(f"layer must be a layer's name, or a list of names; not {shown(layer)}.")
    if suffix == ".dxf":
        from .dxf import read
    else:
        from .svg import read
    content = read_bytes(path, MAX_BYTES)
    with errors_naming(path):
        shape = read(content, None if layers is None else list(layers), str(path))
        if shape is EMPTY:
            raise Error("It has no closed shape to make a profile of. Convert any text or strokes to paths.")
    return Profile(shape)
