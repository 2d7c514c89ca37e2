"""From the grid's slivers to an economical mesh within tolerance, for one part.

Coarsen as far as the surface's normals allow; move the vertices onto it; split until it is close enough; then remove
whatever is not needed. Most of the final triangles are thus made directly, and never merged away.
"""

import math
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from ....csg.facets.mending.faults import Fault
from ....csg.facets.triangles import MAX_TRIANGLES, check_count
from ....csg.program import workspace
from ....primitives.packing import Packed
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.memory import check_triangles
from ....runtime.pool import run_tasks
from ..part import STALE, Counts, Deviation, Links, Part, Vertex, compacted, empty_part, living_faces
from ..settings import AIM, Mark, Settings
from . import passes, quartering
from .collapsing import Stage
from .collisions import NO_OBSTACLES, obstacles_of
from .elementary import Task

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

DOMINANT = 0.6  # of the mesh: the sweeps over so large a part are shared between threads
_WORTH_SHARING = 1000  # collapses in a sweep
# More tasks keep more threads busy, but no edge at a border between their patches can be collapsed in that sweep.
_VERTICES_A_TASK, _MOST_TASKS = 10_000, 16
_LONG_JOB = 200_000  # triangles: a pass over more must not keep the main thread from Ctrl-C
_PREDICTABLE = 200_000  # triangles: from so many on, one level's growth foretells the final count
_SPARE = 64  # splits that a part has room for, beyond those that are expected
_MOST_GROWTH = 12  # in one level of refinement, which needs about four
_SHORT_EDGES = (0.45, 1.0)  # cells, sweep by sweep; short edges go first, which keeps the triangles even
_ANY_EDGES = (math.inf,) * 40  # at most so many sweeps; they stop when nothing more goes
_SAMPLING_ROUNDS = 8  # at most; each samples the triangles that the last one changed
_TIGHTENING = 2.5  # a crossing triangle must lose more than half its error, which takes about one split
_LEAST_SAG = 1 / 256  # of the tolerance: a flatter triangle does not cross because of its sag


class Remesher:
    """Holds a part while it is worked on."""

    def __init__(self, part: Part, packed: Packed, settings: Settings, fraction: float) -> None:
        """`fraction` is how much of the whole mesh the part is."""
        self.part, self.packed, self._settings, self._fraction = part, packed, settings, fraction
        self.stranded = np.empty((0, Vertex.width))  # the free vertices that could not be moved onto their surfaces
        self._space = workspace(packed, 0)

    def remesh(self) -> "Remesher":
        self._run_with_room(passes.split_double_edges)
        self._collapse(Stage.COARSENING, _SHORT_EDGES)
        self._snap()
        self._refine_faces(math.inf)  # which only unfolds
        self._collapse(Stage.COARSENING, _ANY_EDGES)
        self._refine_in_levels()
        self._collapse(Stage.FINISHING, _ANY_EDGES)
        self._finish()
        return self

    def tightened(self, faults: Ints) -> tuple["Remesher", Bools]:
        """A copy whose crossing triangles are nearer to their surfaces; and its vertices that must be checked again."""
        copy = Remesher(compacted(self.part, _SPARE), self.packed, self._settings, self._fraction)
        copy.stranded, part, tolerance = self.stranded, copy.part, self._settings.tolerance
        Counts.columns(part.counts).clock += 1
        since = Links.columns(part.links).changed[part.faces[faults != Fault.SOUND]] = part.clock
        crossing = np.flatnonzero(faults == Fault.CROSSING)
        corners, allowances = part.faces[crossing], Vertex.columns(part.vertices).allowance
        ratios = Deviation.columns(part.deviations).ratio
        errors = ratios[crossing] * np.minimum(allowances[corners].min(axis=1), AIM * tolerance)
        is_curved = errors > _LEAST_SAG * tolerance
        np.minimum.at(allowances, corners[is_curved], errors[is_curved, None] / _TIGHTENING)
        ratios[crossing] = STALE
        copy._finish()
        return copy, Links.columns(copy.part.links).changed[: copy.part.vertex_count] >= since

    def errors(self) -> Floats:
        """Each triangle's distance from its surface; the tolerance, in rough cells."""
        errors = np.empty(self.part.face_count)
        self._run(passes.measure_errors, errors, True)
        return errors

    def sags(self) -> Floats:
        """The step from each triangle's centroid to its surface; zero in rough cells."""
        sags = np.zeros((self.part.face_count, 3))
        self._run(passes.measure_sags, sags)
        return sags

    def outliers(self) -> Bools:
        """For each triangle, whether it is further than the tolerance from its surface."""
        errors = np.empty(self.part.face_count)
        self._run(passes.measure_errors, errors, False)
        return ~(errors <= self._settings.tolerance)

    def _snap(self) -> None:
        self.part = compacted(self.part, _SPARE)
        is_stranded = np.zeros(self.part.vertex_count, bool)
        self._run(passes.snap_vertices, is_stranded)
        self.stranded = self.part.vertices[np.flatnonzero(is_stranded)]

    def _refine_in_levels(self) -> None:
        """Each level quarters the error, which keeps the triangles even."""
        self.part = compacted(self.part, _SPARE)
        levels = self._run(passes.count_levels)
        for level in range(levels, -1, -1):
            scale, before = 4.0**level, living_faces(self.part)
            # The solid's edges lead, so that strips stay long, and no vertex is put between a chord and its curve.
            self._refine_features(max(scale / 2, 1.0))
            if level < levels:
                self._refine_faces(4 * scale)
                self._quarter(scale)
            self._refine_faces(scale)
            now = living_faces(self.part)
            if now / self._fraction > _PREDICTABLE:
                expected = now / self._fraction * min(now / before, 4) ** level
                if expected > MAX_TRIANGLES:
                    check_count(expected)
                check_triangles(expected - now / self._fraction)

    def _quarter(self, scale: float) -> None:
        count = living_faces(self.part)
        self.part = compacted(self.part, vertices=2 * count + _SPARE)
        middles = np.full(3 * count, quartering.UNCUT, np.int32)
        if added := self._run(quartering.place_middles, scale, middles):
            cut = empty_part(count + 2 * added + count // 2 + _SPARE, 0)._replace(
                vertices=self.part.vertices,
                links=self.part.links,
                counts=Counts.packed((), np.int64, vertices=self.part.vertex_count, clock=self.part.clock),
            )
            self._run(quartering.cut_at_middles, middles, self._task()._replace(part=cut))
            self.part = cut

    def _finish(self) -> None:
        """Make good what the last collapses spoiled, and what samples of a general primitive show."""
        unsampled = 0  # the clock from which changes have not been sampled
        for _ in range(_SAMPLING_ROUNDS):
            self._refine_features(1.0)
            self._refine_faces(1.0)
            since, unsampled = unsampled, self.part.clock + 1
            if not self._run_with_room(passes.refine_by_samples, since):
                break
        if not self.part.is_alive.all():
            self.part = compacted(self.part)

    def _collapse(self, stage: Stage, lengths: tuple[float, ...]) -> None:
        """Sweep once for each of these greatest lengths, in cells, or until nothing more goes."""
        fragile = Mark.GUARDED | Mark.ROUGH | Mark.TOUCHING if stage == Stage.FINISHING else Mark.GUARDED
        # Flips would leave a tree of obstacles behind, so sweeps with one take turns with sweeps that flip.
        turns = 2 if (self.part.marks & int(fragile)).any() else 1
        since, idle_sweeps, removed = 1, 0, self.part.vertex_count // 2
        for sweep, most_cells in enumerate(lengths):
            is_guarded = turns == 2 and (most_cells < math.inf or sweep % 2 == 0)
            is_shared = self._fraction > DOMINANT and not is_guarded and removed > _WORTH_SHARING
            Counts.columns(self.part.counts).clock += 1
            if is_shared:
                removed = self._collapse_in_patches(sweep, most_cells, stage, since)
            else:
                obstacles = obstacles_of(self.part) if is_guarded else NO_OBSTACLES
                removed = self._run(passes.collapse_edges, obstacles, most_cells, int(stage), since)
            if most_cells == math.inf:
                since = self.part.clock + 1 - turns
                idle_sweeps = 0 if removed or is_shared else idle_sweeps + 1
            if idle_sweeps == turns:
                break
            if removed > self.part.vertex_count // 8 > 500:  # so many gaps slow a large part's sweeps
                self.part = compacted(self.part)

    def _collapse_in_patches(self, sweep: int, most_cells: float, stage: Stage, since: int) -> int:
        """Vertices are in the grid's order, so a range of them is a patch. The borders move with each sweep."""

        def collapse_patch(owned: list[int]) -> int:
            task = self._task()._replace(space=workspace(self.packed, 0), first=owned[0], end=owned[1])
            return passes.collapse_edges(task, NO_OBSTACLES, most_cells, int(stage), since)

        count = self.part.vertex_count
        patches = min(2 + count // (2 * _VERTICES_A_TASK) * 2, _MOST_TASKS) + sweep % 2
        cuts = np.linspace(0, count, patches + 1).astype(np.int64)
        return sum(run_tasks(collapse_patch, np.c_[cuts[:-1], cuts[1:]].tolist(), "remeshing"))

    def _refine_features(self, scale: float) -> None:
        self._run_with_room(passes.refine_features, NO_OBSTACLES, scale)

    def _refine_faces(self, scale: float) -> None:
        self._run_with_room(passes.refine_faces, NO_OBSTACLES, scale, growth=1.5)

    def _run_with_room(self, work: Callable[..., int], *args: object, growth: float = 0.5) -> bool:
        """Run a pass, adding room for `growth` splits a triangle whenever it is full. Says whether it reported any."""
        has_grown, most = False, _MOST_GROWTH * (living_faces(self.part) + 200)
        while (splits := self._run(work, *args)) == passes.NO_ROOM:
            count = living_faces(self.part)
            if count > most:  # it is not converging, which the check will report
                return False
            self.part, has_grown = compacted(self.part, _SPARE + int(growth * count)), True
        return has_grown or splits > 0

    def _run(
        self, work: Callable[Concatenate[Task, Arguments], Result], /, *args: Arguments.args, **named: Arguments.kwargs
    ) -> Result:
        if self.part.face_count <= _LONG_JOB:
            return work(self._task(), *args, **named)
        return run_tasks(lambda task: work(task, *args, **named), [self._task()], "remeshing")[0]

    def _task(self) -> Task:
        room = len(self.part.links)
        return Task(self.part, self._space, self._settings, np.zeros(room + 1, np.int32), 0, room)
