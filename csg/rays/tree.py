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
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.records import Record
from ..cells import Cells, halved, joined, root_cell
from ..scene import Scene
from ..tokens import is_literal, primitive_of

LEAF = 3  # in place of an axis
MAX_LEVELS = 96  # 32 halvings of each axis

_MAX_NODES, _MAX_TOKENS = 2_000_000, 16_000_000  # a few hundred megabytes in all
_MAX_PALETTE = 128  # tokens, all of which each coloured hit evaluates

# What a primitive costs a ray, beside a quadric's 1 and a plane's 0.5: a polynomial's roots, and any other's march.
_POLYNOMIAL_COST, _MARCH_COST = 2.0, 11.0
# A box is halved while its primitives' total cost is above the first number, and its longest side is above the second,
# as a fraction of the root's. So one that needs a march is always worth halving.
_REFINEMENTS = ((2.5, 1 / 15), (4.5, 1 / 31), (10.0, 0.0))
_OUTLINE = 1 / 15  # boxes are halved down to this anyway, to show a camera where the set is, but rays do not go there
# Past the outline it must also pay: pruning a box's halves costs about as much as this many rays through it. A box with
# many literals is halved even so, for a camera close by, while that work stays within this multiple of the rest.
_RAYS_TO_PAY, _CROWDED, _SPARE_WORK = 24, 48, 3
_BOXES_A_RAY = 4  # that hold surface, before it hits; the inside of a heat exchanger is hardly seen
# A thread's boxes are flattened, by this power of its stretch: flatter boxes hold fewer sides, but a ray meets more.
_FLATTENING, _LEAST_STRETCH = 0.75, 1.5
_MARGIN = 2.0**-10  # of the size, so that rays from outside start in air
_PADDING = 4  # resolutions; a ray's rounded points leave its leaf, and crossings are sought a little past it
_LOOSE = 3  # a tree whose root is this many times the size of the scene wastes its outline, and is grown again


class Link(Record):
    """A node of the tree, over integers."""

    axis: int  # or LEAF
    first: int  # the lower child, which the upper follows; or the start of a leaf's program
    length: int  # of that program
    # The program of an ancestor, since pruning forgets which of two overlapping solids gives a cut face its colour.
    palette: int
    palette_length: int


class Nodes(NamedTuple):
    """What the tracing kernel reads."""

    links: Ints
    cuts: Floats  # where each node is halved
    tokens: Ints
    box: Floats
    resolution: float  # crossings closer together than this are one
    lookaheads: Floats  # for each primitive: how far past a leaf it is worth asking for a crossing
    has_inside: Ints


class RayTree(NamedTuple):
    scene: Scene
    packed: Packed
    nodes: Nodes
    longest_program: int
    occupied: Floats  # (n, 6): boxes that cover the set


def _cost(primitive: Primitive) -> float:
    if primitive.degree_bound:
        return primitive.degree_bound / 2
    return _POLYNOMIAL_COST if isinstance(primitive, BernsteinForm) else _MARCH_COST


def _lookahead(primitive: Primitive, size: float) -> float:
    """Roots in closed form cost the same over any length, but a march is wasted where its primitive is pruned."""
    if primitive.degree_bound or isinstance(primitive, MeshSolid):
        return math.inf
    return size / 2 if isinstance(primitive, BernsteinForm) else 0.0


def _totals(cells: Cells, values: Floats) -> Floats:
    """For each cell, the sum over its literals of a value for each primitive."""
    are_literals = is_literal(cells.tokens)
    each = np.zeros(len(cells.tokens) + 1)
    each[1:][are_literals] = values[primitive_of(cells.tokens[are_literals])]
    running = each.cumsum()
    totals: Floats = running[cells.starts + cells.lengths] - running[cells.starts]
    return totals


class _Policy:
    """Which cells of each level are worth halving for so many rays, and across which axis."""

    def __init__(self, scene: Scene, box: Floats, rays: int) -> None:
        self._size, self._rays = float(np.ptp(box, axis=0).max()), rays
        self._costs = np.array([_cost(primitive) for primitive in scene.primitives])
        self._stretches = stretches_of(scene.primitives, box) ** _FLATTENING
        self._spare_work = 0.0

    def is_above_outline(self, cells: Cells) -> Bools:
        is_large: Bools = cells.sides.max(axis=1) > _OUTLINE * self._size
        return is_large

    def is_worth_halving(self, cells: Cells) -> Bools:
        """Which cells of a level to halve. It keeps count of the work, so it must be asked only once for each."""
        sides, size, costs = cells.sides, self._size, _totals(cells, self._costs)
        is_costly = [(costs > cost) & (sides.max(axis=1) > fraction * size) for cost, fraction in _REFINEMENTS]
        by_area = (sides * np.roll(sides, 1, axis=1)).max(axis=1) / size / size
        traffic = self._rays * np.minimum(by_area, _BOXES_A_RAY / max((cells.states == UNKNOWN).sum(), 1))
        pays = self.is_above_outline(cells) | (traffic > _RAYS_TO_PAY)
        is_crowded = ~pays & (cells.lengths > _CROWDED)
        self._spare_work += _SPARE_WORK * costs[pays].sum() - costs[is_crowded].sum()
        is_worth: Bools = np.any(is_costly, axis=0) & (pays | (is_crowded & (self._spare_work > 0)))
        return is_worth

    def axes(self, cells: Cells) -> Ints:
        sides = cells.sides
        if (self._stretches > _LEAST_STRETCH).any():
            weights = np.column_stack([_totals(cells, column) for column in self._stretches.T])
            sides = np.where(self.is_above_outline(cells)[:, None], sides, sides * weights)
        axes: Ints = sides.argmax(axis=1)
        return axes


def ray_tree(scene: Scene, bounds: Floats, rays: int) -> RayTree:
    """A tree for about so many rays. If the scene fills little of its bounds, the tree is grown again around it."""
    while True:
        tree = _grown(scene, bounds, rays)
        if not len(tree.occupied):
            return tree
        filled = np.array([tree.occupied[:, :3].min(axis=0), tree.occupied[:, 3:].max(axis=0)])
        if not tree.nodes.resolution / _MARGIN < np.ptp(filled, axis=0).max() < np.ptp(bounds, axis=0).max() / _LOOSE:
            return tree
        bounds = filled


def _grown(scene: Scene, bounds: Floats, rays: int) -> RayTree:
    resolution = ROUNDING * float(np.abs(bounds).max())
    padding = _PADDING * resolution
    box = bounds + np.array([[-1], [1]]) * (_MARGIN * np.ptp(bounds, axis=0).max() + padding)
    packed = pack(scene.primitives, box + np.array([[-padding], [padding]]), crossings=True)
    root = root_cell(packed, scene.program, box, padding)
    cells, links, occupied = _levels(packed, root, _Policy(scene, box, rays), len(scene.program), padding)
    is_leaf = Link.columns(links).axis == LEAF
    rows, axes = np.arange(len(links)), np.where(is_leaf, 0, Link.columns(links).axis)
    size = float(np.ptp(box, axis=0).max())
    nodes = Nodes(
        links=links,
        cuts=0.5 * (cells.boxes[rows, axes] + cells.boxes[rows, axes + 3]),
        tokens=np.concatenate([scene.program, cells.tokens]),
        box=box.ravel(),
        resolution=resolution,
        lookaheads=np.array([_lookahead(primitive, size) for primitive in scene.primitives], float),
        has_inside=np.array([primitive.has_inside for primitive in scene.primitives], np.int64),
    )
    return RayTree(scene, packed, nodes, max(_MAX_PALETTE, int(cells.lengths[is_leaf].max())), occupied)


def _levels(packed: Packed, cells: Cells, policy: _Policy, length: int, padding: float) -> tuple[Cells, Ints, Floats]:
    """Halve a root, level by level. Returns all the cells, a `Link` for each, and the boxes of the outline.

    The tokens that the links count start with the scene's whole program, of this length.
    """
    levels, links, occupied = list[Cells](), list[Ints](), list[Floats]()
    node_count, token_count = 0, length
    palettes, palette_lengths = np.array([0]), np.array([length])
    awaits_outline = np.ones(1, bool)  # which does not depend on the count of rays, so that the framing does not
    while True:
        starts = cells.starts + token_count
        node_count += len(starts)
        token_count += len(cells.tokens)
        is_long = palette_lengths > _MAX_PALETTE
        palettes = np.where(is_long, starts, palettes)
        palette_lengths = np.where(is_long, cells.lengths, palette_lengths)
        is_worth, is_large, axes = policy.is_worth_halving(cells), policy.is_above_outline(cells), policy.axes(cells)
        splits = (is_worth | is_large) & (cells.sides.max(axis=1) > padding)
        is_affordable = node_count + 2 * splits.sum() <= _MAX_NODES and token_count <= _MAX_TOKENS
        splits &= (cells.states == UNKNOWN) & is_affordable & (len(levels) < MAX_LEVELS - 1)
        descends = is_worth & splits
        levels.append(cells)
        links.append(
            Link.packed(
                len(starts),
                np.int64,
                axis=np.where(descends, axes, LEAF),
                first=np.where(descends, node_count + 2 * (splits.cumsum() - 1), starts),
                length=cells.lengths,
                palette=palettes,
                palette_length=palette_lengths,
            )
        )
        is_outline = awaits_outline & ~(splits & is_large)
        occupied.append(cells.boxes[is_outline & (cells.states != AIR)])
        if not splits.any():
            return joined(levels), np.concatenate(links), np.concatenate(occupied)

        cells = halved(packed, cells.take(splits), axes[splits], padding)
        awaits_outline = (awaits_outline & ~is_outline)[splits].repeat(2)
        palettes, palette_lengths = palettes[splits].repeat(2), palette_lengths[splits].repeat(2)
