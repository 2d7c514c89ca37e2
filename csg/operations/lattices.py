"""Periodic lattices, to fill parts with."""

from ...polynomials.formulas.expression import Field, constant, variables_of
from ...polynomials.formulas.power import Polynomial, to_field
from ...primitives.formula.kind import Formula
from ...primitives.packing import answer
from ...primitives.queries import Query
from ...runtime.arguments import advised
from ...runtime.checks import one_of, shown
from ...runtime.errors import Error
from ..bodies.endless.sheet_lattice import SheetLattice
from ..bodies.endless.strut_lattice import StrutLattice
from ..sets import Set
from ..shapes.from_formulas import spatial_function
from ..shapes.sizes import checked_size

_ROUNDING = 1e-12  # a size that is exactly at its limit is allowed, however that was rounded


@advised
def lattice(
    kind: str, cell: float, wall: float | Field | str | None = None, radius: float | Field | str | None = None
) -> Set:
    """An endless lattice with cubic cells of side `cell`. Intersect it with a part.

    "gyroid", "schwarz_p" and "diamond" are sheets as thick as `wall`. "cubic", "bcc" and "octet" are struts of a
    `radius`, with a node at the origin. Either size may be a formula in x, y and z.
    """
    pattern = one_of(kind, "kind", [*SheetLattice.limits, *StrutLattice.limits])
    is_sheet = pattern in SheetLattice.limits
    body = SheetLattice if is_sheet else StrutLattice
    given, other = (wall, radius) if is_sheet else (radius, wall)
    if isinstance(cell, list | tuple):
        raise Error(f"cell must be one number, not {shown(cell)}. For other proportions, .scale() the lattice.")
    side, name = checked_size(cell, "cell"), body.size_name
    if given is None or other is not None:
        call = f'bc.lattice("{pattern}", {side:g}, {name}={side / 10:g})'
        raise Error(f'The size of a "{pattern}" lattice is its {name}. Write {call}.')
    size = _size_field(given, name)
    if size._op == "const":
        most = body.limits[pattern] * side
        if size._detail > most * (1 + _ROUNDING):
            raise Error(
                f'A {name} of {float(size._detail):g} is too thick for a "{pattern}" cell of {side:g}, '
                f"which allows {most:g}. Use a smaller {name} or a larger cell."
            )
    return body(pattern, side, size).as_set()


def _size_field(given: float | Field | Polynomial | str, name: str) -> Field:
    """A wall or a radius as a field, which is a checked constant if it has no variables."""
    if not isinstance(given, Field | Polynomial | str):
        return constant(checked_size(given, name))
    function = spatial_function(given)
    size = to_field(function) if isinstance(function, Polynomial) else function
    if variables_of(size):
        return size
    number = size._detail if size._op == "const" else answer(Query.VALUES, Formula(size), [(0, 0, 0)])[0, 0]
    return constant(checked_size(number, name))
