"""`Body`: what every kind of body provides.

A body describes one solid twice: as an implicit form, which queries and box division use, and as facets, which are far
quicker to mesh. To add a kind:

1. Subclass `Body` as a frozen dataclass; `solids/torus.py` is a short example. Its fields are all of its state.
   With `kind` they are its saved form, so none of their names may change after a release.
2. Give it `kind`, `extent`, `leaves` and `_implicit`. Now `MyBody(...).as_set()` can be moved, combined, measured and
   meshed like any other set.
3. Give it `facets`; and `round_faces` too, if it has a face of revolution.
4. List it in `api/_formats/json_models/kinds.py`, so that it can be saved.
5. Add a sample to `tests/body_samples.py`, which checks its facets against its implicit form. Trying it by hand is not
   enough: a model of standard bodies may be meshed from their implicit forms, without a call to `facets`.
6. Write the constructor that users call, as in `csg/shapes/standard.py`. That checks their arguments, and places it.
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
from ...polynomials.formulas.expression import Field
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..facets.plane.rings import Rings
from ..facets.triangles import Facets
from ..sets import Set

Z_AXIS = np.array([[[0.0, 0.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]])  # as `RoundFaces.axes`, with a meridian on +x


class Symmetry(Enum):
    """The turns that leave a body as it is, which may be used to line its facets up with another's."""

    NONE = 0
    ABOUT_Z = 1
    ALL = 2


class RoundFaces(NamedTuple):
    """A body's faces of revolution.

    They are faceted as regular polygons round their axes, and a meridian is the line that one corner of those follows.
    Bodies that share an axis get the same count of sides and the same meridians, so that flush faces cancel exactly.
    """

    axes: Floats  # (n, 3, 3): a point of each axis, its direction, and the direction of one meridian
    radius: float  # the largest
    sides: int  # the fewest that will do for a full turn: a multiple of 4, as `sides_for` gives
    symmetry: Symmetry = Symmetry.NONE


def upright_axes(centers: Floats) -> Floats:
    """`RoundFaces.axes` that run along z through `(n, 2)` points."""
    axes = Z_AXIS.repeat(len(centers), axis=0)
    axes[:, 0, :2] = centers
    return axes


class Part(NamedTuple):
    """A set whose facets a body is built from, as an extrusion is from its profile's."""

    shape: Set
    chord: float  # its part of the body's chord
    is_flat: bool  # a profile, not a solid
    is_in_place: bool = False  # its round faces are the body's own, unmoved


class Prism(NamedTuple):
    """A solid that is the same at every level between two."""

    profile: Set
    bottom: float
    top: float


class Distance(NamedTuple):
    """The signed distance to a set, which is negative inside it."""

    field: Field
    is_closed_form: bool  # it has no mesh in it, so that its zeros are the set's own surface


class FacetOptions(NamedTuple):
    """What a body is told when it is asked for its facets."""

    chord: float  # the furthest that they may lie from its surface
    usual_chord: float  # that of its neighbours, which is larger if this body has been refined
    sides: int = 0  # for a full turn: at least as many as its `round_faces` asked for, and 0 if it has none
    is_aligned: bool = False  # whether those match the facets of every other body on their axes
    snap_distance: float = 0.0  # faces this close are meant to meet
    window: Floats | None = None  # for an endless body, the box within which its facets must be right
    primitives: Sequence[Primitive] = ()  # that the surfaces of its parts may name

    @property
    def aligned_sides(self) -> int:
        """The value for the `sides` of a round face's row in the table of surfaces."""
        return self.sides if self.is_aligned else 0


@dataclasses.dataclass(frozen=True, eq=False)
class Body(ABC):
    """A solid or a profile that is one node of a set, in coordinates of its own.

    A subclass may replace any of these properties by a plain value, as in `leaves = 1`. It must not annotate that, or
    the value would become a field.
    """

    kind: ClassVar[str]  # its name in a saved model
    is_flat: ClassVar[bool] = False  # it is a profile: the same at every z, with rings for its facets
    is_endless: ClassVar[bool] = False  # it has no bounds, and so has facets only within a window
    has_seams: ClassVar[bool] = False  # its facets may come from Booleans

    # What every kind must give

    @property
    @abstractmethod
    def extent(self) -> Extent:
        """A box that is sure to hold the body, whatever the rounding. `centered` or `Extent.padded` allows for that."""

    @property
    @abstractmethod
    def leaves(self) -> int:
        """About how many primitives the implicit form has, so that its cost is known without building it."""

    @abstractmethod
    def _implicit(self) -> Set:
        """Build the same solid from primitives, or from other bodies. Callers use `implicit`, which keeps it.

        `inside(primitive)` is a primitive's set, and `&`, `|` and `-` combine sets. `csg/implicit/` has examples.
        """

    # Its facets

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets | Rings | None:
        """The body's closed surface, or a profile's rings. None leaves it to box division.

        Triangles run anticlockwise as seen from outside, and share their vertices; nothing checks that here. Each names
        its true surface, as a row of the table in `csg/facets/surfaces.py`. If all are flat, `polyhedron(vertices,
        faces)` from `csg/facets/triangles.py` is enough.

        `parts` holds the facets of each of `self.parts`: `Rings` for a flat one, and otherwise `Facets`.
        """
        return None

    def parts(self, chord: float) -> Sequence[Part]:
        """The sets to facet first, if its own facets are to be within this chord."""
        return ()

    def round_faces(self, chord: float) -> RoundFaces | None:
        """The faces of revolution that should match other bodies'. `facets` must then use `options.sides` for them."""
        return None

    @property
    def stand_in(self) -> Set | None:
        """An equal set to facet in its place, so that it needs no `facets`."""
        return None

    @property
    def cache_key(self) -> Hashable:
        """A value that is equal only for bodies that are the same, so that those are faceted once."""
        return id(self)

    @property
    def is_shaped_by_parts(self) -> bool:
        """Whether its facets keep its parts' surfaces and add no error to them, so that those are what to refine."""
        return False

    @property
    def surface_primitives(self) -> Sequence[Primitive]:
        """The primitives that the implicit surfaces of its own facets name, by their indices here."""
        return ()

    @property
    def size_errors(self) -> Sequence[str]:
        """A message for each of the last rows of its facets' surfaces, with `{}` for a place.

        Those rows mark faces where its size is out of range. It is an error only if they are not all cut away.
        """
        return ()

    # What makes other work quicker

    @property
    def is_standard(self) -> bool:
        """Whether it is bounded by a few planes and quadrics that meet at clear angles, so box division is quick."""
        return True

    @property
    def prism(self) -> Prism | None:
        """The prism along z that it is, if any, so that it can be cut in the plane."""
        return None

    @property
    def unwarped(self) -> tuple[Set, Fraction] | None:
        """For a twisted or tapered body: a straight one, and the ratio of its own volume to that one's."""
        return None

    @property
    def signed_distance(self) -> Distance | None:
        """A distance for smooth Booleans to use, in place of the distance to its facets."""
        return None

    @property
    def has_pointed_form(self) -> bool:
        """Whether `pointed_form` may differ from `implicit`."""
        return False

    @property
    def pointed_form(self) -> Set:
        """An implicit form whose cones are written as those with tips are, so that flush ones are one primitive."""
        return self.implicit

    # What no kind needs to change

    @cached_property
    def implicit(self) -> Set:
        return self._implicit()

    @cached_property
    def sets(self) -> list[Set]:
        """The sets that its facets are made from: its stand-in, or else every set among its fields."""
        if self.stand_in is not None:
            return [self.stand_in]
        groups = (value if isinstance(value, tuple) else (value,) for value in self.parameters())
        return [each for group in groups for each in group if isinstance(each, Set)]

    def as_set(self) -> Set:
        """The body as a set, which is what can be moved and combined."""
        return Set("body", (), self)

    def parameters(self) -> list[Any]:
        """The values of its fields, in order."""
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.parameters())

    def _require(self, condition: object, wanted: str) -> None:
        """Check the fields in `__post_init__`, since no constructor has seen those that come from a saved file.

        `wanted` ends the sentence "A body of this kind needs ...".
        """
        if not condition:
            raise Error(f"A body of kind {self.kind} needs {wanted}.")

    # The assembly lies above the bodies, so it is imported only when one that is defined by facets calls for it.

    @staticmethod
    def facets_of(shape: Set, chord: float) -> Facets:
        """The tidied facets of any bounded solid."""
        from ..assembly.standalone import facets_of

        return facets_of(shape, chord)

    @staticmethod
    def rings_of(profile: Set, chord: float) -> Rings:
        """The rings of any bounded profile."""
        from ..assembly.standalone import rings_of_profile

        return rings_of_profile(profile, chord)


def centered(*half_sizes: float) -> Extent:
    """The extent that spans so far each way along each axis, with a margin for the rounding of those numbers."""
    margin = ROUNDING * max(half_sizes)
    return Extent(tuple([-each - margin for each in half_sizes]), tuple([each + margin for each in half_sizes]))
