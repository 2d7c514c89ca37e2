"""Booleans of facets, by manifold3d. Operands whose boxes are apart go to it as one mesh, or not at all."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeAlias

import numpy as np
from manifold3d import ExecutionContext, Manifold, Mesh64, OpType

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from .box_pairs import overlapping
from .triangles import NOTHING, Facets, joined

# manifold3d takes faces for coincident if they are within about a fiftieth of its precision, by trial. This much,
# over the largest coordinate, covers the rounding of a few transforms.
PRECISION = 1e-11
_LONG_BOOLEAN = 50_000  # triangles; a smaller Boolean ends before Ctrl-C is missed
_CUTS_A_FACE = 60  # a pegboard of 4,356 blind holes is slowest without a limit, and one of 441 with a lower one

Meanwhile: TypeAlias = Callable[[], None] | None  # work to do while a long Boolean runs, which leaves a core idle


class Operands(NamedTuple):
    """The operands of one Boolean, side by side in one mesh."""

    facets: Facets
    owners: Ints  # each face's operand
    boxes: Floats  # each operand's two corners, as a row of six

    def of(self, chosen: Bools) -> Facets:
        return self.facets if chosen.all() else self.facets.only(chosen[self.owners])


def operands_of(groups: Sequence[tuple[Facets, int]]) -> Operands:
    """Each mesh holds so many operands of equal size, one after another. None is empty."""
    whole, repeats = joined([facets for facets, _ in groups]), [count for _, count in groups]
    sizes = np.repeat(
        [(len(facets.vertices) // count, len(facets.faces) // count) for facets, count in groups], repeats, 0
    )
    firsts, columns = np.cumsum(sizes[:, 0]) - sizes[:, 0], np.ascontiguousarray(whole.vertices.T)
    boxes = np.concatenate([each.reduceat(columns, firsts, axis=1) for each in (np.minimum, np.maximum)]).T
    return Operands(whole, np.arange(len(sizes)).repeat(sizes[:, 1]), np.ascontiguousarray(boxes))


class _Engine:
    """Carries a pile's meshes to manifold3d and back, with each face's label as its face ID."""

    def __init__(self, pile: Operands, meanwhile: Meanwhile = None) -> None:
        self._pile, self._meanwhile, corners = pile, meanwhile, pile.boxes.reshape(-1, 3)
        lower, upper = corners.min(axis=0), corners.max(axis=0)
        size, reach = float((upper - lower).max()), float(np.abs(corners).max())
        # Its precision is relative to the largest coordinate, so a distant pile is brought to the origin.
        self._center = (lower + upper) / 2 if reach > 64 * size else None
        self._margin = max(PRECISION * min(reach, 64 * size), 1e-13 * reach)

    def neighbours(self) -> Ints:
        return overlapping(self._pile.boxes + np.repeat([-self._margin, self._margin], 3))

    def solid(self, facets: Facets) -> Manifold:
        vertices = facets.vertices if self._center is None else facets.vertices - self._center
        faces, labels = (np.ascontiguousarray(each).view(np.uint64) for each in (facets.faces, facets.labels))
        solid = Manifold(Mesh64(np.ascontiguousarray(vertices), faces, face_id=labels))
        return solid.with_precision(min(self._margin / float(np.abs(vertices).max()), 1e-3))

    def batches(self, chosen: Bools, pairs: Ints) -> list[Manifold]:
        """As few solids as a greedy colouring finds, in each of which no two operands' boxes meet."""
        pairs = np.sort(pairs[chosen[pairs].all(axis=1)], axis=1)
        pairs = pairs[np.argsort(pairs[:, 1], kind="stable")]
        later, starts = np.unique(pairs[:, 1], return_index=True)
        colors, earlier = [0] * len(chosen), pairs[:, 0].tolist()
        for operand, start, end in zip(
            later.tolist(), starts.tolist(), [*starts[1:].tolist(), len(pairs)], strict=False
        ):
            used = {colors[each] for each in earlier[start:end]}
            colors[operand] = next(color for color in range(len(used) + 1) if color not in used)
        batch_of = np.where(chosen, colors, -1)
        return [self.solid(self._pile.of(batch_of == color)) for color in range(batch_of.max() + 1)]

    def facets(self, solid: Manifold) -> Facets:
        if len(self._pile.owners) > _LONG_BOOLEAN:
            evaluate_interruptibly(solid, self._meanwhile)
        mesh = solid.to_mesh64()
        vertices = np.array(mesh.vert_properties).reshape(-1, 3)
        faces, labels = (np.array(each).view(np.int64) for each in (mesh.tri_verts, mesh.face_id))
        vertices = vertices if self._center is None else vertices + self._center
        return Facets(vertices, faces.reshape(-1, 3), labels, self._pile.facets.surfaces)


def evaluate_interruptibly(solid: Manifold, meanwhile: Meanwhile = None) -> None:
    """On another thread, so that this one can do other work, take Ctrl-C and cancel it."""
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


def nearly_meeting(pile: Operands) -> Ints:
    """The pairs of operands whose true solids' boxes may meet."""
    error = float(pile.facets.surfaces["error"].max())
    return overlapping(pile.boxes + np.repeat([-error, error], 3))


def united(pile: Operands, meanwhile: Meanwhile = None) -> Facets:
    engine = _Engine(pile, meanwhile)
    pairs, is_met = engine.neighbours(), np.zeros(len(pile.boxes), bool)
    if len(pairs) == 0:
        return pile.facets
    is_met[pairs] = True
    merged = engine.facets(Manifold.batch_boolean(engine.batches(is_met, pairs), OpType.Add))
    return merged if is_met.all() else _beside(merged, pile.of(~is_met))


def _beside(first: Facets, second: Facets) -> Facets:
    """For two with one table of surfaces."""
    faces = np.concatenate([first.faces, second.faces + len(first.vertices)])
    return Facets(np.r_[first.vertices, second.vertices], faces, np.r_[first.labels, second.labels], first.surfaces)


def intersected(pile: Operands, is_cut: Bools, meanwhile: Meanwhile = None) -> Facets:
    """What is in every operand that is not a cut, and in none that is."""
    boxes = pile.boxes
    lower, upper = boxes[~is_cut, :3].max(axis=0), boxes[~is_cut, 3:].min(axis=0)
    if (lower >= upper).any():
        return NOTHING
    is_cutting = is_cut & (boxes[:, :3] < upper).all(axis=1) & (boxes[:, 3:] > lower).all(axis=1)
    kept = [pile.of(np.arange(len(boxes)) == operand) for operand in np.flatnonzero(~is_cut)]
    if len(kept) == 1 and not is_cutting.any():
        return kept[0]
    engine = _Engine(pile, meanwhile)
    cuts = engine.batches(is_cutting, engine.neighbours())
    common = Manifold.batch_boolean(list(map(engine.solid, kept)), OpType.Intersect)
    if (count := np.count_nonzero(is_cutting)) > _CUTS_A_FACE * sum(len(each.faces) for each in kept):
        # manifold3d's time for one triangle grows as the square of the holes in it. Tidying removes the extra edges.
        common = common.refine(math.ceil(math.sqrt(count / _CUTS_A_FACE)))
    return engine.facets(Manifold.batch_boolean([common, *cuts], OpType.Subtract))


def exclusive(pile: Operands) -> Facets:
    """What is in an odd number of the operands."""
    engine = _Engine(pile)
    odd, *others = engine.batches(np.ones(len(pile.boxes), bool), engine.neighbours())
    for other in others:
        odd = (odd - other) + (other - odd)
    return engine.facets(odd)


def solid_of(facets: Facets) -> Manifold:
    return Manifold(Mesh64(np.ascontiguousarray(facets.vertices), np.ascontiguousarray(facets.faces).view(np.uint64)))


class Enclosure:
    """Tells which points are inside a closed mesh."""

    def __init__(self, facets: Facets) -> None:
        self._solid = solid_of(facets)

    def holds(self, points: Floats) -> Bools:
        is_inside: Bools = np.array(self._solid.winding_number(np.ascontiguousarray(points)), int) != 0
        return is_inside


def hull_of(points: Floats) -> tuple[Floats, Ints]:
    """The vertices and faces of the convex hull."""
    mesh = Manifold.hull_points(points).to_mesh64()
    if len(mesh.tri_verts) == 0:
        raise Error("The points of a hull must span a volume: at least four, and not all in one plane.")
    return np.array(mesh.vert_properties), np.array(mesh.tri_verts).view(np.int64)


Pile = Operands  # OLD
