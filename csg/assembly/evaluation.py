"""Facet a plan's bodies and combine them, noting where their facets leave the true solid in doubt."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...primitives.base import Primitive
from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Error
from ..bodies.base import FacetOptions
from ..bodies.endless.wall import Endless
from ..facets import booleans, planar
from ..facets.contacts.cracks import overlapped
from ..facets.contacts.grazes import grazes_of, true_gaps
from ..facets.rings import NO_RINGS, Rings, joined_rings, ring_copies
from ..facets.subdivision import all_fine, fine_where_they_meet
from ..facets.surfaces import SurfaceKind, Surfaces, copied
from ..facets.triangles import NOTHING, Facets, copies_of, skin
from ..scene import check_size
from ..sets import Set
from ..styles import PLAIN, Style
from .cut_faces import fill_cuts
from .meridians import align
from .placed_sets import UNMOVED
from .plan import Node, Planner, Use, in_order
from .survey import Survey
from .walls import endless_facets

_SPARE = 0.7  # of a gap: what the errors of its two sides are refined to
_CONTACT = 1 / 512  # of two surfaces' chords: a smaller gap counts as touching


class Divided(NamedTuple):
    """What box division made of a formula. Each row of the surfaces has its place in these two lists as its number."""

    facets: Any  # Facets, or Rings for a profile
    primitives: list[Primitive]
    styles: list[Style]
    unresolved: Floats


Divider = Callable[[Set, Floats, float, bool], Divided]  # from a set, a window, a chord, and whether it is flat


class Assembly:
    """One evaluation of a set. Its attributes are the result."""

    def __init__(self, survey: Survey, divide: Divider, refinements: Mapping[Hashable, float], is_wary: bool) -> None:
        """If wary, it stops measuring at the first doubt, but looks for those at edges and corners too."""
        self._planner, self._divide, self._is_wary = Planner(survey, refinements), divide, is_wary
        self._bodies: dict[Hashable, Any] = {}
        self._misfits: dict[int, str] = {}  # by a surface's `body`: what is wrong if it shows, with room for the place
        self.primitives: list[Primitive] = []
        self.colors: dict[Any, int] = {None: 0}
        self.names: dict[Any, int] = {None: 0}
        self.sources: list[Hashable] = []  # by a surface's `body`: the key to refine it under
        self.needs: dict[int, float] = {}  # by the same: the share of its chord that would keep a wall or a gap
        self.unresolved: list[Floats] = []
        self.has_doubts = self.has_seams = False
        self.slack = 0.0

    @property  # OLD
    def snap_distance(self) -> float:
        return self.slack

    @property  # OLD
    def has_grazes(self) -> bool:
        return self.has_doubts

    @property  # OLD
    def wanted_refinements(self) -> dict[int, float]:
        return self.needs

    @property  # OLD
    def refinement_keys(self) -> list[Hashable]:
        return self.sources

    def facets(self, shape: Set, window: Floats, chord: float) -> Facets:
        facets: Facets = self._whole(shape, window, chord, False)
        for body, message in self._misfits.items():
            if len(faces := facets.faces[(facets.surfaces["body"] == body)[facets.labels]]):
                raise Error(message.format(tuple(float(f"{each:.4g}") for each in facets.vertices[faces[0, 0]])))
        return facets

    def rings(self, profile: Set, window: Floats, chord: float) -> Rings:
        rings: Rings = self._whole(profile, window, chord, True)
        return rings

    def _whole(self, shape: Set, window: Floats, chord: float, is_flat: bool) -> Any:
        check_size(shape)
        root = self._planner.plan(shape, window, chord, is_flat)
        order, self.slack = in_order(root), 3 * self._planner.slack * chord  # closing a crack moves both of its sides
        align(order)
        if any(use.style != PLAIN for node in order for use in node.operands):
            fill_cuts(order)
            order = in_order(root)
        done: dict[Node, Any] = {}
        waiting = Counter(use.node for node in order for use in node.operands)
        for node in order:
            done[node] = self._evaluated(node, [done[use.node] for use in node.operands], order)
            for use in node.operands:
                waiting[use.node] -= 1
                if not waiting[use.node]:
                    del done[use.node]
        return done[root]

    def _evaluated(self, node: Node, operands: list[Any], order: list[Node]) -> Any:
        if node.op == "body":
            return self._body(node, operands, order)
        if node.op == "formula":
            return self._formula(node, node.source, node.window, order)
        present = [(use, each) for use, each in zip(node.operands, operands, strict=True) if len(each.labels)]
        kept = sum(not use.is_cut for use, _ in present)
        if kept == 0 or (node.op == "intersection" and kept < sum(not use.is_cut for use in node.operands)):
            return NO_RINGS if node.is_flat else NOTHING
        groups: dict[Any, tuple[Any, list[Use]]] = {}
        for use, each in present:
            groups.setdefault((id(each), use.style, use.is_cut), (each, []))[1].append(use)
        placed = [(self._placed(each, uses), len(uses)) for each, uses in groups.values()]
        is_cut = np.repeat([key[2] for key in groups], [count for _, count in placed])
        if len(present) == 1:
            result = placed[0][0]
        else:
            result = (self._flat_boolean if node.is_flat else self._boolean)(node, placed, is_cut)
        return (
            result if node.fill == PLAIN else result._replace(surfaces=self._styled(result.surfaces, node.fill, False))
        )

    def _body(self, node: Node, parts: list[Any], order: list[Node]) -> Any:
        body, fineness = (
            node.source,
            FacetOptions(node.chord, node.chord / node.refinement, node.sides, node.is_aligned, node.slack),
        )
        if (key := (body.likeness, fineness, *map(id, node.operands))) not in self._bodies:
            parts = [
                planar.on_true_curves(each) if isinstance(each, Rings) else all_fine(each, self.primitives)
                for each in parts
            ]
            if (made := body.facets(fineness._replace(primitives=self.primitives), parts)) is None:
                window = np.array(body.extent)
                made = self._formula(node, body.as_set(), window + [[-0.01], [0.01]] * np.ptp(window, axis=0), order)
            table = copied(made[-1])
            if not body.is_shaped_by_parts:
                table["body"] = len(self.sources)
            self._bodies[key] = type(made)(*made[:-1], table)
            self.sources.append(body.likeness)
            self.has_seams |= body.has_seams
        return self._bodies[key]

    def _formula(self, node: Node, shape: Set, window: Floats, order: list[Node]) -> Any:
        misfits: dict[int, str] = {}
        if isinstance(body := shape._detail, Endless) and (windowed := endless_facets(body, window, node.chord)):
            made, primitives, misfits = windowed
            made, styles, unresolved = made._replace(surfaces=copied(made.surfaces)), [PLAIN], np.empty((0, 2, 3))
        else:
            made, primitives, styles, unresolved = self._divide(shape, window, node.chord, node.is_flat)
        table = made[-1]
        table["body"], table["primitive"] = len(self.sources), table["primitive"] + len(self.primitives)
        table["color"], table["name"] = np.array([self._numbers(style) for style in styles]).T
        self.sources.append(node.identity)
        for row, message in misfits.items():
            table["body"][row], self._misfits[len(self.sources)] = len(self.sources), message
            self.sources.append(node.identity)
        self.primitives += primitives
        if len(unresolved):
            matrix = _first_placement(node, order)
            centers, halves = unresolved.mean(axis=1), np.ptp(unresolved, axis=1) / 2 @ np.abs(matrix[:3, :3].T)
            centers = centers @ matrix[:3, :3].T + matrix[:3, 3]
            self.unresolved.append(np.stack([centers - halves, centers + halves], axis=1))
        return made

    def _numbers(self, style: Style) -> tuple[int, int]:
        return self.colors.setdefault(style[0], len(self.colors)), self.names.setdefault(style[1], len(self.names))

    def _styled(self, table: Surfaces, style: Style, is_overriding: bool) -> Surfaces:
        table = copied(table)
        for name, number in zip(("color", "name"), self._numbers(style), strict=True):
            if number:
                table[name][(table[name] == 0) | is_overriding] = number
        return table

    def _placed(self, made: Any, uses: list[Use]) -> Any:
        if uses[0].style != PLAIN and isinstance(made, Facets):
            made = made._replace(surfaces=self._styled(made.surfaces, uses[0].style, True))
        if len(uses) == 1 and uses[0].matrix is UNMOVED:
            return made
        return (copies_of if isinstance(made, Facets) else ring_copies)(made, np.array([use.matrix for use in uses]))

    def _boolean(self, node: Node, placed: list[tuple[Facets, int]], is_cut: Bools) -> Facets:
        pile = booleans.operands_of(placed)
        pile = fine_where_they_meet(pile, self.primitives)
        if node.slack and node.op != "xor":
            pile = overlapped(pile, is_cut, node.op == "union", node.slack)
        look_once = cache(partial(self._look_for_grazes, pile, is_cut, node.slack, self._is_wary))
        if node.op == "intersection":
            result = booleans.intersected(pile, is_cut, look_once)
        else:
            result = booleans.united(pile, look_once) if node.op == "union" else booleans.exclusive(pile)
        if result is not pile.facets:
            self.has_seams = True
        if result is not pile.facets or len(booleans.nearly_meeting(pile)):
            look_once()
            self.has_doubts |= node.op == "xor" and bool(pile.facets.surfaces["error"].any())
        return result

    def _flat_boolean(self, node: Node, placed: list[tuple[Rings, int]], is_cut: Bools) -> Rings:
        kept, cuts, first = [], [], 0
        for rings, count in placed:
            if is_cut[first]:
                cuts.append(rings)
            elif node.op == "intersection" and count > 1:
                kept += _apart(rings, count)
            else:
                kept.append(rings)
            first += count
        whole = joined_rings([rings for rings, _ in placed])
        if whole.curves["error"].any():
            sizes = np.repeat([len(rings.points) // count for rings, count in placed], [count for _, count in placed])
            self._look_for_grazes(_walls(whole, sizes), is_cut, node.slack, False)
        return planar.combined(node.op, kept, cuts, node.slack)

    def _look_for_grazes(self, pile: booleans.Operands, is_cut: Bools, slack: float, wants_creases: bool) -> None:
        if (self._is_wary and self.has_doubts) or (grazes := grazes_of(pile, is_cut, wants_creases, slack)) is None:
            return
        self.has_doubts = True
        if len(grazes.points) == 0:
            return
        first, second = grazes.first, grazes.second
        ahead, errors = true_gaps(grazes, self.primitives), first["error"] + second["error"]
        # Facets that nowhere meet, and are in the true order, have kept the wall or the gap already.
        gaps = np.where(ahead * grazes.sides > 0, np.nan, np.abs(ahead))
        # A conic stands in for a free-form curve only to within an eighth of its chord.
        is_thin = (gaps < errors) & (gaps > np.maximum(_CONTACT * errors, 4 * slack))
        for table in (first, second):
            is_own = (
                is_thin
                & (table["error"] > 0)
                & (table["kind"] >= SurfaceKind.EXTRUDED)
                & (table["kind"] <= SurfaceKind.IMPLICIT)
            )
            for body, share in zip(
                table["body"][is_own].tolist(), (_SPARE * gaps / errors)[is_own].tolist(), strict=True
            ):
                self.needs[body] = min(self.needs.get(body, 1.0), share)


def _apart(copies: Rings, count: int) -> list[Rings]:
    parts = (np.split(each, count) for each in copies[:3])
    return [Rings(points, sizes, labels, copies.curves) for points, sizes, labels in zip(*parts, strict=True)]


def _walls(rings: Rings, sizes: Any) -> booleans.Operands:
    """The rings' edges as upright triangles. `sizes` is each operand's count of points."""
    count = len(rings.points)
    vertices = np.c_[np.tile(rings.points, (2, 1)), np.repeat([0, np.ptp(rings.points) / 100], count)]
    faces = skin(np.arange(2 * count).reshape(2, -1), rings.following).reshape(-1, 3)
    owners = np.arange(len(sizes)).repeat(2 * sizes)
    return booleans.Operands(Facets(vertices, faces, rings.labels.repeat(2), rings.curves), owners, np.empty((0, 6)))


def _first_placement(node: Node, order: list[Node]) -> Floats:
    matrix = UNMOVED
    for parent in order:
        if use := next((use for use in parent.operands if use.node is node), None):
            matrix, node = use.matrix @ matrix, parent
    return matrix
