"""All the points within a radius of Bézier curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ....primitives.bezier.tube import Tube
from ...facets.chords import control_points
from ...facets.sweeps.pipes import piped
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, grown_box
from ...sets import Set, inside
from ..base import Body, FacetOptions


@dataclass(frozen=True, eq=False)
class Pipe(Body):
    tube: Tube

    kind = "pipe"
    has_seams = True
    is_standard = False
    leaves = 1

    @property
    def extent(self) -> Extent:
        box = box_of(control_points(self.tube.curves).reshape(-1, 3))
        return Extent.of(grown_box(box, self.tube.radius)).padded()

    def _implicit(self) -> Set:
        return inside(self.tube, self.extent)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        return piped(self.tube.curves, self.tube.radius, options.chord)
