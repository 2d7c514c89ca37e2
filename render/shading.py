"""Light: a key light with shadows, a fill, and a sky that nearby surfaces block. The lights move with the camera."""

import math
from typing import NamedTuple

import numpy as np

from ..csg.colors import DEFAULT_COLOR
from ..csg.ray_tree import RayTree
from ..csg.rays import COLORS, DISTANCES, trace
from ..intervals.vectors import dot, load, minus
from ..runtime.arrays import Floats, Ints, at
from ..runtime.kernels import kernel
from .camera import Lens

GAMMA = 2.2
PATTERN = 4  # neighbouring pixels probe the sky in different directions, which repeat after this many
HALO = PATTERN // 2  # how far a pixel looks to pool them

_PROBES = 4  # for each pixel
_REACH = 0.3  # of occlusion, as a share of the model's size
_LIFT = 2.0**-26  # how far back from a hit other rays start, as a share of the model's size
KEY_LIGHT, _FILL_LIGHT = np.array([-0.5, 0.52, 0.69]), np.array([0.78, -0.1, 0.62])  # right, up, and toward the viewer
_KEY_POWER, _FILL_POWER, _SKY_POWER, _GLOSS = 0.68, 0.13, 0.42, 0.22
_SHININESS = 50


class Surface(NamedTuple):
    """What the rays that hit something see."""

    rays: Ints  # which they are
    points: Floats  # just off the surface
    normals: Floats  # toward the viewer
    directions: Floats
    colors: Ints


def _dots(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i" if b.ndim == 2 else "ij,j->i", a, b)
    return products


def _size(tree: RayTree) -> float:
    return float((tree.nodes.box[3:] - tree.nodes.box[:3]).max())


def surface_seen(tree: RayTree, origins: Floats, directions: Floats) -> Surface:
    distance, normals, colors = trace(tree, origins, directions, COLORS)
    rays = np.flatnonzero(distance < math.inf)
    origins, directions, normals = (each.take(rays, axis=0) for each in (origins, directions, normals))
    normals[_dots(normals, directions) > 0] *= -1  # the camera is inside a solid
    # Backward along the ray is known to be clear, even in a corner.
    lifted = distance[rays] * (1 - 2.0**-40) - max(_LIFT * _size(tree), 64 * tree.nodes.slack)
    return Surface(rays, origins + directions * lifted[:, None], normals, directions, colors[rays])


def _sphere_points(count: int) -> Floats:
    """Evenly spread, on a Fibonacci spiral."""
    heights, turns = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(1 - heights * heights)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])


def probe_sky(tree: RayTree, surface: Surface, rows: Ints, columns: Ints) -> Floats:
    """For each point, seen at this pixel, how open a few directions are: from 0 to 1."""
    sphere, reach = _sphere_points(_PROBES * PATTERN**2).reshape(_PROBES, -1, 3), _REACH * _size(tree)
    phases, total = rows % PATTERN * PATTERN + columns % PATTERN, np.zeros(len(rows))
    for band in sphere:
        directions = surface.normals + 0.98 * band.take(phases, axis=0)  # spread nearly by the cosine
        directions /= np.sqrt(_dots(directions, directions))[:, None]
        total += np.minimum(trace(tree, surface.points, directions, DISTANCES, reach).distance / reach, 1) ** 2
    return total / _PROBES


@kernel
def _pool(
    probed: Surface, openness: Floats, grid: Ints, surface: Surface, pixels: Ints, pitch: float, out: Floats
) -> None:
    for i in range(len(out)):
        point, normal = load(at(surface.points, 0), 3 * i), load(at(surface.normals, 0), 3 * i)
        total, weights = 0.8e-12, 1e-12
        for down in range(-HALO, HALO + 1):
            for across in range(-HALO, HALO + 1):
                other = at(grid, pixels[i] + down * grid.shape[1] + across)[0]
                if other >= 0:
                    likeness = max(dot(normal, load(at(probed.normals, 0), 3 * other)), 0.0) ** 4 + 1e-3
                    height = dot(normal, minus(load(at(probed.points, 0), 3 * other), point)) / pitch
                    weight = (
                        likeness / (1 + (0.5 * height) ** 4) / (1 + (abs(down) == HALO)) / (1 + (abs(across) == HALO))
                    )
                    total, weights = total + weight * openness[other], weights + weight
        out[i] = total / weights


class Sky(NamedTuple):
    """The probes of a tile of pixels."""

    probed: Surface
    openness: Floats
    grid: Ints  # for each pixel, its place in `probed`, or -1

    def pooled(self, surface: Surface, pixels: Ints, pitch: float) -> Floats:
        """The mean over neighbours on the same face, for points in these pixels, which are `HALO` inside the tile."""
        out = np.empty(len(pixels))
        _pool(*self, surface, pixels, pitch, out)
        return out


def palette(tree: RayTree) -> Floats:
    """The scene's colours, as linear red, green and blue."""
    return np.array(
        [[(channel / 255) ** GAMMA for channel in (color or DEFAULT_COLOR)[:3]] for color in tree.scene.colors]
    )


def shade(
    tree: RayTree, lens: Lens, surface: Surface, paints: Floats, openness: Floats | float, shadows: bool
) -> Floats:
    """Linear red, green and blue."""
    key, fill = (light @ lens.axes / np.linalg.norm(light) for light in (KEY_LIGHT, _FILL_LIGHT))
    normals, directions = surface.normals, surface.directions
    facing = _dots(normals, key)
    lit = np.maximum(facing, 0)
    if shadows:
        which = np.flatnonzero(facing > 0)
        blocked = trace(tree, surface.points.take(which, axis=0), np.tile(key, (len(which), 1)), DISTANCES).distance
        lit[which[blocked < math.inf]] = 0
    ambient = _SKY_POWER * (0.72 + 0.28 * _dots(normals, lens.axes[1])) + _FILL_POWER * _dots(normals, fill).clip(0)
    halfway = (facing - _dots(normals, directions)) / np.sqrt(np.maximum(2 - 2 * _dots(directions, key), 1e-9))
    gloss = _GLOSS * np.exp(_SHININESS * (halfway - 1)) * np.minimum(4 * lit, 1)
    light = _KEY_POWER * lit + ambient * (0.12 + 0.88 * openness**1.5)
    colors: Floats = paints.take(surface.colors, axis=0) * light[:, None] + gloss[:, None]
    return colors
