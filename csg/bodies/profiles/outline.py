"""The inside of one closed chain of Bézier curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Bools, Floats
from ...facets.chords import MOST_SKEW, chords_of, control_points, first_headings, with_common_degree
from ...facets.plane.rings import NO_RINGS, Rings, arcs_through, ring_of
from ...facets.surfaces import SurfaceKind
from ...facets.vector_arrays import box_of, dots, longest_side, norms
from ...implicit.outlines import STRAIGHT, within_curves
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Body, FacetOptions

_SMOOTH = 1e-3  # radians: two curves that meet at less are one surface, and two that turn back to within it are a cusp
_ROUGH_CHORD = 1e-3  # of its size: the chord of the polygon that is checked for crossing itself
_HALVINGS = 4  # of each curve, for the extent. Each brings the control points four times as close to the curve
_SHORTEST = 1e-4 * STRAIGHT  # of its size: a step that is shorter is a repeated point, and has no direction
_ROUNDING = 1e-12  # of its size: a curve that bulges less is a line


class _Headings(NamedTuple):
    """A row for each curve."""

    leaving: Floats  # its unit tangent at its start
    arriving: Floats  # and at its end
    has_length: Bools


@dataclass(frozen=True, eq=False)
class Outline(Body):
    curves: tuple[Floats, ...]  # each is rows of (x w, y w, w), and starts where the one before it ends

    kind = "outline"
    is_flat = True
    is_standard = False

    def __post_init__(self) -> None:
        self._require(self.curves and all(net.shape[1:] == (3,) and len(net) > 1 for net in self.curves), "curves")
        self._require(self._nets[..., 2].min() > 0 and self._size > 0, "positive weights, and distinct points")

    @cached_property
    def _nets(self) -> Floats:
        return with_common_degree(self.curves)

    @cached_property
    def _size(self) -> float:
        return longest_side(box_of(control_points(self._nets).reshape(-1, 2)))

    @cached_property
    def extent(self) -> Extent:
        nets = self._nets
        for _ in range(_HALVINGS):
            levels = [nets]  # of de Casteljau's algorithm, whose first and last points are the two halves' nets
            while levels[-1].shape[1] > 1:
                levels.append((levels[-1][:, 1:] + levels[-1][:, :-1]) / 2)
            nets = np.concatenate([np.stack([level[:, end] for level in levels], axis=1) for end in (0, -1)])
        return flat_extent(*box_of(control_points(nets).reshape(-1, 2)))

    @property
    def leaves(self) -> int:
        return 12 * len(self.curves)

    def _implicit(self) -> Set:
        return within_curves(self.curves, "The outline")

    def _headings(self) -> _Headings:
        controls = control_points(self._nets)
        shortest = _SHORTEST * self._size
        has_length = np.asarray((norms(controls[:, -1:] - controls) > shortest).any(axis=1))
        return _Headings(first_headings(controls, shortest), -first_headings(controls[:, ::-1], shortest), has_length)

    def is_plainly_simple(self) -> bool:
        """Whether it clearly neither crosses itself nor doubles back. If not, only building its implicit form tells."""
        import shapely

        leaving, arriving, has_length = self._headings()
        points = chords_of(self._nets, _ROUGH_CHORD * self._size).starts
        has_no_cusp = (norms(leaving[has_length] + np.roll(arriving[has_length], 1, axis=0)) > _SMOOTH).all()
        return bool(has_no_cusp and len(points) > 2 and shapely.is_valid(shapely.polygons(points)))

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        """Chords of the curves, each of which stands for the arc through its ends and its middle."""
        chords = chords_of(self._nets, options.chord)
        starts, middles, ends, curves = chords.only(norms(chords.ends - chords.starts) > _SHORTEST * self._size)
        if len(curves) < 3:
            return NO_RINGS
        table = arcs_through(starts, middles, ends)
        is_line = (np.bincount(curves)[curves] == 1) & (table["error"] < _ROUNDING * self._size)
        table["kind"][is_line] = SurfaceKind.FLAT
        table["error"] = np.where(is_line, 0, np.minimum(table["error"] + MOST_SKEW * options.chord, options.chord))

        headings = self._headings()
        before = np.roll(curves, 1)
        cosines = dots(headings.leaving[curves], headings.arriving[before])
        is_corner = (curves != before) & (cosines < 1 - _SMOOTH**2 / 2)
        sheets = np.cumsum(is_corner | is_line | np.roll(is_line, 1))
        table["sheet"] = sheets % max(sheets[-1], 1)  # the last run goes on into the first
        return ring_of(starts, np.arange(len(starts)), table)
