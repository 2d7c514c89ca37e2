"""Files of Bézier patches: `.bpt`, and Newell's indexed format. The content tells them apart, not the suffix."""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np

from ..primitives.bezier.shapes import MAX_DEGREE, BezierPatch
from ..runtime.arrays import Floats
from ..runtime.checks import shown
from ..runtime.errors import Error
from ..runtime.files import PathLike, read_text
from .reading import errors_naming

MAX_BYTES = 32 * 2**20
_COMMENT = re.compile(r"#.*|//.*")
_WORD = re.compile(r"""[^\s,;"]+""")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NEWELL_POINTS = 16  # every patch of that format is bicubic


class _Word(NamedTuple):
    line: int
    text: str


class _Net(NamedTuple):
    """A patch's `(m, n, 3)` control points, and the line on which it begins."""

    points: Floats
    line: int


def read_patches(path: PathLike) -> list[BezierPatch]:
    """Read a list of Bézier patches from a `.bpt` file, or from one in the indexed format of Newell's teapot.

    `sheet(patches)` makes a surface of them, and `solid(patches)` a solid if they are closed.
    """
    words = _words_of(read_text(path, MAX_BYTES))
    if not words:
        raise Error(f"{path} is empty of numbers. A patch file begins with its count of patches.")
    with errors_naming(path):
        return [_patch(net) for net in _nets_in_any_layout(words)]


def _words_of(text: str) -> list[_Word]:
    """The words after any title, without comments."""
    text = _COMMENT.sub("", text)
    # Commas are decimal where there are no points, and something else stands between the numbers.
    if "." not in text and re.search(r"\d,\d+\"?[ \t;]+\"?[-−]?\d", text):
        text = _DECIMAL_COMMA.sub(".", text)
    words: list[_Word] = []
    for number, line in enumerate(text.split("\n"), 1):
        found = _WORD.findall(line)
        if words or (found and not found[0][0].isalpha()):
            words += [_Word(number, each) for each in found]
    return words


def _nets_in_any_layout(words: list[_Word]) -> list[_Net]:
    """Try each layout. If none fits, raise the error of the one that was probably meant."""
    failures = []
    for layout in (partial(_bpt_nets, gives_degrees=True), partial(_bpt_nets, gives_degrees=False), _newell_nets):
        numbers = _Numbers(words)
        try:
            return layout(numbers)
        except Error as error:
            failures.append((numbers.count_read, error))
    *bpt_failures, (_, newell_error) = failures
    after_count = words[1 : _NEWELL_POINTS + 2]
    if sum(word.line == after_count[0].line for word in after_count) == _NEWELL_POINTS:
        raise newell_error
    raise max(bpt_failures, key=lambda failure: failure[0])[1]  # the one that fitted for longer


class _Numbers:
    """A file's numbers, read in order. Each method is told what is `wanted`, for its error."""

    def __init__(self, words: list[_Word]) -> None:
        self._words = words
        self.count_read = 0

    @property
    def line(self) -> int:
        """The line of the number that was read last."""
        return self._words[self.count_read - 1].line

    def real(self, wanted: str) -> float:
        if self.count_read == len(self._words):
            raise Error(f"line {self.line}: the file is truncated: it ends where {wanted} should be.")
        text = self._words[self.count_read].text
        self.count_read += 1
        try:
            value = float(text.replace("−", "-").lower().replace("d", "e"))  # Fortran writes 1.5D+00
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise Error(f"line {self.line}: {wanted} must be a finite number, not {shown(text)}.")
        return value

    def whole(self, wanted: str, least: int, most: float = math.inf) -> int:
        value = self.real(wanted)
        if not (value.is_integer() and least <= value <= most):
            limit = f" to the limit of {most}" if most < math.inf else ""
            raise Error(f"line {self.line}: {wanted} must be a whole number from {least}{limit}, not {value:g}.")
        return int(value)

    def points(self, count: int, wanted: str) -> Floats:
        return np.reshape([self.real(wanted) for _ in range(3 * count)], (count, 3))

    def expect_end(self, last: str) -> None:
        if self.count_read < len(self._words):
            self.count_read += 1
            raise Error(f"line {self.line}: there is more after the last {last}. Correct the count of them.")


def _bpt_nets(numbers: _Numbers, gives_degrees: bool) -> list[_Net]:
    """Each patch is two sizes and then its points. The sizes are its degrees, or in some files its counts of points."""

    def points_along_side(wanted: str) -> int:
        if gives_degrees:
            return numbers.whole(wanted, 1, MAX_DEGREE) + 1
        return numbers.whole(wanted, 2, MAX_DEGREE + 1)

    nets = []
    for patch in range(1, numbers.whole("the count of patches", 1) + 1):
        rows, line = points_along_side(f"a degree of patch {patch}"), numbers.line
        columns = points_along_side(f"a degree of patch {patch}")
        points = numbers.points(rows * columns, f"a coordinate of patch {patch}")
        nets.append(_Net(points.reshape(rows, columns, 3), line))
    numbers.expect_end("patch")
    return nets


def _newell_nets(numbers: _Numbers) -> list[_Net]:
    """The count of patches and each one's 16 indices; then the count of vertices and their coordinates."""
    listed, lines = [], []
    for patch in range(1, numbers.whole("the count of patches", 1) + 1):
        for _ in range(_NEWELL_POINTS):
            listed.append(numbers.whole(f"an index of patch {patch}", 0))
            lines.append(numbers.line)
    vertices = numbers.points(numbers.whole("the count of vertices", 1), "a vertex's coordinate")
    numbers.expect_end("vertex")
    first = 0 if min(listed) == 0 and max(listed) != len(vertices) else 1  # some copies count from 0
    for index, line in zip(listed, lines, strict=True):
        if not 0 <= index - first < len(vertices):
            raise Error(f"line {line}: there is no vertex {index:g}; the file has {len(vertices)}.")
    points = vertices[np.array(listed) - first].reshape(-1, 4, 4, 3)
    return [_Net(net, line) for net, line in zip(points, lines[::_NEWELL_POINTS], strict=True)]


def _patch(net: _Net) -> BezierPatch:
    try:
        return BezierPatch(net.points)
    except Error as error:
        raise Error(f"line {net.line}: {error}") from None
