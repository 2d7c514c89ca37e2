"""Geomview's OFF: its vertices and polygons. Colours and normals are passed over."""

import re

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .numbers import Triangles, coordinates, printed_rounding

_KEYWORD = re.compile(r"(?:ST)?C?N?OFF", re.IGNORECASE)


def read(content: bytes) -> Triangles:
    numbered = enumerate(decode_loosely(content, "It").split("\n"), 1)
    rows = [(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]
    if rows and (keyword := _KEYWORD.match(rows[0][1][0])):  # the counts may follow it, even with no space
        words = " ".join(rows[0][1])[keyword.end() :].split()
        rows[:1] = [(rows[0][0], words)] if words else []
    counts = rows[0][1][:2] if rows else []
    if len(counts) < 2 or not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
        raise Error("It is not an OFF file in text, which begins with OFF and its counts of vertices and faces.")
    vertex_count, face_count = map(int, counts)
    if len(rows) <= vertex_count + face_count:
        raise Error(f"It is cut short of its {vertex_count:,} vertices and {face_count:,} faces. Export it again.")
    points = coordinates([words[:3] for _, words in rows[1 : 1 + vertex_count]], lambda index: rows[1 + index][0])
    faces = []
    for number, words in rows[1 + vertex_count :][:face_count]:
        try:
            face = list(map(int, words[1 : 1 + int(words[0])]))
            if len(face) != int(words[0]) or not all(0 <= index < vertex_count for index in face):
                raise ValueError
        except ValueError:
            raise Error(f"line {number}: A face needs its count of vertices, then their numbers from 0.") from None
        faces.append(face)
    return Triangles(points, triangulated(points, faces), printed_rounding(points))
