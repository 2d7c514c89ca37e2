"""Wavefront OBJ: its vertices and polygons."""

from ...csg.shapes.meshes.faces import triangulated
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .numbers import Triangles, coordinates, printed_rounding


def read(content: bytes) -> Triangles:
    rows: list[list[str]] = []
    lines: list[int] = []
    faces: list[list[int]] = []
    words: list[str] = []
    for number, line in enumerate(decode_loosely(content, "It").split("\n"), 1):
        line = line.partition("#")[0].rstrip()
        words += line.removesuffix("\\").split()
        if line.endswith("\\") and words[:1] in (["v"], ["f"]):
            continue
        if words[:1] == ["v"]:
            rows.append(words[1:4])
            lines.append(number)
        elif words[:1] == ["f"]:
            try:
                indices = [int(word.partition("/")[0]) for word in words[1:]]
            except ValueError:
                indices = []
            if not indices or 0 in indices or min(indices) < -len(rows):
                raise Error(f"line {number}: A face needs the numbers of its vertices, counted from 1.")
            faces.append([index - 1 if index > 0 else len(rows) + index for index in indices])
        elif words[:1] == ["surf"]:
            raise Error(f"line {number}: Free-form surfaces are not read. Export it as polygons.")
        words = []
    if faces and (last := max(map(max, faces)) + 1) > len(rows):
        raise Error(f"A face uses vertex {last:,}, but there are only {len(rows):,}.")
    points = coordinates(rows, lines.__getitem__)
    return Triangles(points, triangulated(points, faces), printed_rounding(points))
