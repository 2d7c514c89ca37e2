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
from ...facets.circles import sides_for
from ...facets.sweeps.screws import threaded
from ...facets.triangles import Facets
from ...implicit.lines_and_circles import Curve
from ...implicit.warps import check_twist
from ...rewriting import all_of, any_of, held_by
from ...sets import Set, inside
from ...slabs import slab
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, centered

DEPTH = 5 * math.sqrt(3) / 16  # in pitches, as are the two widths
_CREST, _ROOT = Fraction(1, 8), Fraction(1, 4)


@dataclass(frozen=True, eq=False)
class Thread(Body):
    """The middle of its crest crosses +x at z = 0."""

    radius: float  # of the crest
    pitch: float
    length: float

    kind = "thread"
    has_seams = True

    def __post_init__(self) -> None:
        self._require(min(self.pitch, self.length, self._core) > 0, "positive sizes, and a radius past its depth")
        check_twist(360 * self.length / self.pitch)

    @property
    def _core(self) -> float:
        return self.radius - DEPTH * self.pitch

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.length / 2)

    @property
    def leaves(self) -> int:
        return 5

    @property
    def is_standard(self) -> bool:
        return False

    @property
    def likeness(self) -> Hashable:
        return self.kind, self.radius, self.pitch, self.length

    def _rod(self, toward_crest: Field) -> Set:
        """At each radius the tooth spans an angle, which is compared by cosines, so that the formula is smooth."""
        depth = (self.radius - OFF_AXIS) / (exact(self.radius) - exact(self._core))
        flanks = inside(Formula(OFF_AXIS * call("cos", PI * (_CREST + (1 - _CREST - _ROOT) * depth)) - toward_crest))
        core, crest = (Curve(0j, 0j, radius).solid() for radius in (self._core, self.radius))
        return held_by(
            all_of(any_of(core, all_of(crest, flanks)), slab(-self.length / 2, self.length / 2)), self.extent
        )

    def _implicit(self) -> Set:
        angle = Z * (2 / exact(self.pitch) * PI)
        return self._rod(X * call("cos", angle) + Y * call("sin", angle))

    @cached_property
    def unwarped(self) -> tuple[Set, Fraction]:
        return self._rod(X), Fraction(1)

    def rounds(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self.radius, sides_for(self.radius, chord))

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        heights = np.array([-_CREST, _CREST, 1 - _ROOT, 1 + _ROOT, 2 - _CREST], float) * self.pitch / 2
        tooth = np.column_stack([[self.radius, self.radius, self._core, self._core, self.radius], heights])
        return threaded(tooth, self.length, fineness.chord, fineness.sides, fineness.is_aligned)
