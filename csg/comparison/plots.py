"""Pictures of a comparison of forms. Cells differ in lightness as well as in hue, and lines by their markers."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from ...intervals.states import UNKNOWN
from ...runtime.arguments import Vector
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.checks import one_of, shown, vector
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path, written_whole
from .compare import Comparison
from .grids import States
from .methods import METHODS

KINDS = ("cells", "resolution")
CELL_COLORS = {"solid": "#0072B2", "air": "#F4F4F4", "unknown": "#E69F00", "unknown, proved to hold surface": "#000000"}
_SURFACE = 3  # drawn as one more state, after those of `intervals/states.py`
_LINE_COLORS = ("#D55E00", "#E69F00", "#009E73", "#56B4E9", "#CC79A7", "#777777", "#332288", "#0072B2", "#882255")
_MARKERS = "osD^vPX*h"
_PANEL = 2.7  # inches
_DPI = 150
_MAX_PIXELS = 1024  # along a panel's side
_MAX_BOXES = 64  # along an axis in 3D; finer cells are drawn in blocks
_FACE_SHADES = (0.62, 0.8, 1.0)  # of the faces across x, y and z
_VIEW = ((-0.8, -0.28), (0.6, -0.38), (0.0, 0.88))  # where each axis points on the page
_THINNEST = 0.2  # of a box's longest side; a thinner one is stretched, so that its cells can be seen
_PANELS_ACROSS = 4
_MIN_WIDTH = 6  # inches, which the legend needs
_MAX_TITLE = 70  # characters of the formula, which fit that width


def check_picture_suffix(path: PathLike) -> None:
    if as_path(path).suffix.lower() not in (".png", ".jpg", ".jpeg", ".svg", ".pdf"):
        raise Error(f"A plot is saved as .png, .jpg, .svg or .pdf, but {path} is none of these.")


def can_open_window() -> bool:
    from matplotlib import pyplot

    figure = pyplot.figure()
    pyplot.close(figure)
    return figure.canvas.required_interactive_framework is not None


def plot(comparison: Comparison, path: PathLike | None, kind: str, at: Vector | None) -> Figure:
    one_of(kind, "kind", KINDS)
    slices = _slice_indices(comparison, at)
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    else:
        check_picture_suffix(path)
        figure = Figure(layout="constrained")
    if kind == "resolution":
        _draw_resolution(figure, comparison)
    else:
        if len(comparison.grid) == 2:
            _draw_plane(figure, comparison)
        else:
            _draw_space(figure, comparison, slices)
        patches = [Patch(facecolor=color, edgecolor="0.4", label=label) for label, color in CELL_COLORS.items()]
        figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    formula = str(comparison._problem.field)
    formula = formula if len(formula) <= _MAX_TITLE else formula[: _MAX_TITLE - 3] + "..."
    figure.suptitle(f"{formula}\n{comparison._title()}", fontsize=10, parse_math=False)
    if path is not None:
        with written_whole(path) as draft:
            figure.savefig(draft, dpi=_DPI)
    return figure


def _slice_indices(comparison: Comparison, at: Vector | None) -> list[int]:
    """The cell that holds the point `at`, or the middle one."""
    lower, upper = comparison.bounds
    grid = np.array(comparison.grid)
    fractions = 0.5 if at is None else (vector(at, "at", len(grid)) - lower) / (upper - lower)
    if np.any(np.abs(fractions - 0.5) > 0.5):
        raise Error(f"at must be a point within the bounds, not {shown(at)}.")
    return list(np.minimum(fractions * grid, grid - 1).astype(int))


def _heading(comparison: Comparison, method: str) -> str:
    return f"{method}\n{comparison.counts(method)[UNKNOWN]:,} unknown"


def _draw_plane(figure: Figure, comparison: Comparison) -> None:
    """Draw a panel of cells for each method of a 2D comparison."""
    count = len(comparison.methods)
    width, height = np.ptp(comparison.bounds, axis=0)
    rows = math.ceil(count / _PANELS_ACROSS)
    columns = math.ceil(count / rows)
    figure.set_size_inches(
        max(columns * _PANEL, _MIN_WIDTH), rows * (_PANEL * np.clip(height / width, 0.4, 1.5) + 0.4) + 0.9
    )
    for index, method in enumerate(comparison.methods):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_cells(axes, comparison, comparison.state(method), comparison._surface, [0, 1])
        axes.set_title(_heading(comparison, method), fontsize=10)


def _draw_space(figure: Figure, comparison: Comparison, slices: list[int]) -> None:
    """Draw a column for each method of a 3D comparison: its unknown boxes, then a slice across each axis."""
    count = len(comparison.methods)
    surface = comparison._surface
    lower, upper = comparison.bounds
    figure.set_size_inches(max(count * _PANEL, _MIN_WIDTH), 4 * _PANEL + 1.2)
    for index, method in enumerate(comparison.methods):
        axes = figure.add_subplot(4, count, index + 1)
        _draw_boxes(axes, comparison, comparison.state(method) == UNKNOWN)
        axes.set_title(_heading(comparison, method), fontsize=10)
        for row, normal in enumerate((2, 1, 0), 1):
            axes = figure.add_subplot(4, count, row * count + index + 1)
            cell = slices[normal]
            across = [axis for axis in range(3) if axis != normal]
            states = np.moveaxis(comparison.state(method), normal, 0)[cell]
            _draw_cells(axes, comparison, states, surface[surface[:, normal] == cell][:, across], across)
            start, end = np.linspace(lower[normal], upper[normal], comparison.grid[normal] + 1)[cell : cell + 2]
            axes.set_title(f"{comparison._problem.variables[normal]} from {start:.4g} to {end:.4g}", fontsize=9)


def _in_blocks(values: Any, most: int) -> Any:
    """The greatest value in each block, so that no unknown cell drops out of a smaller picture."""
    for axis, length in enumerate(values.shape):
        if length > most:
            values = np.maximum.reduceat(values, np.arange(most) * length // most, axis)
    return values


def _draw_cells(axes: Axes, comparison: Comparison, states: States, surface: Ints, across: list[int]) -> None:
    """Draw a plane of states along the axes `across`, with the cells that hold surface marked."""
    picture = states.copy()
    (left, bottom), (right, top) = comparison.bounds[:, across]
    picture[tuple(surface.T)] = _SURFACE
    width, height = right - left, top - bottom
    axes.imshow(
        _in_blocks(picture, _MAX_PIXELS).T,
        ListedColormap(list(CELL_COLORS.values())),
        vmin=0,
        vmax=_SURFACE,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="equal" if _THINNEST <= height / width <= 1 / _THINNEST else "auto",
        interpolation="nearest" if max(picture.shape) <= _PANEL * _DPI / 2 else "antialiased",
        interpolation_stage="rgba",
    )
    for ruler, axis in zip((axes.xaxis, axes.yaxis), across, strict=True):
        ruler.set_label_text(comparison._problem.variables[axis], fontsize=9)
        ruler.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8)


def _draw_boxes(axes: Axes, comparison: Comparison, is_unknown: Bools) -> None:
    """Draw unknown cells from the upper corner, with the near octant cut away to show how thick their layer is."""
    filled = _in_blocks(is_unknown, _MAX_BOXES)
    filled[tuple(slice((length + 1) // 2, None) for length in filled.shape)] = False
    extent = np.ptp(comparison.bounds, axis=0)
    view = np.array(_VIEW) * np.maximum(extent / extent.max(), _THINNEST)[:, None]
    corners, colors, depths = [], [], []
    for normal, shade in enumerate(_FACE_SHADES):
        beyond = np.delete(np.insert(filled, filled.shape[normal], False, normal), 0, normal)
        cells = np.argwhere(filled & ~beyond)
        square = np.roll([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]], normal, axis=1)
        corners.append((cells[:, None] + square) / filled.shape @ view)
        colors.append(np.tile(np.multiply(to_rgb(CELL_COLORS["unknown"]), shade), (len(cells), 1)))
        depths.append(cells.sum(axis=1))  # a cell is hidden only by cells that are no lower along any axis
    order = np.argsort(np.concatenate(depths), kind="stable")
    faces: Floats = np.concatenate(colors)[order]
    polygons: Any = np.concatenate(corners)[order]
    axes.add_collection(PolyCollection(polygons, facecolors=faces, edgecolors=faces * 0.8, lw=0.15, rasterized=True))
    for axis, name in enumerate(comparison._problem.variables):
        for offset in np.roll([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1]], axis, axis=1):
            axes.plot(*(np.array([offset, offset + np.eye(3)[axis]]) @ view).T, color="0.6", linewidth=0.6, zorder=0)
        label_x, label_y = 1.1 * view[axis]
        axes.text(label_x, label_y, name, fontsize=9, ha="center", va="center")
    axes.margins(0.1)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_resolution(figure: Figure, comparison: Comparison) -> None:
    """Draw each method's count of unknown cells against the grid's size, halving it down from this one."""
    series = [comparison]
    while max(series[0].grid) >= 4:
        series.insert(0, comparison._on_grid([(side + 1) // 2 for side in series[0].grid]))
    sides = [max(each.grid) for each in series]
    axes = figure.add_subplot()
    figure.set_size_inches(8, 5)
    for method in comparison.methods:
        counts = [each.counts(method)[UNKNOWN] for each in series]
        style = METHODS.index(method)
        axes.plot(sides, counts, color=_LINE_COLORS[style], marker=_MARKERS[style], fillstyle="none", label=method)
    axes.plot(sides, [each.surface_count for each in series], "k--", label="proved to hold surface")
    axes.set_xscale("log")
    most = max(each.counts(method)[UNKNOWN] for each in series for method in comparison.methods)
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.set_ylim(min(each.surface_count for each in series) / 2, 2 * most + 1)
    axes.set_xticks(sides, map(str, sides))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="cells along the grid's longest side", ylabel="unknown cells")
    axes.grid(color="0.9")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
