"""Drawings of a section: as SVG, and as a plot with axes."""

from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np
import shapely

from ...csg.colors import DEFAULT_COLOR, Color
from ...csg.plane_contours import Contours
from ...csg.styles import Style
from ...runtime.arrays import Floats
from ...runtime.units import SYMBOLS, conversion

Layer: TypeAlias = tuple[Style, Contours]

_INK: Color = (32, 40, 52, 255)
_BORDER = 50  # the size of a section, over that of the margin round it
_SVG_PIXELS, _STROKE_PIXELS = 800, 1.5  # the longer side of a section that has no units, and the width of its lines
_SVG_UNITS = ("millimeter", "centimeter", "inch")  # those that SVG has
_MAX_LEGEND, _MAX_NAME = 12, 40  # entries, and characters in one; with more, the legend would dwarf the plot


def polygons_of(layer: Contours) -> list[Any]:
    return [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(layer.region) if not part.is_empty]


def _rings(layer: Contours) -> list[Floats]:
    return [shapely.get_coordinates(ring) for part in polygons_of(layer) for ring in shapely.get_rings(part)]


def curves_of(layer: Contours) -> list[Floats]:
    return [shapely.get_coordinates(line) for line in shapely.get_parts(layer.curves) if not line.is_empty]


def _hex(color: Color) -> str:
    return "#{:02x}{:02x}{:02x}".format(*color)


def svg_of(layers: list[Layer], extent: Floats, unit: str | None = None) -> str:
    size = float(np.ptp(extent, axis=0).max())
    width, height = np.ptp(extent, axis=0) + 2 * size / _BORDER
    left, top = extent[0, 0] - size / _BORDER, -extent[1, 1] - size / _BORDER
    root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg")
    if unit is None:
        scale, symbol = _SVG_PIXELS / size, ""
    else:
        shown = unit if unit in _SVG_UNITS else "millimeter"
        scale, symbol = conversion(unit, shown), SYMBOLS[shown]
    root.attrib |= {"width": f"{scale * width:.12g}{symbol}", "height": f"{scale * height:.12g}{symbol}"}
    root.attrib |= {"viewBox": f"{left:.12g} {top:.12g} {width:.12g} {height:.12g}", "stroke-linejoin": "round"}
    for (color, name), layer in layers:
        group = ElementTree.SubElement(root, "g", {"stroke-width": f"{_STROKE_PIXELS * size / _SVG_PIXELS:.3g}"})
        if name:
            ElementTree.SubElement(group, "title").text = name
        if rings := _rings(layer):
            outline = " ".join(_polyline(ring[:-1]) + " Z" for ring in rings)
            ElementTree.SubElement(group, "path", d=outline, fill=_hex(color or DEFAULT_COLOR), stroke=_hex(_INK))
        if curves := curves_of(layer):
            lines = " ".join(map(_polyline, curves))
            ElementTree.SubElement(group, "path", d=lines, fill="none", stroke=_hex(color or _INK))
    return ElementTree.tostring(root, "unicode") + "\n"


def _polyline(points: Floats) -> str:
    return "M " + " L ".join(f"{u:.12g} {0.0 - v:.12g}" for u, v in points.tolist())  # y runs down in SVG


def save_plot(layers: list[Layer], extent: Floats, frame: Floats, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    figure = Figure(figsize=(6, 6), dpi=150)
    axes, named = figure.subplots(), []
    for (color, name), layer in layers:
        solid = {"facecolor": _hex(color or DEFAULT_COLOR), "edgecolor": _hex(_INK), "linewidth": 0.8}
        sheet = {"fill": False, "edgecolor": _hex(color or _INK), "linewidth": 1.4}
        drawn: list[tuple[list[Floats], dict[str, Any]]] = [(_rings(layer), solid), (curves_of(layer), sheet)]
        for lines, look in (each for each in drawn if each[0]):
            outline = Outline.make_compound_path(*(Outline(line, closed=look is solid) for line in lines))
            patch = axes.add_patch(PathPatch(outline, joinstyle="round", **look))
            if name:
                named.append((patch, name))
    lower, upper = extent + np.array([[-1], [1]]) * np.ptp(extent, axis=0).max() / _BORDER
    across, above = (_axis_name(axis, other) for axis, other in zip(frame, "uv", strict=False))
    axes.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]), aspect="equal", xlabel=across, ylabel=above)
    axes.grid(linewidth=0.4, color="0.9")
    axes.set_axisbelow(True)
    if 0 < len(named) <= _MAX_LEGEND:
        # The names are set afterwards, since Matplotlib would hide one that starts with an underscore.
        legend = axes.legend([patch for patch, _ in named], ["-"] * len(named), loc="upper left", bbox_to_anchor=(1, 1))
        for text, (_, name) in zip(legend.get_texts(), named, strict=True):
            text.set(text=name if len(name) <= _MAX_NAME else name[: _MAX_NAME - 1] + "…", parse_math=False)
    figure.savefig(path, bbox_inches="tight")


def _axis_name(axis: Floats, otherwise: str) -> str:
    """The name of the model's axis that a direction lies along, if there is one."""
    if np.count_nonzero(axis) != 1:
        return otherwise
    index = int(np.abs(axis).argmax())
    return ("−" if axis[index] < 0 else "") + "xyz"[index]
