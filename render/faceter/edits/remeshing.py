"""From the grid's slivers to an economical mesh within tolerance, for one part.

Coarsen as far as the surface's normals allow; move the vertices onto it; split until it is close enough; then remove
whatever is not needed. Most of the final triangles are thus made directly, and never merged away.
"""

import math

import numpy as np

from ....csg.program import workspace
from ....primitives.packing import Packed
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Error
from ....runtime.memory import check_triangles
from ....runtime.pool import run_tasks
from ...mesh.collisions import NO_TREE, Tree, tree_of
from ...mesh.halfedges import (
    CLOCK,
    ERROR,
    FRAMED,
    MARKS,
    STALE,
    TRIANGLES,
    VERTICES,
    Part,
    compacted,
    concatenated,
    empty_part,
    living_triangles,
)
from ..settings import CAREFUL, FIXED, ROUGH, SIZE, SLACK, TOUCHING, WELD, Settings
from . import passes as sweeps
from .collapsing import AIM, SETTLED, UNSETTLED
from .defects import CROWDED
from .passes import AUDIT, COLLAPSE, CUT, FAULTS, FEATURES, LAND, LEVELS, MIDDLES, NO_ROOM, REFINE, SEPARATE
from .untangling import untangle

MAX_TRIANGLES = 50_000_000
_MAX_GROWTH = 12  # in one level of refinement, which needs about four
_SHORT_REACHES = (0.45, 1.0)  # cells; short edges go first, which keeps the triangles even
_ANY_REACH = (math.inf,) * 40
DOMINANT = 0.6  # of the mesh: the sweeps over so large a part are shared between threads
_WORTH_SHARING = 1000  # collapses in a sweep
_LONG_JOB = 200_000  # triangles
_FINE_CELL = 1024  # shortest edges: where the grid is coarser, nothing thins to the width of one
_MAX_CROWDED = 10_000  # triangles
_ALL = np.array([0, 2**62])
_NOTHING = np.empty(0, np.int32)


class Remesher:
    """Holds a part while it is worked on. `trouble` gathers the places that need a finer grid."""

    def __init__(self, part: Part, packed: Packed, settings: Settings, share: float) -> None:
        """`share` is the part's, of the whole mesh."""
        self.part, self._packed, self._settings, self._share = part, packed, settings, share
        self._space = workspace(packed, 0)
        self.trouble: list[Floats] = []
        self.is_grid_too_coarse = False  # whether any of them has a free vertex
        self.tree = NO_TREE
        self._audited = 0

    def remesh(self) -> "Remesher":
        self._grow(SEPARATE)
        self._collapse(UNSETTLED, _SHORT_REACHES)
        self.part = compacted(self.part, 64)
        stranded = np.zeros(self.part.counts[VERTICES], np.int32)
        self._do(LAND, out=stranded)
        self._report(np.flatnonzero(stranded)[:, None])
        self._grow(REFINE, math.inf)  # only mends
        self._collapse(UNSETTLED, _ANY_REACH)
        self.part = compacted(self.part, 64)
        levels = self._do(LEVELS)
        for level in range(levels, -1, -1):
            before = living_triangles(self.part)
            # The solid's edges lead, so that strips stay long, and no vertex is put between a chord and its curve.
            self._grow(FEATURES, max(4.0**level / 2, 1.0))
            if level < levels:
                self._grow(REFINE, 4.0 ** (level + 1))
                self._quarter(4.0**level)
            self._grow(REFINE, 4.0**level)
            after = living_triangles(self.part)
            expected = after * min(after / before, 4) ** level / self._share if after > 200_000 * self._share else 0
            if expected > MAX_TRIANGLES:
                raise Error(
                    f"The mesh would have more than the limit of {MAX_TRIANGLES:,} triangles. Use a larger tolerance."
                )
            check_triangles(expected - after / self._share)
        self._collapse(SETTLED, _ANY_REACH)
        self._finish()
        return self

    def tighten(self, crossing: Ints) -> None:
        """Bring these triangles nearer to their surfaces, which do not cross."""
        corners, tolerance = self.part.corners[crossing, :3], self._settings.tolerance
        allowed = np.minimum(self.part.places[corners, SLACK].min(axis=1), AIM * tolerance)
        errors = self.part.errors[crossing, ERROR] * allowed
        is_curved = errors > tolerance / 256
        np.minimum.at(self.part.places[:, SLACK], corners[is_curved], errors[is_curved, None] / 2.5)
        self.part.errors[crossing, ERROR] = STALE
        self._finish()

    def absorb(self, other: "Remesher") -> int:
        """Take over another's finished part. Returns the number that its first triangle gets."""
        first = int(self.part.counts[TRIANGLES])
        self.part, self.trouble = concatenated(self.part, other.part), self.trouble + other.trouble
        self.is_grid_too_coarse |= other.is_grid_too_coarse
        return first

    def untangle(self, faults: Ints) -> None:
        """Be rid of these triangles' crossings and folds, as far as local edits can."""
        settings = self._settings if len(self.crowded()) else self._settings._replace(shortest=0.0)
        links, suspects = self.part.links, np.zeros(self.part.counts[TRIANGLES], np.int32)
        marks, suspects[faults] = links[:, MARKS].copy(), 1
        links[:, MARKS] |= FIXED
        links[:, FRAMED : FRAMED + 2] = -1
        untangle(self.part, self._space, settings, tree_of(self.part), suspects, _ALL)
        links[:, MARKS] = marks
        self.part = compacted(self.part, 0)
        self.tree = tree_of(self.part)

    def faults(self, crossing: Ints) -> Ints:
        """These triangles, and those that are turned over, flat or too far out."""
        faults = np.zeros(self.part.counts[TRIANGLES], np.int32)
        self._do(FAULTS, out=faults)
        faults[crossing] = 1
        return np.flatnonzero(faults)

    def crowded(self) -> Ints:
        """The triangles at vertices that float32 might merge. None if most have one: that is a film, not a contact."""
        triangles, vertices, _ = self.part.counts
        places, marks, settings = self.part.places[:vertices], self.part.links[:vertices, MARKS], self._settings
        near_walls = np.flatnonzero((marks & FIXED != 0) | (places[:, SIZE] < _FINE_CELL * settings.shortest))
        if len(near_walls) == 0:
            return near_walls
        from scipy.spatial import KDTree

        gaps = KDTree(places[near_walls, :3]).query(places[near_walls, :3], k=[2])[0][:, 0]
        is_crowded = np.zeros(vertices, bool)
        is_crowded[near_walls] = (gaps > WELD / 4 * settings.noise) & (gaps < CROWDED * settings.shortest)
        found = np.flatnonzero(is_crowded[self.part.corners[:triangles, :3]].any(axis=1))
        return found if len(found) <= min(triangles // 2, _MAX_CROWDED) else found[:0]

    def report(self, faults: Ints) -> None:
        if len(faults):
            self._report(self.part.corners[faults, :3])

    def _report(self, groups: Ints) -> None:
        """A spot round each group of vertices."""
        self.is_grid_too_coarse |= not (self.part.links[groups, MARKS] & FIXED).all()
        places = self.part.places[groups]
        lower, upper, sizes = places[..., :3].min(axis=1), places[..., :3].max(axis=1), places[..., SIZE].min(axis=1)
        radii = np.minimum((upper - lower).max(axis=1) / 2, 4 * sizes) + sizes / 2
        self.trouble.append(np.c_[(lower + upper) / 2, radii])

    def _quarter(self, scale: float) -> None:
        triangles = living_triangles(self.part)
        self.part = compacted(self.part, 0, 2 * triangles + 64)
        tables = np.zeros(12 * triangles, np.int32)
        if middles := self._do(MIDDLES, scale, out=tables):
            cut = empty_part(triangles + 2 * middles + triangles // 2 + 64, 0)
            cut = cut._replace(places=self.part.places, links=self.part.links)
            cut.counts[VERTICES], cut.counts[CLOCK] = self.part.counts[VERTICES], self.part.counts[CLOCK]
            self._do(CUT, out=tables, cut=cut)
            self.part = cut

    def _finish(self) -> None:
        for _ in range(8):
            self._grow(FEATURES, 1.0)
            self._grow(REFINE, 1.0)
            since, self._audited = self._audited, int(self.part.counts[CLOCK]) + 1
            if self._grow(AUDIT, since=since) == 0:
                break
        if living_triangles(self.part) < self.part.counts[TRIANGLES]:
            self.part = compacted(self.part, 0)
        self.tree = tree_of(self.part)

    def _collapse(self, stage: int, reaches: tuple[float, ...]) -> None:
        fragile = CAREFUL | (ROUGH | TOUCHING if stage == SETTLED else 0)
        is_careful = bool((self.part.links[: self.part.counts[VERTICES], MARKS] & fragile).any())
        since, idle, busy = 1, 0, int(self.part.counts[VERTICES]) // 2
        for sweep, reach in enumerate(reaches):
            # Flips would leave the tree behind, so sweeps with it take turns with sweeps that flip.
            tree = tree_of(self.part) if is_careful and (reach < math.inf or sweep % 2 == 0) else NO_TREE
            self.part.counts[CLOCK] += 1
            is_shared = self._share > DOMINANT and tree is NO_TREE and busy > _WORTH_SHARING
            busy = removed = (
                self._sweep_in_ranges(sweep, reach, stage, since)
                if is_shared
                else self._do(COLLAPSE, reach, stage, since, tree)
            )
            since = int(self.part.counts[CLOCK]) - is_careful if reach == math.inf else 1
            idle = idle + 1 if removed == 0 and reach == math.inf and not is_shared else 0
            if idle > is_careful:
                break
            if removed > self.part.counts[VERTICES] // 8 > 500:
                self.part = compacted(self.part, 0)

    def _sweep_in_ranges(self, sweep: int, reach: float, stage: int, since: int) -> int:
        """Vertices are in the grid's order, so a range of them is a patch. Their borders move with each sweep."""

        def run(owned: Ints) -> int:
            space = workspace(self._packed, 0)
            return sweeps.run(
                self.part, self.part, space, self._settings, NO_TREE, COLLAPSE, reach, stage, since, _NOTHING, owned
            )

        count = int(self.part.counts[VERTICES])
        cuts = np.linspace(0, count, min(2 + count // 20_000 * 2, 16) + 1 + sweep % 2).astype(np.int64)
        return sum(run_tasks(run, np.c_[cuts[:-1], cuts[1:]], "remeshing"))

    def _grow(self, job: int, size: float = 0.0, since: int = 0) -> int:
        """Run a job that splits edges, making more room as it needs it."""
        changes, most = 0, _MAX_GROWTH * (living_triangles(self.part) + 200)
        while (result := self._do(job, size, since=since)) == NO_ROOM:
            if living_triangles(self.part) > most:  # it is not converging, which the check will report
                return 0
            self.part, changes = (
                compacted(self.part, 64 + living_triangles(self.part) * (3 if job == REFINE else 1) // 2),
                1,
            )
        return result + changes

    def _do(
        self,
        job: int,
        size: float = 0.0,
        stage: int = 0,
        since: int = 0,
        tree: Tree = NO_TREE,
        out: Ints = _NOTHING,
        cut: Part | None = None,
    ) -> int:
        def run(part: Part) -> int:
            return sweeps.run(part, cut or part, self._space, self._settings, tree, job, size, stage, since, out, _ALL)

        is_long = self.part.counts[TRIANGLES] > _LONG_JOB  # so it must not keep the main thread from Ctrl-C
        return run_tasks(run, [self.part], "remeshing")[0] if is_long else run(self.part)
