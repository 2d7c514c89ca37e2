"""The shapes that an SVG tree draws, as chains of curves on its page."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...csg.drawings.curves import arc, check_curve_count, lines_through, placed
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
    """One drawn element, placed on the page."""

    subpaths: list[Subpath]
    style: dict[str, str]
    element: Any
    scale: float  # the factor by which its transforms widen its stroke
    labels: tuple[str, ...]  # its own id and label, and those of the groups that it is in

    @property
    def source(self) -> str:
        """A phrase for messages, such as "the <rect> on line 3"."""
        own = f" {name[:80]!r}" if (name := self.element.get("id")) else ""
        return f"the <{name_of(self.element)}>{own} on line {self.element.sourceline}"


class Walk:
    """Gathers a tree's shapes. Then `left_out` names what was skipped, and `has_units` tells if lengths had any."""

    def __init__(self, root: Any) -> None:
        self._root, self._style_of = root, styler(root)
        # Reversed, so that the first of two elements with one id is the one kept.
        self._by_id = {element.get("id"): element for element in reversed(list(root.iter()))}
        self._outlines: dict[tuple[Any, Size], list[Subpath]] = {}  # percentages depend on the viewport's size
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
        if (element, size) not in self._outlines:
            self._outlines[element, size] = self._outline(element, size)
        subpaths = [Subpath(placed(chain, matrix), is_closed) for chain, is_closed in self._outlines[element, size]]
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
        match name_of(element):
            case "path":
                return subpaths_of(element)
            case "line":
                ends = [self._pair(element, "x1", "y1", size), self._pair(element, "x2", "y2", size)]
                return [Subpath(lines_through(ends), is_closed=False)]
            case "polyline" | "polygon" as name:
                return _polyline(element, is_closed=name == "polygon")
            case "rect":
                corner, sides = self._pair(element, "x", "y", size), self._pair(element, "width", "height", size)
                return _rectangle(corner, sides, self._radii(element, size))
            case "circle":
                radius = self._length(element, "r", math.hypot(*size) / math.sqrt(2))  # SVG's rule for a percentage
                return _ellipse(self._pair(element, "cx", "cy", size), radius, radius)
            case _:
                return _ellipse(self._pair(element, "cx", "cy", size), *self._radii(element, size))

    def _pair(self, element: Any, across: str, down: str, size: Size, default: float = 0.0) -> Floats:
        """Two of an element's lengths: one along x, and one along y."""
        width, height = size
        return np.array([self._length(element, across, width, default), self._length(element, down, height, default)])

    def _radii(self, element: Any, size: Size) -> Floats:
        """`rx` and `ry`. One that is left out is the other; if both are, they are negative."""
        radii = self._pair(element, "rx", "ry", size, default=-1.0)
        return np.where(radii < 0, radii[::-1], radii)


def is_zero(value: str | None) -> bool:
    """Whether a property such as an opacity is given, and is zero in any unit."""
    return bool(value and (found := NUMBER.match(value)) and float(found[0]) == 0)


def _polyline(element: Any, is_closed: bool) -> list[Subpath]:
    numbers = numbers_in(element.get("points", ""), element, "points")
    points = list(zip(numbers[::2], numbers[1::2], strict=False))  # SVG drops an odd number at the end
    if is_closed:
        points += points[:1]
    return [Subpath(lines_through(points), is_closed)] if len(points) > 1 else []


def _ellipse(center: Floats, x_radius: float, y_radius: float) -> list[Subpath]:
    if min(x_radius, y_radius) <= 0:
        return []
    return [Subpath(arc(center, (x_radius, 0), (0, y_radius), 0, 360), is_closed=True)]


def _rectangle(corner: Floats, sides: Floats, radii: Floats) -> list[Subpath]:
    if sides.min() <= 0:
        return []
    unit_square = np.array([(1, 1), (0, 1), (0, 0), (1, 0), (1, 1)])
    corners = corner + unit_square * sides
    if radii.min() <= 0:
        return [Subpath(lines_through(corners), is_closed=True)]
    radii = np.minimum(radii, sides / 2)
    centers = corners + (1 - 2 * unit_square) * radii
    arcs = [arc(center, (radii[0], 0), (0, radii[1]), 90 * k, 90)[0] for k, center in enumerate(centers)]
    chain = []
    for own, following in pairwise(arcs):
        chain += [own, np.array([own[-1], following[0]])]
    return [Subpath(chain, is_closed=True)]
