"""`Primitive`: a real function of space, negative inside.

To add a kind, copy `plane.py`. A kind is a frozen dataclass with a `kind` name, its `kernels` and a `payload`; every
other member of `Primitive` has a default that is correct. The dataclass's fields are all of its state: they give its
digest, its pickle and its saved form, so they cannot be renamed once it is released.

`csg.sets.inside(primitive)` is its solid, which can then be combined, meshed and measured like any other set. Give that
function an extent too, if the solid is bounded.
"""

import dataclasses
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..intervals.boxes import Affine
from ..polynomials.formulas.expression import COORDINATES, Field, nodes
from ..polynomials.formulas.power import Polynomial
from ..runtime.arrays import Floats
from . import generic

if TYPE_CHECKING:
    from .packing import Packer

QueryFunction = Callable[..., None]


class Kernels(NamedTuple):
    """A kind's queries, as plain functions that are compiled on first use. `queries.py` says what each must give."""

    values: QueryFunction
    ranges: QueryFunction
    gradients: QueryFunction
    gradient_ranges: QueryFunction
    crossings: QueryFunction = generic.crossings
    lattice_values: QueryFunction = generic.lattice_values
    quadratics: QueryFunction = generic.quadratics


class Payload(NamedTuple):
    """What a primitive's kernels are given."""

    numbers: Sequence[float] | Floats  # they read these at `payload_of`
    scratch: int = 0  # how many floats they need at `scratch_of`
    memo: int = 0  # how many floats they need at `memo_of`


@dataclasses.dataclass(frozen=True, eq=False)
class Primitive(ABC):
    """A real function of space, negative inside, that kernels can evaluate and bound."""

    kind: ClassVar[str]  # its name in saved models
    kernels: ClassVar[Kernels]
    degree_bound: ClassVar[int | None] = None  # 1 for planes and 2 for quadrics, whose shape their normals tell
    has_inside: ClassVar[bool] = True  # false for a distance to a surface, which is never negative

    @abstractmethod
    def payload(self, packer: "Packer") -> Payload:
        """The numbers that its kernels read. A kind that is built on other primitives packs them with `packer.link`."""

    # Other forms of the same function.

    def transformed(self, affine: Affine) -> "Primitive":
        """A primitive whose inside is the image of this one's. Its values may be scaled by a positive factor."""
        from .formula.kind import Formula

        return Formula(self.as_field()).transformed(affine)

    def as_field(self) -> Field:
        """A field with the same values. By default it is one node, which calls this primitive's kernels."""
        return Field("call", COORDINATES, self)

    def as_polynomial(self) -> Polynomial | None:
        """The same function with exact coefficients, if this kind is a polynomial."""
        return None

    # A scene stores equal primitives once, which is what makes flush faces cancel. By default only exact copies count.

    @property
    def coordinate_magnitude(self) -> float:
        """The size of the coordinates that went into this primitive's numbers, which sets their rounding error."""
        return 0.0

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        """A family and a sorting key of order 1. Only primitives of one family and nearly one key are compared.

        `magnitude` is the greatest `coordinate_magnitude` in the scene, and is not zero.
        """
        return self.digest, 0.0

    def compare(self, other: Self) -> int:
        """1 if another primitive of its family has the same inside to within rounding, -1 if the opposite, else 0."""
        return 1

    # Hints for meshing and for rays.

    @property
    def is_algebraic(self) -> bool:
        """Whether it is all formula. A distance to patches or triangles is costly, and its creases mimic thin parts."""
        return self.degree_bound is not None or not any(part._op == "call" for part in nodes(self.as_field()))

    @property
    def sheet_thickness(self) -> float:
        """The thickness of a thickened sheet of patches or triangles, whose field is creased midway; else 0."""
        return 0.0

    @property
    def tip_slope(self) -> float:
        """A lower bound on the tangent of a cone's half angle; else 0. A tip is singular, but nothing hides in it."""
        return 0.0

    @property
    def bend_along_x(self) -> float:
        """A bound on the second derivative by x, if the value is linear in y and z; else infinite."""
        return math.inf

    # Its identity, which comes from the dataclass's fields.

    def parameters(self) -> list[Any]:
        """The values of the dataclass's fields, in order."""
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    @cached_property
    def digest(self) -> bytes:
        """A hash of its kind and its parameters, which is the same in every process."""
        return hashlib.blake2b(_as_bytes([self.kind, *self.parameters()]), digest_size=16).digest()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the parameters, and not what has been cached."""
        return type(self), tuple(self.parameters())


def _as_bytes(value: object) -> bytes:
    if isinstance(value, Primitive):
        return value.digest
    if isinstance(value, Field):
        return value._digest
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, Affine):
        return _as_bytes([value.linear, value.offset])
    if isinstance(value, list | tuple):
        return b"(" + b",".join(map(_as_bytes, value)) + b")"
    return repr(value).encode()
