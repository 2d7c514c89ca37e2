"""`solid` and `sheet`: sets from a formula, from Bézier patches or from a mesh."""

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
    """Anything with vertices and triangular faces, such as a `trimesh.Trimesh`."""

    @property
    def vertices(self) -> Points: ...

    @property
    def faces(self) -> Sequence[Sequence[int]] | Numbers: ...


@within_memory("This solid", "Simplify it first.")
def solid(
    f: "FormulaLike | Patches | MeshLike", form: str = "auto", *, implicit: bool = False, trim: bool = False
) -> Set:
    """The solid where a formula is not positive, as in `solid("x^2 + y^2 + z^2 - 1")`.

    `f` is text in x, y and z, which may be an inequality; or a `Field` or a polynomial. It may also be a closed mesh,
    such as a `trimesh.Trimesh`, or a closed list of `BezierPatch`, and then the solid is their inside.

    - `form`: how a polynomial is bounded on a box, which affects speed but not the shape. It is "power", "planar",
      "bernstein", or "auto" to choose the best.
    - `implicit`: `f` is one patch, and the solid is what lies behind its implicit surface, within the patch's box.
    - `trim`: with `implicit`, take only what lies behind the patch itself, not behind the rest of that surface.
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
    """The surface where a formula is zero, with no thickness. `.thicken(t)` makes a solid of it.

    `f` is text in x, y and z, a `Field` or a polynomial; or a `BezierPatch` or a list of them. `form` is as for
    `solid`. With `implicit`, `f` is one patch, and the sheet is all of its implicit surface within the patch's box;
    `trim` then cuts that down to the patch itself.
    """
    one_of(form, "form", FORMS)
    if implicit or trim or _holds_patches(f):
        from .patch_sets import sheet_of_patches

        return sheet_of_patches(f, form, implicit, trim)
    return Set("sheet", (), primitive_for(spatial_function(f), form))


def _holds_patches(f: Any) -> bool:
    return hasattr(f, "control_points") or (isinstance(f, Iterable) and not isinstance(f, str | bytes))


def spatial_function(f: Any) -> Field | Polynomial:
    """A user's formula as a function of x, y and z. Capital X, Y and Z are taken for those."""
    if isinstance(f, str):
        return parse_spatial(f)
    function = f.to_power() if hasattr(f, "to_power") else f
    if not isinstance(function, Field | Polynomial):
        raise Error(f"f must be formula text, a field or a polynomial, not {shown(f)}.")
    names = variables_of(function) if isinstance(function, Field) else function.variables
    if unknown := [name for name in names if name.lower() not in ("x", "y", "z")]:
        raise Error(f"A set's variables are x, y and z, but this formula uses {', '.join(unknown)}.")
    capitals = {name: variable(name.lower()) for name in names if name.isupper()}
    if not capitals:
        return function
    if isinstance(function, Field):
        return substitute(function, capitals)
    return function.substitute(**{name: Polynomial(axis) for name, axis in capitals.items()})
