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
from ...facets.derived.warps import warped
from ...facets.triangles import Facets
from ...implicit.warps import bends, twists
from ...sets import Set
from ..base import Body, FacetOptions, Part
from ..profiles.properties import is_bounded


@dataclass(frozen=True, eq=False)
class _Warp(Body):
    source: Set

    is_standard = False

    def __post_init__(self) -> None:
        self._require(is_bounded(self.source, is_flat=False), "a bounded set")

    @property
    def leaves(self) -> int:
        return self.source._leaves

    @property
    @abstractmethod
    def _stretch(self) -> float:
        """The most by which the map lengthens anything in the solid."""

    @property
    @abstractmethod
    def _weights(self) -> Floats:
        """How much the map bends an edge along each axis, in proportion. They affect only the count of triangles."""

    @abstractmethod
    def _image(self, points: Floats) -> Floats:
        """Where the map takes `(n, 3)` points. It must keep their z."""

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord / 2 / self._stretch, is_flat=False)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return warped(parts[0], self._image, options.chord / 2, self._stretch, self._weights)


@dataclass(frozen=True, eq=False)
class Twist(_Warp):
    """A solid that is turned by `degrees` over each `height`, and not at all at z = 0."""

    degrees: float
    height: float

    kind = "twist"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.height > 0, "a positive height")
        twists.check_twist(self.degrees)

    @cached_property
    def extent(self) -> Extent:
        return twists.twisted_extent(self.source._extent)

    def _implicit(self) -> Set:
        return twists.twisted(self.source, self.degrees, self.height)

    @property
    def unwarped(self) -> tuple[Set, Fraction]:
        return self.source, Fraction(1)

    @property
    def _shear(self) -> float:
        """How far its outermost point moves sideways for each unit of z."""
        return abs(math.radians(self.degrees)) / self.height * self.extent.upper[0]

    @property
    def _stretch(self) -> float:
        return self._shear / 2 + math.hypot(self._shear / 2, 1)  # the larger singular value of that shear

    @property
    def _weights(self) -> Floats:
        return np.array([1, 1, 1.5 * self._shear])

    def _image(self, points: Floats) -> Floats:
        x, y, z = points.T
        turned = (x + 1j * y) * np.exp(1j * math.radians(self.degrees) / self.height * z)
        return np.column_stack([turned.real, turned.imag, z])


@dataclass(frozen=True, eq=False)
class Bend(_Warp):
    """A solid whose x axis is wrapped round the circle of this radius about (0, radius)."""

    radius: float

    kind = "bend"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.radius > 0, "a positive radius")

    @cached_property
    def extent(self) -> Extent:
        return bends.bent_extent(self.source._extent, self.radius)

    def _implicit(self) -> Set:
        return bends.bent(self.source, self.radius)

    @property
    def _stretch(self) -> float:
        return max(1 - self.source._extent.lower[1] / self.radius, 1.0)

    @property
    def _weights(self) -> Floats:
        """An edge along x is bent, one along y is turned against its neighbours, and one along z stays as it is."""
        return np.array([1, 0.7, 0.05])

    def _image(self, points: Floats) -> Floats:
        x, y, z = points.T
        angles = x / self.radius
        radii = self.radius - y
        return np.column_stack([radii * np.sin(angles), self.radius - radii * np.cos(angles), z])
