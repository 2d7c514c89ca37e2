"""A set as a tree of bounded solids. Nothing here recurses, so depth is no limit.

Complements become cuts. Whatever is unbounded is cut off by a window, a little outside the region where it matters.
A set that is used several times is one node, and so is faceted and combined once.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ...intervals.boxes import Affine, Extent
from ...intervals.transforms import frame
from ...primitives.plane import Plane
from ...runtime.arrays import Floats
from ...runtime.graphs import children_first
from ..bodies.base import Body, RoundFaces
from ..bodies.endless.wall import Endless
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.polygon import Polygon
from ..bodies.profiles.properties import is_bounded_profile
from ..bodies.solids.box import Box
from ..bodies.sweeps.extrusion import Extrusion
from ..facets.vector_arrays import box_of, corners_of, stretch_of
from ..implicit.warps import curve_of
from ..rewriting import all_of
from ..sets import Set, moved
from ..styles import PLAIN, Style
from .batching import with_cuts_gathered
from .placed_sets import UNMOVED, Found, as_matrix, rewrapped
from .prisms import cut_in_plane
from .survey import Holds, Survey

_MARGIN = 0.0137  # by which a window exceeds its region; no round number, so that its walls meet no face
_MOST_SLACK = 1 / 128  # of the chord
_MOST_PLANES = 64  # of a polyhedron that is given as half-spaces; box division is quicker than more Booleans
_DUALS = {"union": "intersection", "intersection": "union", "xor": "xor"}


@dataclass(slots=True, eq=False)
class Node:
    op: str  # "union", "intersection", "xor", "body", or "formula" for what box division facets
    is_flat: bool
    chord: float
    slack: float
    operands: list["Use"] = field(default_factory=list)  # for a body, its parts
    source: Any = None  # the body, or the formula's set
    window: Any = None  # of a formula
    refinement: float = 1.0  # the share of the usual chord that a body has
    identity: int = 0  # under which a formula is refined
    rounds: RoundFaces | None = None
    sides: int = 0
    is_aligned: bool = True
    fill: Style = PLAIN  # for faces that have no style of their own


@dataclass(slots=True, eq=False)
class Use:
    node: Node
    matrix: Floats  # 4 x 4
    style: Style = PLAIN
    is_cut: bool = False
    is_in_place: bool = True  # false for a body's part that its facets move about


_Job: TypeAlias = tuple[Node, Set, bool, Floats]  # a node to fill from a set or its complement, within a window


def _padded(box: Floats) -> Floats:
    padded: Floats = box + np.array([[-_MARGIN], [_MARGIN]]) * (box[1] - box[0]).max()
    return padded


def _region(extent: Extent, is_flat: bool) -> Floats:
    corners = np.array(extent)
    if is_flat:
        corners[:, 2] = np.array([-0.5, 0.5]) * (corners[1, 0] - corners[0, 0])
    return corners


class Planner:
    def __init__(self, survey: Survey, refinements: Mapping[Hashable, float]) -> None:
        """`refinements` is the share of the usual chord that some bodies get, by their `likeness`."""
        self._survey, self._refinements = survey, refinements
        self._shared: dict[tuple[Any, ...], Node] = {}
        self._rounds: dict[tuple[Any, ...], RoundFaces | None] = {}
        self._stretches: dict[tuple[bytes, bool], float] = {}
        self._jobs: list[_Job] = []
        self.slack = 0.0  # the largest, as a share of its node's chord

    def plan(self, shape: Set, window: Floats, chord: float, is_flat: bool = False) -> Node:
        """The set is right within the window, and may reach past it."""
        self._survey.holds(shape)
        root = Node("union", is_flat, chord, 0.0)
        root.operands = [self._use(root, Found(shape, UNMOVED, 1.0, PLAIN, 0.0, False), _padded(window))]
        while self._jobs:
            node, *job = self._jobs.pop()
            (self._add_parts if node.op == "body" else self._add_operands)(node, *job)  # type: ignore[arg-type]
        return root

    def _unwrapped(self, found: Found, parent: Node) -> tuple[Found, bool]:
        """Down to the next Boolean or leaf. Also says whether that is used elsewhere too."""
        shape, matrix, stretch, (color, name), slack, is_negated = found
        is_shared, is_moved, uses = False, False, self._survey.uses
        while True:
            op, is_shared = shape._op, is_shared or uses[id(shape)] > 1
            if op == "transform":
                step = as_matrix(shape._detail)
                matrix, is_moved = step if matrix is UNMOVED else matrix @ step, True
            elif op == "complement":
                is_negated = not is_negated
            elif op == "color":
                color = color or shape._detail
            elif op == "name":
                name = name or shape._detail
            elif op == "precision":
                slack = max(slack, shape._detail * self._stretch(matrix, parent.is_flat))
            elif op == "body" and (stand_in := shape._detail.stand_in) is not None:
                self._survey.holds(stand_in)
                shape = stand_in
                continue
            elif op not in _DUALS or len(shape._operands) != 1:
                stretch = self._stretch(matrix, parent.is_flat) if is_moved else stretch
                return Found(shape, matrix, stretch, (color, name), slack, is_negated), is_shared
            shape = shape._operands[0]

    def _stretch(self, matrix: Floats, is_flat: bool) -> float:
        """To ten digits, so that turned copies get equal chords."""
        if (key := (matrix[:3, :3].tobytes(), is_flat)) not in self._stretches:
            self._stretches[key] = float(f"{stretch_of(matrix * (1, 1, not is_flat, 1)):.10g}")
        return self._stretches[key]

    def _is_formula(self, shape: Set, is_flat: bool) -> bool:
        holds = self._survey.holds(shape)
        if holds & Holds.BODIES.value or is_flat:
            return False
        return bool(holds & ~Holds.PLANES.value) or shape._leaves > _MOST_PLANES

    def _use(self, parent: Node, found: Found, window: Floats) -> Use:
        shape, matrix, stretch, style, slack, is_negated = self._unwrapped(found, parent)[0]
        is_flat, chord, slack = parent.is_flat, parent.chord / stretch, min(slack, parent.chord * _MOST_SLACK) / stretch
        self.slack = max(self.slack, slack / chord)
        is_endless = isinstance(shape._detail, Endless) and not is_negated
        if shape._op == "body" and not is_negated and shape._detail.is_flat == is_flat and not is_endless:
            return Use(self._body(shape._detail, chord, slack), matrix, style)
        region = _region(shape._extent, is_flat)
        is_bounded = not is_negated and bool(np.isfinite(region).all())
        if is_bounded and (node := self._shared.get((id(shape), chord, slack))):
            return Use(node, matrix, style)
        if not is_bounded:
            inverse = np.linalg.inv(matrix)
            seen = box_of(corners_of(window) @ inverse[:3, :3].T + inverse[:3, 3])
            region = seen if is_negated else np.array([np.maximum(seen[0], region[0]), np.minimum(seen[1], region[1])])
        if (region[0] > region[1]).any():
            node = Node("union", is_flat, chord, slack)
        elif is_endless or self._is_formula(shape, is_flat):
            node = Node("formula", False, chord, slack, source=~shape if is_negated else shape, window=_padded(region))
            node.identity, node.chord = id(shape), chord * self._refinements.get(id(shape), 1.0)
        elif shape._op == "body" and not is_negated:  # a profile among solids is an endless prism
            (bottom, top), own = (
                _padded(region)[:, 2].tolist(),
                Found(shape, matrix, stretch, style, slack * stretch, False),
            )
            prism = Extrusion(shape, top - bottom, 0.0, (1.0, 1.0)).as_set().translate((0, 0, (bottom + top) / 2))
            return self._use(parent, own._replace(shape=prism), window)
        elif shape._op == "solid" and not is_negated:
            return self._use(
                parent,
                Found(_bounded(shape._detail, _padded(region), is_flat), matrix, stretch, style, 0, False),
                window,
            )
        else:
            op = "intersection" if is_negated else shape._op
            node = Node(op, is_flat, chord, slack)
            self._jobs.append((node, shape, is_negated, _padded(region)))
        if is_bounded:
            self._shared[id(shape), chord, slack] = node
        return Use(node, matrix, style)

    def _body(self, body: Body, chord: float, slack: float) -> Node:
        """A body with no parts gets a node for each use, since each may share its axes with different neighbours."""
        chord *= self._refinements.get(body.likeness, 1.0)
        if node := self._shared.get((id(body), chord, slack)):
            return node
        if (key := (body.likeness, chord)) not in self._rounds:
            self._rounds[key] = body.rounds(chord)
        rounds = self._rounds[key]
        node = Node("body", body.is_flat, chord, slack, source=body, rounds=rounds, sides=rounds.sides if rounds else 0)
        node.refinement = self._refinements.get(body.likeness, 1.0)
        if body.parts(chord):
            self._shared[id(body), chord, slack] = node
            self._jobs.append((node, body.as_set(), False, UNMOVED))
        return node

    def _add_parts(self, node: Node, *_: Any) -> None:
        for shape, chord, is_flat, is_in_place in node.source.parts(node.chord):
            holder, window = Node("union", is_flat, chord, node.slack), _padded(_region(shape._extent, is_flat))
            if is_flat and self._survey.holds(shape) & Holds.FORMULAS.value:
                holder.op, holder.source, holder.window = "formula", shape, window
            else:
                holder.operands = [self._use(holder, Found(shape, UNMOVED, 1.0, PLAIN, node.slack, False), window)]
            node.operands.append(Use(holder, UNMOVED, is_in_place=is_in_place))

    def _gathered(self, node: Node, shape: Set, is_negated: bool) -> list[Found]:
        """The operands of nested Booleans of one kind, but for those that are better made once and copied."""
        start, operands = Found(shape, UNMOVED, 1.0, PLAIN, node.slack, is_negated), []
        pending = [start] if is_negated else [start._replace(shape=each) for each in reversed(shape._operands)]
        while pending:
            found, is_shared = self._unwrapped(pending.pop(), node)
            inner, op = found.shape, found.shape._op
            node.slack = max(node.slack, min(found.slack, node.chord * _MOST_SLACK))
            is_alike = op in _DUALS and (_DUALS[op] if found.is_negated else op) == node.op
            is_alike = is_alike and not (op == "xor" and found.is_negated) and not self._is_formula(inner, node.is_flat)
            if not is_alike or (is_shared and self._is_worth_copying(inner, node.is_flat)):
                operands.append(found)
            else:
                pending += [Found(each, *found[1:]) for each in reversed(inner._operands)]
        return operands

    def _is_worth_copying(self, shape: Set, is_flat: bool) -> bool:
        """Not an array of plain holes, which may be cut in the plane."""
        if is_flat:
            return is_bounded_profile(shape)
        return shape._extent.is_bounded and (
            shape._op != "union" or bool(self._survey.holds(shape) & Holds.NON_PRISMS.value)
        )

    def _add_operands(self, node: Node, shape: Set, is_negated: bool, window: Floats) -> None:
        identity = id(shape)
        if shape._op == "intersection" and not is_negated:
            shape = with_cuts_gathered(shape, self._survey.uses)
        operands, is_common = self._gathered(node, shape, is_negated), node.op == "intersection"
        formulas: list[Set] = []
        for found in cut_in_plane(operands) if is_common and not node.is_flat else operands:
            if is_common and self._is_formula(found.shape, node.is_flat):
                formulas.append(rewrapped(found))
                continue
            is_cut = found.is_negated and is_common
            node.operands.append(self._use(node, found._replace(is_negated=False) if is_cut else found, window))
            node.operands[-1].is_cut = is_cut
        if formulas:
            # All at once, and only here, since one alone may be unbounded or far larger than what is kept of it.
            inner = Node("formula", False, node.chord, node.slack, source=all_of(*formulas), window=window)
            inner.identity, inner.chord = identity, node.chord * self._refinements.get(identity, 1.0)
            node.operands.append(Use(inner, UNMOVED))
        if node.op == "intersection" and all(use.is_cut for use in node.operands):
            whole = Polygon(corners_of(window)[[0, 4, 6, 2], :2]) if node.is_flat else Box(window)
            node.operands.append(Use(self._body(whole, node.chord, node.slack), UNMOVED))


def _bounded(primitive: Any, window: Floats, is_flat: bool) -> Set:
    """A body, or its complement, that is the same as a half-space or a circle's side within a window."""
    if not isinstance(primitive, Plane):
        curve = curve_of(primitive)
        assert curve is not None
        disc = Disc(abs(curve.radius)).as_set().translate((curve.anchor.real, curve.anchor.imag, 0))
        return disc if curve.radius > 0 else ~disc
    size = float(np.linalg.norm(primitive.normal))
    normal, level = np.array(primitive.normal) / size, primitive.offset / size
    axes = (
        np.column_stack([(0, 0, 1), np.cross(normal, (0, 0, 1)), normal]) if is_flat else frame(normal, normal).linear
    )
    box = _padded(box_of(corners_of(window) @ axes))
    box[1, 2] = min(box[1, 2], level)
    if box[0, 2] >= box[1, 2]:
        return Set("union")
    if is_flat:
        return Polygon((corners_of(box)[[0, 1, 3, 2]] @ axes.T)[:, :2]).as_set()
    return moved(Box(box).as_set(), Affine.of(axes))


def in_order(root: Node) -> list[Node]:
    """Each node once, after its operands."""
    return children_first(root, lambda node: (use.node for use in node.operands))
