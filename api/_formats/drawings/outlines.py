"""What the readers of drawings share: regions from loose lines, layers, and the warning of what was left out."""

from collections.abc import Collection, Sequence

from ...csg.drawings.chains import Stroke, joined
from ...csg.drawings.filling import filled
from ...csg.sets import Set
from ...runtime.errors import Error, warn

_MOST_LISTED = 20  # layers or omissions in one message, so that it stays readable


def enclosed(strokes: Sequence[Stroke]) -> Set:
    """The region that strokes enclose once they are joined end to end. A contour within another is a hole in it."""
    contours, _, loose_ends = joined(strokes)
    if loose_ends:
        raise Error(f"{loose_ends[0]} Close it or delete it, or choose the layers to read with layer=.")
    return filled(contours, is_even_odd=True)


def check_layers(wanted: Sequence[str], present: Collection[str]) -> None:
    known = set(map(str.casefold, present))
    if missing := [name for name in wanted if name.casefold() not in known]:
        listed = ", ".join(repr(name[:80]) for name in sorted(present)[:_MOST_LISTED]) or "none"
        raise Error(f"Nothing is drawn on a layer {missing[0][:80]!r}. Its layers are: {listed}.")


def warn_of_omissions(things: Collection[str], name: str) -> None:
    if things:
        listed = "; ".join(sorted(things)[:_MOST_LISTED])
        warn(f"In {name}, these are left out: {listed}. If you need them, export them as closed paths.")
