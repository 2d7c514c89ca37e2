"""Files of Bézier patches: `.bpt`, and Newell's indexed format. The content tells them apart, not the suffix."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..primitives.bezier.shapes import MAX_DEGREE, BezierPatch
from ..runtime.checks import shown
from ..runtime.errors import Error
from ..runtime.files import PathLike, read_text

MAX_BYTES = 32 * 2**20
_COMMENT = re.compile(r"#.*|//.*")
_WORD = re.compile(r"""[^\s,;"]+""")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NEWELL_POINTS = 16


class _Words:
    """A file's numbers, read in order."""

    def __init__(self, name: str, words: list[tuple[int, str]]) -> None:
        self._name, self._words = name, words
        self.place = 0

    def error(self, cause: str, place: int = 0) -> Error:
        """About the word at a place, counted from 1; by default, the last one read."""
        line = self._words[(place or self.place) - 1][0]
        return Error(f"{self._name}, line {line}: {cause}")

    def number(self, wanted: str) -> float:
        if self.place == len(self._words):
            raise self.error(f"the file is truncated: it ends where {wanted} should be.")
        word = self._words[self.place][1]
        self.place += 1
        try:
            value = float(word.replace("−", "-").lower().replace("d", "e"))  # Fortran writes 1.5D+00
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{wanted} must be a finite number, not {shown(word)}.")
        return value

    def whole(self, wanted: str, least: int, most: float = math.inf) -> int:
        value = self.number(wanted)
        if not (value.is_integer() and least <= value <= most):
            limit = f" to the limit of {most}" if most < math.inf else ""
            raise self.error(f"{wanted} must be a whole number from {least}{limit}, not {value:g}.")
        return int(value)

    def points(self, count: int, wanted: str) -> Any:
        return np.reshape([self.number(wanted) for _ in range(3 * count)], (count, 3))

    def finish(self, last: str) -> None:
        if self.place < len(self._words):
            self.place += 1
            raise self.error(f"there is more after the last {last}. Correct the count of them.")


_Nets = list[tuple[int, Any]]  # each with the place of its first word


def _bpt(words: _Words, extra: int) -> _Nets:
    """Each patch begins with its degrees if `extra` is 1, or with its points along each side if it is 0."""
    nets = []
    for number in range(1, words.whole("the count of patches", 1) + 1):
        start = words.place + 1
        m, n = (words.whole(f"a degree of patch {number}", 2 - extra, MAX_DEGREE + 1 - extra) + extra for _ in "uv")
        nets.append((start, words.points(m * n, f"a coordinate of patch {number}").reshape(m, n, 3)))
    words.finish("patch")
    return nets


def _newell(words: _Words) -> _Nets:
    count = words.whole("the count of patches", 1)
    rows = [[words.whole(f"an index of patch {k + 1}", 0) for _ in range(_NEWELL_POINTS)] for k in range(count)]
    vertices = words.points(words.whole("the count of vertices", 1), "a vertex's coordinate")
    words.finish("vertex")
    indices = np.array(rows, float)
    first = int(indices.min() > 0 or indices.max() == len(vertices))  # some copies count from 0
    if len(wrong := np.flatnonzero((indices < first) | (indices >= len(vertices) + first))):
        raise words.error(f"there is no vertex {indices.flat[wrong[0]]:g}; the file has {len(vertices)}.", wrong[0] + 2)
    points = vertices[indices.astype(int) - first].reshape(count, 4, 4, 3)
    return [(2 + _NEWELL_POINTS * k, net) for k, net in enumerate(points)]


_LAYOUTS: list[Callable[[_Words], _Nets]] = [lambda words: _bpt(words, 1), lambda words: _bpt(words, 0), _newell]


def _words_of(text: str) -> list[tuple[int, str]]:
    text = _COMMENT.sub("", text)
    # Commas are decimal where there are no points, and something else stands between the numbers.
    if "." not in text and re.search(r"\d,\d+\"?[ \t;]+\"?[-−]?\d", text):
        text = _DECIMAL_COMMA.sub(".", text)
    lines = [(number, _WORD.findall(line)) for number, line in enumerate(text.split("\n"), 1)]
    first = next((k for k, (_, words) in enumerate(lines) if words and not words[0][0].isalpha()), len(lines))
    return [(number, word) for number, words in lines[first:] for word in words]  # without any title


def read_patches(path: PathLike) -> list[BezierPatch]:
    """The patches in a `.bpt` file, or in one of Newell's indexed format."""
    found = _words_of(read_text(path, MAX_BYTES))
    if not found:
        raise Error(f"{path} is empty of numbers. A patch file begins with its count of patches.")
    failures = []
    for layout in _LAYOUTS:
        words = _Words(str(path), found)
        try:
            nets = layout(words)
        except Error as error:
            failures.append((words.place, error))
        else:
            return [_patch(words, *net) for net in nets]
    # The layout meant is Newell's if the first patch looks it, and otherwise the one that fitted for longer.
    is_indexed = sum(line == found[:2][-1][0] for line, _ in found[1:20]) == _NEWELL_POINTS
    raise max(failures[2:] if is_indexed else failures[:2], key=lambda failure: failure[0])[1]


def _patch(words: _Words, start: int, net: Any) -> BezierPatch:
    try:
        return BezierPatch(net)
    except Error as error:
        raise words.error(str(error), start) from None
