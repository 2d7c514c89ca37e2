"""What the operations of this folder need to know about their operands."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....intervals.boxes import IDENTITY, Affine
from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ...bodies.profiles.properties import is_bounded_profile
from ...bodies.sweeps.extrusion import Extrusion
from ...implicit.known_extents import with_known_extent
from ...scene import check_size
from ...sets import Set, moved, to_rows

_PARALLEL = 1e-14  # the slant that rounding may leave after a few rotations that cancel


class Piece(NamedTuple):
    """A node of a set's tree, and the map that puts it in place."""

    shape: Set
    place: Affine

    def placed(self) -> Set:
        return self.shape if self.place is IDENTITY else moved(self.shape, self.place)


class Prism(NamedTuple):
    """A profile between two levels."""

    profile: Set
    bottom: float
    top: float

    def as_set(self) -> Set:
        solid = Extrusion(self.profile, self.top - self.bottom, 0.0, (1.0, 1.0)).as_set()
        return moved(solid, Affine.of(offset=(0, 0, (self.bottom + self.top) / 2)))


def pieces_of(shape: Set) -> Iterator[Piece]:
    """Sets whose union is this one, without their colours and names. None is a union, or known to be empty."""
    check_size(shape)
    pending = [Piece(shape, IDENTITY)]
    while pending:
        node, place = pending.pop()
        if node._op == "transform":
            pending.append(Piece(node._operands[0], node._detail if place is IDENTITY else place.after(node._detail)))
        elif node._op in ("union", "color", "name", "precision"):
            pending += [Piece(each, place) for each in reversed(node._operands)]
        elif not node._extent.is_empty:
            yield Piece(node, place)


def bounded(shape: Set, is_flat: bool, purpose: str) -> Set:
    """The shape with a finite extent, unless it is known to be empty. Endless shapes and sheets are refused."""

    def is_known(each: Set) -> bool:
        return each._extent.is_empty or (is_bounded_profile(each) if is_flat else each._extent.is_bounded)

    known = shape if is_known(shape) else with_known_extent(shape, is_flat)
    if not is_known(known):
        advice = "a rectangle" if is_flat else "a box"
        raise Error(f"{purpose} needs bounded shapes, but one is endless. Intersect it with {advice} first.")
    if known._op != "body" and any(op == "sheet" for op, *_ in to_rows(known)):
        raise Error(f"{purpose} takes solids, not sheets. Give the sheet a thickness with .thicken(t).")
    return known


def prism_in(piece: Piece, frame: Affine) -> Prism | None:
    """The piece in the coordinates of a frame, if it is a prism along that frame's z axis."""
    if piece.shape._op != "body" or (own := piece.shape._detail.prism) is None:
        return None
    linear, offset = frame.inverse @ piece.place.linear, frame.inverse @ (piece.place.offset - frame.offset)
    if np.abs(linear[[0, 1, 2, 2], [2, 2, 0, 1]]).max() > _PARALLEL * abs(linear[2, 2]):
        return None
    bottom, top = sorted(float(linear[2, 2] * end + offset[2]) for end in own[1:])
    return Prism(moved(own[0], in_plane(linear, offset)), bottom, top)


def in_plane(linear: Floats, offset: Floats) -> Affine:
    """The part of a map that acts on x and y alone."""
    flat = np.eye(3)
    flat[:2, :2] = linear[:2, :2]
    return Affine.of(flat, (*offset[:2], 0))
