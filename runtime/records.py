"""Records: names for the numbers that lie side by side in a plain array.

    class Node(Record):
        child: int
        center: tuple[float, float, float]
        corners: Annotated[Pointer, 8]

A kernel lays a record over memory with `Node.at(source, offset)` or `Node.row(source, index)`, and reads or assigns its
fields. Python uses `Node.packed(...)` and `Node.columns(rows)`. The array keeps its own dtype, so an `int` field of an
array of floats is converted as it is read.

A field is an `int`, an `IntEnum`, a `float`, a `bool`, a tuple of one of those, another record, or a pointer to so many
elements. A `Rest` takes no room, and points to everything from its own place on: to what follows the record if it is
the last field, and to the whole record if it is the first. A subclass adds fields after those of its base.
"""

import inspect
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeAlias, get_args, get_origin

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .arrays import Pointer

Rest: TypeAlias = Annotated[Pointer, 0]


class Field(NamedTuple):
    """Where a field lies in its record, and what it holds."""

    start: int
    length: int | None  # None for a single number
    kind: type | None  # of each number; or a record's class; or None for a pointer

    @property
    def place(self) -> int | slice:
        """The field's index or slice along a row. A field of no length runs to the row's end."""
        if self.length is None:
            return self.start
        return slice(self.start, self.start + self.length if self.length else None)


class Record:
    """The base of every record. A subclass lists its fields as annotations, and is never instantiated."""

    fields: ClassVar[dict[str, Field]] = {}
    width: ClassVar[int] = 0  # in elements

    def __init_subclass__(cls) -> None:
        cls.fields = dict(cls.fields)
        for name, annotation in inspect.get_annotations(cls, eval_str=True).items():
            if name in cls.fields or hasattr(Record, name):
                raise TypeError(f"The name of {cls.__name__}.{name} is taken.")
            field = cls.fields[name] = _field_from(cls.width, annotation)
            cls.width += 1 if field.length is None else field.length

    @classmethod
    def at(cls, source: Pointer, offset: int = 0) -> Self:
        """In a kernel, the record that starts at this element of a contiguous array or of a pointer."""
        raise NotImplementedError("This works only within a kernel. Use `columns`.")

    @classmethod
    def row(cls, source: Pointer, index: int) -> Self:
        """In a kernel, one of the records that lie end to end in `source`, each `width` elements long.

        The array's shape is not consulted, and a negative index does not count from its end.
        """
        raise NotImplementedError("This works only within a kernel. Use `columns`.")

    @classmethod
    def columns(cls, rows: NDArray[Any]) -> Any:
        """The fields of an array whose last axis is this record, as attributes that are views of it."""
        return _Columns(cls, rows)

    @classmethod
    def packed(cls, shape: int | tuple[int, ...] = (), dtype: DTypeLike = float, /, **values: Any) -> NDArray[Any]:
        """An array of `shape` records, with the fields that are given and zeros in the others."""
        rows = np.zeros((*(shape if isinstance(shape, tuple) else (shape,)), cls.width), dtype)
        for name, value in values.items():
            rows[..., cls.fields[name].place] = value
        return rows


def _field_from(start: int, annotation: Any) -> Field:
    origin, items = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return Field(start, items[1], None)
    if origin is tuple and len(set(items)) == 1:
        return Field(start, len(items), _number_type(items[0]))
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return Field(start, annotation.width, annotation)
    return Field(start, None, _number_type(annotation))


def _number_type(annotation: Any) -> type:
    for kind in (bool, int, float):
        if isinstance(annotation, type) and issubclass(annotation, kind):
            return kind
    raise TypeError(f"A record cannot have a field of the type {annotation}.")


class _Columns:
    def __init__(self, record: type[Record], rows: NDArray[Any]) -> None:
        vars(self).update(_fields=record.fields, _rows=rows)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields:
            raise AttributeError(f"The record has no field {name}.")
        return self._rows[..., self._fields[name].place]

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self, name)[...] = value
