"""A rod about the origin with a right-handed thread of the basic profile of ISO 68-1."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....polynomials.formulas.expression import PI, Field, X, Y, Z, call, exact
from ....primitives.formula.kind import OFF_AXIS, Formula
from ...facets.plane.circles import sides_for
from ...facets.sweeps.screws import threaded
from ...facets.triangles import Facets
from ...implicit.lines_and_circles import Curve
from ...implicit.warps.twists import check_twist
from ...rewriting import all_of, any_of, held_by
from ...sets import Set, inside
from ...slabs import slab
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, centered

DEPTH = 5 * math.sqrt(3) / 16  # from the crest to the root, in pitches
_CREST, _ROOT = Fraction(1, 8), Fraction(1, 4)  # their widths, in pitches


@dataclass(frozen=True, eq=False)
class Thread(Body):
    """A threaded rod along z. The middle of its crest crosses +x at z = 0."""

    radius: float  # of the crest
    pitch: float
    length: float

    kind = "thread"
    has_seams = True
    is_standard = False
    leaves = 5

    def __post_init__(self) -> None:
        smallest = min(self.pitch, self.length, self._root_radius)
        self._require(smallest > 0, "positive sizes, and a radius past its depth")
        check_twist(360 * self.length / self.pitch)

    @property
    def _root_radius(self) -> float:
        return self.radius - DEPTH * self.pitch

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.length / 2)

    @property
    def cache_key(self) -> Hashable:
        return self.kind, self.radius, self.pitch, self.length

    def _rod(self, toward_crest: Field) -> Set:
        """The rod whose crest is, at each level, in the direction along which a coordinate is measured.

        At each radius the tooth spans an angle, which is compared by cosines, so that the formula is smooth.
        """
        depth = (self.radius - OFF_AXIS) / (exact(self.radius) - exact(self._root_radius))
        half_angle = PI * (_CREST + (1 - _CREST - _ROOT) * depth)
        flanks = inside(Formula(OFF_AXIS * call("cos", half_angle) - toward_crest))
        core, crest = (Curve(0j, 0j, radius).solid() for radius in (self._root_radius, self.radius))
        endless = any_of(core, all_of(crest, flanks))
        return held_by(all_of(endless, slab(-self.length / 2, self.length / 2)), self.extent)

    def _implicit(self) -> Set:
        angle = Z * (2 / exact(self.pitch) * PI)
        return self._rod(X * call("cos", angle) + Y * call("sin", angle))

    @cached_property
    def unwarped(self) -> tuple[Set, Fraction]:
        return self._rod(X), Fraction(1)

    def round_faces(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self.radius, sides_for(self.radius, chord))

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        radii = [self.radius, self.radius, self._root_radius, self._root_radius, self.radius]
        heights = np.array([-_CREST, _CREST, 1 - _ROOT, 1 + _ROOT, 2 - _CREST], float) * self.pitch / 2
        tooth = np.column_stack([radii, heights])
        return threaded(tooth, self.length, options.chord, options.sides, options.is_aligned)
