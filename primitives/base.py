"""`Primitive`: a real function of space, negative inside.

To add a kind, subclass it as a frozen dataclass in one file, and give it a `kind` name and its `kernels`. The
dataclass's fields are all of its state: they give its digest, its pickle and its saved form.
"""

import dataclasses
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ..intervals.boxes import Affine
from ..polynomials.formulas.expression import COORDINATES, Field, nodes
from ..polynomials.formulas.power import Polynomial
from . import generic

if TYPE_CHECKING:
    from .packing import Packer

QueryFunction = Callable[..., None]


class Kernels(NamedTuple):
    """Plain functions, compiled on first use. `queries.py` says what each takes and gives."""

    values: QueryFunction
    ranges: QueryFunction
    gradients: QueryFunction
    gradient_ranges: QueryFunction
    crossings: QueryFunction = generic.crossings
    lattice_values: QueryFunction = generic.lattice_values
    quadratics: QueryFunction = generic.quadratics


class Payload(NamedTuple):
    """What a kind's kernels read, and how many floats of scratch and of memo they need."""

    numbers: Any
    scratch: int = 0
    memo: int = 0


@dataclasses.dataclass(frozen=True, eq=False)
class Primitive(ABC):
    kind: ClassVar[str]
    kernels: ClassVar[Kernels]
    degree_bound: ClassVar[int | None] = None  # 1 for planes and 2 for quadrics, whose shape their normals tell
    has_inside: ClassVar[bool] = True  # false for a distance to a surface, which is never negative

    @abstractmethod
    def payload(self, packer: "Packer") -> Payload: ...

    def transformed(self, affine: Affine) -> "Primitive":
        """A primitive whose inside is the image of this one's. Its values may be scaled."""
        from .formula.kind import Formula

        return Formula(self.as_field()).transformed(affine)

    def as_field(self) -> Field:
        """A field with the same values."""
        return Field("call", COORDINATES, self)

    def as_polynomial(self) -> Polynomial | None:
        return None

    def likeness(self, reach: float) -> tuple[Any, float]:
        """A family and a number near 1, so that only primitives of one family and nearly one number need comparing.

        `reach` is the largest `reach` of any primitive in the model.
        """
        return self.digest, 0.0

    def compare(self, other: Any) -> int:
        """For another of its family: 1 if they are the same to within rounding, -1 if complements, else 0."""
        return 1

    @property
    def is_algebraic(self) -> bool:
        """Not built on a distance to patches or triangles, which is costly, and whose creases look like thin parts."""
        return self.degree_bound is not None or not any(part._op == "call" for part in nodes(self.as_field()))

    @property
    def sheet_thickness(self) -> float:
        """For a thickened sheet of patches or triangles, whose field has a crease along its middle; else 0."""
        return 0.0

    @property
    def tip_slope(self) -> float:
        """For a cone, at most the tangent of its half angle; else 0. A tip is singular, but nothing hides in it."""
        return 0.0

    @property
    def bend_along_x(self) -> float:
        """A bound on the second derivative by x, if the value is linear in y and z; else infinite."""
        return math.inf

    @property
    def rounding_reach(self) -> float:
        """The size of the coordinates that went into this primitive's numbers."""
        return 0.0

    def parameters(self) -> list[Any]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    @cached_property
    def digest(self) -> bytes:
        return hashlib.blake2b(_spelled([self.kind, *self.parameters()]), digest_size=16).digest()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.parameters())


def _spelled(value: Any) -> bytes:
    if isinstance(value, Primitive):
        return value.digest
    if isinstance(value, Field):
        return value._digest
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, Affine):
        return _spelled([value.linear, value.offset])
    if isinstance(value, list | tuple):
        return b"(" + b",".join(map(_spelled, value)) + b")"
    return repr(value).encode()
