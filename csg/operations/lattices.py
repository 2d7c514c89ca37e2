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
from ..shapes.standard import checked_size


@advised
def lattice(
    kind: str, cell: float, wall: float | Field | str | None = None, radius: float | Field | str | None = None
) -> Set:
    """An endless lattice with cubic cells of side `cell`. Intersect it with a part.

    "gyroid", "schwarz_p" and "diamond" are sheets as thick as `wall`. "cubic", "bcc" and "octet" are struts of a
    `radius`, with a node at the origin. Either size may be a formula in x, y and z.
    """
    pattern = one_of(kind, "kind", [*SheetLattice.limits, *StrutLattice.limits])
    body, given, other = (
        (SheetLattice, wall, radius) if pattern in SheetLattice.limits else (StrutLattice, radius, wall)
    )
    if isinstance(cell, list | tuple):
        raise Error(f"cell must be one number, not {shown(cell)}. For other proportions, .scale() the lattice.")
    side, name = checked_size(cell, "cell"), body.size_name
    if given is None or other is not None:
        call = f'bc.lattice("{pattern}", {side:g}, {name}={side / 10:g})'
        raise Error(f'The size of a "{pattern}" lattice is its {name}. Write {call}.')
    size = (
        spatial_function(given) if isinstance(given, Field | Polynomial | str) else constant(checked_size(given, name))
    )
    size = to_field(size) if isinstance(size, Polynomial) else size
    if not variables_of(size):
        number = size._detail if size._op == "const" else answer(Query.VALUES, Formula(size), [(0, 0, 0)])[0, 0]
        size = constant(checked_size(number, name))
        if size._detail > (most := body.limits[pattern] * side) * (1 + 1e-12):
            raise Error(
                f'A {name} of {float(size._detail):g} is too thick for a "{pattern}" cell of {side:g}, '
                f"which allows {most:g}. Use a smaller {name} or a larger cell."
            )
    return body(pattern, side, size).as_set()
