"""A figure's picture, by a depth buffer. `turning.js` draws the same in a browser."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ...csg.drawings.batches import batched_ranges
from ...runtime.arrays import Floats, Ints
from ...runtime.records import Record
from ..tracing.camera import VIEWS, axes_toward
from .figure import BOX_LOOKS, Figure

# The direction to the light, in the picture's own axes: to the right, up, and toward the viewer.
LIGHT = (-0.36, 0.48, 0.8)
AMBIENT, FROM_LIGHT, FROM_VIEWER = 0.3, 0.55, 0.2
FROM_NEARNESS = 0.25  # so that a rim stands out from the floor behind it
_BACK_FACING = -0.2  # a normal that points further from the viewer is on the back of a sheet, and not just a silhouette
_MARGIN = 1.15  # the picture's size over the figure's
_SAMPLES = 1.5  # along each side of a pixel


class _Corner(Record):
    """A point as the picture sees it. All four numbers are interpolated across a triangle."""

    x: float  # in pixels from the left
    y: float  # in pixels from the top
    depth: float
    shade: float


class Framing(NamedTuple):
    back: Floats  # toward the viewer
    middle: Floats  # the point that lies in the middle of the picture, in the picture's axes
    scale: float  # pixels to a unit


def framing(figure: Figure, size: tuple[int, int]) -> Framing:
    back = np.array(VIEWS["default"]) / np.linalg.norm(VIEWS["default"])
    seen = np.vstack([figure.points, *(each.reshape(-1, 3) for each in figure.lines)]) @ axes_toward(back)[:2].T
    lower, upper = (seen.min(axis=0), seen.max(axis=0)) if len(seen) else (-np.ones(2), np.ones(2))
    return Framing(back, (lower + upper) / 2, float(1 / (_MARGIN * ((upper - lower) / size).max())))


def picture(figure: Figure, size: tuple[int, int]) -> Image.Image:
    """The figure from the default direction, on white, with its boxes' edges drawn over it."""
    back, middle, scale = framing(figure, size)
    width, height = (round(_SAMPLES * side) for side in size)
    axes = axes_toward(back)

    def projected(points: Floats) -> Floats:
        pixels: Floats = (points @ axes.T - (*middle, 0)) * (_SAMPLES * scale) * (1, -1, 1) + (width / 2, height / 2, 0)
        return pixels

    corners = np.column_stack([projected(figure.points), _shades(figure, axes)])[figure.faces]
    depths = np.full(width * height, -np.inf)
    colors = np.full((width * height, 3), 255, np.uint8)
    for pixels, faces, depth, shade in _fragments(corners, width):
        np.maximum.at(depths, pixels, depth)
        is_seen = depth >= depths[pixels]
        colors[pixels[is_seen]] = (figure.colors[figure.faces[faces[is_seen], 0]] * shade[is_seen, None]).clip(0, 255)
    image = Image.fromarray(colors.reshape(height, width, 3))
    for lines, (color, opacity) in zip(figure.lines, BOX_LOOKS, strict=False):
        mask = Image.new("L", image.size)
        for ends in projected(lines)[..., :2].reshape(-1, 4).tolist():
            ImageDraw.Draw(mask).line(ends, round(255 * opacity))
        image.paste(color, mask=mask)
    return image.resize(size, Image.Resampling.BILINEAR)


def _shades(figure: Figure, axes: Floats) -> Floats:
    """The factor by which the light changes each point's colour."""
    normals = figure.normals @ axes.T
    normals[normals[:, 2] < _BACK_FACING] *= -1
    shades: Floats = AMBIENT + FROM_LIGHT * (normals @ LIGHT).clip(0) + FROM_VIEWER * normals[:, 2].clip(0)
    shades *= 1 + FROM_NEARNESS * figure.points @ axes[2]
    return shades


def _pixels_between(firsts: Floats, lasts: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Batches of the index of a range, and of a row or column whose middle lies in that range."""
    return batched_ranges(np.ceil(firsts - 0.5).astype(np.int64), np.ceil(lasts - 0.5).astype(np.int64))


def _on_edge(start: Floats, end: Floats, rows: Ints) -> Any:
    """The columns of the `_Corner` at which each edge crosses the middle of its row."""
    first_row, last_row = _Corner.columns(start).y, _Corner.columns(end).y
    return _Corner.columns(start + (end - start) * ((rows + 0.5 - first_row) / (last_row - first_row))[:, None])


def _fragments(corners: Floats, width: int) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """Scan triangles of `_Corner`s by rows. Each batch has a pixel's index, its triangle, its depth and its shade."""
    order = _Corner.columns(corners).y.argsort(axis=1)
    top, middle, bottom = np.take_along_axis(corners, order[..., None], axis=1).swapaxes(0, 1)
    for upper, lower in ((top, middle), (middle, bottom)):
        for faces, rows in _pixels_between(_Corner.columns(upper).y, _Corner.columns(lower).y):
            a, b = _on_edge(top[faces], bottom[faces], rows), _on_edge(upper[faces], lower[faces], rows)
            widths = np.where(b.x == a.x, 1, b.x - a.x)
            depth_slopes, shade_slopes = (b.depth - a.depth) / widths, (b.shade - a.shade) / widths
            for spans, columns in _pixels_between(np.minimum(a.x, b.x), np.maximum(a.x, b.x)):
                across = columns + 0.5 - a.x[spans]
                depths = a.depth[spans] + across * depth_slopes[spans]
                shades = a.shade[spans] + across * shade_slopes[spans]
                yield rows[spans] * width + columns, faces[spans], depths, shades
