"""A solid under a curved map: twisted about z, or bent round an axis."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.triangles import Facets
from ...facets.warping import warped
from ...implicit import warps
from ...sets import Set
from ..base import Body, FacetOptions, Part


@dataclass(frozen=True, eq=False)
class _Warp(Body):
    source: Set

    @property
    def leaves(self) -> int:
        return self.source._leaves

    @property
    def is_standard(self) -> bool:
        return False

    @property
    @abstractmethod
    def _stretch(self) -> float:
        """The most by which the map lengthens anything in the solid."""

    @property
    @abstractmethod
    def _weights(self) -> Floats:
        """How much an edge along each axis is bent, for its length, in proportion."""

    @abstractmethod
    def _image(self, points: Floats) -> Floats: ...

    def _check_source(self) -> None:
        self._require(self.source._extent.is_bounded and not self.source._extent.is_empty, "a bounded set")

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord / 2 / self._stretch, is_flat=False)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return warped(parts[0], self._image, fineness.chord / 2, self._stretch, self._weights)


@dataclass(frozen=True, eq=False)
class Twist(_Warp):
    """Turned by `degrees` over each `height`, and not at all at z = 0."""

    degrees: float
    height: float

    kind = "twist"

    def __post_init__(self) -> None:
        self._check_source()
        self._require(self.height > 0, "a positive height")
        warps.check_twist(self.degrees)

    @cached_property
    def extent(self) -> Extent:
        return warps.twisted_extent(self.source._extent)

    def _implicit(self) -> Set:
        return warps.twisted(self.source, self.degrees, self.height)

    @property
    def unwarped(self) -> tuple[Set, Fraction]:
        return self.source, Fraction(1)

    @property
    def _stretch(self) -> float:
        half_shear = abs(math.radians(self.degrees)) / self.height * self.extent.upper[0] / 2
        return half_shear + math.hypot(half_shear, 1)

    @property
    def _weights(self) -> Floats:
        return np.array([1, 1, 1.5 * abs(math.radians(self.degrees)) / self.height * self.extent.upper[0]])

    def _image(self, points: Floats) -> Floats:
        turned = (points[:, 0] + 1j * points[:, 1]) * np.exp(
            1j * math.radians(self.degrees) / self.height * points[:, 2]
        )
        return np.column_stack([turned.real, turned.imag, points[:, 2]])


@dataclass(frozen=True, eq=False)
class Bend(_Warp):
    """The x axis is wrapped round the circle of this radius about (0, radius)."""

    radius: float

    kind = "bend"

    def __post_init__(self) -> None:
        self._check_source()
        self._require(self.radius > 0, "a positive radius")

    @cached_property
    def extent(self) -> Extent:
        return warps.bent_extent(self.source._extent, self.radius)

    def _implicit(self) -> Set:
        return warps.bent(self.source, self.radius)

    @property
    def _stretch(self) -> float:
        return max(1 - self.source._extent.lower[1] / self.radius, 1.0)

    @property
    def _weights(self) -> Floats:
        return np.array([1, 0.7, 0.05])

    def _image(self, points: Floats) -> Floats:
        angles, reaches = points[:, 0] / self.radius, self.radius - points[:, 1]
        return np.column_stack([reaches * np.sin(angles), self.radius - reaches * np.cos(angles), points[:, 2]])
