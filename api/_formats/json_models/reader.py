"""Read a model from JSON, checking every node: the file may be damaged, or may come from anyone."""

import json
from typing import Any

import numpy as np

from ...csg.bodies.base import Body
from ...csg.scene import MAX_PRIMITIVES
from ...csg.sets import EMPTY, Set
from ...intervals.boxes import Extent
from ...polynomials.formulas.expression import FUNCTIONS, MAX_EXPONENT, Field
from ...primitives.base import Primitive
from ...primitives.formula.tape import STEPPED
from ...runtime.arrays import Floats
from ...runtime.checks import box_bounds, shown
from ...runtime.errors import Error
from .kinds import KINDS
from .values import affine_from, decoded, field_types, float_from, fraction_from, require
from .versions import upgraded

MAX_NODES = 10_000_000
MAX_NESTING = 50  # of primitives within primitives
# Nodes may be shared, so a short file can spell a vast tree. This allows for the transforms and styles of each leaf.
_MAX_TREE_NODES = 16 * MAX_PRIMITIVES

# How many operands each operation takes.
_FIELD_OPERANDS = {
    **FUNCTIONS,
    **STEPPED,
    **dict.fromkeys(("add", "sub", "mul", "div"), 2),
    **{"const": 0, "var": 0, "pi": 0, "neg": 1, "pow": 1, "call": 3},
}
_SET_OPERANDS = {
    "solid": 0,
    "sheet": 0,
    "complement": 1,
    "transform": 1,
    "color": 1,
    "name": 1,
    "precision": 1,
    "body": 0,
}
_BOOLEANS = ("union", "intersection", "xor")  # these take any number


def read(text: str) -> tuple[Set, Floats | None]:
    """The saved set, and the bounds that its model was given."""
    document = upgraded(_parsed(text))
    reader = _Reader()
    listed = document.get("nodes")
    require(isinstance(listed, list) and len(listed) <= MAX_NODES, f"a list of at most {MAX_NODES:,} nodes", listed)
    for index, node in enumerate(listed or ()):
        try:
            reader.add(node)
        except (ValueError, TypeError, LookupError, ArithmeticError) as error:
            cause = error if isinstance(error, Error) else f"It is malformed: {shown(node)}."
            raise Error(f"node {index}: {cause} Save the model again.") from None
    bounds = document.get("bounds")
    return reader.node_at(document.get("root"), Set), None if bounds is None else box_bounds(bounds)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise Error(f"line {error.lineno}: It is not valid JSON: {error.msg}. Save the model again.") from None
    except (RecursionError, ValueError):
        raise Error("Its lists are nested far deeper, or its numbers are far longer, than a saved model's.") from None


class _Reader:
    def __init__(self) -> None:
        self._built: list[Any] = []
        # A set's or a body's weight is its count of nodes as a tree; any other's is its depth of nested primitives.
        self._weights: list[int] = []
        self._referred: list[int] = []  # the weights of the nodes that the one being built refers to

    def node_at(self, index: Any, wanted: Any = object) -> Any:
        require(type(index) is int and 0 <= index < len(self._built), "the number of an earlier node", index)
        require(isinstance(self._built[index], wanted), f"the number of a {wanted.__name__.lower()}", index)
        self._referred.append(self._weights[index])
        return self._built[index]

    def add(self, node: Any) -> None:
        require(isinstance(node, dict), "an object", node)
        self._referred = []
        built: Set | Field | Primitive | Body
        if "set" in node:
            built = self._set(node)
        elif "field" in node:
            built = self._field(node)
        else:
            built = self._record(node)
        self._weights.append(self._checked_weight(built))
        self._built.append(built)

    def _checked_weight(self, built: Set | Field | Primitive | Body) -> int:
        if isinstance(built, Body):
            return sum(self._referred)
        if isinstance(built, Set):
            is_on_primitive = built._op in ("solid", "sheet")
            tree_nodes = 1 if is_on_primitive else 1 + sum(self._referred)
            if tree_nodes > _MAX_TREE_NODES or built._leaves > MAX_PRIMITIVES:
                raise Error(f"The set would be larger than the limit of {MAX_PRIMITIVES:,} primitives.")
            return tree_nodes
        nesting = max(self._referred, default=0)
        if isinstance(built, Primitive):
            nesting += 1
        if nesting > MAX_NESTING:
            raise Error(f"Primitives are nested past the limit of {MAX_NESTING} deep.")
        return nesting

    def _field(self, node: dict[str, Any]) -> Field:
        op, value = node["field"], node.get("value")
        require(op in _FIELD_OPERANDS, "an operation on fields", op)
        operands = tuple(self.node_at(index, Field) for index in node.get("of", ()))
        require(len(operands) == _FIELD_OPERANDS[op], f"{_FIELD_OPERANDS[op]} operands", node.get("of"))
        if op == "const":
            return Field(op, operands, fraction_from(value))
        if op == "call":
            return Field(op, operands, self.node_at(value, Primitive))
        if op == "var":
            require(value in ("x", "y", "z"), "x, y or z", value)
        elif op == "pow":
            require(type(value) is int and 1 <= value <= MAX_EXPONENT, f"an exponent from 1 to {MAX_EXPONENT}", value)
        else:
            require(value is None, f"no value for {op}", value)
        return Field(op, operands, value)

    def _record(self, node: dict[str, Any]) -> Primitive | Body:
        family = "body" if "body" in node else "primitive"
        name, given = node[family], node["fields"]
        if name not in KINDS[family]:
            raise Error(f"The kind of {family} {shown(name)} is unknown. If a newer berncsg wrote it, upgrade.")
        hints = field_types(KINDS[family][name])
        require(set(given) == set(hints), f"the fields {', '.join(hints)}", list(given))
        built = KINDS[family][name](**{key: decoded(given[key], hint, self.node_at) for key, hint in hints.items()})
        if isinstance(built, Primitive):
            with np.errstate(divide="raise"):
                built.likeness(max(built.coordinate_magnitude, 1.0))  # fails for a plane or a quadric that is all zeros
        return built

    def _set(self, node: dict[str, Any]) -> Set:
        op = node["set"]
        require(op in _SET_OPERANDS or op in _BOOLEANS, "an operation on sets", op)
        operands = tuple(self.node_at(index, Set) for index in node.get("of", ()))
        require(op in _BOOLEANS or len(operands) == _SET_OPERANDS[op], "another count of operands", node.get("of"))
        detail, extent = self._set_detail(op, node.get("value")), node.get("extent")
        return Set(op, operands, detail, None if extent is None else _extent_from(extent))

    def _set_detail(self, op: str, value: Any) -> Any:
        match op:
            case "solid" | "sheet":
                return self.node_at(value, Primitive)
            case "body":
                return self.node_at(value, Body)
            case "transform":
                return affine_from(value)
            case "precision":
                require(float_from(value) >= 0, "a distance", value)
                return float(value)
            case "name":
                return EMPTY.named(value)._detail  # which checks it
            case "color":
                channels = tuple(value or ())
                require(
                    len(channels) == 4 and all(type(k) is int and 0 <= k <= 255 for k in channels), "a colour", value
                )
                return channels
        return None


def _extent_from(corners: Any) -> Extent:
    ends = [[float(end) if end in ("inf", "-inf") else float_from(end) for end in corner] for corner in corners]
    require(list(map(len, ends)) == [3, 3], "two corners", corners)
    return Extent.of(ends)
