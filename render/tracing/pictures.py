"""Ray-traced pictures, made a tile at a time."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ...csg.colors import Color, parse_color
from ...csg.rays.tree import RayTree
from ...runtime.arguments import Direction
from ...runtime.arrays import Floats, Ints
from ...runtime.checks import shown, whole_number
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path, written_whole
from ...runtime.memory import check_memory
from ...runtime.pool import run_tasks
from .camera import Camera, Lens, checked_view, framing
from .shading import HALO, Lighting, Sky, Surface, probe_sky, shade, surface_seen

MAX_SIDE, MAX_PIXELS = 16_384, 64_000_000
SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp")

_TILE = 128  # pixels; a smaller tile spends more on its rim, and a larger one shares out worse among threads
_OPENNESS = 0.9  # of every point, when occlusion is off
_QUALITY = 95  # for lossy formats, whose default blurs edges
_OPAQUE, _TRANSPARENT = 255, (255, 255, 255, 0)
_CONTRAST = 9  # between neighbours, out of 255, above which both are sampled again
# Samples avoid a pixel's exact centre, since a centred view would send whole rows along faces and planes of symmetry.
_CENTER = (0.5 + 2.0**-7, 0.5 + 2.0**-8)
_SAMPLES = 13  # on a Fibonacci lattice, which gives an edge at any angle many levels
_LATTICE = (np.arange(_SAMPLES) * np.array([[1], [5]]) % _SAMPLES + np.array(_CENTER)[:, None]) / _SAMPLES


class PictureStyle(NamedTuple):
    """The options of a picture, once they are checked."""

    size: tuple[int, int]
    view: Camera | Floats
    is_orthographic: bool
    background: Color
    shadows: bool
    occlusion: bool
    antialias: bool

    @property
    def rays(self) -> int:
        """About how many rays cross the model. Antialiasing and occlusion each add about one for a pixel."""
        return self.size[0] * self.size[1] * sum((1, self.antialias, self.occlusion))


def checked_size(size: Any) -> tuple[int, int]:
    try:
        width, height = (size, size) if np.ndim(size) == 0 else size
    except ValueError:
        raise Error(f"size must be (width, height) in pixels, not {shown(size)}.") from None
    width = whole_number(width, "The picture's width", 1, MAX_SIDE)
    height = whole_number(height, "The picture's height", 1, MAX_SIDE)
    if width * height > MAX_PIXELS:
        raise Error(f"A picture of size {width} x {height} is past the limit of {MAX_PIXELS:,} pixels.")
    check_memory(8 * width * height, f"A picture of size {width} x {height}", "Use a smaller size.")
    return width, height


def checked_style(
    size: Any,
    view: Camera | Direction,
    orthographic: bool,
    background: Any,
    shadows: bool,
    occlusion: bool,
    antialias: bool,
) -> PictureStyle:
    is_transparent = isinstance(background, str) and background == "transparent"
    return PictureStyle(
        background=_TRANSPARENT if is_transparent else parse_color(background),
        size=checked_size(size),
        view=checked_view(view),
        is_orthographic=bool(orthographic),
        shadows=bool(shadows),
        occlusion=bool(occlusion),
        antialias=bool(antialias),
    )


def write(path: PathLike, draw: Callable[[], Image.Image]) -> Image.Image:
    """Draw a picture and save it. The path is tried first, so that a bad one wastes no time."""
    suffix = as_path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise Error(f"Cannot write a picture to {as_path(path).name}: the suffix must be one of {', '.join(SUFFIXES)}.")
    with written_whole(path) as draft:
        image = draw()
        _encode(image, draft)
    return image


def _encode(image: Image.Image, path: Path) -> None:
    if path.suffix in (".jpg", ".jpeg", ".bmp") and image.mode == "RGBA":
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    options: dict[str, Any] = {"quality": _QUALITY} if path.suffix in (".jpg", ".jpeg", ".webp") else {}
    image.save(path, **options)


def picture(tree: RayTree, style: PictureStyle) -> Image.Image:
    (width, height), camera = style.size, style.view
    if not isinstance(camera, Camera):
        boxes = tree.occupied if len(tree.occupied) else tree.nodes.box[None]
        camera = framing(camera, boxes, width / height, style.is_orthographic)
    pixels = np.empty((height, width, 4), np.uint8)
    painter = _Painter(tree, Lens.of(camera, style.size, style.is_orthographic), style)

    def paint(corner: tuple[int, int]) -> None:
        tile = pixels[corner[0] : corner[0] + _TILE, corner[1] : corner[1] + _TILE]
        tile[:] = painter.tile(corner, tile.shape[:2])

    run_tasks(paint, [(top, left) for top in range(0, height, _TILE) for left in range(0, width, _TILE)], "rendering")
    return Image.fromarray(pixels).convert("RGB" if style.background[3] == _OPAQUE else "RGBA")


class _Painter:
    """What all the tiles of one picture share."""

    def __init__(self, tree: RayTree, lens: Lens, style: PictureStyle) -> None:
        self._tree, self._lens, self._style = tree, lens, style
        self._lighting = Lighting.of(tree, lens)

    def tile(self, corner: tuple[int, int], shape: tuple[int, ...]) -> Ints:
        """A tile's red, green, blue and alpha. A rim of pixels is traced too, so that tiles do not show."""
        style = self._style
        rim = (HALO if style.occlusion else 0) + (1 if style.antialias else 0)
        padded = (shape[0] + 2 * rim, shape[1] + 2 * rim)
        rows, columns = np.indices(padded).reshape(2, -1) + np.array(corner)[:, None] - rim
        surface = self._seen(rows + _CENTER[0], columns + _CENTER[1])
        sky = None
        if style.occlusion:
            grid = np.full(padded, -1)
            grid.flat[surface.rays] = np.arange(len(surface.rays))
            sky = Sky(surface, probe_sky(self._tree, surface, rows[surface.rays], columns[surface.rays]), grid)
            pooled = grid[HALO:-HALO, HALO:-HALO]  # only these have all their neighbours
            surface = Surface._make(column[pooled[pooled >= 0]] for column in surface)
        image = self._colors(surface, sky, np.arange(len(rows)))
        if style.antialias:
            edges = _edges(image.reshape(*padded, 4), rim)
            sampled = self._seen(
                (rows[edges, None] + _LATTICE[0]).ravel(), (columns[edges, None] + _LATTICE[1]).ravel()
            )
            image[edges] = _blended(self._colors(sampled, sky, edges.repeat(_SAMPLES)).reshape(-1, _SAMPLES, 4))
        return image.reshape(*padded, 4)[rim : padded[0] - rim, rim : padded[1] - rim]

    def _seen(self, rows: Floats, columns: Floats) -> Surface:
        return surface_seen(self._tree, *self._lens.rays(rows, columns))

    def _colors(self, surface: Surface, sky: Sky | None, pixels: Ints) -> Ints:
        """The colour of each of some rays, which lie in these pixels of the tile and saw this surface."""
        count = len(surface.rays)
        background = np.array(self._style.background, np.uint8).view(np.uint32)  # one word is quicker to repeat
        openness = sky.pooled(surface, pixels[surface.rays], self._lens.pitch) if sky else np.full(count, _OPENNESS)
        colors = background.repeat(len(pixels)).view(np.uint8).reshape(-1, 4)
        shade(self._tree, self._lighting, surface, openness, self._style.shadows, colors)
        return colors


def _edges(image: Ints, rim: int) -> Ints:
    """The pixels within the rim that stand out from a line through their neighbours, as flat indices."""
    height, width = image.shape[:2]

    def shifted(down: int, across: int) -> Ints:
        return image[rim + down : height - rim + down, rim + across : width - rim + across].astype(np.int16)

    twice = 2 * shifted(0, 0)
    bends = [np.abs(shifted(*step) + shifted(-step[0], -step[1]) - twice) for step in ((0, 1), (1, 0), (1, 1), (1, -1))]
    rows, columns = np.nonzero((np.maximum.reduce(bends) > _CONTRAST).any(axis=2))
    return np.ravel_multi_index((rows + rim, columns + rim), (height, width))


def _blended(samples: Ints) -> Floats:
    """The mean of `(n, samples, 4)` colours. A transparent sample adds nothing to the hue."""
    alpha = samples[..., 3:] + 1e-6  # so that a wholly transparent pixel has a hue too
    return np.column_stack([(samples[..., :3] * alpha).sum(axis=1) / alpha.sum(axis=1), alpha.mean(axis=1)]).round()
