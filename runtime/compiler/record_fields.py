"""The fields of the records that `runtime/records.py` declares: finding, reading and writing them."""

import ast

from ..records import Field, Record
from . import memory
from .arithmetic import binary
from .code import Code
from .conversions import converted
from .types import BOOL, FLOAT, INT, Array, Overlay, Pointer, Unsupported
from .values import Value, literal, tuple_of

_NUMBERS = {bool: BOOL, int: INT, float: FLOAT}
_START = literal(0)


def record_at(code: Code, record: type[Record], source: Value, offset: Value = _START) -> Value:
    if isinstance(source.type, Array) and (offset.constant or 0) < 0:
        raise Unsupported("A record's index does not count from the end of an array. Add the array's length.")
    start = memory.offset(code, source, offset)
    assert isinstance(start.type, Pointer)
    return Value(Overlay(record, start.type.dtype), start.parts)


def record_in_row(code: Code, record: type[Record], source: Value, index: Value) -> Value:
    return record_at(code, record, source, binary(code, ast.Mult, index, literal(record.width)))


CONSTRUCTORS = {"at": record_at, "row": record_in_row}


def _located(code: Code, record: Value, name: str) -> tuple[Field, Value]:
    """A record's field, and a pointer to its start."""
    assert isinstance(record.type, Overlay)
    if not (field := record.type.record.fields.get(name)):
        raise Unsupported(f"{record.type.record.__name__} has no field {name}.")
    return field, memory.offset(code, Value(Pointer(record.type.dtype), record.parts), literal(field.start))


def read(code: Code, record: Value, name: str) -> Value:
    """Load a field's numbers. A pointer or a nested record is given as a view."""
    field, start = _located(code, record, name)
    if field.kind is None:
        return start
    if issubclass(field.kind, Record):
        return record_at(code, field.kind, start)
    stored = (memory.subscript(code, start, [literal(k)]) for k in range(field.length or 1))
    numbers = [converted(code, each, _NUMBERS[field.kind]) for each in stored]
    return numbers[0] if field.length is None else tuple_of(numbers)


def write(code: Code, record: Value, name: str, value: Value) -> None:
    field, start = _located(code, record, name)
    if field.kind not in _NUMBERS:
        raise Unsupported(f"{name} cannot be assigned whole. Assign to its parts.")
    numbers = [value] if field.length is None else value.items
    if len(numbers) != (field.length or 1):
        raise Unsupported(f"{name} takes {field.length} numbers, not {len(numbers)}.")
    for k, number in enumerate(numbers):
        memory.write(code, memory.place_of(code, start, [literal(k)]), converted(code, number, _NUMBERS[field.kind]))
