"""`Body`: what every kind provides.

To add a kind, subclass it as a frozen dataclass. The dataclass's fields are all of its state: they give its pickle and
its saved form.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...intervals.boxes import ROUNDING, Extent
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..facets.rings import Rings
from ..facets.triangles import Facets
from ..sets import Set

Z_AXIS = np.array([[[0.0, 0.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]])


class Symmetry(Enum):
    """The turns that leave a body as it is, which may be used to line its facets up with another's."""

    NONE = 0
    ABOUT_Z = 1
    ALL = 2


class RoundFaces(NamedTuple):
    """A body's round faces. Bodies that share an axis get the same count of sides, and the same meridians."""

    axes: Floats  # (n, 3, 3): a point of the axis, its direction, and the direction of one meridian
    radius: float
    sides: int  # the fewest that will do
    symmetry: Symmetry = Symmetry.NONE


class Part(NamedTuple):
    """A set whose facets a body is built from."""

    shape: Set
    chord: float
    is_flat: bool
    is_in_place: bool = False  # its round faces are the body's own, unmoved


class FacetOptions(NamedTuple):
    chord: float  # the furthest that facets may lie from the surface
    usual_chord: float  # that of its neighbours, if this body has been refined
    sides: int = 0  # for a full turn of the body's round faces
    is_aligned: bool = False  # whether those match the facets of every other body on their axes
    slack: float = 0.0  # faces this close are meant to meet
    primitives: Sequence[Primitive] = ()  # that the surfaces of its parts may name


@dataclasses.dataclass(frozen=True, eq=False)
class Body(ABC):
    kind: ClassVar[str]
    is_flat: ClassVar[bool] = False  # a profile: it is the same at every z, and its facets are rings
    has_seams: ClassVar[bool] = False  # its facets may come from Booleans

    @property
    @abstractmethod
    def extent(self) -> Extent: ...

    @property
    @abstractmethod
    def leaves(self) -> int:
        """About how many primitives its implicit form has."""

    @abstractmethod
    def _implicit(self) -> Set: ...

    @cached_property
    def implicit(self) -> Set:
        """The same solid over primitives, or over other bodies."""
        return self._implicit()

    @property
    def is_standard(self) -> bool:
        """Bounded by a few planes and quadrics that meet at clear angles, on which box division is quick."""
        return True

    @property
    def stand_in(self) -> Set | None:
        """An equal set to facet in its place."""
        return None

    @property
    def has_pointed_form(self) -> bool:
        """Whether it has a second implicit form, `pointed_form`, whose cones match those that have tips."""
        return False

    @property
    def prism(self) -> tuple[Set, float, float] | None:
        """Its profile, bottom and top, if it is the same at every level between those."""
        return None

    @property
    def unwarped(self) -> tuple[Set, Fraction] | None:
        """For a twisted or tapered body: a straight one, and the ratio of their volumes."""
        return None

    @property
    def is_shaped_by_parts(self) -> bool:
        """Whether its facets are only as fine as its parts' are, so that those are what to refine."""
        return False

    @cached_property
    def sets(self) -> list[Set]:
        """Those that its facets are made from."""
        return (
            [each for each in self.parameters() if isinstance(each, Set)] if self.stand_in is None else [self.stand_in]
        )

    def rounds(self, chord: float) -> RoundFaces | None:
        return None

    def parts(self, chord: float) -> Sequence[Part]:
        return ()

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets | Rings | None:
        """Given the facets of its parts. None leaves it to box division."""
        return None

    # Assembly lies above the bodies. These two are the only ways to it, for a body that is defined by facets.

    @staticmethod
    def facets_of(shape: Set, chord: float) -> Facets:
        from ..assembly.standalone import facets_of

        return facets_of(shape, chord)

    @staticmethod
    def rings_of(profile: Set, chord: float) -> Rings:
        from ..assembly.standalone import rings_of_profile

        return rings_of_profile(profile, chord)

    def as_set(self) -> Set:
        return Set("body", (), self)

    def parameters(self) -> list[Any]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    @property
    def likeness(self) -> Hashable:
        """Equal only for bodies that are the same, so that those are faceted once."""
        return id(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.parameters())

    def _require(self, condition: Any, wanted: str) -> None:
        """For numbers that come from a saved file, which no constructor has checked."""
        if not condition:
            raise Error(f"A body of kind {self.kind} needs {wanted}.")


def centered(*half: float) -> Extent:
    pad = ROUNDING * max(half)
    return Extent(tuple([-each - pad for each in half]), tuple([each + pad for each in half]))
