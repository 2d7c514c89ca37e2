"""Booleans of many sets or profiles, with fillets or chamfers where they meet."""

from collections.abc import Iterable
from typing import Any, TypeVar

from ...runtime.checks import finite
from ...runtime.errors import Error
from ..assembly.survey import Holds, Survey
from ..bodies.blends.blend import Blend, surface_extent
from ..implicit.known_extents import with_known_extent
from ..rewriting import held_by, mapped, negated
from ..scene import flatten
from ..sets import Set, as_set, combine, unpacked
from ..shapes.sizes import checked_size
from .profiles import Profile, prism_of

MAX_PARTS = 2000  # of a blended Boolean, which looks at each pair
Shape = TypeVar("Shape", Set, Profile)


def union(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0, smooth: float = 0) -> Shape:
    """Everything that is in any of the sets, or of the profiles. Lists of them are accepted too.

    Where two meet, `fillet` fills the corner to that radius, or `chamfer` to that distance along each face. `smooth`
    instead melts them together, wherever their distances from a point differ by less than it.
    """
    return _boolean("union", sets, fillet, chamfer, smooth)  # type: ignore[no-any-return]


def intersection(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0, smooth: float = 0) -> Shape:
    """Everything that is in all of the sets. `fillet`, `chamfer` or `smooth` takes off the edges where two meet."""
    return _boolean("intersection", sets, fillet, chamfer, smooth)  # type: ignore[no-any-return]


def difference(*sets: Shape | Iterable[Shape], fillet: float = 0, chamfer: float = 0, smooth: float = 0) -> Shape:
    """The first set, less the others. `fillet`, `chamfer` or `smooth` takes off the edges that the cuts make."""
    return _boolean("difference", sets, fillet, chamfer, smooth)  # type: ignore[no-any-return]


def _boolean(op: str, given: Iterable[Any], fillet: Any, chamfer: Any, smooth: Any) -> Any:
    radius, length, width = finite(fillet, "fillet"), finite(chamfer, "chamfer"), finite(smooth, "smooth")
    if width and (radius or length):
        raise Error("Give only one of fillet, chamfer and smooth.")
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
        result = _blended(op, sets, radius or length, radius > 0, is_flat)
    if width and len(sets) > 1:
        result = _smoothed(op, sets, checked_size(width, "smooth"), is_flat)
    return Profile(result) if is_flat else result


def _smoothed(op: str, sets: list[Set], size: float, is_flat: bool) -> Set:
    if len(sets) > MAX_PARTS:
        raise Error(f"A smooth Boolean joins at most {MAX_PARTS:,} sets. Unite those that are far apart first.")
    if any(Survey().holds(each) & Holds.SHEETS for each in sets):
        raise Error("A smooth Boolean joins solids, not sheets. Give the sheet a thickness with .thicken(t).")
    return Blend(tuple(sets), size, op == "union", is_flat).as_set()


def _blended(op: str, sets: list[Set], size: float, is_round: bool, is_flat: bool) -> Set:
    """A union or an intersection with a fillet or a chamfer at each joint: by beads if it can be, else implicitly."""
    from ..implicit.fillets.blends import blended_union
    from .fillets.beads import beads_of

    if len(sets) > MAX_PARTS:
        raise Error(f"A fillet or chamfer joins at most {MAX_PARTS:,} sets. Unite those that do not touch first.")
    plain = combine(op, sets)
    if not is_flat and (beads := beads_of(op, sets, size, is_round)) is not None:
        return combine(op, [plain, *(beads if op == "union" else [~bead for bead in beads])])
    solids = sets if op == "union" else list(map(negated, sets))
    blended = blended_union(solids, size, is_round, list(map(surface_extent, sets)))
    if not is_flat:  # its blends share the bodies' surfaces, so all of it must be faceted by one route
        # Flattening forgets the extents of its parts, without which it might no longer be proved bounded.
        extent = (with_known_extent(blended) if op == "union" else blended)._extent
        blended = held_by(mapped(flatten(blended), lambda primitive: primitive), extent)
    return blended if op == "union" else held_by(negated(blended), plain._extent)
