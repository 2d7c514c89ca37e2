"""Light: a key light with shadows, a fill, and a sky that nearby surfaces block. The lights move with the camera."""

import math
from typing import NamedTuple

import numpy as np

from ...csg.colors import DEFAULT_COLOR
from ...csg.rays.casting import Detail, Traced, trace
from ...csg.rays.tree import RayTree
from ...intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import inlined, kernel
from .camera import Lens

PATTERN = 4  # neighbouring pixels probe the sky in different directions, which repeat after this many
HALO = PATTERN // 2  # how far a pixel looks to pool them

_GAMMA = 2.2  # a screen's light goes as about this power of a pixel's value
_LEVELS = 2048  # in the table of gamma, which is eight for each level of the picture

# Other rays start back from a hit by this fraction of the model's size, of the distance to it, and so many of the
# tree's resolutions. With less, they could start inside the surface and be shaded by it.
_LIFT, _LIFT_OF_DISTANCE, _LIFT_RESOLUTIONS = 2.0**-26, 2.0**-40, 64

# The rest set the look, and nothing else depends on them.
KEY_LIGHT, _FILL_LIGHT = np.array([-0.5, 0.52, 0.69]), np.array([0.78, -0.1, 0.62])  # right, up, and toward the viewer
_KEY_POWER, _FILL_POWER, _SKY_POWER = 0.68, 0.13, 0.42
_SKY_EVEN, _SKY_FROM_ABOVE = 0.72, 0.28
_UNBLOCKED, _BLOCKABLE = 0.12, 0.88  # of the ambient light, so that the deepest crevice is not black
_GLOSS, _SHININESS, _GLOSS_FADE = 0.22, 50, 4  # a highlight fades out where the key light's cosine is under a quarter
_PROBES = 4  # for each pixel
_PROBE_LENGTH = 0.3  # as a fraction of the model's size
_PROBE_SPREAD = 0.98  # 1 would spread them by the cosine, but send some along the surface
# A point with no like neighbour is taken to be this open, and the least weight of a neighbour that faces another way.
_LONE_OPENNESS, _LONE_WEIGHT, _LEAST_LIKENESS = 0.8, 1e-12, 1e-3
_STEP = 2  # pixels; a neighbour that is this far above or below a point's face counts half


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
    """Fill the rest of a surface whose rays are listed."""
    for place, ray in enumerate(out.rays):
        direction, normal = load(at(directions, 0), 3 * ray), load(at(traced.normal, 0), 3 * ray)
        # Backward along the ray is known to be clear, even in a corner.
        point = along(load(at(origins, 0), 3 * ray), direction, traced.distance[ray] * (1 - _LIFT_OF_DISTANCE) - lift)
        store(at(out.points, 0), 3 * place, point)
        store(at(out.normals, 0), 3 * place, times(normal, -1.0 if dot(normal, direction) > 0.0 else 1.0))
        store(at(out.directions, 0), 3 * place, direction)


def surface_seen(tree: RayTree, origins: Floats, directions: Floats) -> Surface:
    traced = trace(tree, origins, directions, Detail.COLORS)
    rays = np.flatnonzero(traced.distance < math.inf)
    points, normals, headings = np.empty((3, len(rays), 3))
    surface = Surface(rays, points, normals, headings, traced.color[rays])
    _collect(origins, directions, traced, max(_LIFT * _size(tree), _LIFT_RESOLUTIONS * tree.nodes.resolution), surface)
    return surface


def _sphere_points(count: int) -> Floats:
    """Unit vectors that are evenly spread, on a Fibonacci spiral."""
    heights, turns = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(1 - heights * heights)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])


def probe_sky(tree: RayTree, surface: Surface, rows: Ints, columns: Ints) -> Floats:
    """For each point, seen at this pixel, how open a few directions are: from 0 to 1."""
    sphere, limit = _sphere_points(_PROBES * PATTERN**2).reshape(_PROBES, -1, 3), _PROBE_LENGTH * _size(tree)
    phases, total = rows % PATTERN * PATTERN + columns % PATTERN, np.zeros(len(rows))
    for band in sphere:
        directions = surface.normals + _PROBE_SPREAD * band.take(phases, axis=0)
        directions /= np.sqrt(_dots(directions, directions))[:, None]
        total += np.minimum(trace(tree, surface.points, directions, Detail.DISTANCES, limit).distance / limit, 1) ** 2
    return total / _PROBES


@inlined
def _edge_weight(offset: int) -> float:
    """The two ends of the window repeat one phase of the pattern, so each counts half."""
    return 0.5 if abs(offset) == HALO else 1.0


@kernel
def _pool(
    probed: Surface, openness: Floats, grid: Ints, surface: Surface, pixels: Ints, pitch: float, out: Floats
) -> None:
    for i in range(len(out)):
        point, normal = load(at(surface.points, 0), 3 * i), load(at(surface.normals, 0), 3 * i)
        total, weights = _LONE_OPENNESS * _LONE_WEIGHT, _LONE_WEIGHT
        for down in range(-HALO, HALO + 1):
            for across in range(-HALO, HALO + 1):
                other = at(grid, pixels[i] + down * grid.shape[1] + across)[0]
                if other >= 0:
                    likeness = max(dot(normal, load(at(probed.normals, 0), 3 * other)), 0.0) ** 4 + _LEAST_LIKENESS
                    height = dot(normal, minus(load(at(probed.points, 0), 3 * other), point)) / pitch
                    weight = likeness / (1 + (height / _STEP) ** 4) * _edge_weight(down) * _edge_weight(across)
                    total += weight * openness[other]
                    weights += weight
        out[i] = total / weights


class Sky(NamedTuple):
    """The probes of a tile of pixels."""

    probed: Surface
    openness: Floats
    grid: Ints  # for each pixel, its place in `probed`, or -1

    def pooled(self, surface: Surface, pixels: Ints, pitch: float) -> Floats:
        """The mean openness of neighbours on the same face, for points in pixels that are `HALO` inside the tile."""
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
        lit = dot(normal, lighting.key) if is_lit[i] else 0.0
        ambient = _SKY_POWER * (_SKY_EVEN + _SKY_FROM_ABOVE * dot(normal, lighting.up))
        ambient += _FILL_POWER * max(dot(normal, lighting.fill), 0.0)
        light = _KEY_POWER * lit + ambient * (_UNBLOCKED + _BLOCKABLE * openness[i] * math.sqrt(openness[i]))
        gloss = 0.0
        if lit > 0.0:  # after Blinn
            halfway = minus(lighting.key, direction)
            gloss = _GLOSS * min(_GLOSS_FADE * lit, 1.0) * (dot(normal, halfway) / length(halfway)) ** _SHININESS
        for channel in range(3):
            value = lighting.paints[surface.colors[i], channel] * light + gloss
            level = int(_LEVELS * math.sqrt(value) + 0.5) if 0.0 <= value < 1.0 else _LEVELS
            out[ray, channel] = lighting.levels[level]
        out[ray, 3] = 255


def shade(tree: RayTree, lighting: Lighting, surface: Surface, openness: Floats, shadows: bool, out: Ints) -> None:
    """Write red, green, blue and alpha in the row of each of the surface's rays."""
    is_lit = _dots(surface.normals, np.array(lighting.key)) > 0
    if shadows:
        which = np.flatnonzero(is_lit)
        toward = np.array([lighting.key]).repeat(len(which), axis=0)
        is_lit[which] = trace(tree, surface.points.take(which, axis=0), toward, Detail.DISTANCES).distance == math.inf
    _light(lighting, surface, is_lit, openness, out)
