"""A set's shadow on the xy plane, or its section by that plane."""

import numpy as np

from ....intervals.boxes import IDENTITY
from ...bodies.derived.projection import Projection
from ...bodies.profiles.disc import Disc
from ...bodies.solids.ball import Ball
from ...bodies.solids.torus import Torus
from ...rewriting import any_of
from ...sets import EMPTY, Set, moved
from ..profiles import Profile
from .operands import Piece, bounded, in_plane, pieces_of, prism_in


def projected(shape: Set, is_section: bool = False) -> Profile:
    """The shadow or the section of a set. A union is taken piece by piece, and plain pieces keep their true curves."""
    plain, others = [], []
    for piece in pieces_of(shape):
        if (shadow := _plain_shadow(piece, is_section)) is None:
            others.append(piece.placed())
        else:
            plain.append(shadow)
    rest = bounded(any_of(*others), False, "A projection")
    return Profile(any_of(*plain, EMPTY if rest._extent.is_empty else Projection(rest, is_section).as_set()))


def _plain_shadow(piece: Piece, is_section: bool) -> Set | None:
    """The exact shadow or section of a prism, an ellipsoid or a level torus; else None."""
    linear, offset = piece.place.linear, piece.place.offset
    if prism := prism_in(piece, IDENTITY):
        return prism.profile if not is_section or prism.bottom <= 0 <= prism.top else EMPTY
    match piece.shape._detail:
        case Ball(radius):
            # An ellipsoid's shadow has the upper block of its covariance, and its section the Schur complement.
            spread, center = linear @ linear.T, offset[:2]
            across = spread[:2, :2]
            if is_section:
                drop = offset[2] ** 2 / spread[2, 2]
                if drop >= radius**2:
                    return EMPTY
                across = across - np.outer(spread[:2, 2], spread[:2, 2]) / spread[2, 2]
                radius, center = float(np.sqrt(radius**2 - drop)), center - spread[:2, 2] * offset[2] / spread[2, 2]
            return moved(Disc(radius).as_set(), in_plane(np.linalg.cholesky(across).astype(float), center))
        case Torus(major, minor) if not (is_section or linear[:2, 2].any() or linear[2, :2].any()):
            hole = Disc(major - minor).as_set() if major > minor else EMPTY
            return moved(Disc(major + minor).as_set() - hole, in_plane(linear, offset))
    return None
