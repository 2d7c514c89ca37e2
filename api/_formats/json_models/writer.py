"""Write a model as JSON. Equal nodes are written once, so the text depends only on what the model is."""

import json
import math
from typing import Any

from ...csg.bodies.base import Body
from ...csg.sets import Set, to_rows
from ...intervals.boxes import Affine
from ...polynomials.formulas.expression import Field, nodes
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from .kinds import KINDS
from .values import Referable, encoded, field_types, fraction_text
from .versions import FORMAT, VERSION


def encode(shape: Set, bounds: Floats | None) -> bytes:
    """The content of a model's file, with one node on each line."""
    writer = _Writer()
    root = writer.refer(shape)
    head = {"format": FORMAT, "version": VERSION, "bounds": None if bounds is None else bounds.tolist(), "root": root}
    return (json.dumps(head).removesuffix("}") + ', "nodes": [\n' + ",\n".join(writer.lines) + "\n]}\n").encode()


class _Writer:
    def __init__(self) -> None:
        self.lines: dict[str, int] = {}  # each node's text, and its number
        self._by_digest: dict[bytes, int] = {}
        self._by_identity: dict[int, int] = {}

    def refer(self, value: Referable | Body) -> int:
        """The number of the node that holds a value. It is written first, with all that it refers to, if need be."""
        if isinstance(value, Field):
            return self._by_digest[value._digest] if value._digest in self._by_digest else self._add_field(value)
        if id(value) not in self._by_identity:
            self._by_identity[id(value)] = self._add_set(value) if isinstance(value, Set) else self._add_record(value)
        return self._by_identity[id(value)]

    def _add(self, node: dict[str, Any]) -> int:
        line = json.dumps(node, separators=(",", ":"), allow_nan=False)
        return self.lines.setdefault(line, len(self.lines))

    def _add_record(self, value: Primitive | Body) -> int:
        family = "body" if isinstance(value, Body) else "primitive"
        if KINDS[family].get(value.kind) is not type(value):
            raise Error(f"A {family} of type {type(value).__name__} is not one of berncsg's, so it cannot be saved.")
        fields = {
            name: encoded(getattr(value, name), hint, self.refer) for name, hint in field_types(type(value)).items()
        }
        return self._add({family: value.kind, "fields": fields})

    def _add_field(self, root: Field) -> int:
        for field in nodes(root):
            node: dict[str, Any] = {"field": field._op}
            if field._operands:
                node["of"] = [self._by_digest[operand._digest] for operand in field._operands]
            if field._op == "call":
                node["value"] = self.refer(field._detail)
            elif field._op == "const":
                node["value"] = fraction_text(field._detail)
            elif field._detail is not None:
                node["value"] = field._detail
            self._by_digest[field._digest] = self._add(node)
        return self._by_digest[root._digest]

    def _add_set(self, root: Set) -> int:
        numbers: list[int] = []
        sets: list[Set] = []
        for op, operands, detail, extent in to_rows(root):
            node: dict[str, Any] = {"set": op}
            if operands:
                node["of"] = [numbers[row] for row in operands]
            if isinstance(detail, Primitive | Body):
                node["value"] = self.refer(detail)
            elif isinstance(detail, Affine):
                node["value"] = encoded(detail, Affine, self.refer)
            elif detail is not None:
                node["value"] = detail
            parts = tuple(sets[row] for row in operands)
            if Set(op, parts, detail)._extent != extent:  # otherwise the reader works it out again
                node["extent"] = [
                    [float(end) if math.isfinite(end) else str(end) for end in corner] for corner in extent
                ]
            numbers.append(self._add(node))
            sets.append(Set(op, parts, detail, extent))
        return numbers[-1]
