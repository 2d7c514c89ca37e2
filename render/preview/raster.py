"""A figure's picture, by a depth buffer. `turning.js` draws the same in a browser."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ...runtime.arrays import Floats, Ints
from ..tracing.camera import VIEWS, axes_toward
from .figure import BOX_LOOKS, Figure

# In the picture's own axes: to the right, up, and toward the viewer.
LIGHT = (-0.36, 0.48, 0.8)
AMBIENT, FROM_LIGHT, FROM_VIEWER = 0.3, 0.55, 0.2
FROM_NEARNESS = 0.25  # so that a rim stands out from the floor behind it
_MARGIN = 1.15
_SAMPLES = 1.5  # along each side of a pixel
_BATCH = 1_000_000  # rows or pixels at a time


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
    (back, middle, scale), (width, height) = framing(figure, size), (round(_SAMPLES * side) for side in size)
    axes = axes_toward(back)

    def projected(points: Floats) -> Floats:
        pixels: Floats = (points @ axes.T - (*middle, 0)) * (_SAMPLES * scale) * (1, -1, 1) + (width / 2, height / 2, 0)
        return pixels

    normals = figure.normals @ axes.T
    normals *= np.where(normals[:, 2:] < -0.2, -1, 1)  # the back of a sheet
    light = AMBIENT + FROM_LIGHT * (normals @ LIGHT).clip(0) + FROM_VIEWER * normals[:, 2].clip(0)
    light *= 1 + FROM_NEARNESS * figure.points @ axes[2]
    corners = np.column_stack([projected(figure.points), light])[figure.faces]
    depths, colors = np.full(width * height, -np.inf), np.full((width * height, 3), 255, np.uint8)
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


def _spread(firsts: Floats, lasts: Floats) -> Iterator[tuple[Ints, Ints]]:
    """The pixels whose middles lie in some ranges, each with its range's index."""
    starts, ends = (np.ceil(each - 0.5).astype(np.int64) for each in (firsts, lasts))
    counts = ends - starts
    for batch in np.array_split(np.arange(len(counts)), 1 + int(counts.sum()) // _BATCH):
        owners = batch.repeat(counts[batch])
        yield owners, np.arange(len(owners)) + (ends[batch] - np.cumsum(counts[batch])).repeat(counts[batch])


def _fragments(corners: Floats, width: int) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """Each pixel of each triangle, with its depth and its shade. A corner is its column, row, depth and shade."""
    top, middle, bottom = np.take_along_axis(corners, corners[..., 1:2].argsort(axis=1), axis=1).swapaxes(0, 1)

    def on_edge(start: Floats, end: Floats, rows: Ints) -> Any:
        return start + (end - start) * ((rows + 0.5 - start[:, 1]) / (end[:, 1] - start[:, 1]))[:, None]

    for upper, lower in ((top, middle), (middle, bottom)):
        for faces, rows in _spread(upper[:, 1], lower[:, 1]):
            a, b = on_edge(top[faces], bottom[faces], rows), on_edge(upper[faces], lower[faces], rows)
            slopes = (b - a) / np.where(b[:, :1] == a[:, :1], 1, b[:, :1] - a[:, :1])
            for spans, columns in _spread(np.minimum(a[:, 0], b[:, 0]), np.maximum(a[:, 0], b[:, 0])):
                across = columns + 0.5 - a[spans, 0]
                depth, shade = (a[spans, k] + across * slopes[spans, k] for k in (2, 3))
                yield rows[spans] * width + columns, faces[spans], depth, shade
