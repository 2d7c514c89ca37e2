"""STL, binary or text."""

import re

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .numbers import SINGLE_ROUNDING, Triangles, coordinates, printed_rounding

_HEADER = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# A solid's name is passed over, since it may hold any words. Some files have no line breaks.
_VERTEX = re.compile(
    r"(?:^|\s)(?:end)?solid\b.*?(?=\sfacet\s+normal\s|$)|^[^\S\n]*vertex\b((?:(?!vertex).)*)$|\bvertex((?:\s+\S+){3})",
    re.IGNORECASE | re.MULTILINE,
)


def read(content: bytes) -> Triangles:
    """Binary files may begin with "solid" too, so their size tells them apart."""
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    if 0 <= len(content) - _HEADER - count * FACET.itemsize < FACET.itemsize or _is_binary(content):
        if len(content) < _HEADER + count * FACET.itemsize:
            raise Error(f"It is cut short: it promises {count:,} triangles, but has only {len(content):,} bytes.")
        if count == 0 and (len(content) - _HEADER) % FACET.itemsize == 0:
            count = (len(content) - _HEADER) // FACET.itemsize  # a writer that streams may not fill it in
        points = np.frombuffer(content, FACET, count, _HEADER)["corners"].reshape(-1, 3).astype(float)
        rounding = SINGLE_ROUNDING
    else:
        points = _printed_corners(decode_loosely(content, "It"))
        rounding = printed_rounding(points)
    return Triangles(points, np.arange(len(points)).reshape(-1, 3), rounding)


def _is_binary(content: bytes) -> bool:
    start = content[:1024].replace(b"\0", b"").lower()
    is_text = re.search(rb"facet\s+normal|outer\s+loop|endsolid", start) is not None
    return b"\0" in content[:1024] and not is_text


def _printed_corners(text: str) -> Floats:
    found = [match for match in _VERTEX.finditer(text) if match.lastindex]
    rows = [(match[1] or match[2] or "").split()[:3] for match in found]
    points = coordinates(rows, lambda index: text.count("\n", 0, found[index].start()) + 1)
    if len(points) % 3:
        raise Error(f"It is cut short: its {len(points):,} vertices do not make whole triangles.")
    return points
