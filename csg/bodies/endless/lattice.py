"""`Lattice`: a pattern, the side of its cubic cell, and the size of its walls or struts."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ....intervals.boxes import EVERYWHERE, Affine
from ....polynomials.formulas.expression import Field, call
from ....primitives.formula.kind import Formula
from ....primitives.packing import answers_by, pack
from ....primitives.queries import Query
from ....runtime.arrays import Floats
from ...facets.surfaces import SurfaceKind, new_surfaces, stacked
from ...facets.triangles import Facets
from ..base import Body, Distance, FacetOptions

_THINNEST = 1e-3  # of the cell: the least that a size which varies may fall to; at zero the facets would collapse
_ROUNDED_UP = 1 + 1e-12  # so that a size which is written as the limit times the cell is allowed


@dataclass(frozen=True, eq=False)
class Lattice(Body):
    pattern: str
    cell: float
    size: Field

    size_name: ClassVar[str]  # what a user calls the size
    limits: ClassVar[dict[str, float]]  # by pattern: the largest size, over the cell
    is_endless = True
    is_standard = False
    extent = EVERYWHERE

    def __post_init__(self) -> None:
        self._require(self.pattern in self.limits and self.cell > 0, "a known pattern, and a positive cell")
        self._require(self.even_size is None or 0 < self.even_size <= self.largest, "a size that fits its cell")

    @property
    @abstractmethod
    def signed_distance(self) -> Distance:
        """The distance to its surface, or near the surface a close estimate of that."""

    @abstractmethod
    def _clamped_facets(self, window: Floats, chord: float) -> Facets:
        """The facets of the lattice whose size is `clamped_size`."""

    @property
    def smallest(self) -> float:
        return _THINNEST * self.cell

    @property
    def largest(self) -> float:
        return self.limits[self.pattern] * self.cell * _ROUNDED_UP

    @property
    def even_size(self) -> float | None:
        """The size of its walls or struts, or None if that varies."""
        return float(self.size._detail) if self.size._op == "const" else None

    @cached_property
    def clamped_size(self) -> Field:
        """The size, kept within what the cell allows. A field that suits a part may not suit the space round it."""
        if self.even_size is not None:
            return self.size
        return call("max", call("min", self.size, self.largest), self.smallest)

    @cached_property
    def placement(self) -> Affine:
        """The map from a cell of side 1 to its own."""
        return Affine.of(self.cell * np.eye(3))

    @property
    def size_errors(self) -> Sequence[str]:
        if self.even_size:
            return ()
        name = self.size_name
        most = f"{self.largest:.6g}"
        return (
            f'The {name} is too thick for a "{self.pattern}" cell of {self.cell:g}, which allows {most}, near {{}}. '
            f"Use a larger cell, or bc.minimum({name}, {most}).",
            f"The lattice's {name} falls below {self.smallest:g}, a thousandth of its cell, near {{}}. "
            f"Keep it up with bc.maximum({name}, ...).",
        )

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        """The facets, with the rows of `size_errors` for the triangles that lie wholly where the size was clamped."""
        assert options.window is not None
        facets = self._clamped_facets(options.window, options.chord)
        if self.even_size:
            return facets
        labels = facets.labels
        too_thick = len(facets.surfaces)
        too_thin = len(facets.surfaces) + 1
        if len(labels):
            sizes = evaluator_of(self.size, options.window)(facets.vertices)[facets.faces]
            is_thick, is_thin = sizes.min(axis=1) > self.largest, sizes.max(axis=1) < self.smallest
            labels = np.select([is_thick, is_thin], [too_thick, too_thin], labels)
        table = stacked([facets.surfaces, new_surfaces(2, SurfaceKind.UNKNOWN, error=options.chord)])
        return facets._replace(labels=labels, surfaces=table)


def evaluator_of(field: Field, window: Floats) -> Callable[[Floats], Floats]:
    """A function that gives a field's values at `(n, 3)` points."""
    packed = pack([Formula(field)], window)
    return lambda points: answers_by(Query.VALUES, packed, points)[:, 0]
