"""The implicit form of an offset by a true distance.

Shrinking a set grows its complement, and a union grows part by part. A part grows exactly where it is made of lines and
circles; otherwise it is meshed.
"""

import math
from collections.abc import Callable

import numpy as np

from ...intervals.boxes import Extent
from ...polynomials.formulas.expression import COORDINATES, Field, X, Y, constant
from ...primitives.formula.kind import Formula
from ...primitives.mesh.kind import MeshSolid
from ...runtime.errors import Error
from ..rewriting import any_of, has_sheets, held_by, negated, styled, united_parts
from ..scene import flatten
from ..sets import EMPTY, EVERYTHING, Set, inside
from ..slabs import block, slab
from ..tokens import is_literal
from .exact_offsets import exactly_grown
from .known_extents import extent_of

# Where a part has to be meshed, the default tolerance is the lesser of these.
_TOLERANCE = 5e-4  # of the set's size
_STEPS_A_DISTANCE = 10  # so that a thin shell is not swamped by its facets


def offset_form(
    shape: Set,
    distance: float,
    tolerance: float | None,
    is_flat: bool,
    by_facets: Callable[[float], Set | None] | None = None,
) -> Set:
    """The set grown by a distance, or shrunk if that is negative.

    `by_facets` may give the whole offset to a tolerance, where there is no exact form.
    """
    parts, sources = [], list(united_parts(shape if distance > 0 else ~shape))
    for part in sources:
        scene = flatten(part)
        if has_sheets(scene):
            parts.append(_thickened(part, distance))
            continue
        grown = exactly_grown(scene, abs(distance))
        if grown is None and by_facets and tolerance and len(sources) == 1:
            if (whole := by_facets(tolerance)) is not None:
                grown = whole if distance > 0 else ~whole
        if grown is None:
            grown = _by_mesh(part if distance > 0 else ~part, shape, distance, tolerance, is_flat)
        literals = scene.program[is_literal(scene.program)]
        grown = styled(grown, scene, int(literals[0])) if len(literals) else grown
        parts.append(held_by(grown, widened(part._extent, abs(distance))))
    return any_of(*parts) if distance > 0 else held_by(negated(any_of(*parts)), shape._extent)


def _thickened(part: Set, distance: float) -> Set:
    if distance < 0:
        raise Error("A sheet has no inside to shrink. Give it a thickness first, with .thicken(t).")
    return part.thicken(2 * distance)


def widened(extent: Extent, distance: float) -> Extent:
    return extent if extent.is_empty else Extent.of(np.array(extent) + [[-distance], [distance]]).padded()


def _by_mesh(part: Set, whole: Set, distance: float, tolerance: float | None, is_flat: bool) -> Set:
    """The part grown, or its complement shrunk, by its mesh. It is right only as far as the whole's offset needs."""
    corners = np.array(extent_of(whole & slab(-1, 1) if is_flat else whole))
    size = float(np.ptp(corners[:, : 2 if is_flat else 3], axis=0).max())
    window = corners + np.array([[-2], [2]]) * abs(distance)
    if is_flat:
        window[:, 2] = np.array([-2, 2]) * abs(distance)
    if tolerance is None:
        tolerance = min(_TOLERANCE * size, abs(distance) / _STEPS_A_DISTANCE)
    mesh = (part & block(window)).mesh(tolerance)
    if len(mesh.faces) == 0:
        return EMPTY if distance > 0 else EVERYTHING
    solid = MeshSolid(np.array(mesh.vertices), np.array(mesh.faces, np.int64))
    field = Field("call", (X, Y, constant(0)) if is_flat else COORDINATES, solid) - distance
    held = widened(Extent.of(mesh.bounds), max(distance, 0))
    if is_flat:
        held = Extent((*held.lower[:2], -math.inf), (*held.upper[:2], math.inf))
    grown = inside(Formula(field), held)
    return grown if distance > 0 else ~grown
