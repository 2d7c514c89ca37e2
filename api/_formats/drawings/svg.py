"""The region of an SVG drawing: what it fills, or else what its lines enclose."""

from itertools import groupby
from typing import Any

from ...csg.drawings.chains import Stroke
from ...csg.drawings.curves import placed
from ...csg.drawings.filling import filled
from ...csg.rewriting import all_of, any_of, negated
from ...csg.sets import EMPTY, Set
from ...runtime.arrays import Floats
from .outlines import check_layers, enclosed, note_left_out
from .svg_document import MILLIMETRES, PIXEL, Length, affine, fitted, parsed, view_box
from .svg_shapes import Shape, Walk, is_zero

_WHITE = ("white", "#fff", "#ffffff", "rgb(255,255,255)", "rgb(100%,100%,100%)")


def read(content: bytes, layers: list[str] | None, name: str) -> Set:
    walk = Walk(root := parsed(content))
    page, size, has_units = _page(root)
    shapes = on_layers(walk.shapes(page, size), layers)
    scale = affine(PIXEL, d=PIXEL) if walk.has_units and not has_units else affine()
    # Outlines on a white page, or filled with white, are a line drawing.
    is_painted = any(_is_filled(each) and not _is_white(each) for each in shapes) or not any(map(_is_stroked, shapes))
    fills, lines = [], []
    for shape in shapes:
        chains, is_even_odd = (
            [placed(each.chain, scale) for each in shape.subpaths],
            shape.style.get("fill-rule") == "evenodd",
        )
        region = filled(chains, is_even_odd) if is_painted and _is_filled(shape) else EMPTY
        if region is EMPTY:
            lines += [(Stroke(chain, shape.source), _is_stroked(shape)) for chain in chains]
        else:
            fills.append((region, _is_white(shape)))
    stroked = [stroke for stroke, is_stroked in lines if is_stroked]
    if fills and stroked:
        walk.left_out.add(f"lines with no fill, such as {stroked[0].source}, since other shapes are filled")
    note_left_out(walk.left_out, name)
    return _painted(fills) if fills else enclosed(stroked or [stroke for stroke, _ in lines])


def on_layers(shapes: list[Shape], layers: list[str] | None) -> list[Shape]:
    if layers is None:
        return shapes
    check_layers(layers, {label for shape in shapes for label in shape.labels})
    return [shape for shape in shapes if {each.casefold() for each in layers} & set(map(str.casefold, shape.labels))]


def _is_filled(shape: Shape) -> bool:
    return shape.style.get("fill") not in ("none", "transparent") and not is_zero(shape.style.get("fill-opacity"))


def _is_white(shape: Shape) -> bool:
    return shape.style.get("fill", "").replace(" ", "") in _WHITE


def _is_stroked(shape: Shape) -> bool:
    return shape.style.get("stroke", "none") != "none"


def _painted(fills: list[tuple[Set, bool]]) -> Set:
    """White is the paper, so it erases what is under it. In a drawing that is all white, it is the ink."""
    layers: list[Set] = []
    for is_white, group in groupby(fills, key=lambda fill: fill[1]):
        regions = [region for region, _ in group]
        if not is_white:
            layers += regions
        elif layers:
            layers = [all_of(any_of(*layers), *map(negated, regions))]
    return any_of(*(layers or [region for region, _ in fills]))


def _page(root: Any) -> tuple[Floats, list[float], bool]:
    """The map to a page with y up, the page's size in the root's own coordinates, and whether the file gives units."""
    box = view_box(root)
    lengths = [Length.of(root.get(side), root, side) for side in ("width", "height")]
    given = [None if each is None or each.unit == "%" or each.number <= 0 else each for each in lengths]
    has_units = any(each.unit for each in given if each)
    user_unit = PIXEL if has_units else 1.0
    width, height = (each.number * MILLIMETRES.get(each.unit, user_unit) if each else 0.0 for each in given)
    if box is None:
        return affine(user_unit, d=-user_unit, y=height), [width / user_unit, height / user_unit], has_units
    scale = width / box[2] or height / box[3] or 1.0
    width, height = width or scale * box[2], height or scale * box[3]
    return affine(d=-1, y=height) @ fitted(root, width, height), box[2:], has_units
