"""Find the joints of a union: the concave edges where a face of one set meets a face of another."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from ....primitives.base import Primitive
from ....primitives.packing import answer
from ....primitives.queries import Query
from ....runtime.arrays import Bools, Floats
from ...rewriting import truth
from ...scene import Scene
from ...tokens import is_literal, primitive_of

LEAST_SINE = 0.02  # faces that meet within about a degree of flat make no joint
# Cells along the longest side. Two surfaces need only a start for Newton's method. Where more pass, cells must be
# finer than the shortest joint between two corners.
_EDGE_CELLS, _CORNER_CELLS = 64, 4096
_MAX_BOXES = 20_000  # on one level: flush or tangent faces keep a whole area undecided
_MAX_STATES = 20_000_000  # boxes times primitives, at a byte each
_MAX_SAMPLES = 400  # along one joint
_NEWTON_STEPS = 12  # twice what a good start needs
_PROBE = 1e-7  # how far from an edge its sides are tested, over the size of the coordinates
_UNEQUAL = 0.73  # unequal steps keep the probes off any third plane that halves the angle

Face = tuple[int, bool]  # a primitive's index, and whether the solid is on its outside


class Joint(NamedTuple):
    """Points on the edge between two faces, with each face's gradient there, pointing into the air."""

    first: Face
    second: Face
    points: Floats
    first_slopes: Floats
    second_slopes: Floats

    @property
    def cosines(self) -> Floats:
        lengths = np.linalg.norm(self.first_slopes, axis=1) * np.linalg.norm(self.second_slopes, axis=1)
        cosines: Floats = (self.first_slopes * self.second_slopes).sum(axis=1) / lengths
        return cosines


def _used(scene: Scene) -> Bools:
    used = np.zeros(len(scene.primitives), bool)
    used[primitive_of(scene.program[is_literal(scene.program)])] = True
    return used


def find_joints(first: Scene, second: Scene, whole: Scene, window: Floats) -> list[Joint]:
    """The joints between two sets that show on the surface of the whole. The three scenes share their primitives."""
    boxes, passes = _shared_boxes(first, second, window)
    starts = defaultdict(list)
    in_first, in_second = _used(first), _used(second)
    for box, passing in zip(boxes, passes.T, strict=True):
        for pair in product(np.flatnonzero(passing & in_first).tolist(), np.flatnonzero(passing & in_second).tolist()):
            if pair[0] != pair[1]:
                starts[pair].append(box.mean(axis=0))
    joints: list[Joint] = []
    for (i, j), centers in sorted(starts.items()):
        chosen = np.array(centers)[np.linspace(0, len(centers) - 1, min(len(centers), _MAX_SAMPLES)).astype(int)]
        joints += _joints_of((first, second, whole), i, j, chosen, window)
    return joints


def _shared_boxes(first: Scene, second: Scene, window: Floats) -> tuple[Floats, Bools]:
    """Small boxes that both sets' surfaces may pass through, and for each primitive those which it passes through."""
    primitives, used = first.primitives, _used(first) | _used(second)
    boxes = window[None].copy()
    signs = np.where(used, 0, 1).astype(np.int8)[:, None]  # of each primitive on each box; 0 while undecided
    found: list[tuple[Floats, Bools]] = []
    longest = float(np.ptp(window, axis=0).max())
    while len(boxes):
        for index in np.flatnonzero((signs == 0).any(axis=1)):
            undecided = signs[index] == 0
            lo, hi = answer(Query.RANGES, primitives[index], boxes[undecided], window).T
            signs[index, undecided] = (lo > 0).astype(np.int8) - (hi < 0)
        counts = (signs == 0).sum(axis=0)
        is_live = counts >= 2
        for scene in (first, second):
            is_live &= ~np.logical_or(*truth(scene, signs < 0, signs > 0))
        sides = boxes[0, 1] - boxes[0, 0]
        is_done = sides.max() * np.where(counts > 2, _CORNER_CELLS, _EDGE_CELLS) <= longest
        is_done |= 2 * is_live.sum() > min(_MAX_STATES // len(primitives), _MAX_BOXES)
        found.append((boxes[is_live & is_done], signs[:, is_live & is_done] == 0))
        boxes = np.repeat(boxes[is_live & ~is_done], 2, axis=0)
        signs = np.repeat(signs[:, is_live & ~is_done], 2, axis=1)
        axis = int(sides.argmax())
        boxes[::2, 1, axis] = boxes[1::2, 0, axis] = boxes[::2, :, axis].mean(axis=1)
    return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found], axis=1)


def _step(first: Floats, second: Floats, rises: tuple[Floats, Floats]) -> Floats:
    """The shortest steps that raise two functions with these gradients by these amounts."""
    line = np.cross(first, second)
    step: Floats = rises[0][:, None] * np.cross(second, line) + rises[1][:, None] * np.cross(line, first)
    step /= (line * line).sum(axis=1, keepdims=True)
    return step


def _onto_edge(first: Primitive, second: Primitive, points: Floats, window: Floats) -> tuple[Floats, Floats, Floats]:
    """Move points onto two surfaces by Newton's method. Returns those that arrive in the window, and both gradients."""
    precision = 1e-3 * _PROBE * np.abs(window).max()
    for remaining in reversed(range(_NEWTON_STEPS)):
        a, b = (answer(Query.GRADIENTS, primitive, points, window) for primitive in (first, second))
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(a[:, 1:], axis=1) * np.linalg.norm(b[:, 1:], axis=1)
            step = _step(a[:, 1:], b[:, 1:], (-a[:, 0], -b[:, 0]))
            is_kept = np.linalg.norm(np.cross(a[:, 1:], b[:, 1:]), axis=1) > LEAST_SINE * lengths
        is_kept &= np.isfinite(step).all(axis=1)
        has_arrived = np.abs(step).max(axis=1) <= precision
        if remaining == 0 or has_arrived[is_kept].all():
            break
        points = (points + step)[is_kept]
    is_kept &= has_arrived & ((window[0] <= points) & (points <= window[1])).all(axis=1)
    return points[is_kept], a[is_kept, 1:], b[is_kept, 1:]


def _joints_of(scenes: tuple[Scene, Scene, Scene], i: int, j: int, starts: Floats, window: Floats) -> list[Joint]:
    """The joints on the curve where primitives `i` and `j` cross, found by probing the four quarters round it."""
    primitives = scenes[0].primitives
    points, first, second = _onto_edge(primitives[i], primitives[j], starts, window)
    if len(points) == 0:
        return []
    rises = [np.linalg.norm(slopes, axis=1) * _PROBE * np.abs(window).max() for slopes in (first, _UNEQUAL * second)]
    quarters = list(product((1, -1), repeat=2))
    probes = np.concatenate([points + _step(first, second, (a * rises[0], b * rises[1])) for a, b in quarters])
    is_inside = np.array([answer(Query.VALUES, primitive, probes, window)[:, 0] <= 0 for primitive in primitives])
    in_first, in_second, in_whole = (
        dict(zip(quarters, truth(scene, is_inside)[0].reshape(4, -1), strict=True)) for scene in scenes
    )
    joints = []
    for a, b in quarters:
        # Across the first face from the air lies only the first set, across the second only the second, and behind
        # both is solid.
        is_joint = ~in_whole[a, b] & in_whole[-a, -b]
        is_joint &= in_first[-a, b] & ~in_second[-a, b] & in_second[a, -b] & ~in_first[a, -b]
        if is_joint.any():
            joints.append(Joint((i, a < 0), (j, b < 0), points[is_joint], a * first[is_joint], b * second[is_joint]))
    return joints
