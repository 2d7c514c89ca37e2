"""One node with its arguments and its children's shapes, as each node's builder gets it."""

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


class Part(NamedTuple):
    shape: Set
    dimensions: int  # 2 for a profile's prism, or 3; 0 for nothing


NOTHING = Part(EMPTY, 0)


@dataclass
class Reading:
    """What holds for a whole file."""

    imports: Callable[[], "Imports"]
    is_round: bool
    repairs: bool
    precision: float = 0.0  # how far printing may have moved a point, over its coordinates
    strays: list[tuple[int, int]] = field(default_factory=list)  # each ignored child's parent, and its dimensions


class Call(NamedTuple):
    arguments: dict[str, Any]
    children: list[Part]
    reading: Reading
    position: int
    is_in_hull: bool  # only its points matter

    def number(self, name: str, default: float) -> float:
        value = self.arguments.get(name, default)
        return value if type(value) is float and math.isfinite(value) else finite(value, name)

    def radius(self, end: str = "", default: float = 1.0) -> float:
        return self.number(f"d{end}", 2 * self.number(f"r{end}", default)) / 2

    def sides(self, radius: float) -> int | None:
        """Of the polygon that takes a circle's place, or None if it stays round."""
        count = self.number("$fn", 0)
        if self.reading.is_round and not 0 < count < _MOST_KEPT_SIDES + 1:
            return None
        if count <= 0:
            by_angle, by_length = (
                360 / max(self.number("$fa", 12), 0.01),
                math.tau * radius / max(self.number("$fs", 2), 0.01),
            )
            count = math.ceil(max(min(by_angle, by_length), 5))
        if count > MAX_SIDES:
            raise Error(f"It has {count:,.0f} sides; the limit is {MAX_SIDES:,}. Load it without round=False.")
        return max(int(count), 3)

    def operands(self, dimensions: int | None = None) -> tuple[list[Set], int]:
        """The children's shapes, and their dimensions: by default, the first one's. Others count as empty."""
        dimensions = dimensions or next((each.dimensions for each in self.children if each.dimensions), 0)
        if any(each.dimensions not in (0, dimensions) for each in self.children):
            self.reading.strays.append((self.position, 5 - dimensions))
        return [each.shape if each.dimensions == dimensions else EMPTY for each in self.children], dimensions

    def united(self, dimensions: int | None = None) -> Part:
        if len(self.children) == 1 and dimensions is None:
            return self.children[0]
        shapes, dimensions = self.operands(dimensions)
        return Part(any_of(*dict.fromkeys(shapes)), dimensions)

    def profile(self) -> Profile | None:
        """The 2D children, with the drawing that an old `file=` names."""
        shape = self.united(2).shape
        if self.arguments.get("file"):
            wanted: dict[str, Any] = {
                key: self.arguments[key] for key in ("file", "layer", "origin", "$fn") if key in self.arguments
            }
            if not isinstance(drawing := self.reading.imports().imported(wanted, self.sides), Profile):
                raise Error("file= must name a DXF or SVG drawing.")
            shape = any_of(shape, drawing._prism)
        return None if shape._extent.is_empty else Profile(shape)

    def standing(self, shape: Set, height: float) -> Part:
        """For a shape that is centred on z = 0."""
        return Part(shape if self.arguments.get("center") else shifted(shape, (0, 0, height / 2)), 3)


def shifted(shape: Set, offset: Any) -> Set:
    return moved(shape, Affine.of(offset=offset))
