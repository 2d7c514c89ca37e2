"""`Lattice`: a pattern, the side of its cubic cell, and the size of its walls or struts."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ....intervals.boxes import Affine
from ....polynomials.formulas.expression import Field, call
from .wall import Endless

THINNEST = 1e-3  # of the cell: the least that a size which varies may fall to


@dataclass(frozen=True, eq=False)
class Lattice(Endless):
    pattern: str
    cell: float
    size: Field

    size_name: ClassVar[str]
    limits: ClassVar[dict[str, float]]  # by pattern: the largest size, over the cell

    def __post_init__(self) -> None:
        self._require(self.pattern in self.limits and self.cell > 0, "a known pattern, and a positive cell")
        self._require(self.even_size is None or 0 < self.even_size <= self.largest, "a size that fits its cell")

    @property
    def largest(self) -> float:
        return self.limits[self.pattern] * self.cell * (1 + 1e-12)

    @property
    def even_size(self) -> float | None:
        """If it is the same everywhere."""
        return float(self.size._detail) if self.size._op == "const" else None

    @cached_property
    def held_size(self) -> Field:
        """Kept within what the cell allows, since a field that suits a part may not suit the space round it."""
        if self.even_size is not None:
            return self.size
        return call("max", call("min", self.size, self.largest), THINNEST * self.cell)

    @cached_property
    def placement(self) -> Affine:
        """Of a cell of side 1."""
        return Affine.of(self.cell * np.eye(3))

    @property
    @abstractmethod
    def distance(self) -> Field:
        """The signed distance to its surface, or near the surface a close estimate of that."""
