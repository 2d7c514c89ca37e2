"""`solid` and `sheet`: sets from whatever describes them."""

from typing import Any

from ..polynomials.expression import Field, substitute, variable, variables_of
from ..polynomials.parser import parse_spatial
from ..polynomials.power import Polynomial
from ..primitives.choice import FORMS, primitive_for
from ..runtime.checks import one_of, shown
from ..runtime.errors import Error
from .lifting import lifted
from .sets import Set, inside


def solid(f: Any, form: str = "auto") -> Set:
    """Where `f <= 0`, for formula text, a field or a polynomial.

    `form` says how boxes are bounded: "power", "planar", "bernstein", or "auto" for the best of them.
    """
    one_of(form, "form", FORMS)
    if hasattr(f, "vertices") and hasattr(f, "faces"):
        from .mesh_solids import from_mesh

        return from_mesh(f)
    function = spatial_function(f)
    return lifted(function, form) if isinstance(function, Field) else inside(primitive_for(function, form))


def sheet(f: Any, form: str = "auto") -> Set:
    """The surface `f = 0`, with no thickness."""
    return Set("sheet", (), primitive_for(spatial_function(f), one_of(form, "form", FORMS)))


def spatial_function(f: Any) -> Field | Polynomial:
    """A function of x, y and z, in either case."""
    if isinstance(f, str):
        return parse_spatial(f)
    function = f.to_power() if hasattr(f, "to_power") else f
    if not isinstance(function, Field | Polynomial):
        raise Error(f"f must be formula text, a field or a polynomial, not {shown(f)}.")
    names = variables_of(function) if isinstance(function, Field) else function.variables
    if unknown := [name for name in names if name.lower() not in ("x", "y", "z")]:
        raise Error(f"A set's variables are x, y and z, but this formula uses {', '.join(unknown)}.")
    capitals = {name: variable(name.lower()) for name in names if name.isupper()}
    if isinstance(function, Field):
        return substitute(function, capitals) if capitals else function
    return function.substitute(**{name: Polynomial(axis) for name, axis in capitals.items()}) if capitals else function
