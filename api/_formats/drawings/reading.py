"""`read_profile`: the suffix chooses the format."""

from collections.abc import Sequence

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...runtime.checks import shown
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path, read_bytes
from ...runtime.memory import within_memory
from .dxf_document import MAX_BYTES

SUFFIXES = (".svg", ".svgz", ".dxf")


@within_memory("Reading this drawing", "Simplify it first.")
def read_profile(path: PathLike, *, layer: str | Sequence[str] | None = None) -> Profile:
    """Read an SVG or DXF drawing, with y up, and in millimetres if the file gives units. Arcs stay arcs.

    An SVG page's lower left corner is the origin. `layer` chooses one layer, or several; in SVG, a label or an id.
    """
    suffix, layers = as_path(path).suffix.lower(), [layer] if isinstance(layer, str) else layer
    if suffix not in SUFFIXES:
        raise Error(f"Cannot read a profile from {path}: the suffix must be one of {', '.join(SUFFIXES)}.")
    if layers is not None and not (isinstance(layers, list | tuple) and set(map(type, layers)) == {str}):
        raise Error(f"layer must be a layer's name, or a list of names; not {shown(layer)}.")
    if suffix == ".dxf":
        from .dxf import read
    else:
        from .svg import read
    content = read_bytes(path, MAX_BYTES)
    try:
        if (shape := read(content, layers and list(layers) or None, str(path))) is EMPTY:
            raise Error("It has no closed shape to make a profile of. Convert any text or strokes to paths.")
    except Error as error:
        raise Error(f"{path}{',' if str(error)[0].islower() else ':'} {error}") from None
    return Profile(shape)
