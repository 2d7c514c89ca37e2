"""The `surface()` node: a solid under a grid of heights, from a table of numbers or a PNG."""

import io

import numpy as np

from ...csg.sets import Set
from ...csg.shapes.mesh_solids import from_triangles
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..reading import numbered_words

MAX_HEIGHTS = 1_000_000
_MAX_TEXT_BYTES = 32 * MAX_HEIGHTS  # a double with all its digits takes 25
_PNG_WIDTH, _PNG_HEIGHT = slice(16, 20), slice(20, 24)  # their bytes in the file's header
_LUMINANCE = (0.2126, 0.7152, 0.0722)  # of red, green and blue, by ITU-R BT.709


def _check_count(rows: int, columns: int) -> None:
    if rows * columns > MAX_HEIGHTS:
        raise Error(f"It has {columns:,} x {rows:,} heights; the limit is {MAX_HEIGHTS:,} in all. Scale it down.")


def _from_picture(content: bytes, is_inverted: bool) -> Floats:
    """The heights in a PNG: white is 100, and its top is toward +y. As in OpenSCAD, `invert` takes 1 - level."""
    from PIL import Image

    _check_count(int.from_bytes(content[_PNG_HEIGHT]), int.from_bytes(content[_PNG_WIDTH]))
    try:
        picture = Image.open(io.BytesIO(content), formats=["PNG"])
        if picture.mode.startswith("I"):  # 16 bits of grey
            levels = np.asarray(picture) // 256
        else:
            levels = np.asarray(picture.convert("RGBA"))[..., :3] @ _LUMINANCE
    except (OSError, ValueError, SyntaxError) as error:
        raise Error(f"It is a damaged PNG file ({str(error)[:100]}). Save it again.") from None
    heights: Floats = (1.0 - levels if is_inverted else levels)[::-1] * (100 / 255)
    return heights


def _from_table(content: bytes) -> Floats:
    """The heights in rows of text. A short row is filled out with zeros."""
    if len(content) > _MAX_TEXT_BYTES:
        raise Error(f"It is larger than the limit of {_MAX_TEXT_BYTES // 10**6} MB for a table of heights.")
    rows = numbered_words(content)
    columns = max((len(words) for _, words in rows), default=0)
    _check_count(len(rows), columns)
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
    """The solid under a file's heights. Its base is 1 below the lowest of them, but never above z = 0."""
    heights = _from_picture(content, is_inverted) if content.startswith(b"\x89PNG") else _from_table(content)
    if min(heights.shape) < 2:
        raise Error("It needs at least two rows and two columns of heights.")
    points, faces = _mesh_under(heights)
    if is_centered:
        rows, columns = heights.shape
        points[:, :2] -= (columns - 1) / 2, (rows - 1) / 2
    return from_triangles(points, faces)


def _mesh_under(heights: Floats) -> tuple[Floats, Ints]:
    """Four triangles about the middle of each square of the grid, a wall round its rim, and a fan for the base."""
    y, x = np.indices(heights.shape)
    top = np.column_stack([x.ravel(), y.ravel(), heights.ravel()])
    grid = np.arange(heights.size).reshape(heights.shape)
    squares = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1).reshape(-1, 4)
    rim = np.r_[grid[0, :-1], grid[:-1, -1], grid[-1, :0:-1], grid[:0:-1, 0]]
    floor = min(heights.min() - 1, 0)
    base = np.column_stack([top[rim, :2], np.full(len(rim), floor)])
    points = np.vstack([top, top[squares].mean(axis=1), base, (*(top[-1, :2] / 2), floor)])

    middles = len(top) + np.arange(len(squares))
    feet = len(top) + len(squares) + np.arange(len(rim))
    next_feet, base_center = np.roll(feet, -1), np.full(len(feet), len(points) - 1)
    triangles = [(squares[:, k - 1], squares[:, k], middles) for k in range(4)]
    triangles += [(rim, feet, next_feet), (rim, next_feet, np.roll(rim, -1)), (next_feet, feet, base_center)]
    return points, np.vstack([np.column_stack(corners) for corners in triangles])
