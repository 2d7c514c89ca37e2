"""A closed triangle mesh as a primitive: the signed distance to it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals import arithmetic
from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import TINY
from ...intervals.boxes import Affine
from ...intervals.vectors import Vector, along, dot, length, load, middle, minus, store, times
from ...runtime.arrays import Floats, Ints, Pointer, stack_floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload, Primitive
from ..box_trees import distances_between
from ..directions import turned_component
from ..generic import by_mean_value, past_root, segment_of
from ..packing import Packer
from ..queries import Wanted, column, memo_of, payload_of, set_column, value_at
from .box_contents import share_inside, slab_form
from .tree import (
    ERROR,
    NORMAL,
    build,
    encloses,
    first_hit,
    nearest,
    node_of,
    normals_in,
    tangent_gaps,
    triangle_of,
    turn_within,
)

MAX_TRIANGLES = 20_000_000
# The last search's triangle; and a ball that holds no surface, with the sign within it.
_GUESS, _CLEARANCE, _SIGN, _CENTER, _MEMO = 0, 1, 2, 3, 6


@inner
def _distance(record: Pointer, work: Pointer, point: Vector) -> tuple[float, Vector]:
    """The signed distance and its gradient."""
    tree, memo = payload_of(record), memo_of(record, work)
    index, step = nearest(tree, point, int(memo[_GUESS]))
    distance = length(step)
    if length(minus(point, load(memo, _CENTER))) >= memo[_CLEARANCE] + distance - 2 * tree[ERROR] or not memo[_SIGN]:
        memo[_SIGN] = -1.0 if encloses(tree, point, step) else 1.0
    memo[_GUESS], memo[_CLEARANCE], sign = index, distance if distance > tree[ERROR] else -math.inf, memo[_SIGN]
    store(memo, _CENTER, point)
    if distance <= tree[ERROR]:
        return sign * distance, load(triangle_of(tree, index), NORMAL)
    return sign * distance, times(step, sign / distance)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _distance(record, work, column(points, 0, i, count))[0]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i], gradient = _distance(record, work, column(points, 0, i, count))
        set_column(out, 1, i, count, gradient)


@inlined
def _center_and_half(boxes: Pointer, index: int, count: int) -> tuple[Vector, Vector]:
    lower, upper = column(boxes, 0, index, count), column(boxes, 3, index, count)
    return middle(lower, upper), times(minus(upper, lower), 0.5)


@inlined
def _reach(tree: Pointer, center: Vector, half: Vector) -> float:
    """How much the distance may differ from that at the centre, with rounding."""
    radius = length(half)
    reach: float = radius + tree[ERROR] + 1e-14 * (radius + length(center))
    return reach


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    tree, normals = payload_of(record), stack_floats(6)
    for i in range(count):
        out[i], out[count + i] = distances_between(
            node_of(tree, 1), column(boxes, 0, i, count), column(boxes, 3, i, count)
        )
        if out[i] > 0.0:
            continue
        center, half = _center_and_half(boxes, i, count)
        reach = _reach(tree, center, half)
        lo, hi = -2 * reach, 2 * reach
        if not normals_in(tree, center, half, normals, True):
            value = _distance(record, work, center)[0]
            lo, hi = (
                (max(value - reach, TINY), value + reach) if value > 0.0 else (value - reach, min(value + reach, -TINY))
            )
        out[i], out[count + i] = lo, hi


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    """The first hit past which the side has changed. A ray may also touch the mesh, or run along it."""
    tree = payload_of(record)
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        rounding = 4 * (tree[ERROR] + 1e-14 * length(ray[0])) / length(ray[1])
        near, side, out[i] = start - rounding, 0, math.inf
        while out[i] == math.inf:
            near, index = first_hit(tree, *ray, (near, end + rounding))
            if index < 0:
                break
            side = side or (-1 if value_at(record, work, along(*ray, start)) <= 0.0 else 1)
            memo_of(record, work)[_GUESS] = index
            cosine = abs(dot(ray[1], load(triangle_of(tree, index), NORMAL))) / length(ray[1])
            span = min(max(near, start), end), min(max(near, start) + rounding / max(cosine, 1e-6), end)
            out[i] = past_root(record, work, ray, span, side < 0)


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    tree, center, half = payload_of(record), load(query, 0), load(query, 3)
    if query[6] != Wanted.VALUE:
        slab_form(tree, center, half, out)
        if query[6] == Wanted.SHARE and out[forms.ERROR] < math.inf:
            out[forms.SIZE], out[forms.SIZE + 1] = share_inside(tree, center, half, out)
        return
    (value, gradient), reach = _distance(record, work, center), _reach(tree, center, half)
    if not abs(value) > reach:
        by_mean_value(record, work, query, out)
        return
    fall, rise = tangent_gaps(tree, center, half, int(memo_of(record, work)[_GUESS]), times(gradient, value))
    lo, hi = (value - fall, value + rise) if value > 0.0 else (value - rise, value + fall)
    # Each step is right to a few dozen roundings of the coordinates, and so is its direction over a shorter reach.
    rounding = tree[ERROR] + 1e-13 * length(center)
    forms.set_range((lo - rounding, hi + rounding), out)
    store(out, forms.LINEAR, (gradient[0] * half[0], gradient[1] * half[1], gradient[2] * half[2]))


@inner
def _narrow(tree: Pointer, center: Vector, half: Vector, values: arithmetic.Pair, slopes: Pointer) -> bool:
    """Given bounds on the gradient in a box, find better ones from the triangles that its points can be nearest to.

    A gradient is a mean of those triangles' normals, scaled to unit length. Returns whether they are alike enough.
    """
    feet, normals, spread = stack_floats(6), stack_floats(6), 0.0
    for axis in range(3):
        lo, hi = arithmetic.multiply(values, (slopes[axis], slopes[3 + axis]))
        feet[axis], feet[3 + axis] = center[axis] - 0.5 * (lo + hi), half[axis] + 0.5 * (hi - lo)
    normals_in(tree, load(feet, 0), load(feet, 3), normals, False)
    for axis in range(3):
        spread += 0.25 * (normals[3 + axis] - normals[axis]) ** 2
    if not spread < 0.9:
        return False
    stretch = (1.0, 1.0 / math.sqrt(1.0 - spread))
    for axis in range(3):
        lo, hi = arithmetic.multiply((normals[axis] - 1e-9, normals[3 + axis] + 1e-9), stretch)
        slopes[axis], slopes[3 + axis] = max(lo, slopes[axis]), min(hi, slopes[3 + axis])
    return True


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    tree, slopes = payload_of(record), stack_floats(6)
    for i in range(count):
        center, half = _center_and_half(boxes, i, count)
        (value, gradient), reach = _distance(record, work, center), _reach(tree, center, half)
        is_off, turn = abs(value) > 1.5 * reach, 2.0
        if is_off:
            turn = turn_within(tree, center, reach, times(gradient, math.copysign(1.0, value)), abs(value))
        for axis in range(3):
            slopes[axis], slopes[3 + axis] = turned_component(gradient[axis], turn)
        for _ in range(3 if is_off else 2):
            if not _narrow(tree, center, half, (value - reach, value + reach), slopes):
                break
        # Where a mesh passes through itself, its normals may point into the solid.
        is_trusted = True
        for axis in range(3):
            is_trusted &= slopes[axis] - 1e-6 <= gradient[axis] <= slopes[3 + axis] + 1e-6
        for axis in range(3):
            out[2 * axis * count + i] = slopes[axis] if is_trusted else -1.0
            out[(2 * axis + 1) * count + i] = slopes[3 + axis] if is_trusted else 1.0


def open_edges(faces: Ints) -> Ints:
    """The pairs of vertices that an odd number of triangles join."""
    ends = np.sort(np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()]), axis=1)
    base = int(faces.max()) + 1
    keys, counts = np.unique(ends[ends[:, 0] != ends[:, 1]] @ (base, 1), return_counts=True)
    return np.column_stack(np.divmod(keys[counts % 2 == 1], base))


@dataclass(frozen=True, eq=False)
class MeshSolid(Primitive):
    """The faces are anticlockwise seen from outside. Slopes are proved only if the mesh does not cross itself."""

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
        if not 1e-70 < np.abs(vertices).max() < 1e70 or len(open_edges(faces)):
            raise Error("A mesh must be closed, and between 1e-70 and 1e70 in size.")

    @cached_property
    def _tree(self) -> Floats:
        return build(self.vertices[self.faces])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._tree, memo=_MEMO)

    def transformed(self, affine: Affine) -> "MeshSolid":
        """The vertices are moved, so that its values stay true distances."""
        is_mirrored = np.linalg.det(affine.linear) < 0
        return MeshSolid(affine(self.vertices), self.faces[:, ::-1].copy() if is_mirrored else self.faces)
