"""`Section`: a plane slice of a model, and its drawings."""

import itertools
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from ...csg.colors import DEFAULT_COLOR, Color
from ...csg.plane_contours import Contours, contours
from ...csg.scene import flatten
from ...csg.sets import Set
from ...csg.styles import PLAIN, Style, styled_parts
from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ...runtime.errors import Error, warn_unresolved
from ...runtime.files import PathLike, as_path, written_whole
from ...runtime.units import SYMBOLS, conversion, unit_named
from ..tracing.camera import axes_toward

_MAX_STYLES = 256  # each is sliced on its own; past this many, a drawing is plain
_MAX_LEGEND = 12
_SVG_PIXELS = 800
_SVG_UNITS = ("millimeter", "centimeter", "inch")
_INK: Color = (32, 40, 52, 255)


class Section:
    """What a plane cuts from a model, seen from the side that its normal points to. Make one with `Model.section`."""

    def __init__(self, shape: Set, bounds: Floats, normal: Floats, point: Floats, tolerance: float) -> None:
        self._shape, self._tolerance, self._axes = shape, tolerance, axes_toward(normal)
        self._height = float(point @ normal)
        corners = np.array(list(itertools.product(*bounds.T))) @ self._axes[:2].T
        self._extent = np.array([corners.min(axis=0), corners.max(axis=0)])
        self._placement = Affine(self._axes, np.array([0, 0, -self._height]), float(np.abs(point).max()))
        scene = flatten(shape, self._placement)
        if not all(primitive.has_inside for primitive in scene.primitives):
            warn_unresolved("Sections leave out sheets of Bézier patches. Thicken a sheet to slice it.")
        self._whole = contours(scene, self._extent, tolerance)
        self._has_few_styles = len(scene.colors) + len(scene.names) <= _MAX_STYLES

    @property
    def polygons(self) -> list[Any]:
        """The solid, as Shapely polygons with holes. Outlines run anticlockwise."""
        return _polygons(self._whole)

    @property
    def curves(self) -> list[Floats]:
        """Where sheets cross the plane, as `(n, 2)` arrays. A closed one ends at its first point."""
        return _curves(self._whole)

    @property
    def area(self) -> float:
        return float(self._whole.region.area)

    @property
    def to_3d(self) -> Floats:
        """The 4 x 4 matrix that takes `(u, v, 0, 1)` in the section to the model's coordinates."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self._axes.T, self._height * self._axes[2]
        return matrix

    def save(self, path: PathLike, *, units: str | None = None) -> None:
        """An `.svg` drawing, or a `.png` plot with axes. `units` names the model's, to draw it at its true size."""
        suffix, unit = as_path(path).suffix.lower(), unit_named(units)
        if suffix not in (".svg", ".png"):
            raise Error(f"Cannot save a section as {as_path(path).name}: the suffix must be .svg or .png.")
        with written_whole(path) as draft:
            if suffix == ".svg":
                draft.write_text(_svg(self._layers, self._extent, unit), encoding="utf-8")
            else:
                _plot(self._layers, self._extent, self._axes, draft)

    def __repr__(self) -> str:
        return f"<Section of {len(self.polygons):,} polygons and {len(self.curves):,} curves, area {self.area:.6g}>"

    def _repr_svg_(self) -> str:
        return _svg(self._layers, self._extent)

    @cached_property
    def _layers(self) -> list[tuple[Style, Contours]]:
        """In the order of drawing, so that the first part is on top."""
        parts = styled_parts(self._shape) if self._has_few_styles else {PLAIN: self._shape}
        if len(parts) == 1:
            return [(next(iter(parts)), self._whole)]
        scenes = ((style, flatten(part, self._placement)) for style, part in reversed(parts.items()))
        return [(style, contours(scene, self._extent, self._tolerance)) for style, scene in scenes]


def _polygons(layer: Contours) -> list[Any]:
    return [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(layer.region) if not part.is_empty]


def _rings(layer: Contours) -> list[Floats]:
    return [shapely.get_coordinates(ring) for part in _polygons(layer) for ring in shapely.get_rings(part)]


def _curves(layer: Contours) -> list[Floats]:
    return [shapely.get_coordinates(line) for line in shapely.get_parts(layer.curves) if not line.is_empty]


def _hex(color: Color) -> str:
    return "#{:02x}{:02x}{:02x}".format(*color)


def _svg(layers: list[tuple[Style, Contours]], extent: Floats, unit: str | None = None) -> str:
    size = float(np.ptp(extent, axis=0).max())
    width, height = np.ptp(extent, axis=0) + size / 25
    left, top = extent[0, 0] - size / 50, -extent[1, 1] - size / 50
    root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg")
    if unit is None:
        scale, symbol = _SVG_PIXELS / size, ""
    else:
        shown = unit if unit in _SVG_UNITS else "millimeter"
        scale, symbol = conversion(unit, shown), SYMBOLS[shown]
    root.attrib |= {"width": f"{scale * width:.12g}{symbol}", "height": f"{scale * height:.12g}{symbol}"}
    root.attrib |= {"viewBox": f"{left:.12g} {top:.12g} {width:.12g} {height:.12g}", "stroke-linejoin": "round"}
    for (color, name), layer in layers:
        group = ElementTree.SubElement(root, "g", {"stroke-width": f"{1.5 * size / _SVG_PIXELS:.3g}"})
        if name:
            ElementTree.SubElement(group, "title").text = name
        if rings := _rings(layer):
            outline = " ".join(_polyline(ring[:-1]) + " Z" for ring in rings)
            ElementTree.SubElement(group, "path", d=outline, fill=_hex(color or DEFAULT_COLOR), stroke=_hex(_INK))
        if curves := _curves(layer):
            ElementTree.SubElement(
                group, "path", d=" ".join(map(_polyline, curves)), fill="none", stroke=_hex(color or _INK)
            )
    return ElementTree.tostring(root, "unicode") + "\n"


def _polyline(points: Floats) -> str:
    return "M " + " L ".join(f"{u:.12g} {0.0 - v:.12g}" for u, v in points.tolist())  # y runs down in SVG


def _plot(layers: list[tuple[Style, Contours]], extent: Floats, frame: Floats, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    figure = Figure(figsize=(6, 6), dpi=150)
    axes, named = figure.subplots(), []
    for (color, name), layer in layers:
        solid = {"facecolor": _hex(color or DEFAULT_COLOR), "edgecolor": _hex(_INK), "linewidth": 0.8}
        sheet = {"fill": False, "edgecolor": _hex(color or _INK), "linewidth": 1.4}
        drawn: list[tuple[list[Floats], dict[str, Any]]] = [(_rings(layer), solid), (_curves(layer), sheet)]
        for lines, look in (each for each in drawn if each[0]):
            outline = Outline.make_compound_path(*(Outline(line, closed=look is solid) for line in lines))
            patch = axes.add_patch(PathPatch(outline, joinstyle="round", **look))
            named += [(patch, name)] if name else []
    lower, upper = extent + np.array([[-1], [1]]) * np.ptp(extent, axis=0).max() / 50
    across, above = (_axis_name(axis, other) for axis, other in zip(frame, "uv", strict=False))
    axes.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]), aspect="equal", xlabel=across, ylabel=above)
    axes.grid(linewidth=0.4, color="0.9")
    axes.set_axisbelow(True)
    if 0 < len(named) <= _MAX_LEGEND:
        legend = axes.legend([patch for patch, _ in named], ["-"] * len(named), loc="upper left", bbox_to_anchor=(1, 1))
        for text, (_, name) in zip(legend.get_texts(), named, strict=True):
            text.set(text=name if len(name) <= 40 else name[:39] + "…", parse_math=False)
    figure.savefig(path, bbox_inches="tight")


def _axis_name(axis: Floats, otherwise: str) -> str:
    index = int(np.abs(axis).argmax())
    return "−" * bool(axis[index] < 0) + "xyz"[index] if np.count_nonzero(axis) == 1 else otherwise
