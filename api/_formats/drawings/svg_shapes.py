"""The shapes that an SVG tree draws, as chains of curves on its page."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...csg.drawings.curves import MAX_CURVES, Chain, arc, bezier, check_curve_count, lines_through, pinned, placed
from ...runtime.arrays import Floats
from .svg_document import (
    NUMBER,
    Length,
    affine,
    attribute,
    failure,
    fitted,
    name_of,
    numbers_in,
    styler,
    transform_of,
    view_box,
)

MAX_DEPTH = 200
_GROUPS = ("svg", "g", "a", "switch", "symbol")
_SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_NOT_READ = ("text", "flowRoot", "image")
_NOT_INHERITED = ("display", "opacity", "clip-path", "mask")
_NUMBERS = {"m": 2, "l": 2, "h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "t": 2, "a": 7}  # for each curve of a path
_COMMAND = re.compile("([mlhvcsqta])([^mlhvcsqta]*)", re.IGNORECASE | re.ASCII)


class Subpath(NamedTuple):
    chain: Chain
    is_closed: bool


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
    """One pass over a tree. Its attributes say what it met."""

    def __init__(self, root: Any) -> None:
        self._root, self._style_of = root, styler(root)
        self._by_id = {element.get("id"): element for element in reversed(list(root.iter()))}
        self._outlines: dict[Any, list[Subpath]] = {}
        self._curves = 0
        self.left_out: set[str] = set()
        self.has_units = False
        self._count(root, {}, [])

    def shapes(self, page: Floats, size: Any) -> list[Shape]:
        """`page` maps the root's own coordinates, in which its size is `size`."""
        return list(self._shapes(self._root, page, size, {}, ()))

    def _children(self, element: Any) -> list[Any]:
        if name_of(element) == "use":
            link = (attribute(element, "href") or "").strip()
            if not link.startswith("#") or link[1:] not in self._by_id:
                self.left_out.add(f"a <use> of {link[:80]!r}, which is not in this file")
                return []
            return [self._by_id[link[1:]]]
        children = [each for each in element if name_of(each) != "symbol"] if name_of(element) in _GROUPS else []
        if name_of(element) == "switch":
            drawn = (*_GROUPS, *_SHAPES, *_NOT_READ, "use")
            return [each for each in children if name_of(each) in drawn and not each.get("requiredExtensions")][:1]
        return children

    def _count(self, element: Any, counts: dict[Any, int], trail: list[Any]) -> int:
        """About how many curves it has. A few lines of <use> can ask for billions."""
        if element not in counts:
            if element in trail or len(trail) > MAX_DEPTH:
                raise failure(element, f"uses itself, or is nested past the limit of {MAX_DEPTH} levels.")
            trail.append(element)
            total = _own_count(element)
            for child in self._children(element):
                check_curve_count(total := total + self._count(child, counts, trail))
            check_curve_count(total)
            counts[trail.pop()] = total
        return counts[element]

    def _shapes(self, element: Any, matrix: Floats, size: Any, above: dict[str, str], labels: Any) -> Iterator[Shape]:
        name = name_of(element)
        if name not in (*_GROUPS, *_SHAPES, *_NOT_READ, "use"):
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
            if element not in self._outlines:
                self._outlines[element] = self._outline(element, size)
            subpaths = [Subpath(placed(chain, matrix), is_closed) for chain, is_closed in self._outlines[element]]
            self._curves += sum(len(each.chain) for each in subpaths)
            check_curve_count(self._curves)
            yield Shape(subpaths, style, element, math.sqrt(abs(np.linalg.det(matrix))), labels)
        if name == "use":
            matrix = matrix @ affine(x=self._length(element, "x", size[0]), y=self._length(element, "y", size[1]))
        for child in self._children(element):
            inner, inner_size = matrix, size
            if name_of(child) in ("svg", "symbol"):  # a <use> of one has the say on its size
                frame = [
                    self._length(element if name == "use" and element.get(side) else child, side, whole, whole)
                    for side, whole in zip(("width", "height"), size, strict=True)
                ]
                inner_size = (view_box(child) or [0, 0, *frame])[2:]
                corner = affine(x=self._length(child, "x", size[0]), y=self._length(child, "y", size[1]))
                inner = matrix @ corner @ fitted(child, *frame)
            yield from self._shapes(child, inner, inner_size, style, labels)

    def _length(self, element: Any, name: str, whole: float, default: float = 0.0) -> float:
        if (length := Length.of(element.get(name), element, name)) is None:
            return default
        self.has_units |= length.unit not in ("", "%", "px")
        return length.in_user_units(whole)

    def _outline(self, element: Any, size: Any) -> list[Subpath]:
        def pair(first: str, second: str, default: float = 0.0) -> Floats:
            return np.array([self._length(element, *each, default) for each in zip((first, second), size, strict=True)])

        name = name_of(element)
        if name == "path":
            return _path(element)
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


def _own_count(element: Any) -> int:
    """Found without building its curves, which takes far longer."""
    count = 4 if name_of(element) in ("rect", "circle", "ellipse") else 1
    for command in _COMMAND.finditer(element.get("d") or "L" + element.get("points", "")):
        count += sum(1 for _ in islice(NUMBER.finditer(command[2]), 8 * MAX_CURVES)) // _NUMBERS[command[1].lower()]
        check_curve_count(count)
    return count


def is_zero(value: str | None) -> bool:
    return bool(value and (found := NUMBER.match(value)) and float(found[0]) == 0)


def _rectangle(corner: Floats, sides: Floats, radii: Floats) -> Chain:
    shares = np.array([(1, 1), (0, 1), (0, 0), (1, 0), (1, 1)])
    if radii.min() <= 0:
        return lines_through(corner + shares * sides)
    centers = corner + shares * sides + (1 - 2 * shares) * radii
    arcs = [arc(center, (radii[0], 0), (0, radii[1]), 90 * k, 90)[0] for k, center in enumerate(centers)]
    return [curve for a, b in zip(arcs, arcs[1:], strict=False) for curve in (a, np.array([a[-1], b[0]]))]


def _path(element: Any) -> list[Subpath]:
    import svgelements

    data = element.get("d", "").strip()
    if data in ("", "none"):
        return []
    data = re.sub(r"(?<=\d)\.(?![\d.])", ".0", data)  # a number may end in its point
    try:
        if data[0] not in "Mm" or re.search(r"[^-+.,\s\dMZLHVCSQTAE]", data, re.IGNORECASE):
            raise ValueError
        subpaths: list[Subpath] = []
        for segment in svgelements.Path(data):
            if isinstance(segment, svgelements.Move) or subpaths[-1].is_closed:
                subpaths.append(Subpath([], False))
            if not isinstance(segment, svgelements.Move):
                subpaths[-1].chain.extend(_curves(segment, subpaths[-1].chain[-1:]))
            if isinstance(segment, svgelements.Close):
                subpaths[-1] = Subpath(subpaths[-1].chain, True)
        if not all(np.isfinite(np.concatenate(each.chain)).all() for each in subpaths if each.chain):
            raise ValueError
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError):
        raise failure(element, f"has path data that is not understood: {data[:60]!r}.") from None
    return [each for each in subpaths if each.chain]


def _curves(segment: Any, before: Chain) -> Chain:
    start, end = ((point.x, point.y) for point in (segment.start, segment.end))
    if getattr(segment, "sweep", 0) and segment.center not in (segment.prx, segment.pry):
        center, *tips = (np.array([point.x, point.y]) for point in (segment.center, segment.prx, segment.pry))
        axes = np.array(tips) - center
        cosine, sine = axes @ (start - center) / (axes**2).sum(axis=1)
        chain = arc(center, axes[0], axes[1], math.degrees(math.atan2(sine, cosine)), math.degrees(segment.sweep))
        chain[0] = pinned(chain[0], start, chain[0][-1, :2])
        chain[-1] = pinned(chain[-1], chain[-1][0, :2], end)
        return chain
    controls = [getattr(segment, name) for name in ("control", "control1", "control2") if hasattr(segment, name)]
    curve = bezier(start, *((point.x, point.y) for point in controls), end)
    if controls and segment.smooth:  # svgelements reflects the last control of any curve; SVG, only of the same kind
        is_alike = before and len(before[0]) == len(curve) and before[0][1, 2] == 1
        curve[1] = 2 * curve[0] - before[0][-2] if is_alike else curve[0]
    return [curve]
