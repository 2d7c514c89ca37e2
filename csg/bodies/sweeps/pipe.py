"""All the points within a radius of Bézier curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.bezier.tube import Tube
from ...facets.booleans import operands_of, united
from ...facets.chords import Chords, chords_of
from ...facets.mending.faults import faults_of
from ...facets.sweeps.pipes import piped
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, norms
from ...sets import Set, inside
from ..base import Body, FacetOptions

_MOST_SPLITS = 200  # a tube that needs more is bent tighter than its radius all along


@dataclass(frozen=True, eq=False)
class Pipe(Body):
    tube: Tube

    kind = "pipe"
    has_seams = True

    @property
    def extent(self) -> Extent:
        curves, radius = self.tube.curves, self.tube.radius
        return Extent.of(box_of((curves[..., :3] / curves[..., 3:]).reshape(-1, 3)) + [[-radius], [radius]]).padded()

    @property
    def leaves(self) -> int:
        return 1

    @property
    def is_standard(self) -> bool:
        return False

    def _implicit(self) -> Set:
        return inside(self.tube, self.extent)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        """A chain that folds or passes through itself is split, and its parts are united."""
        radius, chord = self.tube.radius, fineness.chord
        chords, gap = chords_of(self.tube.curves, min(chord / 2, radius / 4)), min(chord, radius) / 1000
        if len(chords.curves) == 0:
            return None
        breaks = (np.flatnonzero(norms(chords.starts[1:] - chords.ends[:-1]) > gap) + 1).tolist()
        pending = [(start, end, True) for start, end in zip([0, *breaks], [*breaks, len(chords.curves)], strict=True)]
        pieces, splits = [], 0
        while pending:
            start, end, may_close = pending.pop()
            chain, middle = Chords._make(each[start:end] for each in chords), (end - start) // 2
            is_closed = may_close and end - start > 2 and norms(chain.ends[-1] - chain.starts[0]) <= gap
            piece = piped(chain, radius, chord, bool(is_closed))
            if isinstance(piece, Facets) and (end - start == 1 or not faults_of(piece.vertices, piece.faces).any()):
                pieces.append((piece, 1))
                continue
            if (splits := splits + 1) > _MOST_SPLITS:
                return None
            cut = start + (piece if isinstance(piece, int) and piece else middle)
            pending += [(start, cut, False), (cut, end, False)]
        return united(operands_of(pieces)) if len(pieces) > 1 else pieces[0][0]
