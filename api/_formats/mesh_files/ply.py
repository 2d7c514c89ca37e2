"""PLY, as text or in either byte order: faces of any number of corners, and triangle strips."""

import array
import codecs
import re
import struct
from typing import Any, NamedTuple

import numpy as np

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .triangles import SINGLE_ROUNDING, Triangles, check_indices, printed_rounding, strip_triangles

# Each of the format's names for a type, by the code that both `struct` and NumPy know.
_TYPES = {
    name: code
    for code, names in {
        "b": "char int8", "B": "uchar uint8", "h": "short int16", "H": "ushort uint16", "i": "int int32",
        "I": "uint uint32", "q": "int64", "Q": "uint64", "e": "float16", "f": "float float32", "d": "double float64",
    }.items()
    for name in names.split()
}  # fmt: skip
_TEXT = ""
_ORDERS = {"ascii": _TEXT, "binary_little_endian": "<", "binary_big_endian": ">"}
_END = re.compile(rb"(?:^|[\r\n])[ \t]*end_header[ \t]*(?:\r\n|\r|\n|$)", re.IGNORECASE)
_CORNERS = ("vertex_indices", "vertex_index")
_WANTED_ELEMENTS = ("vertex", "face", "tristrips")
_STRIP_END = -1


class _Property(NamedTuple):
    name: str
    code: str  # of its type, or of its items' type
    count_code: str  # of its length's type if it is a list, or else empty


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


# By property: an array with a row for each item, or a list of rows if their lengths differ.
_Table = dict[str, Any]


def read(content: bytes) -> Triangles:
    header, body = _header_and_body(content)
    order, elements = _parsed_header(header)
    tables = _text_tables(body, elements) if order == _TEXT else _Rows(body, order).tables(elements)
    vertices = tables.get("vertex", {})
    if not all(getattr(vertices.get(axis), "ndim", 0) == 1 for axis in "xyz"):
        raise Error("It has no element `vertex` with properties x, y and z. Export it again.")
    points = np.column_stack([vertices[axis] for axis in "xyz"]).astype(float)
    if "face" not in tables and "tristrips" not in tables:
        raise Error("It has points but no faces: its element `face` is missing or empty. Export it as a mesh.")
    faces = []
    if "face" in tables:
        faces.append(_face_triangles(points, _corner_lists(tables, "face")))
    if "tristrips" in tables:
        faces.append(_strip_triangles(points, _corner_lists(tables, "tristrips")))
    if order == _TEXT:
        rounding = printed_rounding(points)
    else:
        is_single = any(vertices[axis].dtype.char in "ef" for axis in "xyz")  # float16 or float32
        rounding = SINGLE_ROUNDING if is_single else 0.0
    return Triangles(points, np.concatenate(faces), rounding)


def _header_and_body(content: bytes) -> tuple[bytes, bytes]:
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content[:8]:  # an editor has saved it as UTF-16 or UTF-32
        content = decode_loosely(content, "It").encode()
    if content.lstrip()[:3].lower() != b"ply" or not (end := _END.search(content)):
        raise Error("It is not a PLY file, which begins with `ply` and has a line `end_header`. Export it again.")
    header, body_start = content[: end.start()], end.end()
    if end[0].endswith(b"\r\n") and b"\n" not in header:  # lines end in bare carriage returns, so the feed is data
        body_start -= 1
    return header, content[body_start:]


def _parsed_header(text: bytes) -> tuple[str, list[_Element]]:
    """The byte order, and the elements in the order of the file."""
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
            quoted = repr(line.decode(errors="replace")[:80])
            raise Error(f"line {number}: {quoted} is not a valid line of a header. Export it again.") from None
    if order is None:
        raise Error("Its header has no line `format`. Export it again.")
    return order, elements


def _text_tables(body: bytes, elements: list[_Element]) -> dict[str, _Table]:
    """Read text by turning it into binary in which every number is a double."""
    doubles, line_ends = _doubles(body)
    retyped = [element._replace(properties=list(map(_as_doubles, element.properties))) for element in elements]
    # Some writers put more on a line than their header says. If each row has a line, the rest of it is skipped.
    has_row_per_line = len(line_ends) == sum(element.rows for element in elements)
    return _Rows(doubles, "=", line_ends if has_row_per_line else None).tables(retyped)


def _as_doubles(own: _Property) -> _Property:
    return _Property(own.name, "d", "d" if own.count_code else "")


def _doubles(text: bytes) -> tuple[bytes, list[int]]:
    """The numbers in the text as doubles, and the byte at which each line's numbers end."""
    lines = re.sub(rb"(?im)(?:#|^[ \t]*comment\b)[^\r\n]*", b"", text).rstrip(b"\0\x1a").splitlines()
    numbers, ends = array.array("d"), []
    try:
        for words in filter(None, map(bytes.split, lines)):
            numbers.extend(map(float, words))
            ends.append(len(numbers) * numbers.itemsize)
    except ValueError as error:
        word = str(error).partition(": b")[2][:80]
        raise Error(f"It must hold only numbers after its header, not {word}. Export it again.") from None
    return numbers.tobytes(), ends


class _Rows:
    """Reads the rows of a binary body in order. `row_ends`, if known, is the byte at which each of them ends."""

    def __init__(self, body: bytes, order: str, row_ends: list[int] | None = None) -> None:
        self._body, self._order, self._row_ends = body, order, row_ends
        self._position = 0
        self._rows_read = 0

    def tables(self, elements: list[_Element]) -> dict[str, _Table]:
        """The table of each element, up to the last that is needed."""
        tables = {}
        last = max((index for index, element in enumerate(elements) if element.name in _WANTED_ELEMENTS), default=-1)
        for element in elements[: last + 1]:
            if not (element.rows and element.properties):
                continue
            try:
                tables[element.name] = self._uniform_table(element) or self._ragged_table(element)
            except (struct.error, ValueError, OverflowError):
                raise Error(
                    f"It is cut short or damaged: it promises {element.rows:,} of the element `{element.name}`. "
                    "Export it again."
                ) from None
            self._rows_read += element.rows
        return tables

    def _uniform_table(self, element: _Element) -> _Table | None:
        """Read all rows at once, if every one is laid out as the first is."""
        if element.rows > len(self._body):
            raise ValueError
        first_row, _ = self._next_row(element.properties)
        layout: list[Any] = []
        for index, (own, values) in enumerate(zip(element.properties, first_row, strict=True)):
            if own.count_code:
                layout.append((f"length {index}", self._order + own.count_code))
            layout.append((str(index), self._order + own.code, (len(values),) if own.count_code else ()))
        end = self._position + element.rows * np.dtype(layout).itemsize
        if end > len(self._body) or (self._row_ends and self._row_ends[self._rows_read + element.rows - 1] != end):
            return None
        rows = np.frombuffer(self._body, np.dtype(layout), element.rows, self._position)
        if any((rows[name] != rows[name][0]).any() for name, *_ in layout if name.startswith("length")):
            return None
        self._position = end
        return {own.name: rows[str(index)] for index, own in enumerate(element.properties)}

    def _ragged_table(self, element: _Element) -> _Table:
        rows = []
        for number in range(self._rows_read, self._rows_read + element.rows):
            row, self._position = self._next_row(element.properties)
            if self._row_ends:
                if self._position > self._row_ends[number]:
                    raise ValueError
                self._position = self._row_ends[number]
            rows.append(row)
        table: _Table = {}
        for own, column in zip(element.properties, zip(*rows, strict=True), strict=True):
            table[own.name] = list(column) if own.count_code else np.array(column, own.code)[:, 0]
        return table

    def _next_row(self, properties: list[_Property]) -> tuple[list[tuple[Any, ...]], int]:
        """The values of each property in the row at the current position, and where that row ends."""
        values, position = [], self._position
        for _, code, count_code in properties:
            length = 1
            if count_code:
                length = int(struct.unpack_from(self._order + count_code, self._body, position)[0])
                position += struct.calcsize(self._order + count_code)
            layout = f"{self._order}{length}{code}"
            values.append(struct.unpack_from(layout, self._body, position))
            position += struct.calcsize(layout)
        return values, position


def _corner_lists(tables: dict[str, _Table], element: str) -> Any:
    """The vertices of each face or strip: a 2D array, or a list of rows if their lengths differ."""
    for name in _CORNERS:
        lists = tables[element].get(name)
        if isinstance(lists, list) or getattr(lists, "ndim", 0) == 2:
            return lists
    raise Error(f"Its element `{element}` has no list called {' or '.join(_CORNERS)}. Export it again.")


def _all_indices(lists: Any) -> Ints:
    numbers = np.concatenate(lists) if isinstance(lists, list) else lists.ravel()
    if not (np.isfinite(numbers) & (numbers == np.round(numbers))).all():
        raise Error("A face's corners must be the numbers of vertices, which are whole. Export it again.")
    indices: Ints = numbers.astype(np.int64)
    return indices


def _face_triangles(points: Floats, lists: Any) -> Ints:
    indices = _all_indices(lists)
    check_indices(indices, len(points))
    are_triangles = not isinstance(lists, list) and lists.shape[1] == 3
    return indices.reshape(-1, 3) if are_triangles else triangulated(points, lists)


def _strip_triangles(points: Floats, lists: Any) -> Ints:
    indices = np.insert(_all_indices(lists), np.cumsum([len(each) for each in lists]), _STRIP_END)
    check_indices(indices[indices != _STRIP_END], len(points))
    strips = np.split(indices, np.flatnonzero(indices == _STRIP_END) + 1)
    return np.concatenate([strip_triangles(strip[:-1]) for strip in strips])
