"""A mesh of a whole model, by whichever route suits it. The choice depends on the model alone, never on a clock."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..csg.assembly.survey import Holds, Survey
from ..csg.bodies.solids.ball import Ball
from ..csg.sets import Set, to_rows
from ..runtime.arrays import Floats
from .body_route import mesh_bodies
from .division_route import mesh_by_division
from .routes import StyledMesh

if TYPE_CHECKING:
    from .faceter.pipeline import CellFaceter

_FEW_PRIMITIVES = 48  # of standard bodies: box division settles their contacts in a fraction of a second
_SOME_PRIMITIVES = 500  # and it takes seconds for so many, which is worth it only to be rid of a fault
# The sum of the balls' radii, in tolerances, which gives about seven triangles each. Past this, box division makes
# the parts that show faster than a Boolean can cut whole balls.
_FINE_BALLS = 4000


def mesh_model(
    shape: Set,
    given_bounds: Floats | None,
    proved_bounds: Callable[[], Floats],
    tolerance_for: Callable[[Floats], float],
    facet_runs: "CellFaceter | None" = None,
) -> StyledMesh:
    """A mesh of a set, within the given bounds if there are any.

    `tolerance_for` gives the tolerance for a model of some bounds. `proved_bounds` is called only if they are needed.
    """
    survey = Survey()
    holds = Holds(survey.holds(shape))

    def by_division() -> StyledMesh:
        bounds = proved_bounds()
        return mesh_by_division(shape, bounds, given_bounds is not None, tolerance_for(bounds), facet_runs)

    # Box division would keep every crack that rounded numbers leave, and labour at each contact that they spoil.
    is_standard = not holds & (Holds.INTRICATE_BODIES | Holds.CREASES | Holds.ROUNDED_NUMBERS)
    is_simple = is_standard and shape._leaves <= _FEW_PRIMITIVES
    has_formulas = bool(holds & (Holds.FORMULAS | Holds.CIRCLES))
    if Holds.SHEETS in holds or Holds.BODIES not in holds or (is_simple and has_formulas) or shape._extent.is_empty:
        return by_division()
    bounds = np.array(shape._extent) if shape._extent.is_bounded else proved_bounds()
    if given_bounds is not None:
        bounds = given_bounds
    if is_standard and Holds.BALLS in holds and _is_mostly_balls(shape, tolerance_for(bounds)):
        return by_division()
    mesh = mesh_bodies(shape, survey, bounds, given_bounds is not None, tolerance_for, is_simple, facet_runs)
    if mesh is None:
        return by_division()
    if len(mesh.faulty) and is_standard and shape._leaves <= _SOME_PRIMITIVES:
        other = by_division()
        return other if len(other.faulty) + len(other.unresolved) == 0 else mesh
    return mesh


def _is_mostly_balls(shape: Set, tolerance: float) -> bool:
    """Whether a set is finely faceted balls, among few other primitives."""
    radii: list[float] = []  # summed over each node's balls
    counts: list[int] = []
    for op, operands, detail, _ in to_rows(shape):
        if isinstance(detail, Ball):
            radii.append(detail.radius)
            counts.append(1)
            continue
        scale = abs(np.linalg.det(detail.linear)) ** (1 / 3) if op == "transform" else 1
        radii.append(scale * sum(radii[index] for index in operands))
        counts.append(sum(counts[index] for index in operands))
    return shape._leaves > 1 and shape._leaves - counts[-1] <= _FEW_PRIMITIVES and radii[-1] > _FINE_BALLS * tolerance
