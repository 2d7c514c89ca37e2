"""Wavefront OBJ: its vertices and polygons."""

from collections.abc import Iterator

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .triangles import Triangles, coordinates, printed_rounding


def read(content: bytes) -> Triangles:
    rows: list[list[str]] = []
    row_lines: list[int] = []
    faces: list[list[int]] = []
    for line, (keyword, *words) in _statements(content):
        if keyword == "v":
            rows.append(words[:3])
            row_lines.append(line)
        elif keyword == "f":
            faces.append(_face(words, len(rows), line))
        elif keyword == "surf":
            raise Error(f"line {line}: Free-form surfaces are not read. Export it as polygons.")
    if faces and (last := max(map(max, faces)) + 1) > len(rows):
        raise Error(f"A face uses vertex {last:,}, but there are only {len(rows):,}. Export it again.")
    points = coordinates(rows, row_lines.__getitem__)
    return Triangles(points, triangulated(points, faces), printed_rounding(points))


def _statements(content: bytes) -> Iterator[tuple[int, list[str]]]:
    """Each statement's last line and its words. A backslash continues a vertex or a face, but may end a name."""
    words: list[str] = []
    for number, line in enumerate(decode_loosely(content, "It").split("\n"), 1):
        line = line.partition("#")[0].rstrip()
        words += line.removesuffix("\\").split()
        if words and not (line.endswith("\\") and words[0] in ("v", "f")):
            yield number, words
            words = []


def _face(words: list[str], vertex_count: int, line: int) -> list[int]:
    """A face's vertices, counted from 0. The file counts from 1, or back from the latest vertex if negative."""
    try:
        indices = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        indices = []
    if not indices or 0 in indices or min(indices) < -vertex_count:
        raise Error(f"line {line}: A face needs the numbers of its vertices, counted from 1.")
    return [index - 1 if index > 0 else vertex_count + index for index in indices]
