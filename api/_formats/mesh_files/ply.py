"""PLY, as text or in either byte order: faces of any number of corners, and triangle strips."""

import array
import re
import struct
from typing import Any, NamedTuple

import numpy as np

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .numbers import SINGLE_ROUNDING, Triangles, check_indices, printed_rounding, strip_triangles

# Each of the format's names for a type, by the code that both `struct` and NumPy know.
_TYPES = {
    name: code
    for code, names in {
        "b": "char int8", "B": "uchar uint8", "h": "short int16", "H": "ushort uint16", "i": "int int32",
        "I": "uint uint32", "q": "int64", "Q": "uint64", "e": "float16", "f": "float float32", "d": "double float64",
    }.items()
    for name in names.split()
}  # fmt: skip
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_END = re.compile(rb"(?:^|[\r\n])[ \t]*end_header[ \t]*(?:\r\n|\r|\n|$)", re.IGNORECASE)
_CORNERS = ("vertex_indices", "vertex_index")


class _Property(NamedTuple):
    name: str
    code: str
    count_code: str  # that of its length, if it is a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


# By property: an array with a row for each item, or a list of rows if their lengths differ.
_Table = dict[str, Any]


def read(content: bytes) -> Triangles:
    if b"\0" in content[:8] or content.startswith(b"\xef\xbb\xbf"):  # an editor has saved it as Unicode
        content = content[3:] if content[0] == 0xEF else decode_loosely(content, "It").encode()
    if not content.lstrip()[:3].lower() == b"ply" or not (end := _END.search(content)):
        raise Error("It is not a PLY file, which begins with `ply` and has a line `end_header`. Export it again.")
    order, elements = _header(content[: end.start()])
    # A line feed after a header of bare carriage returns is the data's first byte.
    start = end.end() - (end[0].endswith(b"\r\n") and b"\n" not in content[: end.start()])
    tables = _tables(content[start:], order, elements)
    vertices = tables.get("vertex", {})
    if not all(getattr(vertices.get(axis), "ndim", 0) == 1 for axis in "xyz"):
        raise Error("It has no element `vertex` with properties x, y and z.")
    points = np.column_stack([vertices[axis] for axis in "xyz"]).astype(float)
    faces = [_triangles(points, _corner_lists(tables, name), name) for name in ("face", "tristrips") if name in tables]
    is_single = any(vertices[axis].dtype.char in "ef" for axis in "xyz")
    rounding = printed_rounding(points) if not order else SINGLE_ROUNDING * is_single
    return Triangles(points, np.concatenate([np.empty((0, 3), np.int64), *faces]), rounding)


def _header(text: bytes) -> tuple[str, list[_Element]]:
    order, elements = None, list[_Element]()
    for number, line in enumerate(text.splitlines(), 1):
        try:
            match line.decode("latin-1").lower().split():
                case ["format", name, *_]:
                    order = _ORDERS[name]
                case ["element", name, rows] if rows.isdecimal():
                    elements.append(_Element(name, int(rows), []))
                case ["property", "list", length, kind, name] if _TYPES[length] not in "efd":
                    elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
                case ["property", kind, name]:
                    elements[-1].properties.append(_Property(name, _TYPES[kind], ""))
                case ["element" | "property", *_]:
                    raise LookupError
        except LookupError:
            raise Error(f"line {number}: {line.decode('latin-1')[:80]!r} is not a valid line of a header.") from None
    if order is None:
        raise Error("Its header has no line `format`. Export it again.")
    return order, elements


def _tables(body: bytes, order: str, elements: list[_Element]) -> dict[str, _Table]:
    """Text is read as binary in which every number is a double."""
    starts = None
    if not order:
        (body, lines), order = _doubles(body), "="
        # Some writers put more on a line than their header says.
        starts = lines if len(lines) == 1 + sum(each.rows for each in elements) else None
        as_doubles = [[_Property(name, "d", length and "d") for name, _, length in each] for _, _, each in elements]
        elements = [element._replace(properties=each) for element, each in zip(elements, as_doubles, strict=True)]
    tables, place = {}, 0
    wanted = [index for index, each in enumerate(elements) if each.name in ("vertex", "face", "tristrips")]
    for element in elements[: max(wanted, default=-1) + 1]:
        if element.rows and element.properties:
            try:
                own, starts = (None, None) if starts is None else (starts[: element.rows + 1], starts[element.rows :])
                tables[element.name], place = _table(body, place, order, element, own)
            except (struct.error, ValueError, OverflowError):
                raise Error(
                    f"It is cut short or damaged: it promises {element.rows:,} of the element `{element.name}`."
                ) from None
    return tables


def _doubles(text: bytes) -> tuple[bytes, list[int]]:
    """Also gives where each line's numbers start, and where the last end."""
    lines = re.sub(rb"(?im)(?:#|^[ \t]*comment\b)[^\r\n]*", b"", text).rstrip(b"\0\x1a").splitlines()
    numbers, starts = array.array("d"), [0]
    try:
        for words in filter(None, map(bytes.split, lines)):
            numbers.extend(map(float, words))
            starts.append(len(numbers) * numbers.itemsize)
        return numbers.tobytes(), starts
    except ValueError as error:
        raise Error(f"It must hold only numbers after its header, not {str(error).partition(': b')[2][:80]}.") from None


def _table(body: bytes, place: int, order: str, element: _Element, starts: list[int] | None) -> tuple[_Table, int]:
    """Also gives where it ends. If every row is laid out as the first is, they are all read at once."""
    if element.rows > len(body):
        raise ValueError
    first, _ = _row(body, place, order, element.properties)
    layout: list[Any] = []
    for index, ((_, code, count_code), values) in enumerate(zip(element.properties, first, strict=True)):
        layout += [(f"length {index}", order + count_code)] if count_code else []
        layout.append((str(index), order + code, (len(values),) if count_code else ()))
    end = place + element.rows * np.dtype(layout).itemsize
    if end <= len(body) and (starts is None or starts[-1] == end):
        rows = np.frombuffer(body, np.dtype(layout), element.rows, place)
        if all((rows[name] == rows[name][0]).all() for name, *_ in layout if name.startswith("length")):
            return {each.name: rows[str(index)] for index, each in enumerate(element.properties)}, end
    ragged = []
    for index in range(element.rows):
        row, place = _row(body, place, order, element.properties)
        if starts is not None:
            if place > starts[index + 1]:
                raise ValueError
            place = starts[index + 1]
        ragged.append(row)
    columns = zip(element.properties, zip(*ragged, strict=True), strict=True)
    return {
        each.name: list(rows) if each.count_code else np.array(rows, each.code)[:, 0] for each, rows in columns
    }, place


def _row(body: bytes, place: int, order: str, properties: list[_Property]) -> tuple[list[tuple[Any, ...]], int]:
    values = []
    for _, code, count_code in properties:
        length = 1
        if count_code:
            length = int(struct.unpack_from(order + count_code, body, place)[0])
            place += struct.calcsize(order + count_code)
        values.append(struct.unpack_from(layout := f"{order}{length}{code}", body, place))
        place += struct.calcsize(layout)
    return values, place


def _corner_lists(tables: dict[str, _Table], element: str) -> Any:
    for name in _CORNERS:
        if isinstance(lists := tables[element].get(name), list) or getattr(lists, "ndim", 0) == 2:
            return lists
    raise Error(f"Its element `{element}` has no list called {' or '.join(_CORNERS)}.")


def _triangles(points: Floats, lists: Any, element: str) -> Ints:
    numbers = np.concatenate(lists) if isinstance(lists, list) else lists.ravel()
    if not (np.isfinite(numbers) & (numbers == np.round(numbers))).all():
        raise Error("A face's corners must be the numbers of vertices, which are whole.")
    numbers = numbers.astype(np.int64)
    if element == "face":
        check_indices(numbers, len(points))
        are_triangles = not isinstance(lists, list) and lists.shape[1] == 3
        return numbers.reshape(-1, 3) if are_triangles else triangulated(points, lists)
    numbers = np.insert(numbers, np.cumsum([len(each) for each in lists]), -1)  # which starts a new strip
    check_indices(numbers[numbers != -1], len(points))
    strips = np.split(numbers, np.flatnonzero(numbers == -1) + 1)
    return np.concatenate([strip_triangles(strip[:-1]) for strip in strips])
