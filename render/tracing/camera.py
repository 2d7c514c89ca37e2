"""Cameras: free ones, and those that frame a model from a named view or a direction."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import along, length, load, minus, store, times
from ...runtime.arguments import Direction, Vector
from ...runtime.arrays import Floats, at
from ...runtime.checks import direction, finite, one_of, vector
from ...runtime.errors import Error
from ...runtime.kernels import kernel

VIEWS = {
    "default": (1.0, -1.6, 1.1),  # not quite isometric, so that a cube's near and far corners do not coincide
    "iso": (1.0, -1.0, 1.0),
    "front": (0.0, -1.0, 0.0),
    "back": (0.0, 1.0, 0.0),
    "left": (-1.0, 0.0, 0.0),
    "right": (1.0, 0.0, 0.0),
    "top": (0.0, 0.0, 1.0),
    "bottom": (0.0, 0.0, -1.0),
}
_FOV = 25.0  # degrees; a wider one distorts the near side of a part
_MARGIN = 1.04  # the picture's size, over that of the model in it
_PARALLEL = 1e-9  # the sine of an angle too small to fix the picture's roll


@dataclass(frozen=True)
class Camera:
    """A camera at `position` that looks at `target`. `fov` is the picture's height, as an angle in degrees.

    `up` is z by default, or y for a camera that looks along z. An orthographic picture shows what a perspective one
    would in the plane of the target.
    """

    position: Vector
    target: Vector = (0.0, 0.0, 0.0)
    up: Direction | None = None
    fov: float = _FOV

    def __post_init__(self) -> None:
        position, target = vector(self.position, "position"), vector(self.target, "target")
        fov = finite(self.fov, "fov")
        if (position == target).all():
            raise Error("The camera's position and target are the same point. Move one of them.")
        if not 0 < fov < 180:
            raise Error(f"fov must be between 0 and 180 degrees, not {fov:g}.")
        axes_toward(direction(position - target, "position - target"), self.up)  # which refuses a bad `up`
        vars(self).update(position=tuple(position.tolist()), target=tuple(target.tolist()), fov=fov)
        if self.up is not None:
            up = direction(self.up, "up") if isinstance(self.up, str) else vector(self.up, "up")
            vars(self).update(up=tuple(up.tolist()))


def axes_toward(back: Floats, up: Direction | None = None) -> Floats:
    """Unit vectors to the picture's right, to its top, and toward the viewer."""
    if up is None:
        up = (0, 0, 1) if math.hypot(*back[:2]) > _PARALLEL else (0, back[2], 0)
    right = np.cross(direction(up, "up"), back)
    if np.linalg.norm(right) <= _PARALLEL:
        raise Error("The camera's up lies along its line of sight. Give another, or leave it out.")
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(back, right), back])


class Lens(NamedTuple):
    """A camera with a picture to fill."""

    position: Floats
    axes: Floats
    distance: float  # to the target
    pitch: float  # a pixel's side, at the target
    size: tuple[int, int]
    is_orthographic: bool

    @staticmethod
    def of(camera: Camera, size: tuple[int, int], is_orthographic: bool) -> "Lens":
        offset = np.subtract(camera.position, camera.target)
        distance = math.hypot(*offset)
        pitch = 2 * distance * math.tan(math.radians(camera.fov / 2)) / size[1]
        axes = axes_toward(offset / distance, camera.up)
        return Lens(np.array(camera.position), axes, distance, pitch, size, is_orthographic)

    def rays(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Origins and unit directions through places in the picture, measured in pixels from its top left corner."""
        origins, directions = np.empty((2, len(rows), 3))
        _aim(self, rows, columns, origins, directions)
        return origins, directions


@kernel
def _aim(lens: Lens, rows: Floats, columns: Floats, origins: Floats, directions: Floats) -> None:
    axes, position = at(lens.axes, 0), load(at(lens.position, 0), 0)
    right, up, back = load(axes, 0), load(axes, 3), load(axes, 6)
    scale = lens.pitch if lens.is_orthographic else lens.pitch / lens.distance
    for i in range(len(rows)):
        offset = along(times(right, (columns[i] - lens.size[0] / 2) * scale), up, (lens.size[1] / 2 - rows[i]) * scale)
        forward = times(back, -1.0) if lens.is_orthographic else minus(offset, back)
        store(at(origins, 0), 3 * i, along(position, offset, 1.0) if lens.is_orthographic else position)
        store(at(directions, 0), 3 * i, times(forward, 1 / length(forward)))


def checked_view(view: Camera | Direction) -> Camera | Floats:
    """A user's view, as a camera or as the direction from the model to one."""
    if isinstance(view, Camera):
        return view
    if isinstance(view, str) and view.strip().lower().lstrip("+-−") not in ("x", "y", "z"):
        view = VIEWS[one_of(view, "view", VIEWS)]
    return direction(view, "view")


def framing(back: Floats, boxes: Floats, aspect: float, is_orthographic: bool) -> Camera:
    """The camera in this direction that just sees `(n, 6)` boxes, in a picture `aspect` times as wide as high."""
    axes, center = axes_toward(back), (boxes[:, :3].min(axis=0) + boxes[:, 3:].max(axis=0)) / 2
    middles, halves = (boxes[:, :3] + boxes[:, 3:]) / 2 - center, (boxes[:, 3:] - boxes[:, :3]) / 2

    def support(normal: Floats) -> float:
        """How far the boxes extend in a direction."""
        return float((np.einsum("ij,j", middles, normal) + np.einsum("ij,j", halves, np.abs(normal))).max())

    target, distance = center.copy(), 0.0
    for axis, widening in zip(axes, (aspect, 1.0), strict=False):
        slope = widening * math.tan(math.radians(_FOV / 2)) / _MARGIN
        lean = back * (0.0 if is_orthographic else slope)  # of the two sides of the view, away from the camera's axis
        first, second = support(lean + axis), support(lean - axis)
        target += axis * (first - second) / 2
        distance = max(distance, (first + second) / (2 * slope))
    if is_orthographic:  # only the distance to the target sets the scale, so both can move clear of the model
        target += back * support(back)
    return Camera(target + back * distance, target)
