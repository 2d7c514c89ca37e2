"""A model as JSON, exactly. The document is a flat list of nodes, each of which refers only to earlier ones.

A file of any released version must load for ever: to change a kind's fields, raise `VERSION`, add a step to
`MIGRATIONS`, and keep a sample of the new version in the tests.
"""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..csg.bodies.base import Body
from ..csg.scene import MAX_PRIMITIVES
from ..csg.sets import EMPTY, Set, to_rows
from ..intervals.boxes import Affine, Extent
from ..polynomials.formulas.expression import FUNCTIONS, MAX_EXPONENT, Field, nodes
from ..primitives.base import Primitive
from ..primitives.formula.tape import STEPPED
from ..runtime.arrays import Floats
from ..runtime.checks import box_bounds, shown
from ..runtime.errors import Error
from .json_kinds import KINDS
from .json_values import (
    Referable,
    affine_from,
    decoded,
    encoded,
    field_types,
    float_from,
    fraction_from,
    fraction_text,
    require,
)

FORMAT = "berncsg"
VERSION = 2
# From each older version to the next. Version 2 only adds kinds of node: bodies, and a set's precision.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: lambda document: document}
MAX_NODES = 10_000_000
MAX_NESTING = 50  # of primitives within primitives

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


class _Writer:
    """Equal nodes are written once, so the text depends only on what the model is."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self._by_digest: dict[bytes, int] = {}
        self._by_identity: dict[int, int] = {}

    def _add(self, node: dict[str, Any]) -> int:
        line = json.dumps(node, separators=(",", ":"), allow_nan=False)
        return self.lines.setdefault(line, len(self.lines))

    def refer(self, value: Referable | Body) -> int:
        if isinstance(value, Field):
            return self._field(value)
        if id(value) not in self._by_identity:
            self._by_identity[id(value)] = self.add_set(value) if isinstance(value, Set) else self._record(value)
        return self._by_identity[id(value)]

    def _record(self, value: Primitive | Body) -> int:
        family = "body" if isinstance(value, Body) else "primitive"
        if KINDS[family].get(value.kind) is not type(value):
            raise Error(f"A {family} of type {type(value).__name__} is not one of berncsg's, so it cannot be saved.")
        fields = {
            name: encoded(getattr(value, name), hint, self.refer) for name, hint in field_types(type(value)).items()
        }
        return self._add({family: value.kind, "fields": fields})

    def _field(self, root: Field) -> int:
        for field in nodes(root) if root._digest not in self._by_digest else ():
            node: dict[str, Any] = {"field": field._op}
            if field._operands:
                node["of"] = [self._by_digest[operand._digest] for operand in field._operands]
            if (detail := field._detail) is not None:
                node["value"] = (
                    self.refer(detail)
                    if field._op == "call"
                    else fraction_text(detail)
                    if field._op == "const"
                    else detail
                )
            self._by_digest[field._digest] = self._add(node)
        return self._by_digest[root._digest]

    def add_set(self, root: Set) -> int:
        written: list[tuple[int, Set]] = []
        for op, operands, detail, extent in to_rows(root):
            node: dict[str, Any] = {"set": op}
            if operands:
                node["of"] = [written[index][0] for index in operands]
            if isinstance(detail, Primitive | Body):
                node["value"] = self.refer(detail)
            elif isinstance(detail, Affine):
                node["value"] = encoded(detail, Affine, self.refer)
            elif detail is not None:
                node["value"] = detail
            parts = tuple(written[index][1] for index in operands)
            if Set(op, parts, detail)._extent != extent:
                node["extent"] = [
                    [float(end) if math.isfinite(end) else str(end) for end in corner] for corner in extent
                ]
            written.append((self._add(node), Set(op, parts, detail, extent)))
        return written[-1][0]


def encode(shape: Set, bounds: Floats | None) -> bytes:
    writer = _Writer()
    root = writer.add_set(shape)
    head = {"format": FORMAT, "version": VERSION, "bounds": None if bounds is None else bounds.tolist(), "root": root}
    return (json.dumps(head)[:-1] + ', "nodes": [\n' + ",\n".join(writer.lines) + "\n]}\n").encode()


def read(text: str) -> tuple[Set, Floats | None]:
    """The set, and the bounds that it was given."""
    document, reader = _current(_parsed(text)), _Reader()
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


def _current(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise Error(f'It is JSON, but not a berncsg model: those hold "format": "{FORMAT}".')
    version: Any = document.get("version")
    require(type(version) is int and version >= 1, "a format version from 1", version)
    if version > VERSION:
        raise Error(
            f"It is of format version {version}, and this berncsg reads up to version {VERSION}. Upgrade berncsg."
        )
    for older in range(version, VERSION):
        document = MIGRATIONS[older](document)
    return dict(document)


class _Reader:
    def __init__(self) -> None:
        self._built: list[Any] = []
        # For a set or a body, its count of nodes when spelled out; for the others, their depth of nested primitives.
        self._weights: list[int] = []
        self._referred: list[int] = []

    def node_at(self, index: Any, wanted: Any = object) -> Any:
        require(type(index) is int and 0 <= index < len(self._built), "the number of an earlier node", index)
        require(isinstance(self._built[index], wanted), f"the number of a {wanted.__name__.lower()}", index)
        self._referred.append(self._weights[index])
        return self._built[index]

    def add(self, node: Any) -> None:
        require(isinstance(node, dict), "an object", node)
        self._referred = []
        built = self._set(node) if "set" in node else self._field(node) if "field" in node else self._record(node)
        if isinstance(built, Set):
            weight = 1 + sum(self._referred[: len(built._operands) + (built._op == "body")])
            if weight > 16 * MAX_PRIMITIVES or built._leaves > MAX_PRIMITIVES:
                raise Error(f"The set would be larger than the limit of {MAX_PRIMITIVES:,} primitives.")
        elif isinstance(built, Body):
            weight = sum(self._referred)
        elif (weight := max(self._referred, default=0) + isinstance(built, Primitive)) > MAX_NESTING:
            raise Error(f"Primitives are nested past the limit of {MAX_NESTING} deep.")
        self._built.append(built)
        self._weights.append(weight)

    def _field(self, node: dict[str, Any]) -> Field:
        op, value = node["field"], node.get("value")
        require(op in _FIELD_OPERANDS, "an operation on fields", op)
        operands = tuple(self.node_at(index, Field) for index in node.get("of", ()))
        require(len(operands) == _FIELD_OPERANDS[op], f"{_FIELD_OPERANDS[op]} operands", node.get("of"))
        if op in ("const", "call"):
            return Field(op, operands, fraction_from(value) if op == "const" else self.node_at(value, Primitive))
        allowed = ("x", "y", "z") if op == "var" else range(1, MAX_EXPONENT + 1) if op == "pow" else (None,)
        require(value in allowed and type(value) is type(allowed[0]), f"a value that suits {op}", value)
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
                built.likeness(max(built.rounding_reach, 1.0))  # fails for a plane or a quadric that is all zeros
        return built

    def _set(self, node: dict[str, Any]) -> Set:
        op, value, extent = node["set"], node.get("value"), node.get("extent")
        require(op in _SET_OPERANDS or op in ("union", "intersection", "xor"), "an operation on sets", op)
        operands = tuple(self.node_at(index, Set) for index in node.get("of", ()))
        require(len(operands) == _SET_OPERANDS.get(op, len(operands)), "another count of operands", node.get("of"))
        detail: Any = None
        if op in ("solid", "sheet"):
            detail = self.node_at(value, Primitive)
        elif op == "body":
            detail = self.node_at(value, Body)
        elif op == "precision":
            require((detail := float_from(value)) >= 0, "a distance", value)
        elif op == "transform":
            detail = affine_from(value)
        elif op == "name":
            detail = EMPTY.named(value)._detail  # type: ignore[arg-type]
        elif op == "color":
            detail = tuple(value or ())
            require(len(detail) == 4 and all(type(k) is int and 0 <= k <= 255 for k in detail), "a colour", value)
        if extent is not None:
            ends = [[float(end) if end in ("inf", "-inf") else float_from(end) for end in corner] for corner in extent]
            require(list(map(len, ends)) == [3, 3], "two corners", extent)
            extent = Extent.of(ends)
        return Set(op, operands, detail, extent)
