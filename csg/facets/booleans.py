"""Booleans of facets, by manifold3d. Operands whose boxes are apart go to it as one mesh, or not at all."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from manifold3d import ExecutionContext, Manifold, Mesh64, OpType

from ...runtime.arrays import Bools, Floats, Ints
from .box_pairs import overlapping
from .mending.faults import NOISE
from .triangles import NOTHING, Facets, joined, polyhedron
from .vector_arrays import box_of, largest_coordinate, longest_side, run_starts

# manifold3d takes faces for coincident if they are within about a fiftieth of its precision, by trial. This much,
# over the largest coordinate, covers the rounding of a few transforms.
_PRECISION = 1e-11
# That precision is relative to the largest coordinate, so operands more than this many sizes from the origin are
# brought to it. They keep the rounding that they had where they were, for which some 450 units in the last place allow.
_FAR, _FAR_PRECISION = 64, 1e-13
_COARSEST_PRECISION = 1e-3  # of one operand, so that a speck beside a large part is not collapsed
_LONG_BOOLEAN = 50_000  # triangles; a smaller Boolean ends before Ctrl-C is missed
_CUTS_PER_FACE = 60  # a pegboard of 4,356 blind holes is slowest without a limit, and one of 441 with a lower one
_WELD = 16 * NOISE  # of the largest coordinate: the rounding of both ends of an edge, through a chain of Booleans

Meanwhile: TypeAlias = Callable[[], None] | None  # work to do while a long Boolean runs, which leaves a core idle


class Operands(NamedTuple):
    """The operands of one Boolean, side by side in one mesh."""

    facets: Facets
    owners: Ints  # each face's operand
    boxes: Floats  # (operands, 6): each one's lower corner, then its upper one

    def of(self, chosen: Bools) -> Facets:
        """The facets of the chosen operands."""
        return self.facets if chosen.all() else self.facets.only(chosen[self.owners])

    def grown_boxes(self, margin: float) -> Floats:
        grown: Floats = self.boxes + np.repeat([-margin, margin], 3)
        return grown


def operands_of(groups: Sequence[tuple[Facets, int]]) -> Operands:
    """Gather meshes that each hold so many operands of equal size, one after another. None may be empty."""
    whole = joined([facets for facets, _ in groups])
    sizes = [(len(facets.vertices) // count, len(facets.faces) // count) for facets, count in groups]
    vertex_counts, face_counts = np.repeat(sizes, [count for _, count in groups], axis=0).T
    firsts = run_starts(vertex_counts)
    columns = np.ascontiguousarray(whole.vertices.T)
    boxes = np.concatenate([each.reduceat(columns, firsts, axis=1) for each in (np.minimum, np.maximum)]).T
    return Operands(whole, np.arange(len(face_counts)).repeat(face_counts), np.ascontiguousarray(boxes))


def separate_operands(pieces: Sequence[Facets]) -> Operands:
    """Gather meshes that are one operand each."""
    return operands_of([(each, 1) for each in pieces])


def operands_on_one_table(pieces: Sequence[Facets]) -> Operands:
    """Gather meshes that share their table of surfaces, so that each of those stays one sheet where they meet."""
    operands = separate_operands([each._replace(surfaces=each.surfaces[:1]) for each in pieces])
    labels = np.concatenate([each.labels for each in pieces])
    return operands._replace(facets=operands.facets._replace(labels=labels, surfaces=pieces[0].surfaces))


def nearly_meeting(operands: Operands) -> Ints:
    """The pairs of operands whose true solids' boxes may meet."""
    return overlapping(operands.grown_boxes(float(operands.facets.surfaces["error"].max())))


def united(operands: Operands, meanwhile: Meanwhile = None) -> Facets:
    """The union. If no two operands meet, it is `operands.facets` itself."""
    engine = _Engine(operands, meanwhile)
    pairs = engine.neighbours()
    if len(pairs) == 0:
        return operands.facets
    is_met = np.zeros(len(operands.boxes), bool)
    is_met[pairs] = True
    merged = engine.facets(Manifold.batch_boolean(engine.batches(is_met, pairs), OpType.Add))
    if is_met.all():
        return merged
    alone = operands.of(~is_met)
    vertices, faces = np.r_[merged.vertices, alone.vertices], np.r_[merged.faces, alone.faces + len(merged.vertices)]
    return Facets(vertices, faces, np.r_[merged.labels, alone.labels], merged.surfaces)


def intersected(operands: Operands, is_cut: Bools, meanwhile: Meanwhile = None) -> Facets:
    """What is in every operand that is not a cut, and in none that is."""
    lowers, uppers = np.hsplit(operands.boxes, 2)
    lower = lowers[~is_cut].max(axis=0)
    upper = uppers[~is_cut].min(axis=0)
    if (lower >= upper).any():
        return NOTHING
    is_cutting = is_cut & (lowers < upper).all(axis=1) & (uppers > lower).all(axis=1)
    kept = [operands.of(np.arange(len(is_cut)) == operand) for operand in np.flatnonzero(~is_cut)]
    if len(kept) == 1 and not is_cutting.any():
        return kept[0]
    engine = _Engine(operands, meanwhile)
    cuts = engine.batches(is_cutting, engine.neighbours())
    common = Manifold.batch_boolean(list(map(engine.solid, kept)), OpType.Intersect)
    if (count := np.count_nonzero(is_cutting)) > _CUTS_PER_FACE * sum(len(each.faces) for each in kept):
        # manifold3d's time for one triangle grows as the square of the holes in it. Tidying removes the extra edges.
        common = common.refine(math.ceil(math.sqrt(count / _CUTS_PER_FACE)))
    return engine.facets(Manifold.batch_boolean([common, *cuts], OpType.Subtract))


def first_less_others(operands: Operands) -> Facets:
    return intersected(operands, np.arange(len(operands.boxes)) > 0)


def common_to_all(operands: Operands) -> Facets:
    return intersected(operands, np.zeros(len(operands.boxes), bool))


def exclusive(operands: Operands) -> Facets:
    """What is in an odd number of the operands."""
    engine = _Engine(operands)
    odd, *others = engine.batches(np.ones(len(operands.boxes), bool), engine.neighbours())
    for other in others:
        odd = (odd - other) + (other - odd)
    return engine.facets(odd)


def weld_distance(facets: Facets) -> float:
    """How far apart rounding may have left two vertices that Booleans should have made one."""
    return _WELD * largest_coordinate(facets.vertices)


def manifold_of(facets: Facets) -> Manifold:
    return Manifold(Mesh64(np.ascontiguousarray(facets.vertices), _unsigned(facets.faces)))


def polyhedron_of(solid: Manifold) -> Facets:
    mesh = solid.to_mesh64()
    return polyhedron(*_arrays_of(mesh)) if len(mesh.tri_verts) else NOTHING


class Enclosure:
    """Tells which points are inside a closed mesh."""

    def __init__(self, facets: Facets) -> None:
        self._solid = manifold_of(facets)

    def holds(self, points: Floats) -> Bools:
        is_inside: Bools = np.array(self._solid.winding_number(np.ascontiguousarray(points)), int) != 0
        return is_inside


def evaluate_interruptibly(solid: Manifold, meanwhile: Meanwhile = None) -> None:
    """Do a solid's pending Booleans on another thread, so that this one can do other work, and take Ctrl-C."""
    context = ExecutionContext()
    with ThreadPoolExecutor(1, "berncsg-boolean") as worker:
        try:
            running = worker.submit(solid.with_context(context).status)
            if meanwhile:
                meanwhile()
            running.result()
        except BaseException:
            context.cancel()
            raise


class _Engine:
    """Carries operands to manifold3d and back, with each face's label as its face ID."""

    def __init__(self, operands: Operands, meanwhile: Meanwhile = None) -> None:
        self._operands = operands
        self._meanwhile = meanwhile
        box = box_of(operands.boxes.reshape(-1, 3))
        far = _FAR * longest_side(box)
        magnitude = largest_coordinate(box)
        self._center = box.mean(axis=0) if magnitude > far else None
        self._precision = max(_PRECISION * min(magnitude, far), _FAR_PRECISION * magnitude)  # as a length

    def neighbours(self) -> Ints:
        """The pairs of operands whose boxes meet."""
        return overlapping(self._operands.grown_boxes(self._precision))

    def solid(self, facets: Facets) -> Manifold:
        vertices = facets.vertices if self._center is None else facets.vertices - self._center
        mesh = Mesh64(np.ascontiguousarray(vertices), _unsigned(facets.faces), face_id=_unsigned(facets.labels))
        return Manifold(mesh).with_precision(min(self._precision / largest_coordinate(vertices), _COARSEST_PRECISION))

    def batches(self, chosen: Bools, neighbours: Ints) -> list[Manifold]:
        """The chosen operands as a few solids, in each of which no two are neighbours."""
        colors = _greedy_colors(len(chosen), neighbours[chosen[neighbours].all(axis=1)])
        batches = np.where(chosen, colors, -1)
        return [self.solid(self._operands.of(batches == batch)) for batch in range(batches.max() + 1)]

    def facets(self, solid: Manifold) -> Facets:
        if len(self._operands.owners) > _LONG_BOOLEAN:
            evaluate_interruptibly(solid, self._meanwhile)
        mesh = solid.to_mesh64()
        vertices, faces = _arrays_of(mesh)
        if self._center is not None:
            vertices += self._center
        return Facets(vertices, faces, np.array(mesh.face_id).view(np.int64), self._operands.facets.surfaces)


def _greedy_colors(count: int, pairs: Ints) -> list[int]:
    """For each item in turn, the least number that no earlier item which it is paired with has."""
    pairs = np.sort(pairs, axis=1)
    earlier, later = pairs[np.argsort(pairs[:, 1], kind="stable")].T
    items, starts = np.unique(later, return_index=True)
    colors = [0] * count
    neighbours = earlier.tolist()
    for item, (start, end) in zip(items.tolist(), pairwise([*starts.tolist(), len(pairs)]), strict=True):
        used = {colors[each] for each in neighbours[start:end]}
        colors[item] = next(color for color in range(len(used) + 1) if color not in used)
    return colors


def _unsigned(numbers: Ints) -> Any:
    return np.ascontiguousarray(numbers).view(np.uint64)


def _arrays_of(mesh: Mesh64) -> tuple[Floats, Ints]:
    return np.array(mesh.vert_properties).reshape(-1, 3), np.array(mesh.tri_verts).view(np.int64).reshape(-1, 3)
