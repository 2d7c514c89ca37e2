"""A solid through profiles at rising levels, whose sides are straight from each to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ...facets.lofts.matching import Anchors, loops_of, matched
from ...facets.lofts.ruling import ruled
from ...facets.mending.faults import Fault, faults_of
from ...facets.plane.rings import Rings
from ...facets.triangles import Facets
from ...facets.vector_arrays import longest_side
from ...rewriting import held_by
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody, with_true_ends
from ..profiles.properties import ROUGH_CHORD, is_bounded_profile, rough_rings

# Of the chord: what the sides may add to the profiles' half. The rest is for the points that are merged along a ring.
_FOR_SIDES = 0.4


@dataclass(frozen=True, eq=False)
class RuledLoft(MeshedBody):
    profiles: tuple[Set, ...]
    levels: Floats

    kind = "ruled loft"
    leaves = 3

    def __post_init__(self) -> None:
        is_fitting = len(self.profiles) > 1 and self.levels.shape == (len(self.profiles),)
        self._require(is_fitting and (np.diff(self.levels) > 0).all(), "profiles, and a rising level for each")
        self._require(all(map(is_bounded_profile, self.profiles)), "bounded profiles")

    @cached_property
    def extent(self) -> Extent:
        box = np.array(reduce(Extent.hull, (each._extent for each in self.profiles)))
        box[:, 2] = self.levels[[0, -1]]
        return Extent.of(box).padded()

    @cached_property
    def _rough_sections(self) -> list[Rings]:
        return list(map(rough_rings, self.profiles))

    @cached_property
    def anchors(self) -> list[list[Anchors] | None]:
        """The points that each span joins, at any chord; or None where its profiles differ in their pieces or holes."""
        return [matched(*pair) for pair in pairwise(map(loops_of, self._rough_sections))]

    def knot(self) -> Floats | None:
        """A place where its sides pass through each other, if there is any."""
        made = self._through(self._rough_sections, ROUGH_CHORD * longest_side(np.array(self.extent)[:, :2]))
        crossing = made.faces[faults_of(made.vertices, made.faces) == Fault.CROSSING]
        return made.vertices[crossing[len(crossing) // 2]].mean(axis=0) if len(crossing) else None

    def _through(self, sections: Sequence[Rings], chord: float) -> Facets:
        anchors = [each for each in self.anchors if each is not None]
        made = ruled(sections, self.levels.tolist(), anchors, chord) if len(anchors) == len(self.anchors) else None
        if made is None:
            raise Error("The loft's profiles differ in their pieces or holes at this tolerance. Use a smaller one.")
        return made

    def _implicit(self) -> Set:
        return held_by(with_true_ends(super()._implicit(), *self.levels[[0, -1]].tolist()), self.extent)

    def parts(self, chord: float) -> list[Part]:
        return [Part(each, chord / 2, is_flat=True) for each in self.profiles]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return self._through(parts, _FOR_SIDES * options.chord)
