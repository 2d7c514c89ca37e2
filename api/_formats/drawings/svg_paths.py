"""SVG's path data, as chains of curves."""

import math
import re
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...csg.drawings.curves import MAX_CURVES, Chain, arc, bezier, check_curve_count, weights_of, with_ends
from ...runtime.arrays import Floats
from .svg_document import NUMBER, failure

_NUMBERS_PER_CURVE = {"m": 2, "l": 2, "h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "t": 2, "a": 7}
_COMMAND = re.compile("([mlhvcsqta])([^mlhvcsqta]*)", re.IGNORECASE | re.ASCII)
_FOREIGN_CHARACTER = re.compile(r"[^-+.,\s\dMZLHVCSQTAE]", re.IGNORECASE)


class Subpath(NamedTuple):
    chain: Chain
    is_closed: bool


def count_curves(data: str) -> int:
    """About how many curves some path data has, checked against the limit. Building them takes far longer."""
    count = 0
    for command in _COMMAND.finditer(data):
        per_curve = _NUMBERS_PER_CURVE[command[1].lower()]
        numbers = islice(NUMBER.finditer(command[2]), per_curve * (MAX_CURVES + 1))
        count += sum(1 for _ in numbers) // per_curve
        check_curve_count(count)
    return count


def subpaths_of(element: Any) -> list[Subpath]:
    """The subpaths of a <path> that draw anything."""
    data = element.get("d", "").strip()
    if data in ("", "none"):
        return []
    data = re.sub(r"(?<=\d)\.(?![\d.])", ".0", data)  # a number may end in its point, which svgelements refuses
    try:
        return _parsed(data)
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError):
        raise failure(element, f"has path data that is not understood: {data[:60]!r}.") from None


def _parsed(data: str) -> list[Subpath]:
    import svgelements

    if data[0] not in "Mm" or _FOREIGN_CHARACTER.search(data):
        raise ValueError
    subpaths: list[Subpath] = []
    for segment in svgelements.Path(data):
        is_move = isinstance(segment, svgelements.Move)
        if is_move or subpaths[-1].is_closed:
            subpaths.append(Subpath([], is_closed=False))
        chain = subpaths[-1].chain
        if not is_move:
            chain += _arc(segment) if _is_arc(segment) else [_bezier(segment, chain)]
        if isinstance(segment, svgelements.Close):
            subpaths[-1] = Subpath(chain, is_closed=True)
    drawn = [subpath for subpath in subpaths if subpath.chain]
    if not all(np.isfinite(np.concatenate(subpath.chain)).all() for subpath in drawn):
        raise ValueError
    return drawn


def _xy(point: Any) -> Floats:
    return np.array([point.x, point.y], float)


def _is_arc(segment: Any) -> bool:
    """Whether a segment is an arc that turns and has both its radii. SVG draws any other as a line."""
    return bool(getattr(segment, "sweep", 0)) and segment.center not in (segment.prx, segment.pry)


def _arc(segment: Any) -> Chain:
    start, center = _xy(segment.start), _xy(segment.center)
    axes = np.array([_xy(segment.prx), _xy(segment.pry)]) - center
    cosine, sine = axes @ (start - center) / (axes**2).sum(axis=1)
    chain = arc(center, axes[0], axes[1], math.degrees(math.atan2(sine, cosine)), math.degrees(segment.sweep))
    chain[0] = with_ends(chain[0], start=start)
    chain[-1] = with_ends(chain[-1], end=_xy(segment.end))
    return chain


def _bezier(segment: Any, before: Chain) -> Floats:
    """The line or Bézier curve of a segment that follows the curves `before` it."""
    controls = [getattr(segment, name) for name in ("control", "control1", "control2") if hasattr(segment, name)]
    curve = bezier(*((point.x, point.y) for point in (segment.start, *controls, segment.end)))
    if controls and segment.smooth:
        # svgelements reflects the last control point of any curve. SVG does so only for one of the same kind.
        is_alike = before and len(before[-1]) == len(curve) and (weights_of(before[-1]) == 1).all()
        curve[1] = 2 * curve[0] - before[-1][-2] if is_alike else curve[0]
    return curve
