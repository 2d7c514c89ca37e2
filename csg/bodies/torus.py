"""Tori about the z axis."""

from dataclasses import dataclass

from ...intervals.boxes import Extent
from ..implicit import standard
from ..sets import Set
from .base import Body, centered
from .disc import Disc
from .revolution import Revolution


@dataclass(frozen=True, eq=False)
class Torus(Body):
    major: float
    minor: float

    kind = "torus"

    def __post_init__(self) -> None:
        self._require(min(self.major, self.minor) > 0, "positive radii")

    @property
    def extent(self) -> Extent:
        return centered(self.major + self.minor, self.major + self.minor, self.minor)

    @property
    def leaves(self) -> int:
        return 1

    def _implicit(self) -> Set:
        return standard.torus(self.major, self.minor, (0, 0, 0))

    @property
    def stand_in(self) -> Set:
        return Revolution(Disc(self.minor).as_set().translate((self.major, 0, 0)), 360.0).as_set()
