"""Read a closed mesh from a file, as a set."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from ..csg.sets import Set
from ..csg.shapes.mesh_solids import from_triangles, triangulated
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Error
from ..runtime.files import decode

SUFFIXES = (".stl", ".obj", ".3mf", ".ply", ".glb")
MAX_BYTES = 2**30
_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_STL_VERTEX = re.compile(r"^[^\S\n]*vertex\b(.*)|\bvertex((?:\s+[-+.\d]\S*){3})", re.IGNORECASE | re.MULTILINE)


def read(content: bytes, suffix: str) -> Set:
    if suffix == ".obj":
        points, faces = _obj(decode(content, "It"))
    elif suffix == ".stl":
        points = _stl(content)
        faces = np.arange(len(points)).reshape(-1, 3)
    else:
        points, faces = _by_trimesh(content, suffix[1:])
    return from_triangles(points, faces, decimal_rounding(points))


def decimal_rounding(points: Floats) -> float:
    """The relative error of coordinates that seem to have been printed to a few digits, or else 0."""
    sample = points.ravel()[:: points.size // 1000 + 1].tolist()
    for digits in (6, 7, 8, 9):
        if all(float(f"{number:.{digits}g}") == number for number in sample):
            return 10.0 ** (1 - digits)
    return 0.0


def _stl(content: bytes) -> Floats:
    """Each triangle's corners in turn. Binary files may begin with "solid" too, so their size tells them apart."""
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    if 0 <= len(content) - _STL_HEADER - count * _STL_FACET.itemsize < _STL_FACET.itemsize or _is_binary(content):
        if len(content) < _STL_HEADER + count * _STL_FACET.itemsize:
            raise Error(f"It is cut short: it promises {count:,} triangles, but has only {len(content):,} bytes.")
        return np.frombuffer(content, _STL_FACET, count, _STL_HEADER)["corners"].reshape(-1, 3).astype(float)
    text = decode(content, "It")
    found = list(_STL_VERTEX.finditer(text))
    rows = [(match[1] or match[2] or "").split()[:3] for match in found]
    points = _coordinates(rows, lambda index: text.count("\n", 0, found[index].start()) + 1)
    if len(points) % 3:
        raise Error(f"It is cut short: its {len(points):,} vertices do not make whole triangles.")
    return points


def _is_binary(content: bytes) -> bool:
    start = content[:1024].replace(b"\0", b"").lower()
    return b"facet" not in start and b"\0" in content[:1024] and b"endsolid" not in start


def _coordinates(rows: list[list[str]], line_of: Any) -> Floats:
    numbers = []
    for index, row in enumerate(rows):
        try:
            x, y, z = map(float, row)
        except ValueError:
            raise Error(f"line {line_of(index)}: A vertex needs three numbers, not {' '.join(row)[:80]!r}.") from None
        numbers.append((x, y, z))
    return np.array(numbers).reshape(-1, 3)


def _obj(text: str) -> tuple[Floats, Ints]:
    rows: list[list[str]] = []
    lines: list[int] = []
    faces: list[list[int]] = []
    words: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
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
            if len(indices) < 3 or 0 in indices or min(indices) < -len(rows):
                raise Error(f"line {number}: A face needs the numbers of three or more vertices, counted from 1.")
            faces.append([index - 1 if index > 0 else len(rows) + index for index in indices])
        words = []
    if faces and (last := max(map(max, faces)) + 1) > len(rows):
        raise Error(f"A face uses vertex {last:,}, but there are only {len(rows):,}.")
    points = _coordinates(rows, lines.__getitem__)
    return points, triangulated(points, faces)


def _by_trimesh(content: bytes, kind: str) -> tuple[Floats, Ints]:
    import trimesh

    if kind == "3mf" and zipfile.is_zipfile(stream := io.BytesIO(content)):
        if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > MAX_BYTES:
            raise Error(f"It unpacks to more than the limit of {MAX_BYTES >> 20} MB.")
    try:
        mesh = trimesh.load_mesh(io.BytesIO(content), file_type=kind, process=False)
        return np.array(mesh.vertices, float), np.array(mesh.faces, np.int64)
    except MemoryError:
        raise
    except Exception as error:  # trimesh lets its parsers' own errors through
        raise Error(f"It is not a valid {kind.upper()} file ({str(error)[:200]}). Export it again.") from None
