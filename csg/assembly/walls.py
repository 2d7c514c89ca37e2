"""Facets of endless bodies in a window. A wall's are its middle's, moved to both sides and joined at the rim."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...polynomials.formulas.expression import Field, constant
from ...primitives.base import Primitive
from ...primitives.formula.kind import Formula
from ...primitives.packing import answers_by, pack
from ...primitives.queries import Query
from ...runtime.arrays import Floats, Ints
from ..bodies.endless.lattice import THINNEST, Lattice
from ..bodies.endless.sheet_lattice import SheetLattice
from ..bodies.endless.wall import Endless, Wall
from ..facets.halfedges import GONE, halfedges_of
from ..facets.lattices.struts import PATTERNS, strut_facets
from ..facets.lattices.tiles import Tile, error_of, level_of, onto, repeated, tile_of
from ..facets.mending.faults import Fault, faults_of
from ..facets.subdivision import Level, all_fine, evened
from ..facets.surfaces import SurfaceKind, new_surfaces, stacked
from ..facets.triangles import NOTHING, Facets
from ..facets.vector_arrays import dots
from ..scene import flatten
from ..sets import inside
from ..slabs import block

_LEAST_STRETCH = 0.1  # of an edge, along itself; at 0 the wall is as thick as the sheet's radius of curvature allows
_COARSENESS = (12.0, 3.0)  # chords that the middle may stray, to try in turn; two quarterings or one then do
_THICKNESS_SHARE = 0.6  # of the radius, that it may stray
_MANY_TRIANGLES = 5000  # in the middle: with fewer, nothing is gained by leaving the wall coarse
_FEWEST_STEPS, _MOST_STEPS = 10, 64  # across a lattice's cell. With fewer, a cube may hold two sheets
_TILE_ERROR = 0.65  # of a cell, over the square of those steps: what a gyroid's usually is


class Windowed(NamedTuple):
    facets: Facets
    primitives: list[Primitive]  # that its surfaces name
    misfits: dict[int, str]  # rows that must not show in the finished solid, each with what is wrong there


def endless_facets(body: Endless, window: Floats, chord: float) -> Windowed | None:
    """None leaves it to box division."""
    if isinstance(body, Wall):
        return Windowed(facets, list(body.sides), {}) if (facets := wall_facets(body, window, chord)) else None
    assert isinstance(body, Lattice)
    if isinstance(body, SheetLattice):
        made = Windowed(_sheet_facets(body, window, chord), list(body.sides), {})
    else:
        radius = body.even_size or _evaluator(body.held_size, window)
        made = Windowed(strut_facets(PATTERNS[body.pattern], body.cell, radius, window, chord), [], {})
    return made if body.even_size or len(made.facets.faces) == 0 else _with_misfits(made, body, window, chord)


def _evaluator(field: Field, window: Floats) -> Callable[[Floats], Floats]:
    packed = pack([Formula(field)], window)
    return lambda points: answers_by(Query.VALUES, packed, points)[:, 0]


def _with_misfits(made: Windowed, body: Lattice, window: Floats, chord: float) -> Windowed:
    """With rows of their own for the triangles that lie wholly where its size had to be held within its limits."""
    vertices, faces, labels, table = made.facets
    sizes, least, name = _evaluator(body.size, window)(vertices)[faces], THINNEST * body.cell, body.size_name
    labels = np.select(
        [sizes.min(axis=1) > body.largest, sizes.max(axis=1) < least], [len(table), len(table) + 1], labels
    )
    most = f"{body.largest:.6g}"
    too_thick = f'The {name} is too thick for a "{body.pattern}" cell of {body.cell:g}, which allows {most}'
    too_thin = f"The lattice's {name} falls below {least:g}, a thousandth of its cell"
    misfits = {
        len(table): f"{too_thick}, near {{}}. Use a larger cell, or bc.minimum({name}, {most}).",
        len(table) + 1: f"{too_thin}, near {{}}. Keep it up with bc.maximum({name}, ...).",
    }
    return Windowed(
        Facets(vertices, faces, labels, stacked([table, new_surfaces(2, SurfaceKind.UNKNOWN, error=chord)])),
        made.primitives,
        misfits,
    )


def _fine_tile(body: SheetLattice, chord: float) -> tuple[Tile, Floats, list[Floats], float]:
    """For an even wall: its middle with that one's normals, the vertices of its two faces, and their error."""
    steps = min(max(math.ceil(math.sqrt(_TILE_ERROR * body.cell / chord)), _FEWEST_STEPS), _MOST_STEPS)
    box = np.array([[-body.cell] * 3, [2 * body.cell] * 3])
    middle, sides = level_of(body.middle, box), [level_of(each, box) for each in body.sides]
    radius = (body.even_size or 0) / 2
    while True:
        tile = tile_of(body.middle, body.cell, steps, radius)
        normals = middle.nearer(tile.vertices)[1]
        layers = [
            onto(side, tile.vertices + sign * radius * normals) for sign, side in zip((1, -1), sides, strict=True)
        ]
        error = max(error_of(tile, *each) for each in zip(layers, sides, strict=True))
        if error <= chord or steps == _MOST_STEPS:
            return tile, normals, layers, error
        steps = min(math.ceil(steps * math.sqrt(error / chord)), _MOST_STEPS)


def _sheet_facets(body: SheetLattice, window: Floats, chord: float) -> Facets:
    """One cell's, repeated. If the wall varies, only its middle repeats, and its faces are refined as they need."""
    size_at = _evaluator(body.held_size, window)
    probes = window[0] + np.ptp(window, axis=0) * np.indices((8, 8, 8)).reshape(3, -1).T / 7
    usual = body.even_size or min(float(size_at(probes).mean()), body.largest / 1.001)
    tile, normals, layers, error = _fine_tile(SheetLattice(body.pattern, body.cell, constant(usual)), chord)
    reach = window + np.array([[-1.0], [1.0]]) * ((body.even_size or body.largest) * 0.6 + error)
    sources, moves, faces = repeated(tile, reach)
    if len(faces) == 0:
        return NOTHING
    middles = tile.vertices[sources] + moves
    if body.even_size:
        layers = [layer[sources] + moves for layer in layers]
    else:
        steps = size_at(middles)[:, None] / 2 * normals[sources]
        layers = [
            onto(level_of(side, reach), middles + sign * steps) for sign, side in zip((1, -1), body.sides, strict=True)
        ]
    facets = _between(layers, faces, chord, 0 if body.even_size and error <= chord else max(error / chord, 1))
    return all_fine(facets, body.sides)


def _between(layers: list[Floats], faces: Ints, chord: float, coarseness: float) -> Facets:
    """A wall with these two faces, which lie on the first two primitives."""
    table = new_surfaces(
        3, SurfaceKind.IMPLICIT, primitive=[0, 1, 0], error=[chord, chord, 0], coarseness=[coarseness, coarseness, 0]
    )
    table["kind"][2] = SurfaceKind.UNKNOWN
    return Facets(np.concatenate(layers), *_closed(layers[0], faces), table)


def wall_facets(wall: Wall, window: Floats, chord: float) -> Facets | None:
    """Right within the window. None unless the middle is a smooth sheet there, and the wall is thin enough for it."""
    from ..contouring.solid import even_sheet

    for error in dict.fromkeys(min(each * chord, _THICKNESS_SHARE * wall.radius) for each in _COARSENESS):
        reach = window + np.array([[-1.0], [1.0]]) * (1.2 * wall.radius + 2 * error)
        scene = flatten(inside(wall.middle) & block(reach))
        if (middle := even_sheet(scene, reach + np.array([[-error], [error]]), error)) is None or len(middle[1]) == 0:
            return None
        vertices, faces = middle
        normals = Level(wall.middle, np.eye(3, 4), reach).nearer(vertices)[1]
        faces = evened(vertices, normals, faces)
        # If a wall that is thicker by the error does not meet itself, neither does the true one.
        if _folds(vertices, faces, normals, wall.radius) or _meets_itself(
            vertices, faces, (wall.radius + error) * normals, window
        ):
            continue
        layers = []
        for sign, side in zip((1, -1), wall.sides, strict=True):
            level = Level(side, np.eye(3, 4), reach)
            layers.append(level.nearer(level.nearer(vertices + sign * wall.radius * normals)[0])[0])
        facets = _between(layers, faces, chord, 1.5 * error / chord)
        return facets if len(faces) > _MANY_TRIANGLES else all_fine(facets, wall.sides)
    return None


def _closed(vertices: Floats, faces: Ints) -> tuple[Ints, Ints]:
    """The faces of two layers of the vertices and of the rim between them, labelled 0, 1 and 2."""
    (_, starts, twins), count = halfedges_of(vertices, faces), len(vertices)
    first, second = starts[twins == GONE], faces[:, [1, 2, 0]].ravel()[twins == GONE]
    rim = np.r_[np.c_[second, first, first + count], np.c_[second, first + count, second + count]]
    return np.r_[faces, faces[:, ::-1] + count, rim], np.repeat([0, 1, 2], [len(faces), len(faces), len(rim)])


def _folds(vertices: Floats, faces: Ints, normals: Floats, radius: float) -> bool:
    starts, ends = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    steps = vertices[ends] - vertices[starts]
    turns = radius * dots(steps, normals[ends] - normals[starts])
    return not (np.abs(turns) < (1 - _LEAST_STRETCH) * dots(steps, steps)).all()


def _meets_itself(vertices: Floats, faces: Ints, moves: Floats, window: Floats) -> bool:
    points, closed = np.r_[vertices + moves, vertices - moves], _closed(vertices, faces)[0]
    corners = points[closed[faults_of(points, closed) == Fault.CROSSING]]
    return bool(((window[0] < corners) & (corners < window[1])).all(axis=(1, 2)).any())
