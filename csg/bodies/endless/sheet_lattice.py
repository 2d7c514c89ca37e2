"""Every point within half a wall's thickness of a triply periodic surface."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....polynomials.formulas.expression import constant
from ....primitives.base import Primitive
from ....primitives.formula.kind import Formula
from ....primitives.periodic.spline import PeriodicSpline
from ....runtime.arrays import Floats
from ...facets.lattices.tiles import Tile, box_round_cell, repeated, tile_of
from ...facets.lattices.walls import wall_between
from ...facets.subdivision import all_fine
from ...facets.triangles import NOTHING, Facets
from ...facets.vector_arrays import grown_box
from ...facets.zero_sets import ZeroSet
from ...implicit.periodic import distance_spline
from ...sets import Set, inside
from ..base import Distance
from .lattice import Lattice, evaluator_of

_FEWEST_STEPS = 10  # of the grid across a cell. With fewer, a cube may hold two sheets
_MOST_STEPS = 64  # the grid's cost grows as their cube, so past this the triangles are subdivided instead
# Of a cell, over the square of those steps: what a gyroid's error usually is, from which the first grid is chosen. A
# grid is only ever made finer, so too low a guess does little harm, but one four times as high triples the triangles.
_TILE_ERROR = 0.65
_PROBES = 8  # along each axis of the window, for the mean of a thickness that varies
_RIM = 0.6  # thicknesses by which the middle exceeds the window: over a half, so that the wall's rim stays out of it


class _WallTile(NamedTuple):
    """One cell of an even wall."""

    middle: Tile
    normals: Floats  # at the middle's vertices
    layers: list[Floats]  # those vertices on each of the two faces
    error: float


@dataclass(frozen=True, eq=False)
class SheetLattice(Lattice):
    kind = "sheet lattice"
    size_name = "wall"
    # A wall folds at twice the least radius of curvature, which is 0.37, 0.32 and 0.31 of the cell.
    limits = {"gyroid": 0.3, "schwarz_p": 0.25, "diamond": 0.25}
    leaves = 2

    def _offset_surface(self, distance: float) -> PeriodicSpline:
        return PeriodicSpline(distance / self.cell, self.placement, distance_spline(self.pattern))

    @cached_property
    def middle(self) -> PeriodicSpline:
        """The signed distance to the periodic surface, in cells."""
        return self._offset_surface(0.0)

    @cached_property
    def surface_primitives(self) -> list[Primitive]:
        """A primitive that is zero on the face that is up the gradient, and one that is zero on the other."""
        if self.even_size:
            return [self._offset_surface(sign * self.even_size / 2) for sign in (1, -1)]
        return [Formula(self.cell * self.middle.as_field() - sign * self.clamped_size / 2) for sign in (1, -1)]

    @property
    def signed_distance(self) -> Distance:
        return Distance(self.cell * abs(self.middle.as_field()) - self.clamped_size / 2, is_closed_form=True)

    def _implicit(self) -> Set:
        upper, lower = self.surface_primitives
        return inside(upper) - inside(lower)

    def _layers(self, middles: Floats, steps: Floats, box: Floats) -> list[Floats]:
        """Points on each of the two faces, from points of the middle and steps that nearly reach the upper face."""
        sides = zip((1, -1), self.surface_primitives, strict=True)
        return [ZeroSet(side, box).projected(middles + sign * steps) for sign, side in sides]

    def _tile(self, chord: float) -> _WallTile:
        """One cell of an even wall, on a grid that is refined until its faces are within the chord, if it can be."""
        assert self.even_size
        radius = self.even_size / 2
        box = box_round_cell(self.cell)
        steps = min(max(math.ceil(math.sqrt(_TILE_ERROR * self.cell / chord)), _FEWEST_STEPS), _MOST_STEPS)
        while True:
            tile = tile_of(self.middle, self.cell, steps, radius)
            normals = ZeroSet(self.middle, box).normals(tile.vertices)
            layers = self._layers(tile.vertices, radius * normals, box)
            sides = zip(layers, self.surface_primitives, strict=True)
            error = max(tile.error(layer, ZeroSet(side, box)) for layer, side in sides)
            if error <= chord or steps == _MOST_STEPS:
                return _WallTile(tile, normals, layers, error)
            steps = min(math.ceil(steps * math.sqrt(error / chord)), _MOST_STEPS)

    def _evened(self, window: Floats) -> "SheetLattice":
        """The lattice whose wall has this one's mean thickness within a window."""
        if self.even_size:
            return self
        probes = window[0] + np.ptp(window, axis=0) * np.indices((_PROBES,) * 3).reshape(3, -1).T / (_PROBES - 1)
        mean = float(evaluator_of(self.clamped_size, window)(probes).mean())
        return SheetLattice(self.pattern, self.cell, constant(min(mean, self.largest)))

    def _clamped_facets(self, window: Floats, chord: float) -> Facets:
        """One cell's facets, repeated. If the wall varies, only its middle repeats, and its faces are then refined."""
        tile = self._evened(window)._tile(chord)
        box = grown_box(window, (self.even_size or self.largest) * _RIM + tile.error)
        sources, moves, faces = repeated(tile.middle, box)
        if len(faces) == 0:
            return NOTHING
        if self.even_size:
            layers = [layer[sources] + moves for layer in tile.layers]
        else:
            middles = tile.middle.vertices[sources] + moves
            radii = evaluator_of(self.clamped_size, window)(middles) / 2
            layers = self._layers(middles, radii[:, None] * tile.normals[sources], box)
        coarseness = 0 if self.even_size and tile.error <= chord else max(tile.error / chord, 1)
        return all_fine(wall_between(layers, faces, chord, coarseness), self.surface_primitives)
