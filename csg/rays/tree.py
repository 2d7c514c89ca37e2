"""The box tree that rays go through. It is only as fine as makes rays cheap; no hit depends on it."""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import ROUNDING
from ...intervals.states import AIR, UNKNOWN
from ...primitives.base import Primitive
from ...primitives.formula.warped import stretches_of
from ...primitives.mesh.kind import MeshSolid
from ...primitives.packing import Packed, pack
from ...primitives.polynomial.kind import BernsteinForm
from ...runtime.arrays import Floats, Ints
from ..cells import Cells, halved, joined, root_cell
from ..scene import Scene
from ..tokens import is_literal, primitive_of

# A node is its axis and its lower child, which the upper follows; or LEAF and its program. A leaf's palette is the
# program of an ancestor, since pruning forgets which of two overlapping solids gives a cut face its colour.
AXIS, FIRST, LENGTH, PALETTE, PALETTE_LENGTH = range(5)
LEAF = 3
MAX_LEVELS = 96

_MAX_PALETTE = 128  # tokens
_MAX_NODES, _MAX_TOKENS = 2_000_000, 16_000_000
# A box is halved while its primitives' total cost is above the first number, and its longest side is above the second,
# as a share of the root's.
_REFINEMENTS = ((2.5, 1 / 15), (4.5, 1 / 31), (10.0, 0.0))
# Past the outline it must also pay: pruning a box's halves costs about as much as this many rays through it. A box with
# many literals is halved even so, for a camera close by, while that work stays within this multiple of the rest.
_RAYS_TO_PAY, _CROWDED, _SPARE_WORK = 24, 48, 3
_BOXES_A_RAY = 4  # that hold surface, before it hits; the inside of a heat exchanger is hardly seen
_OUTLINE = 1 / 15  # boxes are halved down to this anyway, to show a camera where the set is, but rays do not go there
_MARGIN = 2.0**-10  # so that rays from outside start in air


class Nodes(NamedTuple):
    """What the tracing kernel reads."""

    links: Ints
    cuts: Floats
    tokens: Ints
    box: Floats
    slack: float  # crossings closer together than this are one
    lookaheads: Floats  # for each primitive: how far past a leaf it is worth asking for a crossing
    has_inside: Ints


class RayTree(NamedTuple):
    scene: Scene
    packed: Packed
    nodes: Nodes
    longest_program: int
    occupied: Floats  # (n, 6): boxes that cover the set


def _cost(primitive: Primitive) -> float:
    return (
        primitive.degree_bound / 2 if primitive.degree_bound else 2.0 if isinstance(primitive, BernsteinForm) else 11.0
    )


def _lookahead(primitive: Primitive, size: float) -> float:
    """Roots in closed form cost the same over any length, but a march is wasted where its primitive is pruned."""
    if primitive.degree_bound or isinstance(primitive, MeshSolid):
        return math.inf
    return size / 2 if isinstance(primitive, BernsteinForm) else 0.0


def _loads(cells: Cells, costs: Floats) -> Floats:
    are_literals = is_literal(cells.tokens)
    each = np.zeros(len(cells.tokens) + 1)
    each[1:][are_literals] = costs[primitive_of(cells.tokens[are_literals])]
    totals = each.cumsum()
    loads: Floats = totals[cells.starts + cells.lengths] - totals[cells.starts]
    return loads


def ray_tree(scene: Scene, bounds: Floats, rays: int) -> RayTree:
    """For about so many rays. If the scene fills little of its bounds, the tree is grown again around it."""
    while True:
        tree = _grown(scene, bounds, rays)
        if not len(tree.occupied):
            return tree
        filled = np.array([tree.occupied[:, :3].min(axis=0), tree.occupied[:, 3:].max(axis=0)])
        if not tree.nodes.slack / _MARGIN < np.ptp(filled, axis=0).max() < np.ptp(bounds, axis=0).max() / 3:
            return tree
        bounds = filled


def _grown(scene: Scene, bounds: Floats, rays: int) -> RayTree:
    slack = ROUNDING * float(np.abs(bounds).max())
    padding = 4 * slack  # a ray's rounded points stray from its leaf, and crossings are sought a little past it
    box = bounds + np.array([[-1], [1]]) * (_MARGIN * np.ptp(bounds, axis=0).max() + padding)
    size = float(np.ptp(box, axis=0).max())
    packed = pack(scene.primitives, box + np.array([[-padding], [padding]]), crossings=True)
    costs = np.array([_cost(primitive) for primitive in scene.primitives])
    stretches = stretches_of(scene.primitives, box) ** 0.75  # flatter boxes hold fewer sides, but a ray meets more
    cells, palettes = root_cell(packed, scene.program, box, padding), np.array([[0, len(scene.program)]])
    is_outlined = np.ones(1, bool)  # so that the framing does not depend on the count of rays
    levels: list[Cells] = []
    links: list[Ints] = []
    occupied: list[Floats] = []
    node_count, token_count, spare_work = 0, len(scene.program), 0.0
    while True:
        own = np.column_stack([cells.starts + token_count, cells.lengths])
        palettes = np.where(palettes[:, 1:] > _MAX_PALETTE, own, palettes)
        node_count, token_count = node_count + len(own), token_count + len(cells.tokens)
        loads, longest = _loads(cells, costs), cells.sides.max(axis=1)
        descends = np.any([(loads > load) & (longest > share * size) for load, share in _REFINEMENTS], axis=0)
        traffic = rays * np.minimum(
            (cells.sides * np.roll(cells.sides, 1, axis=1)).max(axis=1) / size / size,
            _BOXES_A_RAY / max((cells.states == UNKNOWN).sum(), 1),
        )
        pays = (longest > _OUTLINE * size) | (traffic > _RAYS_TO_PAY)
        is_crowded = ~pays & (cells.lengths > _CROWDED)
        spare_work += _SPARE_WORK * loads[pays].sum() - loads[is_crowded].sum()
        descends &= pays | (is_crowded & (spare_work > 0))
        splits = (descends | (longest > _OUTLINE * size)) & (longest > padding)
        is_affordable = node_count + 2 * splits.sum() <= _MAX_NODES and token_count <= _MAX_TOKENS
        splits &= (cells.states == UNKNOWN) & is_affordable & (len(levels) < MAX_LEVELS - 1)
        sides, descends = cells.sides, descends & splits
        if (stretches > 1.5).any():
            weights = np.column_stack([_loads(cells, column) for column in stretches.T])
            sides = np.where((longest > _OUTLINE * size)[:, None], sides, sides * weights)
        axes = sides.argmax(axis=1)
        own[descends, 0] = node_count + 2 * (splits.cumsum()[descends] - 1)
        is_outline = is_outlined & (~splits | (longest <= _OUTLINE * size))
        occupied.append(cells.boxes[is_outline & (cells.states != AIR)])
        is_outlined = (is_outlined & ~is_outline)[splits].repeat(2)
        levels.append(cells)
        links.append(np.column_stack([np.where(descends, axes, LEAF), own, palettes]))
        if not splits.any():
            break
        cells, palettes = halved(packed, cells.take(splits), axes[splits], padding), palettes[splits].repeat(2, axis=0)
    cells, table = joined(levels), np.concatenate(links)
    rows, axes = np.arange(len(table)), table[:, AXIS] % LEAF
    nodes = Nodes(
        table,
        0.5 * (cells.boxes[rows, axes] + cells.boxes[rows, axes + 3]),
        np.concatenate([scene.program, cells.tokens]),
        box.ravel(),
        slack,
        np.array([_lookahead(primitive, size) for primitive in scene.primitives], float),
        np.array([primitive.has_inside for primitive in scene.primitives], np.int64),
    )
    longest_program = max(_MAX_PALETTE, int(cells.lengths[table[:, AXIS] == LEAF].max()))
    return RayTree(scene, packed, nodes, longest_program, np.concatenate(occupied))
