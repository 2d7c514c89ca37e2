"""The mesh that the writers are given, and what several of them need to know about it."""

from typing import Any, NamedTuple

import numpy as np

from ...csg.shapes.meshes.topology import are_open, components_of, edges_of
from ...runtime.arrays import Bools, Floats, Ints

NO_PART = -1
_UNNAMED = "solid"


class Style(NamedTuple):
    color: tuple[int, ...] | None  # red, green, blue and alpha, from 0 to 255
    part: int


class PlainMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    colors: Ints | None  # each face's red, green, blue and alpha, if any has a colour
    parts: Ints | None  # each face's index in `names`, or `NO_PART`, if any has a name
    names: list[str]
    tolerance: float

    def name_of(self, part: int) -> str:
        return _UNNAMED if part == NO_PART else self.names[part]

    def styles(self) -> tuple[list[Style], Ints]:
        """The distinct pairs of colour and part, and the index of each face's pair."""
        rows = np.zeros(len(self.faces), [("color", np.int32, 4), ("part", np.int32)])
        rows["color"] = 0 if self.colors is None else self.colors
        rows["part"] = NO_PART if self.parts is None else self.parts
        _, firsts, style_of = np.unique(rows.view(f"V{rows.itemsize}"), return_index=True, return_inverse=True)
        distinct = zip(rows["color"][firsts].tolist(), rows["part"][firsts].tolist(), strict=True)
        return [Style(None if self.colors is None else tuple(color), part) for color, part in distinct], style_of

    def are_on_sheets(self) -> Bools:
        """Whether each triangle belongs to an open surface."""
        edges = edges_of(self.faces)
        if not (edges.uses % 2).any():
            return np.zeros(len(self.faces), bool)
        return are_open(components_of(self.faces), edges)


def formatted_rows(pattern: str, rows: Any) -> str:
    """The rows of an array, each put through a `%` pattern. One call formats them all, which is far quicker."""
    return (pattern * len(rows)) % tuple(np.asarray(rows).ravel().tolist())
