"""Give bodies that share an axis the same meridians.

Then one surface has the same facets wherever it occurs, so flush round faces cancel, and the facets of coaxial
surfaces are parallel, so the thinnest wall between them is kept.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ..bodies.base import Symmetry
from ..facets.vector_arrays import HASH_WEIGHTS, clusters, cross, dots, norms, units
from .placed_sets import UNMOVED
from .plan import Node, Use

_ALIKE = 1e-10  # an angle, or a distance over the size of the coordinates
_MOST_GROWTH = 8  # of a count of sides, to make it suit a turn between two copies
_MOST_MATCHES = 2_000_000  # of balls with axes


class _Axes(NamedTuple):
    """One row for each axis of each copy of each use."""

    points: Floats
    directions: Floats
    meridians: Floats
    radii: Floats
    owners: Ints  # which use


class _Placed(NamedTuple):
    use: Use
    parents: Floats  # each copy of its parent, in the space's coordinates

    @property
    def rounds(self) -> Any:
        return self.use.node.rounds


def align(order: list[Node]) -> None:
    """`order` has each node after its operands. A part that its body moves about is a space of its own."""
    copies: dict[Node, dict[Any, list[Floats]]] = {order[-1]: {None: [UNMOVED[None]]}}
    spaces: dict[Any, list[_Placed]] = {}
    slack = max(node.slack / node.chord for node in order) * order[-1].chord
    for node in reversed(order):
        for space, groups in copies.pop(node, {}).items():
            parents = np.concatenate(groups)
            for use in node.operands:
                if use.node.rounds:
                    spaces.setdefault(space, []).append(_Placed(use, parents))
                if use.node.operands:
                    own, matrices = (space, parents @ use.matrix) if use.is_in_place else (use, UNMOVED[None])
                    copies.setdefault(use.node, {}).setdefault(own, []).append(matrices)
    for placed in spaces.values():
        if len(placed) > 1 or len(placed[0].parents) > 1:
            _align_space(placed, slack)


def _axes_of(placed: list[_Placed]) -> _Axes:
    counts, sizes = np.array([(len(each.parents), len(each.rounds.axes)) for each in placed]).T
    matrices = np.concatenate([each.parents for each in placed]) @ np.array(
        [each.use.matrix for each in placed]
    ).repeat(counts, 0)
    local, repeats = np.concatenate([each.rounds.axes for each in placed]), sizes.repeat(counts)
    owners, matrices = np.arange(len(placed)).repeat(counts * sizes), matrices.repeat(repeats, axis=0)
    places = np.arange(len(owners)) - (np.cumsum(repeats) - repeats).repeat(repeats)
    world = local[(np.cumsum(sizes) - sizes)[owners] + places] @ matrices[:, :3, :3].swapaxes(1, 2)
    radii = np.array([each.rounds.radius for each in placed])[owners] * norms(world[:, 2])
    return _Axes(world[:, 0] + matrices[:, :3, 3], units(world[:, 1]), units(world[:, 2]), radii, owners)


def _align_space(placed: list[_Placed], slack: float) -> None:
    axes = _axes_of(placed)
    reach = float(np.abs(axes.points).max() + axes.radii.max())
    gap = _ALIKE + 4 * slack / reach
    symmetries = np.array([each.rounds.symmetry.value for each in placed])
    if (is_ball := symmetries[axes.owners] == Symmetry.ALL.value).any() and _turn_balls(
        placed, axes, is_ball, gap, reach
    ):
        axes = _axes_of(placed)
    feet = axes.points - axes.directions * dots(axes.points, axes.directions)[:, None]
    keys = feet @ HASH_WEIGHTS[::-1] / reach + np.abs(axes.directions @ HASH_WEIGHTS)
    lines = clusters(keys, gap)
    if lines.max() == len(lines) - 1:
        return
    # The leader of a line is one that cannot turn, if there is any.
    order = np.lexsort((symmetries[axes.owners] == Symmetry.ABOUT_Z.value, lines))
    leaders = order[np.flatnonzero(np.diff(lines[order], prepend=-1))][lines]
    is_on_line = (norms(feet - feet[leaders]) <= 4 * gap * reach) & (
        norms(cross(axes.directions, axes.directions[leaders])) <= 4 * gap
    )
    # A ball's three axes cross much else. It follows only what is about as wide as itself.
    is_on_line &= ~(is_ball | is_ball[leaders]) | (np.abs(axes.radii / axes.radii[leaders] - 1) < 0.1)
    leaders = np.where(is_on_line, leaders, np.arange(len(lines)))
    lead = axes.meridians[leaders]
    turns = np.arctan2(dots(cross(axes.meridians, lead), axes.directions), dots(axes.meridians, lead)) / math.tau

    nodes = list(dict.fromkeys(each.use.node for each in placed))
    numbers = {node: number for number, node in enumerate(nodes)}
    members = np.array([numbers[each.use.node] for each in placed])[axes.owners]
    steps = np.full(len(nodes), 4)  # each count of sides must be a multiple of this
    is_astray = np.abs(4 * turns - np.round(4 * turns)) > 4 * gap
    for owner in np.unique(axes.owners[is_astray]).tolist():
        use, own = placed[owner].use, slice(*np.searchsorted(axes.owners, (owner, owner + 1)))
        if (
            symmetries[owner] == Symmetry.ABOUT_Z.value
            and np.ptp(turns[own]) <= gap
            and owner not in axes.owners[leaders[own]]
        ):
            handedness = np.sign(np.linalg.det(placed[owner].parents[0] @ use.matrix))
            use.matrix = use.matrix @ _about_z(handedness * math.tau * turns[own][0])
            continue
        fractions = [Fraction(turn).limit_denominator(720) for turn in turns[own].tolist()]
        step = math.lcm(int(steps[numbers[use.node]]), *(each.denominator for each in fractions))
        if step <= _MOST_GROWTH * use.node.sides and np.abs(np.array(fractions, float) - turns[own]).max() <= gap:
            steps[numbers[use.node]] = step
        else:
            use.node.is_aligned = False
    _share_sides(nodes, steps, np.column_stack([members, members[leaders]]))


def _about_z(angle: float) -> Floats:
    matrix = UNMOVED.copy()
    matrix[:2, :2] = (math.cos(angle), -math.sin(angle)), (math.sin(angle), math.cos(angle))
    return matrix


def _share_sides(nodes: list[Node], steps: Ints, pairs: Ints) -> None:
    """Each connected group takes the count of its neediest member."""
    groups, pairs = np.arange(len(nodes)), pairs[pairs[:, 0] != pairs[:, 1]]
    while (groups[pairs[:, 0]] != groups[pairs[:, 1]]).any():
        np.minimum.at(groups, groups[pairs], groups[pairs[:, ::-1]])
        while (groups[groups] != groups).any():
            groups = groups[groups]
    sides, common = np.zeros(len(nodes), np.int64), np.full(len(nodes), 4)
    np.maximum.at(sides, groups, [node.sides for node in nodes])
    for number in np.flatnonzero(steps > 4).tolist():
        step = math.lcm(int(common[groups[number]]), int(steps[number]))
        if step <= _MOST_GROWTH * sides[groups[number]]:
            common[groups[number]] = step
        else:
            nodes[number].is_aligned = False
    for node, count in zip(nodes, (-(-sides // common) * common)[groups].tolist(), strict=True):
        node.sides = count


def _turn_balls(placed: list[_Placed], axes: _Axes, is_ball: Any, gap: float, reach: float) -> bool:
    """Put a ball's equator on a cone of about its radius whose axis it is on; else turn it like a concentric ball."""
    balls, cones = np.flatnonzero(is_ball)[2::3], np.flatnonzero(~is_ball)
    places = clusters(axes.points[balls] @ HASH_WEIGHTS / reach, gap)
    guides = balls[np.unique(places, return_index=True)[1]][places]
    if 0 < len(balls) * len(cones) <= _MOST_MATCHES:
        is_match = np.abs(np.divide.outer(axes.radii[balls], axes.radii[cones]) - 1) < 0.1
        some, others = np.nonzero(is_match)
        offsets = axes.points[balls[some]] - axes.points[cones[others]]
        is_match[some, others] = norms(cross(offsets, axes.directions[cones[others]])) <= gap * reach
        guides = np.where(is_match.any(axis=1), cones[is_match.argmax(axis=1)], guides)
    has_turned = False
    for ball, guide in zip(balls[guides != balls].tolist(), guides[guides != balls].tolist(), strict=True):
        use, parents = placed[axes.owners[ball]]
        if ball != np.searchsorted(axes.owners, axes.owners[ball]) + 2:
            continue  # only the first copy has a say
        up = axes.directions[guide]
        wanted = np.column_stack([axes.meridians[guide], cross(up, axes.meridians[guide]), up])
        turn = UNMOVED.copy()
        turn[:3, :3] = units(np.linalg.solve((parents[0] @ use.matrix)[:3, :3], wanted).T).T
        if np.abs(turn @ turn.T - UNMOVED).max() < 1e-12:
            use.matrix, has_turned = use.matrix @ turn, True
    return has_turned
