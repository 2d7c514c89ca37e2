"""The `surface()` node: a solid under a grid of heights, from a table of numbers or a PNG."""

import io

import numpy as np

from ...csg.sets import Set
from ...csg.shapes.mesh_solids import from_triangles
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.files import decode_loosely

MAX_HEIGHTS = 1_000_000
_MAX_TEXT_BYTES = 32 * MAX_HEIGHTS
_LUMINANCE = (0.2126, 0.7152, 0.0722)  # of red, green and blue, by ITU-R BT.709


def _check_count(rows: int, columns: int) -> None:
    if rows * columns > MAX_HEIGHTS:
        raise Error(f"It has {columns:,} x {rows:,} heights; the limit is {MAX_HEIGHTS:,} in all. Scale it down.")


def _from_picture(content: bytes, is_inverted: bool) -> Floats:
    """White is 100 high, and the picture's top is toward +y. Inverted heights run down from 100 / 255."""
    from PIL import Image

    _check_count(int.from_bytes(content[20:24]), int.from_bytes(content[16:20]))
    try:
        picture = Image.open(io.BytesIO(content), formats=["PNG"])
        is_deep = picture.mode.startswith("I")
        levels = np.asarray(picture) // 256 if is_deep else np.asarray(picture.convert("RGBA"))[..., :3] @ _LUMINANCE
    except (OSError, ValueError, SyntaxError) as error:
        raise Error(f"It is a damaged PNG file ({str(error)[:100]}).") from None
    heights: Floats = (1.0 - levels if is_inverted else levels)[::-1] * (100 / 255)
    return heights


def _from_table(content: bytes) -> Floats:
    """A short row is filled out with zeros."""
    if len(content) > _MAX_TEXT_BYTES:
        raise Error(f"It is larger than the limit of {_MAX_TEXT_BYTES // 10**6} MB for a table of heights.")
    numbered = enumerate(decode_loosely(content, "It").split("\n"), 1)
    rows = [(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]
    _check_count(len(rows), columns := max((len(words) for _, words in rows), default=0))
    heights = np.zeros((len(rows), columns))
    for row, (number, words) in zip(heights, rows, strict=True):
        try:
            row[: len(words)] = list(map(float, words))
        except ValueError:
            row[0] = np.nan
        if not np.isfinite(row).all():
            raise Error(f"line {number}: Heights must be numbers, with spaces between them.")
    return heights


def terrain(content: bytes, is_centered: bool, is_inverted: bool) -> Set:
    """Each square is four triangles about its mean height. The base is 1 under the lowest, and never above 0."""
    heights = _from_picture(content, is_inverted) if content.startswith(b"\x89PNG") else _from_table(content)
    if min(heights.shape) < 2:
        raise Error("It needs at least two rows and two columns of heights.")
    y, x = np.indices(heights.shape)
    top, grid = np.column_stack([x.ravel(), y.ravel(), heights.ravel()]), np.arange(heights.size).reshape(heights.shape)
    squares = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1).reshape(-1, 4)
    rim = np.r_[grid[0, :-1], grid[:-1, -1], grid[-1, :0:-1], grid[:0:-1, 0]]
    base = np.column_stack([top[rim, :2], np.full(len(rim), min(heights.min() - 1, 0))])
    points = np.vstack([top, top[squares].mean(axis=1), base, (*(top[-1, :2] / 2), base[0, 2])])
    middles, feet = len(top) + np.arange(len(squares)), len(top) + len(squares) + np.arange(len(rim))
    next_feet = np.roll(feet, -1)
    triangles = [(squares[:, k - 1], squares[:, k], middles) for k in range(4)]
    triangles += [(rim, feet, next_feet), (rim, next_feet, np.roll(rim, -1))]
    triangles += [(next_feet, feet, np.full(len(feet), len(points) - 1))]
    points[:, :2] -= is_centered * top[-1, :2] / 2
    return from_triangles(points, np.vstack([np.column_stack(each) for each in triangles]))
