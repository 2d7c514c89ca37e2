"""`solid` and `sheet`: sets from whatever describes them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from ...polynomials.formulas.expression import Field, substitute, variable, variables_of
from ...polynomials.formulas.parser import parse_spatial
from ...polynomials.formulas.power import Polynomial
from ...primitives.choice import FORMS, primitive_for
from ...runtime.arguments import Numbers, Points
from ...runtime.checks import one_of, shown
from ...runtime.errors import Error
from ...runtime.memory import within_memory
from ..sets import Set, inside
from .lifting import lifted

if TYPE_CHECKING:
    from ...polynomials.bernstein.polynomial import BernsteinPolynomial
    from ...primitives.bezier.shapes import BezierPatch

FormulaLike: TypeAlias = "str | Field | Polynomial | BernsteinPolynomial"
Patches: TypeAlias = "BezierPatch | Iterable[BezierPatch]"


class MeshLike(Protocol):
    """Such as a `trimesh.Trimesh`."""

    @property
    def vertices(self) -> Points: ...

    @property
    def faces(self) -> Sequence[Sequence[int]] | Numbers: ...


@within_memory("This solid", "Simplify it first.")
def solid(
    f: "FormulaLike | Patches | MeshLike", form: str = "auto", *, implicit: bool = False, trim: bool = False
) -> Set:
    """Where `f <= 0`, for formula text, a field or a polynomial; or the inside of a closed mesh or of closed patches.

    `form` says how boxes are bounded: "power", "planar", "bernstein", or "auto" for the best of them. With `implicit`,
    `f` is one patch, and the solid lies behind it in its own box; `trim` leaves out its equation's other branches.
    """
    one_of(form, "form", FORMS)
    if implicit or trim or _holds_patches(f):
        from .patch_sets import solid_of_patches

        return solid_of_patches(f, form, implicit, trim)
    if hasattr(f, "vertices") and hasattr(f, "faces"):
        from .mesh_solids import from_mesh

        return from_mesh(f)
    function = spatial_function(f)
    return lifted(function, form) if isinstance(function, Field) else inside(primitive_for(function, form))


def sheet(f: "FormulaLike | Patches", form: str = "auto", *, implicit: bool = False, trim: bool = False) -> Set:
    """The surface `f = 0`, or that of a patch or a list of them, with no thickness.

    With `implicit`, it is all of one patch's equation in the patch's own box; `trim` cuts that to the parameter square.
    """
    one_of(form, "form", FORMS)
    if implicit or trim or _holds_patches(f):
        from .patch_sets import sheet_of_patches

        return sheet_of_patches(f, form, implicit, trim)
    return Set("sheet", (), primitive_for(spatial_function(f), form))


def _holds_patches(f: Any) -> bool:
    return hasattr(f, "control_points") or (isinstance(f, Iterable) and not isinstance(f, str | bytes))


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
