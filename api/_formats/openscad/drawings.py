"""Imported DXF and SVG, by OpenSCAD's rules for their size, their place and their open contours."""

from typing import Any

import numpy as np
import shapely

from ...csg.drawings.chains import joined
from ...csg.drawings.curves import Chain, flattened, lines_through, placed
from ...csg.drawings.filling import filled
from ...csg.rewriting import any_of
from ...csg.sets import Set
from ...runtime.arrays import Floats
from ...runtime.checks import finite, positive, vector
from ...runtime.errors import warn
from ..drawings import dxf, dxf_document, svg
from ..drawings.dxf_curves import Sides
from ..drawings.outlines import warn_of_omissions
from ..drawings.svg_document import MILLIMETRES, Length, Size, affine, fitted, parsed, view_box
from ..drawings.svg_shapes import Shape, Walk
from .scanner import as_text

_DXF_GRID = 2.0**-9  # ends this close meet, since OpenSCAD snaps them to the next cell of a grid of half this
_CAPS = {"round": "round", "butt": "flat"}  # from SVG's names to Shapely's


def _layers(arguments: dict[str, Any], *names: str) -> list[str] | None:
    """The layer that the last of these arguments names, or None for every layer."""
    values = [arguments[name] for name in names if arguments.get(name) not in (None, "")]
    return [as_text(values[-1])] if values else None


def _points(chain: Chain) -> Floats:
    """A polyline along the chain, with both its ends."""
    return np.vstack([flattened(chain).points, chain[-1][-1, :2]])


def _centering(chains: list[Chain], arguments: dict[str, Any]) -> Floats:
    """The map that centres the chains on the origin if `center` is set, and otherwise the identity."""
    if not (arguments.get("center") and chains):
        return affine()
    points = np.concatenate(list(map(_points, chains)))
    x, y = -(points.min(axis=0) + points.max(axis=0)) / 2
    return affine(x=x, y=y)


def from_dxf(content: bytes, arguments: dict[str, Any], sides: Sides, name: str) -> Set:
    """A DXF drawing's region. The file's own unit is ignored, and an open contour is closed by a line."""
    x, y = vector(arguments.get("origin", (0, 0)), "origin", 2)
    scale = finite(arguments.get("scale", 1), "scale")
    scale = scale if scale > 0 else 1.0
    matrix = np.array([(scale, 0, 0, -x * scale), (0, scale, 0, -y * scale), (0, 0, 1, 0), (0, 0, 0, 1)])
    drawing = dxf_document.parsed(content).drawing
    walk = dxf.Walk(drawing, _layers(arguments, "layer"), matrix, lambda radius: sides(radius * scale), is_literal=True)
    warn_of_omissions(walk.left_out, name)
    contours, open_chains, loose_ends = joined(walk.strokes, _DXF_GRID, counts_repeats=True)
    if loose_ends:
        warn(f"{name}: {loose_ends[0]} As in OpenSCAD, a line closes it. Close it in the drawing if that is wrong.")
    shift = _centering(contours + open_chains, arguments)
    return filled([placed(chain, shift) for chain in contours + open_chains], is_even_odd=True)


def from_svg(content: bytes, arguments: dict[str, Any], name: str) -> Set:
    """An SVG drawing's region. A closed path is filled by the even-odd rule, and an open one is stroked."""
    root = parsed(content)
    walk = Walk(root)
    page, size = _page(root, positive(arguments.get("dpi", 72), "dpi"))
    shapes = svg.on_layers(walk.shapes(page, size), _layers(arguments, "layer", "id"))
    warn_of_omissions(walk.left_out, name)
    groups = [[each.chain for each in shape.subpaths if each.is_closed] for shape in shapes]
    groups += [_stroke(each.chain, shape) for shape in shapes for each in shape.subpaths if not each.is_closed]
    shift = _centering([chain for group in groups for chain in group], arguments)
    return any_of(*(filled([placed(chain, shift) for chain in group], is_even_odd=True) for group in groups))


def _stroke(chain: Chain, shape: Shape) -> list[Chain]:
    """The outline of a chain's stroke. Unless the style says otherwise, it is 1 wide and has square ends."""
    given = Length.of(shape.style.get("stroke-width"), shape.element, "stroke-width")
    width = given.number if given and given.number > 0 else 1.0
    cap = shape.style.get("stroke-linecap", "")
    line = shapely.LineString(_points(chain))
    band = line.buffer(width * shape.scale / 2, cap_style=_CAPS.get(cap, "square"), join_style="mitre", mitre_limit=2)
    return [lines_through(ring.coords) for ring in shapely.get_rings(shapely.get_parts(band))]


def _page(root: Any, dpi: float) -> tuple[Floats, Size]:
    """The map to a page with y up, and its size. With no view box, the drawing's numbers are millimetres."""
    box = view_box(root)
    sides = []
    for name, whole in zip(("width", "height"), box.size if box else (0.0, 0.0), strict=True):
        number, unit = Length.of(root.get(name), root, name) or (whole, "")
        sides.append(whole if unit == "%" else number * MILLIMETRES.get(unit, 25.4 / dpi))
    width, height = sides
    page = affine(d=-1, y=height) @ fitted(root, width, height)
    # OpenSCAD moves the drawing the wrong way for the top of its view box, and models are placed to suit.
    return (page @ affine(y=2 * box.top), box.size) if box else (page, (width, height))
