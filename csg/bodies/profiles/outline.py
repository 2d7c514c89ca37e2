"""The inside of one closed chain of Bézier curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.chords import chords_of, with_common_degree
from ...facets.rings import NO_RINGS, Rings, arcs_through, ring_of
from ...facets.surfaces import SurfaceKind
from ...facets.vector_arrays import box_of, dots, norms, units
from ...implicit.outlines import STRAIGHT, within_curves
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Body, FacetOptions

_SMOOTH = 1e-3  # radians between two curves that count as one surface
_ROUGH = 1e-3  # of its size: the chord that gives its extent


@dataclass(frozen=True, eq=False)
class Outline(Body):
    """Each curve is rows of (x w, y w, w), and starts where the one before it ends."""

    curves: tuple[Floats, ...]

    kind = "outline"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(self.curves and all(net.shape[1:] == (3,) and len(net) > 1 for net in self.curves), "curves")
        self._require(self._nets[..., 2].min() > 0 and self._size > 0, "positive weights, and distinct points")

    @cached_property
    def _nets(self) -> Floats:
        return with_common_degree(self.curves)

    @cached_property
    def _controls(self) -> Floats:
        return self._nets[..., :2] / self._nets[..., 2:]

    @cached_property
    def _size(self) -> float:
        return float(np.ptp(self._controls.reshape(-1, 2), axis=0).max())

    @cached_property
    def extent(self) -> Extent:
        """That of the control points of each sixteenth of each curve."""
        nets = self._nets
        for _ in range(4):
            steps = [nets]
            while steps[-1].shape[1] > 1:
                steps.append((steps[-1][:, 1:] + steps[-1][:, :-1]) / 2)
            nets = np.concatenate([np.stack([step[:, end] for step in steps], axis=1) for end in (0, -1)])
        return flat_extent(*box_of((nets[..., :2] / nets[..., 2:]).reshape(-1, 2)))

    @property
    def leaves(self) -> int:
        return 12 * len(self.curves)

    @property
    def is_standard(self) -> bool:
        return False

    def _implicit(self) -> Set:
        return within_curves(self.curves, "The outline")

    def _headings(self) -> tuple[Floats, Floats, Any]:
        """The directions in which each curve leaves and arrives, and whether it has any length."""
        headings = []
        for steps in (self._controls - self._controls[:, :1], self._controls[:, -1:] - self._controls[:, ::-1]):
            is_long = norms(steps) > 1e-4 * STRAIGHT * self._size
            headings.append(units(steps[np.arange(len(steps)), is_long.argmax(axis=1)]))
        return headings[0], headings[1], is_long.any(axis=1)

    def is_plainly_simple(self) -> bool:
        """If not, only building the implicit form can tell whether it crosses itself or doubles back."""
        import shapely

        leaving, arriving, is_long = self._headings()
        points = chords_of(self._nets, _ROUGH * self._size).starts
        is_open = (norms(leaving[is_long] + np.roll(arriving[is_long], 1, axis=0)) > 1e-3).all()
        return bool(is_open and len(points) > 2 and shapely.is_valid(shapely.polygons(points)))

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        starts, middles, ends, curves = chords_of(self._nets, fineness.chord)
        is_kept = norms(ends - starts) > 1e-4 * STRAIGHT * self._size
        if is_kept.sum() < 3:
            return NO_RINGS
        starts, middles, ends, curves = starts[is_kept], middles[is_kept], ends[is_kept], curves[is_kept]
        table, (leaving, arriving, _) = arcs_through(starts, middles, ends), self._headings()
        is_flat = (np.bincount(curves)[curves] == 1) & (table["error"] < 1e-12 * self._size)
        table["kind"][is_flat], table["error"] = (
            SurfaceKind.FLAT,
            np.where(is_flat, 0, np.minimum(table["error"] + fineness.chord / 8, fineness.chord)),
        )
        before = np.roll(curves, 1)
        is_corner = (curves != before) & (dots(leaving[curves], arriving[before]) < 1 - _SMOOTH**2 / 2)
        table["sheet"] = np.cumsum(is_corner | is_flat | np.roll(is_flat, 1))
        table["sheet"] %= max(table["sheet"][-1], 1)
        return ring_of(starts, np.arange(len(starts)), table)
