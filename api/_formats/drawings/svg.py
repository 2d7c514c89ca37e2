"""The region of an SVG drawing: what it fills, or else what its lines enclose."""

from itertools import groupby
from typing import Any, NamedTuple

from ...csg.drawings.chains import Stroke
from ...csg.drawings.curves import placed
from ...csg.drawings.filling import filled
from ...csg.rewriting import all_of, any_of, negated
from ...csg.sets import EMPTY, Set
from ...runtime.arrays import Floats
from .outlines import check_layers, enclosed, warn_of_omissions
from .svg_document import MILLIMETRES, PIXEL, Length, Size, affine, fitted, parsed, view_box
from .svg_shapes import Shape, Walk, is_zero

_WHITE = ("white", "#fff", "#ffffff", "rgb(255,255,255)", "rgb(100%,100%,100%)")


class _Fill(NamedTuple):
    region: Set
    is_white: bool


def read(content: bytes, layers: list[str] | None, name: str) -> Set:
    root = parsed(content)
    walk = Walk(root)
    page, size, has_units = _page(root)
    shapes = on_layers(walk.shapes(page, size), layers)
    # If only its shapes give units, its plain numbers are pixels.
    scale = affine(PIXEL, d=PIXEL) if walk.has_units and not has_units else affine()
    # Outlines on a white page, or filled with white, are a line drawing.
    is_painted = any(_is_filled(each) and not _is_white(each) for each in shapes) or not any(map(_is_stroked, shapes))
    fills: list[_Fill] = []
    stroked: list[Stroke] = []
    unstroked: list[Stroke] = []
    for shape in shapes:
        chains = [placed(subpath.chain, scale) for subpath in shape.subpaths]
        region = EMPTY
        if is_painted and _is_filled(shape):
            region = filled(chains, is_even_odd=shape.style.get("fill-rule") == "evenodd")
        if region is not EMPTY:
            fills.append(_Fill(region, _is_white(shape)))
        else:
            (stroked if _is_stroked(shape) else unstroked).extend(Stroke(chain, shape.source) for chain in chains)
    if fills and stroked:
        walk.left_out.add(f"lines with no fill, such as {stroked[0].source}, since other shapes are filled")
    warn_of_omissions(walk.left_out, name)
    return _painted(fills) if fills else enclosed(stroked or unstroked)


def on_layers(shapes: list[Shape], layers: list[str] | None) -> list[Shape]:
    if layers is None:
        return shapes
    check_layers(layers, {label for shape in shapes for label in shape.labels})
    wanted = set(map(str.casefold, layers))
    return [shape for shape in shapes if wanted & set(map(str.casefold, shape.labels))]


def _is_filled(shape: Shape) -> bool:
    return shape.style.get("fill") not in ("none", "transparent") and not is_zero(shape.style.get("fill-opacity"))


def _is_white(shape: Shape) -> bool:
    return shape.style.get("fill", "").replace(" ", "") in _WHITE


def _is_stroked(shape: Shape) -> bool:
    return shape.style.get("stroke", "none") != "none"


def _painted(fills: list[_Fill]) -> Set:
    """Paint the fills in order. White erases what is under it, unless the whole drawing is white."""
    layers: list[Set] = []
    for is_white, group in groupby(fills, key=lambda fill: fill.is_white):
        regions = [region for region, _ in group]
        if not is_white:
            layers += regions
        elif layers:
            layers = [all_of(any_of(*layers), *map(negated, regions))]
    return any_of(*(layers or [region for region, _ in fills]))


def _page(root: Any) -> tuple[Floats, Size, bool]:
    """The map to a page with y up, the page's size in the root's own coordinates, and whether the file gives units."""
    box = view_box(root)
    given = _page_side(root, "width"), _page_side(root, "height")
    has_units = any(side.unit for side in given)
    user_unit = PIXEL if has_units else 1.0
    width, height = (side.number * MILLIMETRES.get(side.unit, user_unit) for side in given)
    if box is None:
        return affine(user_unit, d=-user_unit, y=height), (width / user_unit, height / user_unit), has_units
    scale = width / box.width or height / box.height or 1.0  # a side that is not given keeps the box's shape
    width, height = width or scale * box.width, height or scale * box.height
    return affine(d=-1, y=height) @ fitted(root, width, height), box.size, has_units


def _page_side(root: Any, name: str) -> Length:
    """The page's width or height. It is zero if it is missing, or is a percentage of a window that there is none of."""
    length = Length.of(root.get(name), root, name)
    return Length(0.0, "") if length is None or length.unit == "%" or length.number <= 0 else length
