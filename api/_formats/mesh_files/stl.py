"""STL, binary or text."""

import re

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from .triangles import SINGLE_ROUNDING, Triangles, coordinates, printed_rounding

_TITLE_BYTES, _HEADER_BYTES = 80, 84  # a binary file's title is followed by its count of facets
_SNIFFED_BYTES = 1024  # enough to hold the first facet of a text file
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = re.compile(
    r"""(?:^|\s)(?:end)?solid\b.*?(?=\sfacet\s+normal\s|$)  # a solid's name is skipped, since it may hold any words
    | ^[^\S\n]*vertex\b((?:(?!vertex).)*)$                  # a vertex on a line of its own
    | \bvertex((?:\s+\S+){3})                               # one in a file with no line breaks
    """,
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)


def read(content: bytes) -> Triangles:
    if _is_binary(content):
        points, rounding = _binary_corners(content), SINGLE_ROUNDING
    else:
        points = _printed_corners(decode_loosely(content, "It"))
        rounding = printed_rounding(points)
    return Triangles(points, np.arange(len(points)).reshape(-1, 3), rounding)


def _promised_count(content: bytes) -> int:
    return int.from_bytes(content[_TITLE_BYTES:_HEADER_BYTES], "little")


def _is_binary(content: bytes) -> bool:
    """Whether its size fits its count, or it has zero bytes and no keywords. Binary may begin with "solid" too."""
    if (len(content) - _HEADER_BYTES) // FACET.itemsize == _promised_count(content):
        return True
    start = content[:_SNIFFED_BYTES]
    as_ascii = start.replace(b"\0", b"").lower()  # text in UTF-16 has zero bytes as well
    return b"\0" in start and not re.search(rb"facet\s+normal|outer\s+loop|endsolid", as_ascii)


def _binary_corners(content: bytes) -> Floats:
    count = _promised_count(content)
    present, left_over = divmod(len(content) - _HEADER_BYTES, FACET.itemsize)
    if present < count:
        raise Error(
            f"It is cut short: it promises {count:,} triangles, but has only {len(content):,} bytes. Export it again."
        )
    if count == 0 and left_over == 0:  # a writer that streams may not fill in the count
        count = present
    return np.frombuffer(content, FACET, count, _HEADER_BYTES)["corners"].reshape(-1, 3).astype(float)


def _printed_corners(text: str) -> Floats:
    found = [match for match in _VERTEX.finditer(text) if match.lastindex]
    rows = [(match[1] or match[2] or "").split()[:3] for match in found]
    points = coordinates(rows, lambda index: text.count("\n", 0, found[index].start()) + 1)
    if len(points) % 3:
        raise Error(f"It is cut short: its {len(points):,} vertices do not make whole triangles. Export it again.")
    return points
