"""Arrays, pointers and tuples: indexing, reading, writing and allocating."""

import ast
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import lanes, routines
from .arithmetic import binary, compared, folded
from .code import Code
from .conversions import alike, converted, selected, strides_of
from .types import BOOL, FLOAT, INT, UINT, Array, Lanes, Pointer, Tuple, Unsupported, number_for
from .values import Value, integer, literal, tuple_of

# A kernel that allocates is given the last of a chain of allocations, which its caller frees, and a flag for failure.
LAST_ALLOCATION, HAS_FAILED = "%last_allocation", "%has_failed"
_ALIGNMENT = 64  # bytes: a cache line
_MAX_BYTES = 2.0**62  # in one array, so that its size and padding fit a signed integer
_MAX_SELECTS = 4  # a longer tuple of constants is indexed as a table


class Slice(NamedTuple):
    start: Value | None
    stop: Value | None


Index = Value | Slice


def _register(dtype: np.dtype[Any]) -> str:
    """LLVM's type for one element as it is stored."""
    if dtype.names:
        return f"[{dtype.itemsize} x i8]"
    if number_for(dtype) == FLOAT:
        return "double" if dtype.itemsize == 8 else "float"
    return f"i{8 * dtype.itemsize}"


def array_type(value: Value) -> Array:
    if not isinstance(value.type, Array):
        raise Unsupported(f"An array is needed here, not {value.type}.")
    return value.type


def shape_of(array: Value) -> list[Value]:
    return [integer(size) for size in array.parts[1 : 1 + array_type(array).ndim]]


def size_of(code: Code, array: Value) -> Value:
    return folded(code, ast.Mult, shape_of(array))


def _whole(code: Code, index: Index) -> Value:
    if isinstance(index, Slice) or index.number == FLOAT:
        raise Unsupported("An integer is needed as this index.")
    return converted(code, index, INT)


def _from_start(code: Code, index: Value, size: Value) -> Value:
    """The index as counted from the start; a negative one counts from the end."""
    whole = _whole(code, index)
    if index.type in (UINT, BOOL) or (whole.constant is not None and whole.constant >= 0):
        return whole
    return selected(code, compared(code, ast.Lt, whole, literal(0)).text, binary(code, ast.Add, whole, size), whole)


def offset(code: Code, source: Value, index: Index) -> Value:
    """A pointer to an element of a contiguous array, or of another pointer."""
    if not isinstance(source.type, Pointer | Array) or not getattr(source.type, "is_contiguous", True):
        raise Unsupported(f"A pointer or a contiguous array is needed here, not {source.type}.")
    step = f"getelementptr {_register(source.type.dtype)}, ptr {source.text}, i64 {_whole(code, index).text}"
    return code.make(Pointer(source.type.dtype), step)


def place_of(code: Code, source: Value, indices: Sequence[Index]) -> Value:
    """The part of an array that the indices choose. One element is an array of no dimensions."""
    if isinstance(source.type, Pointer) and len(indices) == 1:
        return Value(Array(source.type.dtype, 0), offset(code, source, indices[0]).parts)
    kind, shape = array_type(source), shape_of(source)
    if len(indices) > kind.ndim:
        raise Unsupported(f"An array of {kind.ndim} dimensions cannot take {len(indices)} indices.")
    starts = []
    kept = {}  # the size of each axis that remains
    for axis, size in enumerate(shape):
        index = indices[axis] if axis < len(indices) else Slice(None, None)
        if isinstance(index, Slice):
            start, kept[axis] = _span(code, index, size)
        else:
            start = _from_start(code, index, size)
        starts.append(start)
    sizes = tuple(size.text for size in kept.values())
    # The part is contiguous if every axis after the first that remains is kept whole.
    is_block = all(kept.get(axis) is shape[axis] for axis in range(min(kept, default=kind.ndim) + 1, kind.ndim))
    if kind.is_contiguous and is_block:
        flat = starts[0]
        for start, size in zip(starts[1:], shape[1:], strict=True):
            flat = binary(code, ast.Add, binary(code, ast.Mult, flat, size), start)
        return Value(Array(kind.dtype, len(kept)), offset(code, source, flat).parts + sizes)
    strides = strides_of(code, source)
    steps = [binary(code, ast.Mult, start, integer(stride)) for start, stride in zip(starts, strides, strict=True)]
    address = code.get(f"getelementptr i8, ptr {source.text}, i64 {folded(code, ast.Add, steps).text}")
    return Value(Array(kind.dtype, len(kept), not kept), (address, *sizes, *(strides[axis] for axis in kept)))


def _span(code: Code, index: Slice, size: Value) -> tuple[Value, Value]:
    """The start and the length of a slice of an axis."""
    start = literal(0) if index.start is None else code.call(routines.slice_end, _whole(code, index.start), size)
    stop = size if index.stop is None else code.call(routines.slice_end, _whole(code, index.stop), size)
    if index.start is None:
        return start, stop
    is_empty = compared(code, ast.Lt, stop, start)
    return start, selected(code, is_empty.text, literal(0), binary(code, ast.Sub, stop, start))


def field_of(code: Code, record: Value, name: str) -> Value:
    """The place of a field in one element of a structured array."""
    kind = array_type(record)
    if kind.ndim or kind.dtype.fields is None or name not in kind.dtype.fields:
        raise Unsupported(f"{kind} has no attribute {name}.")
    dtype, start = kind.dtype.fields[name][:2]
    address = code.get(f"getelementptr i8, ptr {record.text}, i64 {start}")
    return Value(Array(dtype.base, dtype.ndim), (address, *map(str, dtype.shape)))


def read(code: Code, place: Value) -> Value:
    """Load the number at a place. A row, or an element of a structured array, is given as a view."""
    kind = array_type(place)
    if kind.ndim or kind.dtype.names:
        return place
    return _widened(code, kind.dtype, code.get(f"load {_register(kind.dtype)}, ptr {place.text}"))


def _widened(code: Code, dtype: np.dtype[Any], stored: str) -> Value:
    number = number_for(dtype)
    if number == BOOL:
        return code.make(BOOL, f"icmp ne i8 {stored}, 0")
    if dtype.itemsize == 8:
        return Value(number, (stored,))
    widen = {"f": "fpext", "i": "sext", "u": "zext"}[dtype.kind]
    return code.make(number, f"{widen} {_register(dtype)} {stored} to {number.register}")


def _narrowed(code: Code, dtype: np.dtype[Any], value: Value) -> str:
    number = number_for(dtype)
    value = converted(code, value, number)
    if dtype.itemsize == 8:
        return value.text
    change = {BOOL: "zext", FLOAT: "fptrunc"}.get(number, "trunc")
    return code.get(f"{change} {value.typed[0]} to {_register(dtype)}")


def as_stored(code: Code, dtype: np.dtype[Any], value: Value) -> Value:
    """The value as it would be after a round trip through an array of this dtype."""
    return _widened(code, dtype, _narrowed(code, dtype, value))


def write(code: Code, place: Value, value: Value) -> None:
    """Store a number in one element or in all of an array, or copy a contiguous array to another of its shape."""
    kind = array_type(place)
    if isinstance(value.type, Array):
        if value.type != kind or not kind.is_contiguous:
            raise Unsupported(f"{value.type} cannot be copied to {kind}. Use a loop.")
        size = folded(code, ast.Mult, [literal(kind.dtype.itemsize), *shape_of(place)])
        code.external("void", "llvm.memmove.p0.p0.i64", place.typed[0], value.typed[0], *size.typed, "i1 false")
    elif kind.ndim == 0:
        code.do(f"store {_register(kind.dtype)} {_narrowed(code, kind.dtype, value)}, ptr {place.text}")
    elif kind.is_contiguous:
        code.call(routines.fill, Value(Array(kind.dtype, 1), (place.text, size_of(code, place).text)), value)
    else:
        code.call(routines.fill, place, value)


def item_of(code: Code, values: Value, index: Index) -> Value:
    """Index or slice a tuple. With an index that is not constant, its items must have a type in common."""
    items = values.items
    if isinstance(index, Slice):
        ends: list[Any] = [None if end is None else _whole(code, end).constant for end in index]
        if ends.count(None) != index.count(None):
            raise Unsupported("A tuple can be sliced only by constants.")
        return tuple_of(items[slice(*ends)])
    if isinstance(index.constant, int):
        if not -len(items) <= index.constant < len(items):
            raise Unsupported(f"A tuple of {len(items)} has no item {index.constant}.")
        return items[index.constant]
    items = alike(code, items)
    index = _from_start(code, index, literal(len(items)))
    if len(items) > _MAX_SELECTS and all(item.constant is not None for item in items):
        table = constant_array(code, np.array([item.constant for item in items], items[0].number.name))
        return read(code, place_of(code, offset(code, table, literal(0)), [index]))
    chosen = items[-1]
    for number in range(len(items) - 2, -1, -1):
        chosen = selected(code, compared(code, ast.Eq, index, literal(number)).text, items[number], chosen)
    return chosen


def subscript(code: Code, source: Value, indices: Sequence[Index]) -> Value:
    if isinstance(source.type, Tuple) and len(indices) == 1:
        return item_of(code, source, indices[0])
    if isinstance(source.type, Lanes) and len(indices) == 1:
        return lanes.lane_of(code, source, _whole(code, indices[0]))
    return read(code, place_of(code, source, indices))


def constant_array(code: Code, array: Any) -> Value:
    """Embed a copy of a NumPy array in the module, as read-only data."""
    content = array.tobytes()
    name = f"@table.{hashlib.sha256(content).hexdigest()[:24]}"
    escaped = "".join(f"\\{byte:02x}" for byte in content)
    code.definitions[f'{name} = private unnamed_addr constant [{len(content)} x i8] c"{escaped}", align 16'] = None
    return Value(Array(array.dtype, array.ndim), (name, *map(str, array.shape)))


def allocated(code: Code, shape: Sequence[Value], dtype: np.dtype[Any], is_zeroed: bool = False) -> Value:
    """Allocate an array that lasts until the kernel returns, which it does at once if there is no room."""
    if not code.may_allocate:
        raise Unsupported("Only a kernel itself can allocate. Pass the array in.")
    sizes = [_whole(code, size) for size in shape]
    # A negative size is huge as an unsigned one, and a product of floats cannot wrap round.
    estimate = folded(
        code, ast.Mult, [literal(float(dtype.itemsize)), *(converted(code, size, UINT) for size in sizes)]
    )
    _fail_unless(code, compared(code, ast.Lt, estimate, literal(_MAX_BYTES)).text)
    exact = folded(code, ast.Mult, [literal(dtype.itemsize), *sizes])
    padded = binary(code, ast.Add, exact, literal(_ALIGNMENT)).typed
    block = code.external("ptr", "calloc", "i64 1", *padded) if is_zeroed else code.external("ptr", "malloc", *padded)
    _fail_unless(code, code.get(f"icmp ne ptr {block}, null"))
    # The block begins with a link to the one before, and the array at the next cache line.
    code.do(f"store ptr {code.get(f'load ptr, ptr {LAST_ALLOCATION}')}, ptr {block}")
    code.do(f"store ptr {block}, ptr {LAST_ALLOCATION}")
    past = binary(code, ast.Mod, code.make(INT, f"ptrtoint ptr {block} to i64"), literal(_ALIGNMENT))
    start = code.get(f"getelementptr i8, ptr {block}, i64 {binary(code, ast.Sub, literal(_ALIGNMENT), past).text}")
    return Value(Array(dtype, len(sizes)), (start, *(size.text for size in sizes)))


def _fail_unless(code: Code, condition: str) -> None:
    onward, failure = code.new_block(), code.new_block()
    code.fork(condition, onward, failure)
    failure.lines.append(f"store i1 true, ptr {HAS_FAILED}")
    code.failures.append(failure)
    code.block = onward
