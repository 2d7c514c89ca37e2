"""Turn a set into a plan: a tree of bounded solids, as `nodes.py` defines it.

Nested Booleans of one kind become one node, and complements become cuts. Whatever is unbounded is cut off by a window,
a little outside the region where it matters. A set that is used several times is one node, and so is faceted and
combined once. Nothing here recurses with the set's depth, so that is no limit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial

import numpy as np

from ...runtime.arrays import Floats
from ..bodies.base import Body, Part, RoundFaces
from ..bodies.profiles.properties import is_bounded
from ..facets.vector_arrays import stretch_of
from ..rewriting import all_of
from ..sets import Set
from .batching import with_cuts_last
from .nodes import IDENTITY_MATRIX, BodyNode, BooleanNode, FormulaNode, Node, Use
from .placed_sets import PlacedSet, as_matrix
from .prisms import cut_in_plane
from .survey import Holds, Survey
from .windows import body_for, prism_through, region_of, visible_region, window_body, window_round

# Of the chord: the largest snap distance. Closing a crack moves faces, and the tolerance has little room for that.
_MOST_SNAP = 1 / 128
_MOST_PLANES = 64  # of a polyhedron that is given as half-spaces; box division is quicker than more Booleans
_DUALS = {"union": "intersection", "intersection": "union", "xor": "xor"}  # each Boolean under a complement


class Planner:
    """Makes each node when a set is first met, and adds its operands later, from a stack of jobs."""

    def __init__(self, survey: Survey, refinements: Mapping[Hashable, float]) -> None:
        """`refinements` holds factors for some chords, by a body's `cache_key` or a formula's `refinement_key`."""
        self._survey = survey
        self._refinements = refinements
        self._jobs: list[Callable[[], None]] = []
        self._shared: dict[tuple[int, float, float], Node] = {}  # by a set's or a body's id, chord and snap distance
        self._round_faces: dict[tuple[Hashable, float], RoundFaces | None] = {}
        self._stretches: dict[tuple[bytes, bool], float] = {}
        self.snap_fraction = 0.0  # the largest snap distance of any node, over its chord

    def plan(self, shape: Set, region: Floats, chord: float, is_flat: bool) -> Node:
        """The root of a plan that is right within the region, and may extend past it."""
        self._survey.holds(shape)  # counts the uses of each subset
        root = BooleanNode(is_flat, chord, 0.0, "union")
        root.operands = [self._use(root, PlacedSet(shape), window_round(region))]
        while self._jobs:
            self._jobs.pop()()
        return root

    def _use(self, parent: Node, placed: PlacedSet, window: Floats) -> Use:
        """An operand for the parent that is right within the window."""
        placed, _ = self._unwrapped(placed, parent)
        shape, is_flat = placed.shape, parent.is_flat
        body = None if placed.is_negated else placed.body
        chord = parent.chord / placed.stretch
        snap_distance = _allowed_snap(placed, parent) / placed.stretch
        self.snap_fraction = max(self.snap_fraction, snap_distance / chord)
        if body is not None and body.is_flat == is_flat and not body.is_endless:
            return Use(self._body_node(body, chord, snap_distance), placed.matrix, placed.style)

        # A bounded set needs no window, so its node can serve wherever else it is used.
        region = region_of(shape, is_flat)
        key = (id(shape), chord, snap_distance)
        needs_no_window = not placed.is_negated and bool(np.isfinite(region).all())
        if needs_no_window and key in self._shared:
            return Use(self._shared[key], placed.matrix, placed.style)
        if not needs_no_window:
            region = visible_region(placed, region, window)
        if (region[0] > region[1]).any():  # it is empty, or out of sight
            return Use(BooleanNode(is_flat, chord, snap_distance, "union"), placed.matrix, placed.style)

        node: Node
        own_window = window_round(region)
        if body is not None and body.is_endless:
            node = self._body_node(body, chord, snap_distance, own_window)
        elif body is not None:  # a profile among solids
            return self._use(parent, placed._replace(shape=prism_through(shape, own_window)), window)
        elif self._is_formula(shape, is_flat):
            formula = ~shape if placed.is_negated else shape
            node = self._formula_node(formula, id(shape), chord, snap_distance, own_window)
        elif shape._op == "solid" and not placed.is_negated:  # a half-space, or one side of a circle
            bounded = body_for(shape._detail, own_window, is_flat)
            return self._use(parent, placed._replace(shape=bounded, snap_distance=0.0), window)
        else:
            # A complement is the window, less the set.
            node = BooleanNode(is_flat, chord, snap_distance, "intersection" if placed.is_negated else shape._op)
            self._jobs.append(partial(self._add_operands, node, shape, placed.is_negated, own_window))
        if needs_no_window:
            self._shared[key] = node
        return Use(node, placed.matrix, placed.style)

    def _unwrapped(self, placed: PlacedSet, parent: Node) -> tuple[PlacedSet, bool]:
        """The next Boolean or leaf below a set's transforms and styles; and whether that is used elsewhere too."""
        shape, matrix, stretch, (color, name), snap_distance, is_negated = placed
        is_shared = False
        while True:
            op = shape._op
            is_shared |= self._survey.uses[id(shape)] > 1
            if op == "transform":
                step = as_matrix(shape._detail)
                matrix = step if matrix is IDENTITY_MATRIX else matrix @ step
            elif op == "complement":
                is_negated = not is_negated
            elif op == "color":
                color = color or shape._detail
            elif op == "name":
                name = name or shape._detail
            elif op == "precision":
                snap_distance = max(snap_distance, shape._detail * self._stretch(matrix, parent.is_flat))
            elif op == "body" and (stand_in := shape._detail.stand_in) is not None:
                self._survey.holds(stand_in)
                shape = stand_in
                continue
            elif op not in _DUALS or len(shape._operands) != 1:
                break
            shape = shape._operands[0]
        if matrix is not placed.matrix:
            stretch = self._stretch(matrix, parent.is_flat)
        return PlacedSet(shape, matrix, stretch, (color, name), snap_distance, is_negated), is_shared

    def _stretch(self, matrix: Floats, is_flat: bool) -> float:
        """The most by which a map lengthens anything, to ten digits, so that turned copies get equal chords."""
        key = (matrix[:3, :3].tobytes(), is_flat)
        if key not in self._stretches:
            stretch = stretch_of(matrix * (1, 1, 0, 1) if is_flat else matrix)
            self._stretches[key] = float(f"{stretch:.10g}")
        return self._stretches[key]

    def _is_formula(self, shape: Set, is_flat: bool) -> bool:
        """Whether a set has no bodies, and is better faceted from its implicit form than by Booleans of boxes."""
        holds = self._survey.holds(shape)
        if holds & Holds.BODIES.value or is_flat:
            return False
        return bool(holds & ~Holds.PLANES.value) or shape._leaves > _MOST_PLANES

    def _formula_node(self, shape: Set, key: int, chord: float, snap_distance: float, window: Floats) -> Node:
        chord *= self._refinements.get(key, 1.0)
        return FormulaNode(False, chord, snap_distance, shape=shape, window=window, refinement_key=key)

    def _body_node(self, body: Body, chord: float, snap_distance: float, window: Floats | None = None) -> Node:
        """A body's node. It is shared only if it has parts, since each use may have other neighbours on its axes."""
        refinement = self._refinements.get(body.cache_key, 1.0)
        chord *= refinement
        key = (id(body), chord, snap_distance)
        if key in self._shared:
            return self._shared[key]
        if (faces_key := (body.cache_key, chord)) not in self._round_faces:
            self._round_faces[faces_key] = body.round_faces(chord)
        faces = self._round_faces[faces_key]
        sides = faces.sides if faces else 0
        node = BodyNode(body.is_flat, chord, snap_distance, body, refinement, faces, window, sides)
        if parts := body.parts(chord):
            self._shared[key] = node
            self._jobs.append(partial(self._add_parts, node, parts))
        return node

    def _add_parts(self, node: BodyNode, parts: Sequence[Part]) -> None:
        for shape, chord, is_flat, is_in_place in parts:
            window = window_round(region_of(shape, is_flat))
            part: Node
            if is_flat and self._survey.holds(shape) & Holds.FORMULAS.value:
                part = FormulaNode(is_flat, chord, node.snap_distance, shape, window, id(shape))
            else:
                part = BooleanNode(is_flat, chord, node.snap_distance, "union")
                part.operands = [self._use(part, PlacedSet(shape, snap_distance=node.snap_distance), window)]
            node.operands.append(Use(part, IDENTITY_MATRIX, is_in_place=is_in_place))

    def _add_operands(self, node: BooleanNode, shape: Set, is_negated: bool, window: Floats) -> None:
        if node.op == "intersection":
            self._add_intersected(node, shape, is_negated, window)
        else:
            node.operands = [self._use(node, each, window) for each in self._flattened(node, shape, is_negated)]

    def _add_intersected(self, node: BooleanNode, shape: Set, is_negated: bool, window: Floats) -> None:
        """Add an intersection's operands, with its complements as cuts. If all are cuts, they cut the window."""
        operands = self._flattened(node, shape if is_negated else with_cuts_last(shape, self._survey.uses), is_negated)
        if not node.is_flat:
            operands = cut_in_plane(operands)
        formulas = []
        for placed in operands:
            if self._is_formula(placed.shape, node.is_flat):
                formulas.append(placed.as_set())
            else:
                use = self._use(node, placed._replace(is_negated=False), window)
                use.is_cut = placed.is_negated
                node.operands.append(use)
        if formulas:
            # They go together, and in this window, since one alone may be far larger than what is kept of it.
            common = self._formula_node(all_of(*formulas), id(shape), node.chord, node.snap_distance, window)
            node.operands.append(Use(common, IDENTITY_MATRIX))
        if all(use.is_cut for use in node.operands):
            whole = self._body_node(window_body(window, node.is_flat), node.chord, node.snap_distance)
            node.operands.append(Use(whole, IDENTITY_MATRIX))

    def _flattened(self, node: BooleanNode, shape: Set, is_negated: bool) -> list[PlacedSet]:
        """A Boolean's operands, with any of its own kind replaced by theirs. The node takes on their snap distances."""
        whole = PlacedSet(shape, snap_distance=node.snap_distance, is_negated=is_negated)
        pending = [whole] if is_negated else _operands_last_first(whole)
        operands = []
        while pending:
            placed, is_shared = self._unwrapped(pending.pop(), node)
            node.snap_distance = max(node.snap_distance, _allowed_snap(placed, node))
            if self._merges(placed, node) and not (is_shared and self._is_worth_copying(placed.shape, node.is_flat)):
                pending += _operands_last_first(placed)
            else:
                operands.append(placed)
        return operands

    def _merges(self, placed: PlacedSet, node: BooleanNode) -> bool:
        """Whether an operand is a Boolean whose own operands could be the node's."""
        op = placed.shape._op
        if op not in _DUALS or (op == "xor" and placed.is_negated):
            return False
        return (_DUALS[op] if placed.is_negated else op) == node.op and not self._is_formula(placed.shape, node.is_flat)

    def _is_worth_copying(self, shape: Set, is_flat: bool) -> bool:
        """Whether a Boolean that is used again is better made once and copied than merged into each parent."""
        if not is_bounded(shape, is_flat):
            return False
        # A union of prisms may be an array of holes, and those are cut in the plane only once they are merged.
        return is_flat or shape._op != "union" or bool(self._survey.holds(shape) & Holds.NON_PRISMS.value)


def _allowed_snap(placed: PlacedSet, parent: Node) -> float:
    return min(placed.snap_distance, parent.chord * _MOST_SNAP)


def _operands_last_first(boolean: PlacedSet) -> list[PlacedSet]:
    """A Boolean's operands, each placed as it is, in the order for a stack."""
    _, *placement = boolean
    return [PlacedSet._make((each, *placement)) for each in reversed(boolean.shape._operands)]
