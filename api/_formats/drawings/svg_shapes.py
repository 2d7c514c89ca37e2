"""The shapes that an SVG tree draws, as chains of curves on its page."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...csg.drawings.curves import Chain, arc, check_curve_count, lines_through, placed
from ...runtime.arrays import Floats
from ..xml_trees import attribute
from .svg_document import NUMBER, Length, Size, affine, failure, fitted, name_of, numbers_in, transform_of, view_box
from .svg_paths import Subpath, count_curves, subpaths_of
from .svg_styles import styler

MAX_DEPTH = 200
_GROUPS = ("svg", "g", "a", "switch", "symbol")
_SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_NOT_READ = ("text", "flowRoot", "image")
_NOT_INHERITED = ("display", "opacity", "clip-path", "mask")
_DRAWN = (*_GROUPS, *_SHAPES, *_NOT_READ, "use")


class Shape(NamedTuple):
    subpaths: list[Subpath]
    style: dict[str, str]
    element: Any
    scale: float  # of its stroke's width
    labels: tuple[str, ...]  # its own id and label, and those of the groups that it is in

    @property
    def source(self) -> str:
        own = f" {name[:80]!r}" if (name := self.element.get("id")) else ""
        return f"the <{name_of(self.element)}>{own} on line {self.element.sourceline}"


class Walk:
    """Gathers a tree's shapes. Then `left_out` names what was skipped, and `has_units` tells if lengths had any."""

    def __init__(self, root: Any) -> None:
        self._root, self._style_of = root, styler(root)
        self._by_id = {element.get("id"): element for element in reversed(list(root.iter()))}
        self._outlines: dict[Any, list[Subpath]] = {}
        self._curve_count = 0
        self.left_out: set[str] = set()
        self.has_units = False
        self._count(root, {}, [])

    def shapes(self, page: Floats, size: Size) -> list[Shape]:
        """The shapes in the order of painting. `page` maps the root's own coordinates, in which it has this `size`."""
        return list(self._shapes(self._root, page, size, {}, ()))

    def _children(self, element: Any) -> list[Any]:
        """The elements that this one draws: a group's children, or what a <use> refers to."""
        if name_of(element) == "use":
            link = (attribute(element, "href") or "").strip()
            if not link.startswith("#") or link[1:] not in self._by_id:
                self.left_out.add(f"a <use> of {link[:80]!r}, which is not in this file")
                return []
            return [self._by_id[link[1:]]]
        children = [each for each in element if name_of(each) != "symbol"] if name_of(element) in _GROUPS else []
        if name_of(element) == "switch":
            return [each for each in children if name_of(each) in _DRAWN and not each.get("requiredExtensions")][:1]
        return children

    def _count(self, element: Any, counts: dict[Any, int], trail: list[Any]) -> int:
        """Count an element's curves roughly, and check the limit: a few lines of <use> can ask for billions."""
        if element not in counts:
            if element in trail or len(trail) > MAX_DEPTH:
                raise failure(element, f"uses itself, or is nested past the limit of {MAX_DEPTH} levels.")
            trail.append(element)
            total = 4 if name_of(element) in ("rect", "circle", "ellipse") else 1
            total += count_curves(element.get("d") or "L" + element.get("points", ""))
            for child in self._children(element):
                total += self._count(child, counts, trail)
                check_curve_count(total)
            check_curve_count(total)
            counts[trail.pop()] = total
        return counts[element]

    def _shapes(
        self, element: Any, matrix: Floats, size: Size, above: dict[str, str], labels: tuple[str, ...]
    ) -> Iterator[Shape]:
        """The shapes under an element, within a viewport of this `size` and a parent whose style is `above`."""
        name = name_of(element)
        if name not in _DRAWN:
            return
        style = {key: value for key, value in above.items() if key not in _NOT_INHERITED} | self._style_of(element)
        if style.get("display") == "none" or is_zero(style.get("opacity")):
            return
        if name in _NOT_READ:
            self.left_out.add("pictures" if name == "image" else "text (convert it to paths)")
            return
        if style.get("clip-path", "none") != "none" or style.get("mask", "none") != "none":
            self.left_out.add("clipping and masks")
        labels += tuple(filter(None, (element.get("id"), attribute(element, "label"), element.get("data-name"))))
        matrix = matrix @ transform_of(element)
        if name in _SHAPES and style.get("visibility") not in ("hidden", "collapse"):
            scale = math.sqrt(abs(np.linalg.det(matrix)))
            yield Shape(self._subpaths(element, matrix, size), style, element, scale, labels)
        if name == "use":
            matrix = matrix @ self._shift(element, size)
        for child in self._children(element):
            if name_of(child) in ("svg", "symbol"):
                frame = self._frame(child, element, size)
                inner = matrix @ self._shift(child, size) @ fitted(child, *frame)
                box = view_box(child)
                yield from self._shapes(child, inner, box.size if box else frame, style, labels)
            else:
                yield from self._shapes(child, matrix, size, style, labels)

    def _subpaths(self, element: Any, matrix: Floats, size: Size) -> list[Subpath]:
        if element not in self._outlines:
            self._outlines[element] = self._outline(element, size)
        subpaths = [Subpath(placed(chain, matrix), is_closed) for chain, is_closed in self._outlines[element]]
        self._curve_count += sum(len(each.chain) for each in subpaths)
        check_curve_count(self._curve_count)
        return subpaths

    def _shift(self, element: Any, size: Size) -> Floats:
        return affine(x=self._length(element, "x", size[0]), y=self._length(element, "y", size[1]))

    def _frame(self, viewport: Any, parent: Any, size: Size) -> Size:
        """The size of a nested <svg> or a <symbol>. That of a <use> of it comes before its own."""

        def side(name: str, whole: float) -> float:
            source = parent if name_of(parent) == "use" and parent.get(name) else viewport
            return self._length(source, name, whole, default=whole)

        return side("width", size[0]), side("height", size[1])

    def _length(self, element: Any, name: str, whole: float, default: float = 0.0) -> float:
        if (length := Length.of(element.get(name), element, name)) is None:
            return default
        self.has_units |= length.unit not in ("", "%", "px")
        return length.in_user_units(whole)

    def _outline(self, element: Any, size: Size) -> list[Subpath]:
        """A shape's subpaths, in its own coordinates."""

        def pair(first: str, second: str, default: float = 0.0) -> Floats:
            return np.array([self._length(element, *each, default) for each in zip((first, second), size, strict=True)])

        name = name_of(element)
        if name == "path":
            return subpaths_of(element)
        if name == "line":
            return [Subpath(lines_through([pair("x1", "y1"), pair("x2", "y2")]), False)]
        if name in ("polyline", "polygon"):
            values = numbers_in(element.get("points", ""), element, "points")
            points = np.reshape(values[: len(values) // 2 * 2], (-1, 2))
            points = np.vstack([points, points[:1]]) if name == "polygon" else points
            return [Subpath(lines_through(points), name == "polygon")] if len(points) > 1 else []
        radii = pair("rx", "ry", -1.0)
        radii = np.where(radii < 0, radii[::-1], radii)  # one that is left out is the other
        if name == "rect":
            sides = pair("width", "height")
            outline = _rectangle(pair("x", "y"), sides, np.minimum(radii, sides / 2))
            return [Subpath(outline, True)] if min(sides) > 0 else []
        if name == "circle":
            radii[:] = self._length(element, "r", math.hypot(*size) / math.sqrt(2))
        return [Subpath(arc(pair("cx", "cy"), (radii[0], 0), (0, radii[1]), 0, 360), True)] if min(radii) > 0 else []


def is_zero(value: str | None) -> bool:
    return bool(value and (found := NUMBER.match(value)) and float(found[0]) == 0)


def _rectangle(corner: Floats, sides: Floats, radii: Floats) -> Chain:
    unit_square = np.array([(1, 1), (0, 1), (0, 0), (1, 0), (1, 1)])
    if radii.min() <= 0:
        return lines_through(corner + unit_square * sides)
    centers = corner + unit_square * sides + (1 - 2 * unit_square) * radii
    arcs = [arc(center, (radii[0], 0), (0, radii[1]), 90 * k, 90)[0] for k, center in enumerate(centers)]
    return [curve for a, b in pairwise(arcs) for curve in (a, np.array([a[-1], b[0]]))]
