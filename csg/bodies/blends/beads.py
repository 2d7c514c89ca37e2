"""Beads: what a fillet or a chamfer adds along a joint that is straight, circular or neither.

A bead's section is a row of points: the ball's centre; the underside, from one contact through the corner to the
other; and the underside again, sunk into the solid, so that the bead overlaps what it joins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.bezier.tube import Tube
from ....primitives.mesh.kind import MeshSolid
from ....runtime.arrays import Floats, Ints
from ...facets.circles import sides_for
from ...facets.rings import Rings, ring_of
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...facets.sweeps.extruding import prism, revolved
from ...facets.triangles import Facets, area_normals, check_count, skin
from ...facets.triangulation import triangulated
from ...facets.vector_arrays import box_of, cross, dots, norms, units
from ...implicit import warps
from ...implicit.lines_and_circles import Curve
from ...implicit.polygons import within_ring
from ...rewriting import held_by
from ...sets import Set, inside
from ...slabs import slab
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry


class SideKind(IntEnum):
    PLANE = 0
    CONE = 1
    CURVED = 2


_ENVELOPE = 1e-4  # of a curved bead's width: the chord of the polyhedron in its implicit form
_BACKING = 2.5  # chords under a curved side, whose facets may lie one chord deep
_TOE = 1.05  # chords: an arc ends so deep, and so crosses such facets without leaving a ledge


def _halves(sections: Floats) -> tuple[Floats, Floats]:
    """The underside, and the same sunk."""
    count = sections.shape[-2] // 2
    return sections[..., 1 : count + 1, :], sections[..., count + 1 :, :]


def _envelope(sections: Floats, is_round: bool) -> Floats:
    """A polygon that is the section once the ball is taken out of it."""
    under, sunk = _halves(sections)
    return np.concatenate(
        [sections[..., :1, :], sunk] if is_round else [under[..., :1, :], sunk, under[..., -1:, :]], axis=-2
    )


def _outlines(sections: Floats, steps: int, depths: Floats) -> Floats:
    """For `(n, points, dimensions)` sections: the face in so many steps from the second contact, then the back.

    `depths` is how far each side's facets may lie under its surface.
    """
    (under, sunk), centers = _halves(sections), sections[:, :1]
    shares = np.linspace(0, 1, steps + 1)[:, None]
    if steps > 1:
        first, last = under[:, -1:] - centers, under[:, :1] - centers
        angles = 2 * np.arctan2(norms(units(first) - units(last)), norms(units(first) + units(last)))[..., None]
        face = centers + (np.sin((1 - shares) * angles) * first + np.sin(shares * angles) * last) / np.sin(angles)
    else:
        face = under[:, [-1, 0]]
    downward, middle = sunk - under, under.shape[1] // 2
    sinking = units(downward[:, [0, -1]])
    if steps == 1:  # a chamfer's face goes on as it is
        onward = under[:, [0, -1]] - under[:, [-1, 0]]
        sinking = onward / np.maximum(dots(onward, sinking), 0.1 * norms(onward))[..., None]
    face[:, [-1, 0]] = under[:, [0, -1]] + _TOE * depths[:, None] * sinking
    least = _BACKING * np.r_[np.full(middle, depths[0]), depths.max(), np.full(middle, depths[1])]
    return np.concatenate([face, under + downward * np.maximum(least / norms(downward[:, :1]), 1)[..., None]], axis=1)


@dataclass(frozen=True, eq=False)
class _Bead(Body):
    sections: Floats
    is_round: bool
    sides: tuple[int, int]  # PLANE, CONE or CURVED

    @property
    def leaves(self) -> int:
        return int(self.sections.shape[-2]) // 2 + 3

    @property
    def is_standard(self) -> bool:
        return False

    def _check(self, *shape: int) -> None:
        count = self.sections.shape[-2] if self.sections.ndim == len(shape) + 1 else 0
        self._require(count > 6 and count % 4 == 3 and self.sections.shape[-1] == shape[-1], "whole sections")
        self._require(self.radius > 0, "a size")

    @cached_property
    def radius(self) -> float:
        first = self.sections.reshape(-1, *self.sections.shape[-2:])[0]
        return float(norms(first[1] - first[0]))

    def _steps(self, angle: float, chord: float) -> int:
        """Half of the chord is left for the bead's length, even if that is straight, so that beads match end to end."""
        return max(2, math.ceil(angle / math.tau * sides_for(self.radius, chord / 2) - 1e-6)) if self.is_round else 1

    def _section(self) -> Set:
        polygon = within_ring(_envelope(self.sections, self.is_round))
        return polygon - Curve(complex(*self.sections[0]), 0j, self.radius).solid() if self.is_round else polygon

    def _ring(self, fineness: FacetOptions) -> Rings:
        chord, is_aligned = fineness.chord, fineness.is_aligned
        center, (under, _) = self.sections[0], _halves(self.sections)
        steps = self._steps(
            abs(float(np.angle(((under[0] - center) @ (1, 1j)) / ((under[-1] - center) @ (1, 1j))))), chord
        )
        depths = fineness.usual_chord * np.array(
            [side == SideKind.CURVED or (side == SideKind.CONE and not is_aligned) for side in self.sides]
        )
        points = _outlines(self.sections[None], steps, depths)[0]
        curves = new_surfaces(3, SurfaceKind.EXTRUDED, origin=center, conic=circle_conic(self.radius), error=chord / 2)
        curves["kind"][1:], curves["error"][2] = (SurfaceKind.UNKNOWN, SurfaceKind.FLAT), 0
        labels = np.where(np.arange(len(points)) < steps * self.is_round, 0, 2)
        labels[np.array([steps - 1, 0])[depths > 0]] = 1
        return ring_of(points, labels, curves)


@dataclass(frozen=True, eq=False)
class StraightBead(_Bead):
    """Its section is in the xy plane, and it runs along z."""

    bottom: float
    top: float

    kind = "straight bead"

    def __post_init__(self) -> None:
        self._check(2)
        self._require(self.bottom < self.top, "a length")

    @property
    def extent(self) -> Extent:
        return Extent.of(np.column_stack([box_of(self.sections[1:]), (self.bottom, self.top)])).padded()

    def _implicit(self) -> Set:
        return held_by(self._section() & slab(self.bottom, self.top), self.extent)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return prism(self._ring(fineness), self.bottom, self.top)


@dataclass(frozen=True, eq=False)
class RoundBead(_Bead):
    """Its section is turned about z, as a revolution's profile is."""

    kind = "round bead"

    def __post_init__(self) -> None:
        self._check(2)
        self._require(self.sections[1:, 0].max() > 0, "a positive radius")

    @property
    def extent(self) -> Extent:
        (_, bottom), (radius, top) = box_of(self.sections[1:]).tolist()
        return Extent((-radius, -radius, bottom), (radius, radius, top)).padded()

    def _implicit(self) -> Set:
        return held_by(warps.revolved(self._section()), self.extent)

    def rounds(self, chord: float) -> RoundFaces:
        widest = float(self.sections[1:, 0].max())
        return RoundFaces(Z_AXIS, widest, sides_for(widest, chord / 2), Symmetry.ABOUT_Z)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return revolved(self._ring(fineness), 360, fineness.sides, fineness.is_aligned)


@dataclass(frozen=True, eq=False)
class CurvedBead(_Bead):
    """Each point of its section moves along cubic Bézier curves: `sections` is `(pieces, 4, points, 3)`."""

    angle: float  # the widest that its arc gets, in radians
    is_closed: bool

    kind = "curved bead"

    def __post_init__(self) -> None:
        self._check(0, 4, 3)
        self._require(self.sections.shape[1] == 4 and 0 <= self.angle <= math.pi, "cubic curves, and an angle")

    @property
    def extent(self) -> Extent:
        return Extent.of(box_of(self.sections[:, :, 1:].reshape(-1, 3))).padded()

    def _at(self, pieces: Ints, shares: Floats) -> Floats:
        t = shares[:, None]
        sections: Floats = np.einsum(
            "nk,nkpd->npd", (1, 3, 3, 1) * t ** np.arange(4) * (1 - t) ** np.arange(4)[::-1], self.sections[pieces]
        )
        return sections

    def _stations(self, chord: float, steps: int) -> Floats:
        """Sections that are within `chord` of the curves between them."""
        under = _halves(self.sections)[0]
        speeds = np.diff(under, axis=1)
        headings = units(under[:, 3:] - under[:, :1])
        bends = norms(cross(np.diff(speeds, axis=1), headings)).max(axis=(1, 2))
        # A quadrilateral strays by a quarter of its width times its roll.
        rolls = np.abs(
            dots(
                speeds[:, :, 0] - speeds[:, :, -1], units(cross(under[:, 1:, 0] - under[:, 1:, -1], headings[:, :, 0]))
            )
        )
        counts = np.ceil(np.maximum(np.sqrt(0.75 * bends / chord), 0.75 * rolls.max(axis=1) / steps / chord)).clip(1)
        check_count(2 * (steps + under.shape[2]) * counts.sum())
        counts = counts.astype(np.int64)
        pieces = np.arange(len(counts)).repeat(counts)
        shares = (np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces]) / counts[pieces]
        last = self.sections[:1, 0] if self.is_closed else self.sections[-1:, 3]
        sections: Floats = np.r_[self._at(pieces, shares), last]
        return sections

    def _swept(self, outlines: Floats) -> tuple[Floats, Ints]:
        """Vertices, and faces: those of the sides row by row, then those of the ends."""
        grid = np.arange(outlines.size // 3).reshape(len(outlines), -1)
        grid[-1] = grid[0] if self.is_closed else grid[-1]
        faces = [skin(grid, np.roll(np.arange(grid.shape[1]), -1)).reshape(-1, 3)]
        for end in () if self.is_closed else (0, -1):
            legs = outlines[end] - outlines[end, 0]
            normal = units(cross(legs, np.roll(legs, -1, axis=0)).sum(axis=0))
            across = units(legs[norms(legs).argmax()])
            triangles = triangulated(ring_of(legs @ np.column_stack([across, cross(normal, across)])))
            faces.append(grid[end][triangles if end else triangles[:, ::-1]])
        vertices, whole = outlines.reshape(-1, 3), np.concatenate(faces)
        is_inward = dots(area_normals(vertices, whole), vertices[whole[:, 0]] - vertices[0]).sum() < 0
        return vertices, whole[:, ::-1].copy() if is_inward else whole

    def _implicit(self) -> Set:
        sections = self._stations(_ENVELOPE * self.radius * (10 if self.is_round else 1), 8)
        envelope = inside(MeshSolid(*self._swept(_envelope(sections, self.is_round))), self.extent)
        if not self.is_round:
            return envelope
        return envelope - inside(
            Tube(np.pad(self.sections[:, :, 0], ((0, 0), (0, 0), (0, 1)), constant_values=1), self.radius)
        )

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        chord, steps = fineness.chord, self._steps(self.angle, fineness.chord)
        depths = fineness.usual_chord * (np.array(self.sides) != SideKind.PLANE)
        vertices, faces = self._swept(_outlines(self._stations(chord / 3, steps), steps, depths))
        return Facets(
            vertices, faces, np.zeros(len(faces), np.int64), new_surfaces(1, SurfaceKind.UNKNOWN, error=chord)
        ).only(slice(None))
