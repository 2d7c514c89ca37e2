"""An endless implicit sheet with a thickness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ....intervals.boxes import EVERYWHERE
from ....polynomials.formulas.expression import COORDINATES, Field, call, constant, substitute
from ....polynomials.formulas.gradients import dot, gradient
from ....primitives.base import Primitive
from ....primitives.formula.kind import Formula
from ....runtime.errors import Error
from ...facets.lattices.walls import wall_between, wall_folds, wall_meets_itself, with_thin_faces_flipped
from ...facets.subdivision import all_fine
from ...facets.triangles import Facets
from ...facets.vector_arrays import grown_box
from ...facets.zero_sets import ZeroSet
from ...scene import flatten
from ...sets import Set, inside
from ...slabs import block
from ..base import Body, FacetOptions

# The middle's error in chords, to try in turn; two quarterings or one then make it fine. Starting at 3, a graded gyroid
# takes 30% longer for as many triangles.
_COARSENESS = (12.0, 3.0)
_MOST_ERROR = 0.6  # of the radius: the middle's error, whatever the chord, so that its facets stay within the wall
_MANY_TRIANGLES = 5000  # in the middle: with fewer, nothing is gained by leaving the wall coarse
_RIM = 1.2  # radii by which the middle exceeds the window, so that the wall's rim stays out of it
_ERROR_GROWTH = 1.5  # allows for the faces' triangles being wider than the middle's, where the sheet curves away
# In radii. A term with this length keeps the step defined where the gradient vanishes, and shortens it on the faces by
# 1 / (2 * 32²), which is 0.05%.
_DAMPING_LENGTH = 32


@dataclass(frozen=True, eq=False)
class Wall(Body):
    """The points from which a step of `radius`, up or down the middle's gradient, crosses its zero."""

    middle: Primitive
    radius: float

    kind = "wall"
    is_endless = True
    is_standard = False
    extent = EVERYWHERE
    leaves = 2

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")
        if self._gradient is None:
            raise Error("This sheet is unbounded and has no plain gradient. Intersect it with a box, then thicken it.")

    @cached_property
    def _gradient(self) -> list[Field] | None:
        return gradient(self.middle.as_field())

    @cached_property
    def surface_primitives(self) -> tuple[Primitive, Primitive]:
        """A formula that is zero on the face that is up the gradient, and one that is zero on the other."""
        field = self.middle.as_field()
        slopes = self._gradient
        assert slopes is not None
        length = call("sqrt", dot(slopes, slopes) + (field / (_DAMPING_LENGTH * self.radius)) ** 2)
        steps = [each if each == constant(0) else self.radius * each / length for each in slopes]

        def stepped(sign: int) -> Formula:
            moved = (axis + sign * step for axis, step in zip(COORDINATES, steps, strict=True))
            return Formula(substitute(field, dict(zip("xyz", moved, strict=True))))

        return stepped(-1), stepped(1)

    def _implicit(self) -> Set:
        upper, lower = self.surface_primitives
        return inside(upper) - inside(lower)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        """The middle's contour, moved to both sides. None unless that is smooth, and the wall thin enough for it."""
        from ...contouring.solid import even_sheet

        window, chord = options.window, options.chord
        assert window is not None
        for error in dict.fromkeys(min(each * chord, _MOST_ERROR * self.radius) for each in _COARSENESS):
            box = grown_box(window, _RIM * self.radius + 2 * error)
            sheet = even_sheet(flatten(inside(self.middle) & block(box)), grown_box(box, error), error)
            if sheet is None or len(sheet[1]) == 0:
                return None
            vertices, faces = sheet
            normals = ZeroSet(self.middle, box).normals(vertices)
            faces = with_thin_faces_flipped(vertices, normals, faces)
            # If a wall that is thicker by the error does not meet itself, neither does the true one.
            thicker = (self.radius + error) * normals
            if wall_folds(vertices, faces, normals, self.radius) or wall_meets_itself(vertices, faces, thicker, window):
                continue
            layers = [
                ZeroSet(side, box).projected(vertices + sign * self.radius * normals, steps=2)
                for sign, side in zip((1, -1), self.surface_primitives, strict=True)
            ]
            facets = wall_between(layers, faces, chord, _ERROR_GROWTH * error / chord)
            return facets if len(faces) > _MANY_TRIANGLES else all_fine(facets, self.surface_primitives)
        return None
