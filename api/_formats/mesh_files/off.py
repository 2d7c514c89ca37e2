"""Geomview's OFF: its vertices and polygons. Colours and normals are passed over."""

import re
from contextlib import suppress

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.errors import Error
from ..reading import numbered_words
from .triangles import Triangles, coordinates, printed_rounding

_KEYWORD = re.compile(r"(?:ST)?C?N?OFF", re.IGNORECASE)


def read(content: bytes) -> Triangles:
    lines = _without_keyword(numbered_words(content))
    counts = lines[0][1][:2] if lines else []
    if len(counts) < 2 or not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
        raise Error("It is not an OFF file in text, which begins with OFF and its counts of vertices and faces.")
    vertex_count, face_count = map(int, counts)
    body = lines[1:]
    if len(body) < vertex_count + face_count:
        raise Error(f"It is cut short of its {vertex_count:,} vertices and {face_count:,} faces. Export it again.")
    points = coordinates([words[:3] for _, words in body[:vertex_count]], lambda index: body[index][0])
    faces = [_face(words, vertex_count, line) for line, words in body[vertex_count : vertex_count + face_count]]
    return Triangles(points, triangulated(points, faces), printed_rounding(points))


def _without_keyword(lines: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Drop the opening keyword, which is optional. The counts may follow it on its line, even with no space."""
    if not lines:
        return lines
    number, words = lines[0]
    if not (keyword := _KEYWORD.match(words[0])):
        return lines
    rest = " ".join(words)[keyword.end() :].split()
    return [(number, rest), *lines[1:]] if rest else lines[1:]


def _face(words: list[str], vertex_count: int, line: int) -> list[int]:
    with suppress(ValueError):
        corner_count = int(words[0])
        face = list(map(int, words[1 : 1 + corner_count]))
        if len(face) == corner_count and all(0 <= index < vertex_count for index in face):
            return face
    raise Error(f"line {line}: A face needs its count of vertices, then their numbers from 0.")
