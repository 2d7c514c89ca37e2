"""Where surfaces meet, and where one is singular. A surface is a formula's zeros, or the boundary of a set."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ...polynomials.formulas.expression import Field, nodes, variables_of
from ...polynomials.formulas.gradients import SMOOTH, gradient
from ...polynomials.formulas.power import Polynomial, to_field
from ...primitives.packing import pack
from ...runtime.arguments import Bounds
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.checks import box_bounds, positive
from ...runtime.errors import Error
from ...runtime.kernels import kernel
from ...solvers.results import Solutions
from ...solvers.search.box_arrays import clusters, hull_of
from ...solvers.solve import solve
from ..program import Workspace, evaluator_of, prune, workspace
from ..scene import flatten
from ..sets import Set
from ..shapes.from_formulas import FormulaLike, sheet, spatial_function
from ..tokens import is_literal, primitive_of
from .clearance import holding_box

MAX_COMBINATIONS = 5000  # of one face from each surface
_CURVE_TOLERANCE = 1e-3  # of the bounds' longest side


class _Surface:
    """The faces that may show within some bounds. A set's program trims them; a formula is one whole face."""

    def __init__(self, given: "Set | FormulaLike", bounds: Floats) -> None:
        self._scene = flatten(given) if isinstance(given, Set) else None
        if self._scene is None:
            self._formula, self.faces = _field(given), [0]
            return
        program = self._scene.program
        self._space, self._left = workspace(pack(self._scene.primitives, bounds), len(program)), np.empty_like(program)
        size = _trim(self._space, program, self._left, 0, bounds[None].copy(), np.empty((2, 1), bool))
        self.faces = sorted({primitive_of(token) for token in self._left[:size].tolist() if is_literal(token)})

    def equation(self, face: int) -> Field:
        return self._formula if self._scene is None else self._scene.primitives[face].as_field()

    def shows(self, face: int, boxes: Floats) -> Bools:
        """Whether a face may be part of the boundary in each box, and whether it surely is, as two rows."""
        flags = np.ones((2, len(boxes)), bool)
        if self._scene is not None:
            _trim(self._space, self._scene.program, self._left, face, boxes.copy(), flags)
        return flags


def intersection_points(
    a: "Set | FormulaLike",
    b: "Set | FormulaLike",
    c: "Set | FormulaLike",
    bounds: Bounds | None = None,
    tolerance: float = 1e-8,
) -> Solutions:
    """The `Solutions` for every point that lies on three surfaces, each located to about `tolerance`.

    A surface is the boundary of a set, or the zeros of a formula. By default, the bounds are those of the smallest
    surface that is bounded.
    """
    found = _meet([a, b, c], _bounds([a, b, c], bounds), tolerance)
    groups = list(clusters(found.bounds, 0.0))[::-1]  # a point on an edge is found from each of its faces
    boxes = np.array([hull_of(found.bounds[group]) for group in groups]).reshape(-1, 2, 3)
    unique = np.array([len(group) == 1 and found.unique[group[0]] for group in groups], bool)
    points = found.points[[group[0] for group in groups]]
    proofs = tuple(
        found.proved_by[group[0]] if is_unique else None for group, is_unique in zip(groups, unique, strict=True)
    )
    return Solutions(found.variables, points, boxes, unique, found.undecided, found.iterations, found.method, proofs)


def intersection_curve(
    a: "Set | FormulaLike", b: "Set | FormulaLike", bounds: Bounds | None = None, tolerance: float | None = None
) -> Solutions:
    """The `Solutions` whose boxes, no wider than `tolerance`, cover every branch of the curve where two surfaces meet.

    Surfaces and bounds are as for `intersection_points`. The default tolerance is a thousandth of the bounds' size.
    """
    box = _bounds([a, b], bounds)
    default = _CURVE_TOLERANCE * np.ptp(box, axis=0).max()
    return _meet([a, b], box, default if tolerance is None else positive(tolerance, "tolerance"))


def singular_points(f: "Set | FormulaLike", bounds: Bounds | None = None, tolerance: float = 1e-8) -> Solutions:
    """The `Solutions` for every point where a formula and its gradient vanish, each located to about `tolerance`.

    The default bounds are those of the formula's surface, which must then be bounded.
    """
    field = _field(f)
    equations = [field, *_gradient_everywhere(field)]
    return solve(equations, dict(zip("xyz", _bounds([f], bounds).T, strict=True)), tolerance=tolerance)


def _field(f: "Set | FormulaLike") -> Field:
    function = spatial_function(f)
    return to_field(function) if isinstance(function, Polynomial) else function


def _bounds(surfaces: "Sequence[Set | FormulaLike]", bounds: Bounds | None) -> Floats:
    """The given bounds, or else the smallest box that is proved to hold one of the surfaces."""
    if bounds is not None:
        return box_bounds(bounds)
    shapes = [each if isinstance(each, Set) else sheet(each) for each in surfaces]
    shapes = [shape for shape in shapes if shape._extent.is_bounded] or shapes
    boxes = [box for shape in shapes if (box := holding_box(shape, flatten(shape))) is not None]
    if not boxes:
        raise Error("No surface can be proved bounded. Give bounds=[lower corner, upper corner].")
    return min(boxes, key=lambda box: np.ptp(box, axis=0).prod())


def _meet(given: "Sequence[Set | FormulaLike]", box: Floats, tolerance: float) -> Solutions:
    """Solve for each choice of one face from each surface, and keep what the sets do not trim away."""
    surfaces, whole = [_Surface(each, box) for each in given], box[None]
    choices = [surface.faces for surface in surfaces]
    if (count := math.prod(map(len, choices))) > MAX_COMBINATIONS:
        raise Error(f"There are {count:,} combinations of faces; the limit is {MAX_COMBINATIONS:,}. Narrow the bounds.")
    points, boxes, unique = [np.empty((0, 3))], [whole[:0]], [np.empty(0, bool)]
    proofs: list[str | None] = []
    undecided, iterations, method = whole[:0], 0, "envelope"
    for number, faces in enumerate(product(*choices), 1):
        equations = [surface.equation(face) for surface, face in zip(surfaces, faces, strict=True)]
        found = solve(equations, dict(zip("xyz", box.T, strict=True)), tolerance=tolerance)
        trims = [surface.shows(face, found.bounds) for surface, face in zip(surfaces, faces, strict=True)]
        is_possible, is_sure = np.all(trims, axis=0)
        points.append(found.points[is_possible])
        boxes.append(found.bounds[is_possible])
        unique.append((found.unique & is_sure)[is_possible])
        proofs += [found.proved_by[k] if is_sure[k] else None for k in np.flatnonzero(is_possible).tolist()]
        iterations += found.iterations
        method = found.method
        if not found.complete:  # the choices that were not tried may meet anywhere
            undecided = found.undecided if number == count else whole
            break
    all_points, all_boxes, all_unique = map(np.concatenate, (points, boxes, unique))
    return Solutions(("x", "y", "z"), all_points, all_boxes, all_unique, undecided, iterations, method, tuple(proofs))


@kernel
def _trim(space: Workspace, program: Ints, left: Ints, face: int, boxes: Floats, flags: Bools) -> int:
    """Fill the flags of `_Surface.shows`, and return the length of what is `left` of the program in the last box."""
    evaluator, size = evaluator_of(space), 0
    for index in range(len(boxes)):
        size = prune(evaluator, at(program, 0), len(program), at(boxes, 6 * index), at(left, 0))[1]
        has_face = has_others = False
        for position in range(size):
            if is_literal(left[position]):
                has_face |= primitive_of(left[position]) == face
                has_others |= primitive_of(left[position]) != face
        flags[0, index], flags[1, index] = has_face, has_face and not has_others
    return size


def _gradient_everywhere(field: Field) -> list[Field]:
    """The gradient of a field. One that may fail to exist somewhere, as at a crease, is refused."""
    for node in nodes(field):
        if node._operands and node._op not in SMOOTH and variables_of(node):
            raise Error(
                f"singular_points needs a formula that has a gradient everywhere, and {node._op} has not. Remove it."
            )
    slopes = gradient(field)
    assert slopes is not None
    return slopes
