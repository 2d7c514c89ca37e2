"""A closed triangle mesh as a primitive: the signed distance to it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.arithmetic import TINY, Pair, multiply
from ...intervals.boxes import Affine
from ...intervals.taylor_models import TaylorModel, set_range
from ...intervals.vectors import Vector, along, dot, length, load, minus, scaled, store, times
from ...runtime.arrays import Floats, Ints, Pointer, stack_floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..base import Kernels, Payload, Primitive
from ..box_fractions import ModelWithFraction
from ..box_trees import distances_between
from ..directions import turned_component
from ..generic import by_mean_value, past_root, segment_of
from ..packing import Packer
from ..queries import (
    ModelQuery,
    Wanted,
    box_of,
    center_and_half,
    column,
    memo_of,
    payload_of,
    set_column,
    set_slope_range,
    set_value_range,
    value_at,
)
from .box_contents import enclose_by_slab, fraction_inside
from .nearest import ANY_TURN, nearest, tangent_gaps, turn_within
from .rays import encloses, first_hit
from .touching import may_touch_any, normals_in
from .tree import QUERY_ROUNDING, Tree, node_of, packed_tree, triangle_of

MAX_TRIANGLES = 20_000_000
_SMALLEST, _LARGEST = 1e-70, 1e70  # a mesh's size; the fourth power of a length must stay in float64's range

_CLEAR = 1.5  # radii from the surface; any nearer, the gradient's turn in a box is too wide to be worth finding
_MAX_VARIANCE = 0.9  # of unit normals; as it nears 1 their mean may vanish, and says nothing of its direction
_NORMAL_ROUNDING = 1e-9  # `area_vectors` leaves each normal right to 1e-14
_GRADIENT_MARGIN = 1e-6  # a gradient at the centre that is further outside its range shows that the mesh crosses itself
_LEAST_COSINE = 1e-6  # a ray that skims a triangle is followed no further past its hit than one at this angle


class _Memo(Record):
    """What the last search found: a ball that holds no surface, so that the next point near it needs no ray."""

    triangle: int
    radius: float
    sign: float  # within the ball; 0 before the first search
    center: Vector


@inlined
def _tree_of(record: Pointer) -> Tree:
    return Tree.at(payload_of(record))


@inner
def _distance(record: Pointer, work: Pointer, point: Vector) -> tuple[float, Vector]:
    """The signed distance and its gradient."""
    tree, memo = _tree_of(record), _Memo.at(memo_of(record, work))
    index, step = nearest(tree, point, memo.triangle)
    distance = length(step)
    # Two empty balls that overlap are on one side of the surface.
    if length(minus(point, memo.center)) >= memo.radius + distance - 2 * tree.rounding or not memo.sign:
        memo.sign = -1.0 if encloses(tree, point, step) else 1.0
    memo.triangle, memo.center = index, point
    if distance > tree.rounding:
        memo.radius = distance
        return memo.sign * distance, times(step, memo.sign / distance)
    memo.radius = -math.inf
    return memo.sign * distance, triangle_of(tree, index).normal


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _distance(record, work, column(points, 0, i, count))[0]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i], gradient = _distance(record, work, column(points, 0, i, count))
        set_column(out, 1, i, count, gradient)


@inlined
def _radius(tree: Tree, center: Vector, half: Vector) -> float:
    """How much the distance in a box may differ from that at its centre, with rounding."""
    radius = length(half)
    return radius + tree.rounding + QUERY_ROUNDING * (radius + length(center))


@inlined
def _range_by_search(record: Pointer, work: Pointer, center: Vector, half: Vector) -> Pair:
    tree = _tree_of(record)
    radius = _radius(tree, center, half)
    if may_touch_any(tree, center, half):
        return -2 * radius, 2 * radius
    value = _distance(record, work, center)[0]
    if value > 0.0:
        return max(value - radius, TINY), value + radius
    return value - radius, min(value + radius, -TINY)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    root = node_of(_tree_of(record), 0)
    for i in range(count):
        lo, hi = distances_between(root, *box_of(boxes, i, count))
        if not lo > 0.0:
            lo, hi = _range_by_search(record, work, *center_and_half(boxes, i, count))
        set_value_range(out, i, count, (lo, hi))


@inlined
def _crossing(record: Pointer, work: Pointer, origin: Vector, direction: Vector, span: Pair) -> float:
    """The first hit past which the side has changed. A ray may also touch the mesh, or run along it."""
    tree, (start, end) = _tree_of(record), span
    rounding = 4 * (tree.rounding + QUERY_ROUNDING * length(origin)) / length(direction)  # 4 of `first_hit`'s margins
    hit, index = first_hit(tree, origin, direction, (start - rounding, end + rounding))
    starts_inside = index >= 0 and value_at(record, work, along(origin, direction, start)) <= 0.0
    while index >= 0:
        _Memo.at(memo_of(record, work)).triangle = index
        cosine = abs(dot(direction, triangle_of(tree, index).normal)) / length(direction)
        near = max(hit, start)
        past_hit = min(near, end), min(near + rounding / max(cosine, _LEAST_COSINE), end)
        crossing = past_root(record, work, (origin, direction), past_hit, starts_inside)
        if crossing < math.inf:
            return crossing
        hit, index = first_hit(tree, origin, direction, (hit, end + rounding))
    return math.inf


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        (origin, direction), span = segment_of(segments, i, count)
        out[i] = _crossing(record, work, origin, direction, span)


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    tree, query, out = _tree_of(record), ModelQuery.at(inputs), TaylorModel.at(outputs)
    center, half = query.center, query.half
    if query.wanted != Wanted.VALUE:
        enclose_by_slab(tree, center, half, out)
        if query.wanted == Wanted.FRACTION and out.error < math.inf:
            filled = ModelWithFraction.at(outputs)
            filled.fraction, filled.fraction_error = fraction_inside(tree, center, half, out)
        return
    value, gradient = _distance(record, work, center)
    if not abs(value) > _radius(tree, center, half):
        by_mean_value(record, work, inputs, outputs)
        return
    fall, rise = tangent_gaps(tree, center, half, _Memo.at(memo_of(record, work)).triangle, times(gradient, value))
    lo, hi = (value - fall, value + rise) if value > 0.0 else (value - rise, value + fall)
    # Each step is right to a few dozen roundings of the coordinates, and so is its direction times a shorter length.
    rounding = tree.rounding + 10 * QUERY_ROUNDING * length(center)
    set_range((lo - rounding, hi + rounding), out)
    store(out.linear, 0, scaled(gradient, half))


@inner
def _narrow(tree: Tree, center: Vector, half: Vector, values: Pair, lower: Pointer, upper: Pointer) -> bool:
    """Given bounds on the gradient in a box, find better ones from the triangles that its points can be nearest to.

    A gradient is a mean of those triangles' normals, scaled to unit length. Returns whether they are alike enough.
    """
    feet_center, feet_half = stack_floats(3), stack_floats(3)  # a point's foot is the point, less value times gradient
    for axis in range(3):
        lo, hi = multiply(values, (lower[axis], upper[axis]))
        feet_center[axis], feet_half[axis] = center[axis] - 0.5 * (lo + hi), half[axis] + 0.5 * (hi - lo)
    least, greatest = normals_in(tree, load(feet_center, 0), load(feet_half, 0))
    widths = minus(greatest, least)
    variance = 0.25 * dot(widths, widths)  # a mean of unit vectors has a squared length of 1 less their variance
    if not variance < _MAX_VARIANCE:
        return False
    stretch = (1.0, 1.0 / math.sqrt(1.0 - variance))
    for axis in range(3):
        lo, hi = multiply((least[axis] - _NORMAL_ROUNDING, greatest[axis] + _NORMAL_ROUNDING), stretch)
        lower[axis], upper[axis] = max(lo, lower[axis]), min(hi, upper[axis])
    return True


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    tree, lower, upper = _tree_of(record), stack_floats(3), stack_floats(3)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        value, gradient = _distance(record, work, center)
        radius = _radius(tree, center, half)
        turn, rounds = ANY_TURN, 2
        if abs(value) > _CLEAR * radius:
            turn = turn_within(tree, center, radius, times(gradient, math.copysign(1.0, value)), abs(value))
            rounds = 3  # far from the surface, the box of feet shrinks more with each
        for axis in range(3):
            lower[axis], upper[axis] = turned_component(gradient[axis], turn)
        for _ in range(rounds):
            if not _narrow(tree, center, half, (value - radius, value + radius), lower, upper):
                break
        # Where a mesh passes through itself, its normals may point into the solid.
        is_trusted = True
        for axis in range(3):
            is_trusted &= lower[axis] - _GRADIENT_MARGIN <= gradient[axis] <= upper[axis] + _GRADIENT_MARGIN
        for axis in range(3):
            set_slope_range(out, axis, i, count, (lower[axis], upper[axis]) if is_trusted else (-1.0, 1.0))


def open_edges(faces: Ints) -> Ints:
    """The pairs of vertices that an odd number of triangles join."""
    ends = np.sort(np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()]), axis=1)
    base = int(faces.max()) + 1
    keys, counts = np.unique(ends[ends[:, 0] != ends[:, 1]] @ (base, 1), return_counts=True)
    return np.column_stack(np.divmod(keys[counts % 2 == 1], base))


@dataclass(frozen=True, eq=False)
class MeshSolid(Primitive):
    """The signed distance to a closed mesh, whose faces are anticlockwise seen from outside."""

    vertices: Floats
    faces: Ints

    kind = "mesh"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        vertices, faces = self.vertices, self.faces
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or faces.dtype.kind != "i":
            raise Error("A mesh needs an (n, 3) array of vertices and an (m, 3) array of their indices.")
        if not (0 < len(faces) <= MAX_TRIANGLES and 0 <= faces.min() and faces.max() < len(vertices)):
            raise Error(f"A mesh needs 1 to {MAX_TRIANGLES:,} faces, each of three vertices that it has.")
        if not _SMALLEST < np.abs(vertices).max() < _LARGEST or len(open_edges(faces)):
            raise Error(f"A mesh must be closed, and between {_SMALLEST:g} and {_LARGEST:g} in size.")

    @cached_property
    def _tree(self) -> Floats:
        return packed_tree(self.vertices[self.faces])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._tree, memo=_Memo.width)

    def transformed(self, affine: Affine) -> "MeshSolid":
        """The mesh with its vertices moved, so that its values stay true distances."""
        is_mirrored = np.linalg.det(affine.linear) < 0
        return MeshSolid(affine(self.vertices), self.faces[:, ::-1].copy() if is_mirrored else self.faces)
