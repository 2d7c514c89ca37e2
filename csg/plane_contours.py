"""A set's section in the plane z = 0, as Shapely geometry.

Squares are halved until every primitive left in them is proved to be nearly straight. They are cut into conforming
triangles, on which each primitive is taken as linear. Shapely joins up all the zero lines, and the set is then tested
in each face that they make. So corners between primitives are sharp, and walls between them survive at any thickness.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..intervals.boxes import ROUNDING
from ..intervals.states import SOLID, UNKNOWN
from ..intervals.taylor_models import TaylorModel, flattened, spreads
from ..intervals.vectors import middle
from ..primitives.box_trees import Box
from ..primitives.packing import Packed, pack
from ..primitives.plane import Plane
from ..primitives.quadratics import enclose, method_for
from ..primitives.queries import Wanted, value_at
from ..runtime.arrays import Floats, Ints, at, stack_floats
from ..runtime.errors import warn_unresolved
from ..runtime.kernels import kernel
from .cells import Cells, halved, joined, root_cell
from .facets.vector_arrays import run_items
from .program import ALL_CASES, NO_CASES, Workspace, evaluator_of, record_of, truth_table, workspace
from .scene import Scene
from .tokens import ALWAYS, NEVER, Operator, is_literal, is_negated, is_sheet, operator_token, primitive_of

MAX_CELLS = 150_000

_STEADY = 1 / 8  # a curve in a wider strip than this, for its square, might close up between the corners
_CROWDED = 24  # tokens in a square's program; with more, many lines would be crossed with each other for nothing
_SINGULAR = 2.0**-10  # the fraction of the tolerance down to which a square without a steady slope is halved
_MAX_SINGULAR = 4096  # squares finer than the tolerance that may be halved at once; more lie along a curve
_SMALLEST = 256 * ROUNDING  # of the coordinates; in a smaller square, a model's error would be mostly rounding
_BELOW, _BEYOND = np.array([0.0137035999, 0.0161803399]), 0.0451327412  # margins that keep round numbers off the grid
_LARGEST = 1e150  # stands for an undefined value
_ON_LINE = 1e-7  # a value this small, beside those at its triangle's corners, is a zero that was rounded
_EITHER_SIDE = 1  # the column of a primitive on its own line: inside in one row of a truth table, outside in the rest


class _Membership(IntEnum):
    OUTSIDE = 0
    IN_SOLID = 1
    ON_SHEET = 2


class Contours(NamedTuple):
    region: Any  # Shapely polygons
    curves: Any  # Shapely lines, where sheets cross the plane


@kernel
def _deviations(space: Workspace, methods: Ints, cells: Cells, out: Floats) -> None:
    """For each square, the width of the widest strip that is needed to hold a primitive's curve, over its side."""
    evaluator, model = evaluator_of(space), TaylorModel.at(stack_floats(TaylorModel.width))
    for i in range(len(out)):
        box = Box.row(cells.boxes, i)
        half = 0.5 * (box.upper[0] - box.lower[0])
        square = middle(box.lower, box.upper), (half, half, 0.0)
        for position in range(cells.starts[i], cells.starts[i] + cells.lengths[i]):
            if not is_literal(cells.tokens[position]):
                continue
            primitive = primitive_of(cells.tokens[position])
            record = record_of(evaluator, primitive)
            if not enclose(methods[primitive], record, evaluator.work, square, Wanted.SIGN, model.numbers):
                out[i] = math.inf
                continue
            constant, deviation = flattened(model)
            if abs(constant) <= spreads(model)[0] + deviation:
                out[i] = max(out[i], deviation / math.hypot(model.linear[0], model.linear[1]))


@kernel
def _values(space: Workspace, primitives: Ints, triangles: Floats, out: Floats) -> None:
    """Evaluate one primitive at the corners of each of the `(n, 3, 2)` triangles."""
    evaluator = evaluator_of(space)
    for i in range(len(out)):
        for k in range(3):
            point = (triangles[i, k, 0], triangles[i, k, 1], 0.0)
            value = value_at(record_of(evaluator, primitives[i]), evaluator.work, point)
            out[i, k] = min(max(value, -_LARGEST), _LARGEST)


@kernel
def _memberships(space: Workspace, cells: Cells, values: Floats, out: Ints) -> None:
    """Find the `_Membership` of a point in each cell, given the value there of each of its literals in turn."""
    evaluator, count = evaluator_of(space), 0
    with_sheets = np.empty(len(space.stack), np.int64)  # the program, with the sheets that the point is on made true
    for i in range(len(out)):
        program, length = at(cells.tokens, cells.starts[i]), cells.lengths[i]
        for position in range(length):
            token = with_sheets[position] = program[position]
            if not is_literal(token):
                continue
            if values[count] != 0.0:
                evaluator.states[primitive_of(token)] = ALL_CASES if values[count] < 0.0 else NO_CASES
            else:
                evaluator.states[primitive_of(token)] = _EITHER_SIDE
                if is_sheet(token):
                    with_sheets[position] = NEVER if is_negated(token) else ALWAYS
            count += 1
        if truth_table(evaluator, program, length):
            out[i] = _Membership.IN_SOLID
        elif truth_table(evaluator, at(with_sheets, 0), length):
            out[i] = _Membership.ON_SHEET


def _closed(scene: Scene) -> Ints:
    """The program of the union of the sections just above and just below the plane, so that a face in it counts."""
    level, literals = Plane((0.0, 0.0, 1.0), 0.0, 0.0), is_literal(scene.program)
    signs = np.array([level.compare(each) if isinstance(each, Plane) else 0 for each in scene.primitives], int)
    facing = np.zeros(len(literals), int)
    facing[literals] = signs[primitive_of(scene.program[literals])]
    if not facing.any():
        return scene.program
    sides = []
    for sign in (1, -1):
        is_true = ((facing == sign) | is_sheet(scene.program)) ^ is_negated(scene.program)
        sides.append(np.where(facing == 0, scene.program, np.where(is_true, ALWAYS, NEVER)))
    return np.concatenate([*sides, [operator_token(Operator.OR, 2)]])


def _leaves(scene: Scene, packed: Packed, square: Floats, tolerance: float) -> Cells:
    """Quarter squares until the curves in each are straight enough."""
    methods = np.array([method_for(primitive) for primitive in scene.primitives], np.int64)
    cells, leaves, count = root_cell(packed, _closed(scene), square), [], 0
    side = float(square[1, 0] - square[0, 0])
    least = max(_SINGULAR * tolerance, _SMALLEST * np.abs(square).max())
    while True:
        deviations = np.zeros(len(cells.boxes))
        _deviations(cells.workspace(packed), methods, cells, deviations)
        splits = (deviations > min(tolerance / side, _STEADY)) | ((cells.lengths > _CROWDED) & (side > tolerance))
        room = _MAX_SINGULAR if side < tolerance else (MAX_CELLS - count - (cells.states == UNKNOWN).sum()) / 2
        if splits.sum() > max(room, 0):
            warn_unresolved(
                f"The section was stopped at squares of side {side:.3g}, and may miss what is thinner than they are. "
                "Use a larger tolerance; or, if the surface is singular along a curve here, move the plane a little."
            )
            least = math.inf
        splits &= side > least
        leaves.append(cells.take(~splits))
        if not splits.any():
            return joined(leaves)
        count += int((leaves[-1].states == UNKNOWN).sum())
        cells = cells.take(splits)
        side /= 2
        for axis in (0, 1):
            leaves.append(cells.take(cells.states != UNKNOWN))
            cells = cells.take(cells.states == UNKNOWN)
            cells = halved(packed, cells, np.full(len(cells.boxes), axis))


def _runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For every index in some runs: the number of its run, and the index."""
    owners, ranks = run_items(counts)
    return owners, starts[owners] + ranks


def _fans(boxes: Floats) -> tuple[Ints, Floats]:
    """Triangles from each square's centre to its sides, which break at its neighbours' corners. Owners come first."""
    centers, owners, triangles = (boxes[:, :2] + boxes[:, 3:5]) / 2, [], []
    for fixed, free in ((0, 1), (1, 0)):
        # Complex numbers sort by their real parts first, so the corners on one side are consecutive.
        ends = [[boxes[:, fixed + side] + 1j * boxes[:, free + end] for end in (0, 3)] for side in (0, 3)]
        corners: Any = np.unique(ends)
        points = np.column_stack([corners.real, corners.imag])[:, [fixed, free]]
        for first, last in np.searchsorted(corners, ends):
            squares, places = _runs(first, last - first)
            owners.append(squares)
            triangles.append(np.stack([centers[squares], points[places], points[places + 1]], axis=1))
    return np.concatenate(owners), np.concatenate(triangles)


class _Triangulation:
    """Conforming triangles over some squares, on each of which every primitive is taken as linear."""

    def __init__(self, packed: Packed, cells: Cells) -> None:
        self._packed, self._cells = packed, cells
        self._squares, self._triangles = _fans(cells.boxes)
        self._index = shapely.STRtree(shapely.polygons(self._triangles))

    def _corner_values(self, triangles: Ints) -> tuple[Ints, Floats]:
        """For each literal in each of these triangles: which of them it is in, and its values at the corners."""
        cells = self._cells.take(self._squares[triangles])
        owners, places = _runs(cells.starts, cells.lengths)
        tokens = cells.tokens[places]
        owners, literals = owners[is_literal(tokens)], tokens[is_literal(tokens)]
        values = np.empty((len(owners), 3))
        _values(workspace(self._packed, 0), primitive_of(literals), self._triangles[triangles[owners]], values)
        return owners, values

    def lines(self) -> Any:
        """Every primitive's zero line, broken wherever two cross."""
        owners, values = self._corner_values(np.arange(len(self._triangles)))
        rows, edges = np.nonzero((values <= 0) != np.roll(values <= 0, -1, axis=1))
        # Going from the inside end gives the same point from both triangles at an edge.
        inner, outer = np.where(values[rows, edges] <= 0, [edges, (edges + 1) % 3], [(edges + 1) % 3, edges])
        start, end = self._triangles[owners[rows], inner], self._triangles[owners[rows], outer]
        fractions = values[rows, inner] / (values[rows, inner] - values[rows, outer])
        segments = (start + fractions[:, None] * (end - start)).reshape(-1, 2, 2)
        return shapely.get_parts(shapely.union_all(shapely.linestrings(segments)))

    def memberships(self, points: Any, rounding: float) -> Ints:
        """The `_Membership` of each Shapely point. A point that is in no triangle counts as outside."""
        found, triangles = self._index.query(points, "intersects")
        owners, values = self._corner_values(triangles)
        legs = self._triangles[triangles] - shapely.get_coordinates(points[found])[:, None]
        after, before = np.roll(legs, -1, axis=1), np.roll(legs, 1, axis=1)
        weights = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
        here = (values * (weights / weights.sum(axis=1, keepdims=True))[owners]).sum(axis=1)
        here[np.abs(here) < rounding * np.abs(values).max(axis=1)] = 0
        cells, kinds = self._cells.take(self._squares[triangles]), np.zeros(len(found), np.int64)
        _memberships(cells.workspace(self._packed), cells, here, kinds)
        memberships = np.zeros(len(points), np.int64)
        memberships[found] = kinds
        return memberships


def contours(scene: Scene, extent: Floats, tolerance: float) -> Contours:
    """The section of a scene that lies within `extent`, which is the lower corner and the upper, in x and y."""
    size = float(np.ptp(extent, axis=0).max())
    lower, side = extent[0] - size * _BELOW, size * (1 + _BEYOND)
    square = np.array([[*lower, 0.0], [*(lower + side), 0.0]])
    packed = pack(scene.primitives, square + np.array([[0, 0, -side], [0, 0, side]]) / 2, quadratics=True)
    leaves = _leaves(scene, packed, square, tolerance)
    triangulation = _Triangulation(packed, leaves.take(leaves.states == UNKNOWN))
    lines, rounding = triangulation.lines(), ROUNDING * float(np.abs(square).max())
    faces = shapely.get_parts(shapely.polygonize(lines))
    points = shapely.point_on_surface(faces)
    is_solid = triangulation.memberships(points, 0.0) == _Membership.IN_SOLID
    solids = shapely.box(*leaves.boxes[leaves.states == SOLID][:, [0, 1, 3, 4]].T)
    is_solid[shapely.STRtree(solids).query(points, "intersects")[0]] = True
    parts = shapely.get_parts(shapely.union_all(faces[is_solid]))
    region = shapely.MultiPolygon(list(parts[shapely.area(parts) > rounding * shapely.length(parts)]))  # no slivers
    curves = shapely.MultiLineString()
    if is_sheet(scene.program).any():
        middles = shapely.centroid(lines)
        is_curve = triangulation.memberships(middles, _ON_LINE) == _Membership.ON_SHEET
        curves = shapely.line_merge(shapely.multilinestrings(lines[is_curve & (shapely.length(lines) > 0)]))
    return Contours(shapely.simplify(region, rounding), shapely.simplify(curves, rounding))
