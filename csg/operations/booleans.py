"""Booleans of many sets or profiles, with fillets or chamfers where they meet."""

from collections.abc import Iterable
from typing import Any, TypeVar

from ...intervals.boxes import Extent
from ...runtime.checks import finite
from ...runtime.errors import Error
from ..rewriting import held_by, negated
from ..sets import Set, as_set, combine, unpacked
from .profiles import Profile, prism_of

Shape = TypeVar("Shape", Set, Profile)


def union(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0) -> Shape:
    """Everything that is in any of the sets. Lists of sets are accepted too.

    Where two of them meet, `fillet` fills the corner to a radius, or `chamfer` to a distance along each face.
    """
    return _boolean("union", sets, fillet, chamfer)  # type: ignore[no-any-return]


def intersection(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0) -> Shape:
    """Everything that is in all of the sets. `fillet` or `chamfer` takes off the edges where two of them meet."""
    return _boolean("intersection", sets, fillet, chamfer)  # type: ignore[no-any-return]


def difference(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0) -> Shape:
    """The first set, less the others. `fillet` or `chamfer` takes off the edges that the cuts make."""
    return _boolean("difference", sets, fillet, chamfer)  # type: ignore[no-any-return]


def _boolean(op: str, given: Iterable[Any], fillet: Any, chamfer: Any) -> Any:
    radius, length = finite(fillet, "fillet"), finite(chamfer, "chamfer")
    if min(radius, length) != 0:
        raise Error(f"Give a positive fillet or a positive chamfer, not fillet={radius:g} and chamfer={length:g}.")
    shapes = unpacked(given)
    is_flat = bool(shapes) and isinstance(shapes[0], Profile)
    sets = list(map(prism_of if is_flat else as_set, shapes))
    if op == "difference":
        if not sets:
            raise Error("difference needs a set to cut from.")
        op, sets = "intersection", [sets[0], *(~each for each in sets[1:])]
    result = combine(op, sets)
    if (radius or length) and len(sets) > 1:
        from .blends import blended_union

        parts = sets if op == "union" else list(map(negated, sets))
        blended = blended_union(parts, radius or length, radius > 0, list(map(_surface_extent, sets)))
        result = blended if op == "union" else held_by(negated(blended), result._extent)
    return Profile(result) if is_flat else result


def _surface_extent(shape: Set) -> Extent:
    return (~shape if shape._op == "complement" else shape)._extent
