"""Beads: what a fillet or a chamfer adds along a joint that is straight, circular or neither.

A bead's section is a row of points: the ball's centre; the underside, from one contact through the corner to the
other; and the underside again, sunk into the solid, so that the bead overlaps what it joins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.bezier.tube import Tube
from ....primitives.mesh.kind import MeshSolid
from ....runtime.arrays import Floats, Ints
from ...facets.chords import bernstein_basis
from ...facets.plane.circles import sides_for
from ...facets.plane.rings import Rings, ring_of
from ...facets.plane.triangulation import triangulated
from ...facets.surfaces import SurfaceKind, circle, new_surfaces
from ...facets.sweeps.extruding import prism
from ...facets.sweeps.revolving import revolved
from ...facets.triangles import Facets, check_count, grid_of, on_one_surface, polyhedron, skin, volume_and_area
from ...facets.vector_arrays import as_complex, box_of, cross, dots, even_cuts, next_in_loop, norms, units
from ...implicit.lines_and_circles import Curve
from ...implicit.polygons import within_ring
from ...implicit.warps import revolutions
from ...rewriting import held_by
from ...sets import Set, inside
from ...slabs import slab
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry

# Of a curved bead's radius: the chord of the polyhedron in its implicit form. A fillet's may be coarser, since its face
# is cut by an exact tube.
_CHAMFER_ENVELOPE, _FILLET_ENVELOPE = 1e-4, 1e-3
_ENVELOPE_STEPS = 8  # the polyhedron is held to the roll that a face of so many steps would have
_BACKING = 2.5  # chords under a curved side, whose facets may lie one chord deep
_TOE = 1.05  # chords: an arc ends so deep, and so crosses such facets without leaving a ledge
_LEAST_DIP = 0.1  # the sine at which a chamfer's face is taken to enter a side, so that it goes on for at most ten toes
_WHOLE_STEPS = 1e-6  # an arc that is a whole number of steps, but for rounding, gets no more


class SideKind(IntEnum):
    """The surface on one side of a joint."""

    PLANE = 0
    CONE = 1  # about a round bead's own axis
    CURVED = 2


class _Label(IntEnum):
    """The rows of a flat section's curves."""

    ARC = 0
    TOE = 1  # an end of the face that was moved off the arc
    LINE = 2


class _Section(NamedTuple):
    """The parts of sections, each with its points along the last axis but one."""

    center: Floats
    under: Floats
    sunk: Floats


def _split(sections: Floats) -> _Section:
    count = sections.shape[-2] // 2
    return _Section(sections[..., :1, :], sections[..., 1 : count + 1, :], sections[..., count + 1 :, :])


def _envelope(sections: Floats, is_round: bool) -> Floats:
    """A polygon that is the section, once a fillet's ball is taken out of it."""
    center, under, sunk = _split(sections)
    return np.concatenate([center, sunk] if is_round else [under[..., :1, :], sunk, under[..., -1:, :]], axis=-2)


def _arcs(section: _Section, steps: int) -> Floats:
    """Points along the ball, from the second contact to the first."""
    first, last = section.under[:, -1:] - section.center, section.under[:, :1] - section.center
    angles = 2 * np.arctan2(norms(units(first) - units(last)), norms(units(first) + units(last)))[..., None]
    t = np.linspace(0, 1, steps + 1)[:, None]
    points: Floats = section.center + (np.sin((1 - t) * angles) * first + np.sin(t * angles) * last) / np.sin(angles)
    return points


def _outlines(sections: Floats, steps: int, depths: Floats) -> Floats:
    """A closed outline for each of `(n, points, dimensions)` sections: the face in so many steps, then the back.

    `depths` is how far each side's facets may lie under its surface. The face's ends and the back are sunk past that.
    """
    section = _split(sections)
    contacts = section.under[:, [0, -1]]
    downward = section.sunk - section.under
    sinking = units(downward[:, [0, -1]])
    if steps > 1:
        face = _arcs(section, steps)
    else:
        face = contacts[:, ::-1].copy()
        onward = contacts - face  # a chamfer's face goes on as it is
        sinking = onward / np.maximum(dots(onward, sinking), _LEAST_DIP * norms(onward))[..., None]
    face[:, [-1, 0]] = contacts + _TOE * depths[:, None] * sinking
    per_side = section.under.shape[1] // 2
    least = _BACKING * np.r_[np.full(per_side, depths[0]), depths.max(), np.full(per_side, depths[1])]
    back = section.under + downward * np.maximum(least / norms(downward[:, :1]), 1)[..., None]
    return np.concatenate([face, back], axis=1)


@dataclass(frozen=True, eq=False)
class _Bead(Body):
    sections: Floats
    is_round: bool  # a fillet, not a chamfer
    sides: tuple[int, int]  # each a `SideKind`

    is_standard = False

    @property
    def leaves(self) -> int:
        return int(self.sections.shape[-2]) // 2 + 3

    def _check_sections(self, axes: int, dimensions: int) -> None:
        self._require(self.sections.ndim == axes and self.sections.shape[-1] == dimensions, "whole sections")
        count = self.sections.shape[-2]  # the centre, and twice an odd number of at least three
        self._require(count > 6 and count % 4 == 3, "whole sections")
        self._require(self.radius > 0, "a size")

    @cached_property
    def radius(self) -> float:
        center, contact = self.sections.reshape(-1, self.sections.shape[-1])[:2]
        return float(norms(contact - center))

    def _steps(self, angle: float, chord: float) -> int:
        """The count of edges across its face.

        Half of the chord is left for the bead's length, even if that is straight, so that beads match end to end.
        """
        if not self.is_round:
            return 1
        return max(2, math.ceil(angle / math.tau * sides_for(self.radius, chord / 2) - _WHOLE_STEPS))


@dataclass(frozen=True, eq=False)
class _EvenBead(_Bead):
    """A bead with one section, in the xy plane."""

    def __post_init__(self) -> None:
        self._check_sections(axes=2, dimensions=2)

    @property
    def _section_box(self) -> Floats:
        return box_of(self.sections[1:])

    def _profile(self) -> Set:
        polygon = within_ring(_envelope(self.sections, self.is_round))
        return polygon - Curve(complex(*self.sections[0]), 0j, self.radius).solid() if self.is_round else polygon

    def _ring(self, options: FacetOptions) -> Rings:
        (center,), under, _ = _split(self.sections)
        angle = abs(float(np.angle(as_complex(under[0] - center) / as_complex(under[-1] - center))))
        steps = self._steps(angle, options.chord)
        matching = (SideKind.PLANE, SideKind.CONE) if options.is_aligned else (SideKind.PLANE,)
        depths = np.array([0.0 if side in matching else options.usual_chord for side in self.sides])
        points = _outlines(self.sections[None], steps, depths)[0]
        curves = new_surfaces(3, SurfaceKind.EXTRUDED, origin=center, error=options.chord / 2, **circle(self.radius))
        curves["kind"][_Label.TOE] = SurfaceKind.UNKNOWN
        curves["kind"][_Label.LINE] = SurfaceKind.FLAT
        curves["error"][_Label.LINE] = 0
        labels = np.full(len(points), _Label.LINE, np.int64)
        if self.is_round:
            labels[:steps] = _Label.ARC
        labels[np.array([steps - 1, 0])[depths > 0]] = _Label.TOE
        return ring_of(points, labels, curves)


@dataclass(frozen=True, eq=False)
class StraightBead(_EvenBead):
    """A bead that runs along z."""

    bottom: float
    top: float

    kind = "straight bead"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.bottom < self.top, "a length")

    @property
    def extent(self) -> Extent:
        return Extent.of(np.column_stack([self._section_box, (self.bottom, self.top)])).padded()

    def _implicit(self) -> Set:
        return held_by(self._profile() & slab(self.bottom, self.top), self.extent)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return prism(self._ring(options), self.bottom, self.top)


@dataclass(frozen=True, eq=False)
class RoundBead(_EvenBead):
    """A bead whose section is turned about z, as a revolution's profile is."""

    kind = "round bead"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self._widest > 0, "a positive radius")

    @property
    def _widest(self) -> float:
        return float(self._section_box[1, 0])

    @property
    def extent(self) -> Extent:
        (_, bottom), (radius, top) = self._section_box.tolist()
        return Extent((-radius, -radius, bottom), (radius, radius, top)).padded()

    def _implicit(self) -> Set:
        return held_by(revolutions.revolved(self._profile()), self.extent)

    def round_faces(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self._widest, sides_for(self._widest, chord / 2), Symmetry.ABOUT_Z)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return revolved(self._ring(options), 360, options.sides, options.is_aligned)


@dataclass(frozen=True, eq=False)
class CurvedBead(_Bead):
    """A bead each of whose section's points moves along cubic Bézier curves: `sections` is `(pieces, 4, points, 3)`."""

    angle: float  # the widest that its arc gets, in radians
    is_closed: bool

    kind = "curved bead"

    def __post_init__(self) -> None:
        self._check_sections(axes=4, dimensions=3)
        self._require(self.sections.shape[1] == 4 and 0 <= self.angle <= math.pi, "cubic curves, and an angle")

    @property
    def extent(self) -> Extent:
        return Extent.of(box_of(self.sections[:, :, 1:].reshape(-1, 3))).padded()

    def _stations(self, chord: float, steps: int) -> Floats:
        """Sections along it, between which a face of so many steps is within `chord` of the curves."""
        under = _split(self.sections).under
        legs = np.diff(under, axis=1)  # of the control polygons; a cubic's velocity is three times these
        headings = units(under[:, 3:] - under[:, :1])
        # A chord deviates by an eighth of the acceleration, which is six times the second differences.
        sags = 0.75 * norms(cross(np.diff(legs, axis=1), headings)).max(axis=(1, 2))
        # A quadrilateral deviates by a quarter of how far its two sides part along its normal.
        normals = units(cross(under[:, 1:, 0] - under[:, 1:, -1], headings[:, :, 0]))
        warps = 0.75 * np.abs(dots(legs[:, :, 0] - legs[:, :, -1], normals)).max(axis=1) / steps
        counts = np.ceil(np.maximum(np.sqrt(sags / chord), warps / chord)).clip(1)
        check_count(2 * (steps + under.shape[2]) * counts.sum())
        pieces, parameters = even_cuts(counts.astype(np.int64))
        starts = np.einsum("nk,nkpd->npd", bernstein_basis(3, parameters), self.sections[pieces])
        last = self.sections[:1, 0] if self.is_closed else self.sections[-1:, 3]
        return np.concatenate([starts, last])

    def _skinned(self, outlines: Floats) -> tuple[Floats, Ints]:
        """The vertices and faces of the solid through `(stations, points, 3)` outlines."""
        vertices = outlines.reshape(-1, 3)
        grid = grid_of(outlines)
        if self.is_closed:
            grid[-1] = grid[0]
        faces = skin(grid, next_in_loop(grid.shape[1])).reshape(-1, 3)
        if not self.is_closed:
            faces = np.concatenate([faces, grid[0][_cap(outlines[0])[:, ::-1]], grid[-1][_cap(outlines[-1])]])
        volume, _ = volume_and_area(polyhedron(vertices, faces))
        return vertices, faces[:, ::-1].copy() if volume < 0 else faces

    def _implicit(self) -> Set:
        chord = self.radius * (_FILLET_ENVELOPE if self.is_round else _CHAMFER_ENVELOPE)
        outlines = _envelope(self._stations(chord, _ENVELOPE_STEPS), self.is_round)
        envelope = inside(MeshSolid(*self._skinned(outlines)), self.extent)
        if not self.is_round:
            return envelope
        centers = self.sections[:, :, 0]
        weights = np.ones((*centers.shape[:2], 1))
        return envelope - inside(Tube(np.concatenate([centers, weights], axis=2), self.radius))

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        chord = options.chord
        steps = self._steps(self.angle, chord)
        depths = np.array([0.0 if side == SideKind.PLANE else options.usual_chord for side in self.sides])
        vertices, faces = self._skinned(_outlines(self._stations(chord / 3, steps), steps, depths))
        return on_one_surface(vertices, faces, new_surfaces(1, SurfaceKind.UNKNOWN, error=chord)).compacted()


def _cap(outline: Floats) -> Ints:
    """Triangles that fill a plane outline in space, wound as it is."""
    legs = outline - outline[0]
    normal = units(cross(legs, np.roll(legs, -1, axis=0)).sum(axis=0))
    across = units(legs[norms(legs).argmax()])
    return triangulated(ring_of(legs @ np.column_stack([across, cross(normal, across)])))
