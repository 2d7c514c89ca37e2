"""`compare`: how well each form of a polynomial classifies the cells of a grid, or the boxes of a division."""

import itertools
import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...intervals.states import STATE_NAMES, UNKNOWN
from ...polynomials.bernstein.polynomial import BernsteinPolynomial
from ...polynomials.formulas.expression import Field, variables_of
from ...polynomials.formulas.named_boxes import axis_names, exact_spans
from ...polynomials.formulas.parser import parse, parse_spatial
from ...polynomials.formulas.power import Polynomial, to_field
from ...runtime.arguments import Bounds, Vector
from ...runtime.arrays import Floats, Ints
from ...runtime.checks import one_of, shown, whole_number
from ...runtime.errors import Error
from ...runtime.files import PathLike
from ...runtime.memory import check_memory, within_memory
from .grids import Classified, classified
from .methods import METHODS, Problem, prepared
from .surface import surface_cells
from .tables import CrossTable, Rows, as_html, as_text, save_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_CELLS = 2**27  # 512 along each of three axes; each method keeps a byte for every cell
MAX_SIDE = 2**16  # the ends of an axis's cells are worked out exactly, in Python
_DEFAULT_SIDE = 64
_TIGHT_METHODS = {"centered", "taubin", "bernstein", "polytope"}  # which leave few cells to search for surface
_TABLE_CELLS = 2**20  # counted at once


@within_memory("The comparison", "Use a smaller grid or depth.")
def compare(
    polynomial: str | Field | Polynomial | BernsteinPolynomial,
    bounds: Bounds | Sequence[Sequence[Fraction]],
    grid: int | Sequence[int] | None = None,
    methods: str | Iterable[str] | None = None,
    exact: bool = False,
    *,
    depth: int | None = None,
    variables: Iterable[str] | None = None,
) -> "Comparison":
    """Classify each closed cell of a regular 2D or 3D grid as solid, air or unknown, by each of several methods.

    `bounds` is `[lower corner, upper corner]`, and `variables` names its axes if they are not x, y and z. `grid` counts
    the cells along each axis, 64 by default. With a `depth`, unknown cells are then halved along every axis up to that
    many times, and `grid` defaults to one cell. With `exact`, bounds are found in fractions instead of floats.

    The methods are "power", "horner", "planar", "centered", "taubin", "affine", "bernstein-interval", "bernstein" and
    "polytope". By default, all that apply are run except the last. The `Comparison` has each one's counts and states.
    """
    problem = _problem(polynomial, bounds, variables)
    depth = None if depth is None else whole_number(depth, "depth", 0, MAX_SIDE.bit_length() - 1)
    shape = _finest_shape(grid, len(problem.spans), depth)
    is_exact = bool(exact)
    results, seconds = {}, {}
    for name in _chosen(methods, problem, is_exact):
        start = time.perf_counter()
        method = prepared(problem, name, is_exact)
        seconds[name] = time.perf_counter() - start
        classified(problem, method, (1,) * len(shape), None)  # loads the kernels, which is not the method's time
        start = time.perf_counter()
        results[name] = classified(problem, method, shape, depth)
        seconds[name] += time.perf_counter() - start
    return Comparison(problem, shape, depth, is_exact, results, seconds)


class Comparison:
    """What `compare` found. Printed, it gives a line for each method."""

    def __init__(
        self,
        problem: Problem,
        shape: tuple[int, ...],
        depth: int | None,
        is_exact: bool,
        results: dict[str, Classified],
        seconds: dict[str, float],
    ) -> None:
        self._problem = problem
        self._shape = shape
        self._depth = depth
        self._is_exact = is_exact
        self._results = results
        self._seconds = seconds

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that were compared, in order."""
        return tuple(self._results)

    @property
    def bounds(self) -> Floats:
        """The box that the grid covers, as `[lower corner, upper corner]`."""
        return np.array(self._problem.spans, float).T

    @property
    def grid(self) -> tuple[int, ...]:
        """The count of cells along each axis; in a division, of the smallest."""
        return self._shape

    @property
    def surface_count(self) -> int:
        """How many cells are proved to hold surface. They are unknown by every method, and by the best possible."""
        return len(self._surface)

    def counts(self, method: str) -> tuple[int, int, int]:
        """How many cells a method finds solid, air and unknown. In a division, it counts boxes of any size."""
        return self._results[self._known(method)].counts

    def state(self, method: str) -> NDArray[np.uint8]:
        """The state of each cell, indexed `[x, y]` or `[x, y, z]`."""
        states: NDArray[np.uint8] = self._results[self._known(method)].states.reshape(self._shape)
        states.flags.writeable = False
        return states

    def seconds(self, method: str) -> float:
        """The time that the method took, without that of compiling or loading kernels."""
        return self._seconds[self._known(method)]

    def table(self, rows: str, columns: str) -> CrossTable:
        """A 3 × 3 array: how many cells have each state by one method and each by another. It has `.save(path)`."""
        first, second = self.state(rows).ravel(), self.state(columns).ravel()
        counts = np.zeros(9, np.int64)
        for start in range(0, len(first), _TABLE_CELLS):
            part = slice(start, start + _TABLE_CELLS)
            counts += np.bincount(3 * first[part] + second[part], minlength=9)
        return CrossTable(counts.reshape(3, 3), (rows, columns))

    def save(self, path: PathLike) -> None:
        """Write the summary to a `.csv` file, or to a `.json` file with every cross table too."""
        heading, *rows = self._rows()
        document = {
            "formula": str(self._problem.field),
            "variables": self._problem.variables,
            "bounds": self.bounds.tolist(),
            "grid": self._shape,
            "depth": self._depth,
            "exact": self._is_exact,
            "methods": [dict(zip(heading, row, strict=True)) for row in rows],
            "tables": [self.table(*pair)._document() for pair in itertools.combinations(self.methods, 2)],
        }
        save_table(path, [heading, *rows], document)

    def plot(self, path: PathLike | None = None, kind: str = "cells", *, at: Vector | None = None) -> "Figure":
        """Draw the comparison as a Matplotlib figure, and save it if a path is given.

        "cells" draws each method's cells side by side: in 3D, the unknown boxes, and slices through the point `at`.
        "resolution" draws the count of unknown cells on this grid and coarser ones.
        """
        from .plots import plot

        return plot(self, path, kind, at)

    def __repr__(self) -> str:
        return as_text(self._title(), self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._rows())

    def _known(self, method: str) -> str:
        return one_of(method, "The method, in this comparison,", self._results)

    @cached_property
    def _surface(self) -> Ints:
        """The indices of the cells that are proved to hold surface, one row each."""
        results = list(self._results.values())
        if _TIGHT_METHODS.isdisjoint(self._results) and not self._problem.refusal("taubin", False):
            results.append(classified(self._problem, prepared(self._problem, "taubin", False), self._shape, None))
        candidates = np.ones(results[0].states.shape, bool)
        for result in results:
            candidates &= result.states == UNKNOWN
        return surface_cells(self._problem, self._shape, candidates)[:, -len(self._shape) :]

    def _on_grid(self, shape: Sequence[int]) -> "Comparison":
        """The same comparison, run again on another grid."""
        problem = self._problem
        corners = list(zip(*problem.spans, strict=True))
        return compare(problem.field, corners, shape, self.methods, self._is_exact, variables=problem.variables)

    def _title(self) -> str:
        cells = f"{' x '.join(map(str, self._shape))} cells"
        layout = cells if self._depth is None else f"Division to depth {self._depth}, down to {cells}"
        return f"{layout}, in {'exact' if self._is_exact else 'rounded'} arithmetic"

    def _rows(self) -> Rows:
        rows: list[Sequence[Any]] = [("method", *STATE_NAMES, "surface", "excess", "seconds")]
        for method in self.methods:
            counts, surface = self.counts(method), self.surface_count
            rows.append((method, *counts, surface, counts[UNKNOWN] - surface, self.seconds(method)))
        return rows


def _problem(function: object, bounds: object, variables: Iterable[str] | None) -> Problem:
    spans = exact_spans(bounds)
    if len(spans) not in (2, 3):
        raise Error(f"bounds must have 2 or 3 numbers in each corner, not {len(spans)}.")
    chosen = None if variables is None else axis_names((), len(spans), variables)
    if isinstance(function, BernsteinPolynomial):
        chosen = chosen or (function.variables if len(function.variables) == len(spans) else None)
        function = function.to_power()
    if isinstance(function, str):
        function = _parsed(function, chosen)
    if not isinstance(function, Field | Polynomial):
        raise Error(f"polynomial must be formula text, a field or a polynomial, not {shown(function)}.")
    field = to_field(function) if isinstance(function, Polynomial) else function
    return Problem(field, axis_names(variables_of(field), len(spans), chosen), tuple(spans))


def _parsed(text: str, variables: Sequence[str] | None) -> Field:
    """Parse a formula. With no variables given, x, y and z are tried first, so that `xy` is a product."""
    if variables is None:
        with suppress(Error):
            return parse_spatial(text)
    return parse(text, variables).field


def _finest_shape(grid: Any, dimensions: int, depth: int | None) -> tuple[int, ...]:
    if grid is None:
        grid = _DEFAULT_SIDE if depth is None else 1
    sides = list(grid) if np.iterable(grid) and not isinstance(grid, str) else [grid] * dimensions
    if len(sides) != dimensions:
        raise Error(
            f"grid {shown(grid)} does not match bounds, which has {dimensions} axes. "
            f"Give one count of cells, or {dimensions}."
        )
    shape = tuple(whole_number(side, "Each count in grid", 1, MAX_SIDE) << (depth or 0) for side in sides)
    if max(shape) > MAX_SIDE or math.prod(shape) > MAX_CELLS:
        raise Error(
            f"The grid would be {' x '.join(map(str, shape))} cells; the limits are {MAX_SIDE:,} along an axis "
            f"and {MAX_CELLS:,} in all. Ask for a smaller {'grid' if depth is None else 'depth'}."
        )
    check_memory(8 * math.prod(shape), f"A grid of {math.prod(shape):,} cells", "Use a smaller grid or depth.")
    return shape


def _chosen(methods: str | Iterable[str] | None, problem: Problem, is_exact: bool) -> list[str]:
    """The names of the methods to run, each checked against the problem."""
    if methods is None:
        methods = [name for name in METHODS if name != "polytope" and not problem.refusal(name, is_exact)]
        methods = methods or ["planar"]  # whose refusal is then reported
    asked = [methods] if isinstance(methods, str) or not np.iterable(methods) else methods
    names = list(dict.fromkeys(one_of(name, "Each method", METHODS) for name in asked))
    if not names:
        raise Error(f"methods is empty. Name at least one of {', '.join(METHODS)}.")
    for name in names:
        if refusal := problem.refusal(name, is_exact):
            raise Error(refusal)
    return names
