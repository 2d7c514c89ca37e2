"""Give bodies that share an axis the same meridians.

Then one surface has the same facets wherever it occurs, so flush round faces cancel, and the facets of coaxial
surfaces are parallel, so the thinnest wall between them is kept.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ..bodies.base import RoundFaces, Symmetry
from ..facets.vector_arrays import (
    HASH_WEIGHTS,
    clusters,
    cross,
    dots,
    least_linked,
    norms,
    run_items,
    run_starts,
    units,
)
from .nodes import IDENTITY_MATRIX, BodyNode, Node, Use

# Axes that differ by less than this are one: in angle, or in place over the size of the coordinates. It is far above
# the rounding of any chain of transforms, and far below any offset that is meant.
_SAME_AXIS = 1e-10
# The factor by which a count of sides may grow to suit a turn between two copies; past this they stay unaligned. A
# keyed hub on a copy that is turned by 7 degrees gets 360 sides for its 52. One turned by half a degree would need 720.
_MOST_GROWTH = 8
_FINEST_TURN = 720  # the largest denominator of such a turn, as a fraction of a circle: any multiple of half a degree
_MOST_MATCHES = 2_000_000  # of balls with axes, which are compared all with all; this many take 16 MB an array
# A ball's three axes cross much else, so it follows only radii within this fraction of its own. With no limit, the
# struts of a space frame get the sides of its balls, and it has 12% more triangles.
_ABOUT_AS_WIDE = 0.1
_ORTHOGONAL = 1e-12  # a turn that is further from a rotation is not one, but comes from a ball that was stretched


class _RoundUse(NamedTuple):
    """A use of a body that has round faces."""

    use: Use
    node: BodyNode
    faces: RoundFaces
    parents: Floats  # (n, 4, 4): the map of each copy of its parent into their common space


class _Axes(NamedTuple):
    """A row for each axis of each copy of each use, in their common space."""

    points: Floats
    directions: Floats
    meridians: Floats
    radii: Floats
    owners: Ints  # which use, in rising order


class _Closeness(NamedTuple):
    size: float  # of the coordinates
    fraction: float  # axes are one if they are within this angle, and this fraction of the size


def align_meridians(order: list[Node]) -> None:
    """Turn the uses and set the sides of a plan's round bodies. Its nodes are given after their operands."""
    snap_distance = max(node.snap_distance / node.chord for node in order) * order[-1].chord
    for uses in _round_uses_by_space(order):
        if len(uses) > 1 or len(uses[0].parents) > 1:
            _align_space(uses, snap_distance)


def _round_uses_by_space(order: list[Node]) -> Iterable[list[_RoundUse]]:
    """The uses that could share an axis. A part that its body moves about is a space of its own, named by its use."""
    copies: dict[Node, dict[Use | None, list[Floats]]] = {order[-1]: {None: [IDENTITY_MATRIX[None]]}}
    spaces: dict[Use | None, list[_RoundUse]] = {}
    for parent in reversed(order):
        for space, groups in copies.pop(parent, {}).items():
            parents = np.concatenate(groups)
            for use in parent.operands:
                node = use.node
                if isinstance(node, BodyNode) and node.round_faces:
                    spaces.setdefault(space, []).append(_RoundUse(use, node, node.round_faces, parents))
                if node.operands and use.is_in_place:
                    copies.setdefault(node, {}).setdefault(space, []).append(parents @ use.matrix)
                elif node.operands:
                    copies.setdefault(node, {}).setdefault(use, []).append(IDENTITY_MATRIX[None])
    return spaces.values()


def _axes_of(uses: list[_RoundUse]) -> _Axes:
    copy_counts, axis_counts = np.array([(len(each.parents), len(each.faces.axes)) for each in uses]).T
    own_matrices = np.array([each.use.matrix for each in uses]).repeat(copy_counts, 0)
    matrices = np.concatenate([each.parents for each in uses]) @ own_matrices
    copies, ranks = run_items(axis_counts.repeat(copy_counts))
    owners = np.arange(len(uses)).repeat(copy_counts * axis_counts)
    matrices = matrices[copies]
    local = np.concatenate([each.faces.axes for each in uses])[run_starts(axis_counts)[owners] + ranks]
    points, directions, meridians = (local @ matrices[:, :3, :3].swapaxes(1, 2)).swapaxes(0, 1)
    radii = np.array([each.faces.radius for each in uses])[owners] * norms(meridians)
    return _Axes(points + matrices[:, :3, 3], units(directions), units(meridians), radii, owners)


def _align_space(uses: list[_RoundUse], snap_distance: float) -> None:
    """Choose a leader among the axes on each line, turn the others to match it, and give all one count of sides."""
    axes = _axes_of(uses)
    size = float(np.abs(axes.points).max() + axes.radii.max())
    close = _Closeness(size, _SAME_AXIS + 4 * snap_distance / size)  # each end of each of two axes may be rounded
    is_ball = np.array([each.faces.symmetry is Symmetry.ALL for each in uses])[axes.owners]
    can_spin = np.array([each.faces.symmetry is Symmetry.ABOUT_Z for each in uses])[axes.owners]
    if is_ball.any() and _turn_balls(uses, axes, is_ball, close):
        axes = _axes_of(uses)
    leaders = _leaders(axes, is_ball, can_spin, close)
    if leaders is None:
        return
    steps = _match_leaders(uses, axes, leaders, close)
    numbers = {node: number for number, node in enumerate(steps)}
    members = np.array([numbers[each.node] for each in uses])[axes.owners]
    _share_sides(steps, np.column_stack([members, members[leaders]]))


def _leaders(axes: _Axes, is_ball: Bools, can_spin: Bools, close: _Closeness) -> Ints | None:
    """For each axis, the one on its line whose meridians it should have. None if no two are on a line."""
    feet = axes.points - axes.directions * dots(axes.points, axes.directions)[:, None]  # nearest to the origin
    lines = clusters(feet @ HASH_WEIGHTS[::-1] / close.size + np.abs(axes.directions @ HASH_WEIGHTS), close.fraction)
    if lines.max() == len(lines) - 1:
        return None
    order = np.lexsort((can_spin, lines))  # the leader of a line is one that cannot spin, if there is any
    leaders = order[np.flatnonzero(np.diff(lines[order], prepend=-1))][lines]
    # Different lines may have one key by chance. A cluster can be a few times as wide as its gaps.
    width = 4 * close.fraction
    follows = norms(feet - feet[leaders]) <= width * close.size
    follows &= norms(cross(axes.directions, axes.directions[leaders])) <= width
    follows &= ~(is_ball | is_ball[leaders]) | (np.abs(axes.radii / axes.radii[leaders] - 1) < _ABOUT_AS_WIDE)
    return np.where(follows, leaders, np.arange(len(lines)))


def _match_leaders(uses: list[_RoundUse], axes: _Axes, leaders: Ints, close: _Closeness) -> dict[BodyNode, int]:
    """Spin each use onto its leaders' meridians, if it can. Gives a number that must divide each node's sides.

    Every count of sides is a multiple of 4, so a use that is whole quarter turns from its leaders matches already.
    """
    wanted = axes.meridians[leaders]
    turns = np.arctan2(dots(cross(axes.meridians, wanted), axes.directions), dots(axes.meridians, wanted)) / math.tau
    is_unmatched = np.abs(4 * turns - np.round(4 * turns)) > 4 * close.fraction
    steps = {each.node: 4 for each in uses}
    for owner in np.unique(axes.owners[is_unmatched]).tolist():
        use, node, faces, parents = uses[owner]
        rows = slice(*np.searchsorted(axes.owners, (owner, owner + 1)))
        own = turns[rows]
        leads = owner in axes.owners[leaders[rows]]
        if faces.symmetry is Symmetry.ABOUT_Z and np.ptp(own) <= close.fraction and not leads:
            handedness = np.sign(np.linalg.det(parents[0] @ use.matrix))
            use.matrix = use.matrix @ _about_z(handedness * math.tau * own[0])
            continue
        fractions = [Fraction(turn).limit_denominator(_FINEST_TURN) for turn in own.tolist()]
        step = math.lcm(steps[node], *(each.denominator for each in fractions))
        if step <= _MOST_GROWTH * node.sides and np.abs(np.array(fractions, float) - own).max() <= close.fraction:
            steps[node] = step
        else:
            node.is_aligned = False
    return steps


def _about_z(angle: float) -> Floats:
    matrix = IDENTITY_MATRIX.copy()
    matrix[:2, :2] = (math.cos(angle), -math.sin(angle)), (math.sin(angle), math.cos(angle))
    return matrix


def _share_sides(steps: dict[BodyNode, int], pairs: Ints) -> None:
    """Give the nodes that the pairs connect one count of sides: the largest among them, rounded up to their steps."""
    groups = least_linked(len(steps), pairs)
    sides = np.zeros(len(steps), np.int64)
    common_steps = np.full(len(steps), 4)
    np.maximum.at(sides, groups, [node.sides for node in steps])
    for (node, step), group in zip(steps.items(), groups.tolist(), strict=True):
        if step == 4:
            continue
        common = math.lcm(int(common_steps[group]), step)
        if common <= _MOST_GROWTH * sides[group]:
            common_steps[group] = common
        else:
            node.is_aligned = False
    sides += -sides % common_steps
    for node, count in zip(steps, sides[groups].tolist(), strict=True):
        node.sides = count


def _turn_balls(uses: list[_RoundUse], axes: _Axes, is_ball: Bools, close: _Closeness) -> bool:
    """Turn each ball's z axis and meridian onto those of its guide. Gives whether any was turned."""
    poles = np.flatnonzero(is_ball)[2::3]  # the last of each ball's three axes is its z
    guides = _guides(axes, poles, np.flatnonzero(~is_ball), close)
    has_turned = False
    for pole, guide in zip(poles[guides != poles].tolist(), guides[guides != poles].tolist(), strict=True):
        owner = axes.owners[pole]
        if pole != np.searchsorted(axes.owners, owner) + 2:
            continue  # all the copies of a use turn together, so only the first has a say
        use = uses[owner].use
        up = axes.directions[guide]
        meridian = axes.meridians[guide]
        wanted = np.column_stack([meridian, cross(up, meridian), up])
        turn = IDENTITY_MATRIX.copy()
        turn[:3, :3] = units(np.linalg.solve((uses[owner].parents[0] @ use.matrix)[:3, :3], wanted).T).T
        if np.abs(turn @ turn.T - IDENTITY_MATRIX).max() < _ORTHOGONAL:
            use.matrix = use.matrix @ turn
            has_turned = True
    return has_turned


def _guides(axes: _Axes, poles: Ints, others: Ints, close: _Closeness) -> Ints:
    """For each ball's pole, another body's axis through its centre with about its radius; else the first ball there."""
    centers = clusters(axes.points[poles] @ HASH_WEIGHTS / close.size, close.fraction)
    guides: Ints = poles[np.unique(centers, return_index=True)[1]][centers]
    if not 0 < len(poles) * len(others) <= _MOST_MATCHES:
        return guides
    is_match = np.abs(np.divide.outer(axes.radii[poles], axes.radii[others]) - 1) < _ABOUT_AS_WIDE
    balls, lines = np.nonzero(is_match)
    offsets = axes.points[poles[balls]] - axes.points[others[lines]]
    is_match[balls, lines] = norms(cross(offsets, axes.directions[others[lines]])) <= close.fraction * close.size
    return np.where(is_match.any(axis=1), others[is_match.argmax(axis=1)], guides)
