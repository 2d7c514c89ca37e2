"""A plan: a tree of bounded solids or profiles, in which a subtree that is used several times is stored once."""

from dataclasses import dataclass, field

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.graphs import children_first
from ..bodies.base import Body, RoundFaces
from ..sets import Set
from ..styles import PLAIN, Style

IDENTITY_MATRIX = np.eye(4)  # compared by identity, so that what is not moved is not copied


@dataclass(slots=True, eq=False)
class Node:
    """One solid or profile of a plan. Its lengths are in its own coordinates."""

    is_flat: bool  # a profile, whose facets are rings
    chord: float
    snap_distance: float  # faces this close are meant to meet, because a file's numbers were rounded
    operands: list["Use"] = field(default_factory=list, kw_only=True)


@dataclass(slots=True, eq=False)
class BooleanNode(Node):
    op: str  # "union", "intersection" or "xor"; a union of no operands is empty
    default_style: Style = PLAIN  # for the faces that have none of their own


@dataclass(slots=True, eq=False)
class BodyNode(Node):
    """A body that facets itself. The operands are its parts."""

    body: Body
    refinement: float  # its chord, over the one that it would have had unrefined
    round_faces: RoundFaces | None
    window: Floats | None  # of an endless body
    sides: int  # for a full turn of its round faces
    is_aligned: bool = True  # whether their meridians match those of every other body on their axes


@dataclass(slots=True, eq=False)
class FormulaNode(Node):
    """A set of primitives, which is faceted within a window from its implicit form."""

    shape: Set
    window: Floats
    refinement_key: int  # under which a finer chord may be asked for: the id of the set that it came from


@dataclass(slots=True, eq=False)
class Use:
    """A node in its place as an operand of another."""

    node: Node
    matrix: Floats  # 4 x 4, from its coordinates to its parent's
    style: Style = PLAIN
    is_cut: bool = False  # it is taken away from an intersection
    is_in_place: bool = True  # false for a part that its body moves about, as a twist does


def in_order(root: Node) -> list[Node]:
    """Each node of a plan once, after its operands."""
    return children_first(root, lambda node: (use.node for use in node.operands))
