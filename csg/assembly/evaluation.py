"""Facet a plan's bodies and combine them, from its leaves to its root."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...primitives.base import Primitive
from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Error
from ..bodies.base import Body, FacetOptions
from ..colors import Color
from ..facets import booleans
from ..facets.contacts.cracks import overlapped
from ..facets.plane import ring_booleans
from ..facets.plane.rings import NO_RINGS, Rings, ring_copies, split_copies
from ..facets.subdivision import all_fine, fine_where_they_meet
from ..facets.surfaces import Surfaces, copied
from ..facets.triangles import NOTHING, Facets, copies_of
from ..facets.vector_arrays import transformed
from ..scene import check_size
from ..sets import Set
from ..styles import PLAIN, Style
from .cut_faces import style_cut_faces
from .graze_log import GrazeLog
from .meridians import align_meridians
from .nodes import IDENTITY_MATRIX, BodyNode, BooleanNode, FormulaNode, Node, Use, in_order
from .plan import Planner
from .survey import Survey

Boundary: TypeAlias = Any  # the facets of a node: `Rings` if it is flat, and otherwise `Facets`

_DIVISION_MARGIN = 0.01  # of a body's extent, so that the window of its box division cuts none of it off
_WELD_WIDTH = 3  # in snap distances: closing a crack moves both of its sides, and leaves them overlapping


class Divided(NamedTuple):
    """What box division made of a formula."""

    facets: Boundary
    primitives: list[Primitive]  # that its surfaces name
    styles: list[Style]  # of each row of its surfaces
    unresolved: Floats  # (n, 2, 3): the cells in which the facets are not known to be right


Divider = Callable[[Set, Floats, float, bool], Divided]  # from a set, a window, a chord, and whether it is flat


class _Copies(NamedTuple):
    """The uses of one node in a Boolean, placed and side by side."""

    boundary: Boundary
    number: int
    is_cut: bool


class Assembly:
    """One evaluation of a set. `facets` or `rings` gives the result, and the attributes then describe it."""

    def __init__(self, survey: Survey, divide: Divider, refinements: Mapping[Hashable, float], is_wary: bool) -> None:
        """`refinements` holds factors for some chords, by refinement key. `GrazeLog` explains `is_wary`."""
        self._planner = Planner(survey, refinements)
        self._divide = divide
        self._order: list[Node] = []
        self._faceted: dict[Hashable, Boundary] = {}  # so that equal bodies are faceted once
        self._size_errors: dict[int, str] = {}  # by a surface's `body`: the message to raise if that shows
        # What the numbers in the result's surfaces stand for:
        self.primitives: list[Primitive] = []
        self.colors: dict[Color | None, int] = {None: 0}
        self.names: dict[str | None, int] = {None: 0}
        self.refinement_keys: list[Hashable] = []  # by a surface's `body`

        self._grazes = GrazeLog(self.primitives, is_wary)
        self.unresolved: list[Floats] = []  # arrays of the cells that box division left undecided
        self.has_seams = False
        self.snap_distance = 0.0  # vertices this close are meant to be one

    @property
    def has_grazes(self) -> bool:
        return self._grazes.has_any

    @property
    def wanted_refinements(self) -> dict[int, float]:
        """The factors for chords that would keep a thin wall or gap, keyed by the `body` of a surface."""
        return self._grazes.wanted_refinements

    def facets(self, shape: Set, window: Floats, chord: float) -> Facets:
        """A solid's facets, which are right within the window."""
        facets: Facets = self._evaluate(shape, window, chord, is_flat=False)
        for body, message in self._size_errors.items():
            shown = facets.faces[(facets.surfaces["body"] == body)[facets.labels]]
            if len(shown):
                place = tuple(float(f"{each:.4g}") for each in facets.vertices[shown[0, 0]])
                raise Error(message.format(place))
        return facets

    def rings(self, profile: Set, window: Floats, chord: float) -> Rings:
        """A profile's rings, which are right within the window."""
        rings: Rings = self._evaluate(profile, window, chord, is_flat=True)
        return rings

    def _evaluate(self, shape: Set, window: Floats, chord: float, is_flat: bool) -> Boundary:
        check_size(shape)
        root = self._planner.plan(shape, window, chord, is_flat)
        self.snap_distance = _WELD_WIDTH * self._planner.snap_fraction * chord
        self._order = in_order(root)
        align_meridians(self._order)
        if any(use.style != PLAIN for node in self._order for use in node.operands):
            style_cut_faces(self._order)
            self._order = in_order(root)

        done: dict[Node, Boundary] = {}
        uses_left = Counter(use.node for node in self._order for use in node.operands)
        for node in self._order:
            operands = [done[use.node] for use in node.operands]
            match node:
                case BodyNode():
                    done[node] = self._body(node, operands)
                case FormulaNode():
                    done[node] = self._keyed(self._divided(node, node.shape, node.window), node.refinement_key)
                case BooleanNode():
                    done[node] = self._boolean(node, operands)
            for use in node.operands:
                uses_left[use.node] -= 1
                if not uses_left[use.node]:
                    del done[use.node]  # to free its memory
        return done[root]

    # The leaves

    def _body(self, node: BodyNode, parts: list[Boundary]) -> Boundary:
        usual_chord = node.chord / node.refinement
        options = FacetOptions(node.chord, usual_chord, node.sides, node.is_aligned, node.snap_distance)
        key = (node.body.cache_key, options, id(node.window), *map(id, node.operands))
        if key not in self._faceted:
            options = options._replace(window=node.window, primitives=self.primitives)
            self._faceted[key] = self._facet_body(node, options, parts)
            self.has_seams |= node.body.has_seams
        return self._faceted[key]

    def _facet_body(self, node: BodyNode, options: FacetOptions, parts: list[Boundary]) -> Boundary:
        body = node.body
        parts = [
            ring_booleans.on_true_curves(each) if isinstance(each, Rings) else all_fine(each, self.primitives)
            for each in parts
        ]
        made = body.facets(options, parts)
        if made is None:
            window = node.window if node.window is not None else _window_round(body)
            return self._keyed(self._divided(node, body.as_set(), window), body.cache_key)
        if body.is_shaped_by_parts:
            return made
        made = self._keyed(made, body.cache_key)
        table = _table_of(made)
        if body.surface_primitives:
            self._add_primitives(table, body.surface_primitives)
        for row, message in enumerate(body.size_errors, len(table) - len(body.size_errors)):
            table["body"][row] = number = self._new_body_number(body.cache_key)
            self._size_errors[number] = message
        return made

    def _divided(self, node: Node, shape: Set, window: Floats) -> Boundary:
        """A set's facets from its implicit form."""
        made, primitives, styles, unresolved = self._divide(shape, window, node.chord, node.is_flat)
        table = _table_of(made)
        self._add_primitives(table, primitives)
        table["color"], table["name"] = np.array([self._style_numbers(style) for style in styles]).T
        if len(unresolved):
            self.unresolved.append(_moved_boxes(unresolved, _first_placement(node, self._order)))
        return made

    def _add_primitives(self, table: Surfaces, primitives: Sequence[Primitive]) -> None:
        """Take on the primitives that a table names, and renumber them in it."""
        table["primitive"] += len(self.primitives)
        self.primitives += primitives

    def _new_body_number(self, refinement_key: Hashable) -> int:
        self.refinement_keys.append(refinement_key)
        return len(self.refinement_keys) - 1

    def _keyed(self, boundary: Boundary, refinement_key: Hashable) -> Boundary:
        """The same facets with a table of their own, whose rows say what to refine for their sake."""
        table = copied(_table_of(boundary))
        table["body"] = self._new_body_number(refinement_key)
        return boundary._replace(curves=table) if isinstance(boundary, Rings) else boundary._replace(surfaces=table)

    # The Booleans

    def _boolean(self, node: BooleanNode, operands: list[Boundary]) -> Boundary:
        present = [(use, each) for use, each in zip(node.operands, operands, strict=True) if len(each.labels)]
        kept = sum(not use.is_cut for use, _ in present)
        if kept == 0 or (node.op == "intersection" and kept < sum(not use.is_cut for use in node.operands)):
            return NO_RINGS if node.is_flat else NOTHING

        # Equal operands are placed all at once, which matters for an array of thousands.
        groups: dict[Hashable, tuple[Boundary, list[Use]]] = {}
        for use, each in present:
            groups.setdefault((id(each), use.style, use.is_cut), (each, []))[1].append(use)
        copies = [_Copies(self._placed(each, uses), len(uses), uses[0].is_cut) for each, uses in groups.values()]
        if len(present) == 1:
            result = copies[0].boundary
        elif node.is_flat:
            result = self._combine_rings(node, copies)
        else:
            result = self._combine_facets(node, copies)
        return self._styled(result, node.default_style, overrides=False)

    def _placed(self, boundary: Boundary, uses: list[Use]) -> Boundary:
        """A copy of a node's facets for each of these uses, which have one style."""
        boundary = self._styled(boundary, uses[0].style, overrides=True)
        if len(uses) == 1 and uses[0].matrix is IDENTITY_MATRIX:
            return boundary
        matrices = np.array([use.matrix for use in uses])
        return ring_copies(boundary, matrices) if isinstance(boundary, Rings) else copies_of(boundary, matrices)

    def _combine_facets(self, node: BooleanNode, copies: list[_Copies]) -> Facets:
        operands = booleans.operands_of([(each.boundary, each.number) for each in copies])
        operands = fine_where_they_meet(operands, self.primitives)
        is_cut = _which_are_cuts(copies)
        if node.snap_distance and node.op != "xor":
            operands = overlapped(operands, is_cut, node.op == "union", node.snap_distance)
        # A long Boolean calls this while it runs on another thread. The cache keeps it from running twice.
        look_for_grazes = cache(partial(self._grazes.look_among_facets, operands, is_cut, node.snap_distance))
        if node.op == "intersection":
            result = booleans.intersected(operands, is_cut, look_for_grazes)
        elif node.op == "union":
            result = booleans.united(operands, look_for_grazes)
        else:
            result = booleans.exclusive(operands)
        has_seams = result is not operands.facets
        self.has_seams |= has_seams
        if has_seams or len(booleans.nearly_meeting(operands)):
            look_for_grazes()
            if node.op == "xor" and operands.facets.surfaces["error"].any():
                self._grazes.has_any = True  # its pieces touch along every seam
        return result

    def _combine_rings(self, node: BooleanNode, copies: list[_Copies]) -> Rings:
        groups = [(each.boundary, each.number) for each in copies]
        self._grazes.look_among_rings(groups, _which_are_cuts(copies), node.snap_distance)
        kept, cuts = [], []
        for rings, number, is_cut in copies:
            if is_cut:
                cuts.append(rings)
            elif node.op == "intersection" and number > 1:
                kept += split_copies(rings, number)  # side by side, they would count as their union
            else:
                kept.append(rings)
        return ring_booleans.combined(node.op, kept, cuts, node.snap_distance)

    # The styles

    def _style_numbers(self, style: Style) -> tuple[int, int]:
        color, name = style
        return self.colors.setdefault(color, len(self.colors)), self.names.setdefault(name, len(self.names))

    def _styled(self, boundary: Boundary, style: Style, overrides: bool) -> Boundary:
        """A solid's facets with a style: on every face if it overrides, and otherwise on those that have none."""
        if style == PLAIN or isinstance(boundary, Rings):
            return boundary
        table = copied(boundary.surfaces)
        for column, number in zip(("color", "name"), self._style_numbers(style), strict=True):
            if number:
                table[column][(table[column] == 0) | overrides] = number
        return boundary._replace(surfaces=table)


def _table_of(boundary: Facets | Rings) -> Surfaces:
    return boundary.curves if isinstance(boundary, Rings) else boundary.surfaces


def _which_are_cuts(copies: list[_Copies]) -> Bools:
    return np.repeat([each.is_cut for each in copies], [each.number for each in copies])


def _window_round(body: Body) -> Floats:
    box = np.array(body.extent)
    window: Floats = box + np.outer((-1, 1), _DIVISION_MARGIN * np.ptp(box, axis=0))
    return window


def _first_placement(node: Node, order: list[Node]) -> Floats:
    """The map from a node's coordinates to the root's, for its first use."""
    matrix = IDENTITY_MATRIX
    for parent in order:
        if use := next((use for use in parent.operands if use.node is node), None):
            matrix = use.matrix @ matrix
            node = parent
    return matrix


def _moved_boxes(boxes: Floats, matrix: Floats) -> Floats:
    """The boxes round the images of `(n, 2, 3)` boxes."""
    centers = transformed(boxes.mean(axis=1), matrix)
    halves = np.ptp(boxes, axis=1) / 2 @ np.abs(matrix[:3, :3].T)
    return np.stack([centers - halves, centers + halves], axis=1)
