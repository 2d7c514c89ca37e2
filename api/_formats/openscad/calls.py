"""What a node's builder is given: its arguments, its children's shapes, and the settings of the whole file."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ...csg.operations.profiles import Profile
from ...csg.rewriting import any_of
from ...csg.sets import EMPTY, Set, moved
from ...intervals.boxes import Affine
from ...runtime.checks import finite
from ...runtime.errors import Error

if TYPE_CHECKING:
    from .imports import Imports

MAX_SIDES = 100_000
_MOST_KEPT_SIDES = 12  # a `$fn` up to this is a shape's design, such as a hexagon; a larger one stands for round
# OpenSCAD's defaults and limits for the facets of a circle.
_DEFAULT_FA, _DEFAULT_FS, _LEAST_FA_OR_FS, _FEWEST_AUTOMATIC_SIDES = 12, 2, 0.01, 5


class Part(NamedTuple):
    """What a node builds."""

    shape: Set
    dimensions: int  # 2 for a profile's prism, or 3; 0 for nothing


NOTHING = Part(EMPTY, 0)


@dataclass
class Reading:
    """The settings for one file, and what has been left out of it so far."""

    imports: Callable[[], "Imports"]  # made only if the file imports something
    is_round: bool
    repairs: bool
    precision: float  # the relative error that printing may have left in its numbers
    not_finite: list[tuple[str, int]] = field(default_factory=list)  # each such node's name and position
    mixed: list[tuple[int, int]] = field(default_factory=list)  # a parent's position; its ignored child's dimensions


class Call(NamedTuple):
    arguments: dict[str, Any]
    children: list[Part]
    reading: Reading
    position: int  # in the text
    is_in_hull: bool  # then only its vertices matter

    def number(self, name: str, default: float) -> float:
        value = self.arguments.get(name, default)
        return value if type(value) is float and math.isfinite(value) else finite(value, name)

    def radius(self, end: str = "", default: float = 1.0) -> float:
        """The radius that `d` or `r` gives; or with an `end` of "1", that `d1` or `r1` does."""
        return self.number(f"d{end}", 2 * self.number(f"r{end}", default)) / 2

    def sides(self, radius: float) -> int | None:
        """How many sides the polygon has that takes a circle's place, or None if the circle stays round."""
        count = self.number("$fn", 0)
        if self.reading.is_round and not 0 < count < _MOST_KEPT_SIDES + 1:
            return None
        if count <= 0:
            by_angle = 360 / max(self.number("$fa", _DEFAULT_FA), _LEAST_FA_OR_FS)
            by_length = math.tau * radius / max(self.number("$fs", _DEFAULT_FS), _LEAST_FA_OR_FS)
            count = math.ceil(max(min(by_angle, by_length), _FEWEST_AUTOMATIC_SIDES))
        if count > MAX_SIDES:
            raise Error(f"It has {count:,.0f} sides; the limit is {MAX_SIDES:,}. Load it without round=False.")
        return max(int(count), 3)

    def operands(self, dimensions: int | None = None) -> tuple[list[Set], int]:
        """The children's shapes, and their dimensions: by default, the first one's. Others count as empty."""
        dimensions = dimensions or next((each.dimensions for each in self.children if each.dimensions), 0)
        if any(each.dimensions not in (0, dimensions) for each in self.children):
            self.reading.mixed.append((self.position, 2 if dimensions == 3 else 3))
        return [each.shape if each.dimensions == dimensions else EMPTY for each in self.children], dimensions

    def united(self, dimensions: int | None = None) -> Part:
        """The union of the children's shapes."""
        if len(self.children) == 1 and dimensions is None:
            return self.children[0]
        shapes, dimensions = self.operands(dimensions)
        return Part(any_of(*dict.fromkeys(shapes)), dimensions)

    def profile(self) -> Profile | None:
        """The union of the 2D children and of any drawing that the deprecated `file=` names. None if it is empty."""
        shape = self.united(2).shape
        if self.arguments.get("file"):
            names = ("file", "layer", "origin", "$fn")
            wanted = {name: value for name, value in self.arguments.items() if name in names}
            if not isinstance(drawing := self.reading.imports().imported(wanted, self.sides), Profile):
                raise Error("file= must name a DXF or SVG drawing.")
            shape = any_of(shape, drawing._prism)
        return None if shape._extent.is_empty else Profile(shape)

    def standing(self, shape: Set, height: float) -> Part:
        """Raise a solid that is centred on z = 0 so that it stands on that plane, unless `center` is set."""
        if not self.arguments.get("center"):
            shape = moved(shape, Affine.of(offset=(0, 0, height / 2)))
        return Part(shape, 3)
