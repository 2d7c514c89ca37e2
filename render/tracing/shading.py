"""Light: a key light with shadows, a fill, and a sky that nearby surfaces block. The lights move with the camera."""

import math
from typing import NamedTuple

import numpy as np

from ...csg.colors import DEFAULT_COLOR
from ...csg.rays.casting import Detail, Traced, trace
from ...csg.rays.tree import RayTree
from ...intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import kernel
from .camera import Lens

PATTERN = 4  # neighbouring pixels probe the sky in different directions, which repeat after this many
HALO = PATTERN // 2  # how far a pixel looks to pool them

_GAMMA, _LEVELS = 2.2, 2048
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


@kernel
def _collect(origins: Floats, directions: Floats, traced: Traced, lift: float, out: Surface) -> None:
    for place, ray in enumerate(out.rays):
        direction, normal = load(at(directions, 0), 3 * ray), load(at(traced.normal, 0), 3 * ray)
        # Backward along the ray is known to be clear, even in a corner.
        point = along(load(at(origins, 0), 3 * ray), direction, traced.distance[ray] * (1 - 2.0**-40) - lift)
        store(at(out.points, 0), 3 * place, point)
        store(at(out.normals, 0), 3 * place, times(normal, -1.0 if dot(normal, direction) > 0.0 else 1.0))
        store(at(out.directions, 0), 3 * place, direction)


def surface_seen(tree: RayTree, origins: Floats, directions: Floats) -> Surface:
    traced = trace(tree, origins, directions, Detail.COLORS)
    rays = np.flatnonzero(traced.distance < math.inf)
    points, normals, headings = np.empty((3, len(rays), 3))
    surface = Surface(rays, points, normals, headings, traced.color[rays])
    _collect(origins, directions, traced, max(_LIFT * _size(tree), 64 * tree.nodes.resolution), surface)
    return surface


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
        total += np.minimum(trace(tree, surface.points, directions, Detail.DISTANCES, reach).distance / reach, 1) ** 2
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


class Lighting(NamedTuple):
    key: Vector  # toward each light
    fill: Vector
    up: Vector
    paints: Floats  # the scene's colours, as linear red, green and blue
    levels: Ints  # the eight-bit value for each step of the square root of linear light

    @staticmethod
    def of(tree: RayTree, lens: Lens) -> "Lighting":
        lights = (light @ lens.axes / np.linalg.norm(light) for light in (KEY_LIGHT, _FILL_LIGHT, np.eye(3)[1]))
        key, fill, up = (tuple(light.tolist()) for light in lights)
        paints = np.array([(color or DEFAULT_COLOR)[:3] for color in tree.scene.colors]) / 255
        levels = 255 * np.linspace(0, 1, _LEVELS + 1) ** (2 / _GAMMA)
        return Lighting(key, fill, up, paints**_GAMMA, levels.round().astype(np.uint8))


@kernel
def _light(lighting: Lighting, surface: Surface, is_lit: Bools, openness: Floats, out: Ints) -> None:
    for i, ray in enumerate(surface.rays):
        normal, direction = load(at(surface.normals, 0), 3 * i), load(at(surface.directions, 0), 3 * i)
        lit, halfway = dot(normal, lighting.key) if is_lit[i] else 0.0, minus(lighting.key, direction)
        ambient = _SKY_POWER * (0.72 + 0.28 * dot(normal, lighting.up))
        ambient += _FILL_POWER * max(dot(normal, lighting.fill), 0.0)
        light = _KEY_POWER * lit + ambient * (0.12 + 0.88 * openness[i] * math.sqrt(openness[i]))
        gloss = (
            _GLOSS * min(4 * lit, 1.0) * (dot(normal, halfway) / length(halfway)) ** _SHININESS if lit > 0.0 else 0.0
        )
        for channel in range(3):
            value = lighting.paints[surface.colors[i], channel] * light + gloss
            out[ray, channel] = lighting.levels[
                int(_LEVELS * math.sqrt(value) + 0.5) if 0.0 <= value < 1.0 else _LEVELS
            ]
        out[ray, 3] = 255


def shade(tree: RayTree, lighting: Lighting, surface: Surface, openness: Floats, shadows: bool, out: Ints) -> None:
    """Write red, green, blue and alpha in the row of each of the surface's rays."""
    is_lit = _dots(surface.normals, np.array(lighting.key)) > 0
    if shadows:
        which = np.flatnonzero(is_lit)
        toward = np.array([lighting.key]).repeat(len(which), axis=0)
        is_lit[which] = trace(tree, surface.points.take(which, axis=0), toward, Detail.DISTANCES).distance == math.inf
    _light(lighting, surface, is_lit, openness, out)
