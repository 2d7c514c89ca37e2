"""Points that are known only by lengths between them, as Cayley-Menger equations, which need no coordinates.

One simplex of the points is the base. The unknowns are the squares of the missing lengths to its corners. Each
determinant is written by the inner products of the edges from the first corner, which differs from Cayley and
Menger's bordered form by a constant factor.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np

from ..polynomials.formulas.expression import Field, constant, variable
from ..runtime.arrays import Floats
from ..runtime.errors import Error
from .results import Root
from .system import System, simplified
from .tape import enclosures

MAX_POINTS = 24  # every simplex of them is tried as the base

_BOUND_MARGIN = 1.01  # covers the rounding of a path's length, and keeps a straight chain's root off the bound

Edge: TypeAlias = frozenset[str]  # the names of two points
_ZERO = constant(0)


@dataclass(frozen=True, eq=False)
class Framework:
    """Named points, and the lengths that place them up to a rigid motion or a mirror image."""

    points: tuple[str, ...]
    _base: tuple[str, ...]
    _squares: Mapping[Edge, Field]  # of the lengths that are given or unknown

    def locate(self, root: Root | None = None) -> dict[str, Floats]:
        """Each point's coordinates in one solution, which may be left out if the lengths leave nothing unknown.

        The first point is the origin, the second is along x, and the third is toward y.
        """
        products = [_product(self._squares, self._base[0], a, b) for a in self._base[1:] for b in self.points]
        system = System(() if root is None else root.variables, tuple(map(simplified, products)), ())
        if missing := system.undeclared:
            raise Error(f"The points depend on {', '.join(missing[:10])}. Pass a root of their sketch's solutions.")
        point = np.empty(0) if root is None else root.point
        values = enclosures(system, np.array([point, point])).mean(axis=1).reshape(-1, len(self.points))
        # Factor the base's Gram matrix to get its edges, solve for every point, and turn the result upright.
        sizes, axes = np.linalg.eigh(values[:, [self.points.index(name) for name in self._base[1:]]])
        places = np.linalg.lstsq(axes * np.sqrt(np.maximum(sizes, 0)), values)[0]
        upright = np.linalg.qr(places[:, 1:] - places[:, :1]).R
        upright *= np.where(upright.diagonal() < 0, -1, 1)[:, None]
        return dict(zip(self.points, np.vstack([np.zeros(len(upright)), upright.T]) + 0.0, strict=True))


def formulate(
    points: tuple[str, ...], lengths: Mapping[Edge, Field], longest: Sequence[float], dimensions: int
) -> tuple[Framework, dict[str, tuple[float, float]], list[Field], list[Field]]:
    """Write lengths as a framework, its unknowns' bounds, equations and inequalities. `longest` bounds each length."""
    if not dimensions < len(points) <= MAX_POINTS:
        raise Error(
            f"A framework in {dimensions}D takes from {dimensions + 1} to {MAX_POINTS} points, not {len(points)}."
        )
    paths = _shortest_paths(points, list(lengths), longest)
    squares = {pair: length**2 for pair, length in lengths.items()}
    base = _best_base(points, squares, dimensions)
    bounds = {}
    for (i, a), (j, b) in combinations(enumerate(points), 2):
        if (a in base or b in base) and frozenset((a, b)) not in squares:
            squares[frozenset((a, b))] = variable(name := f"{a}_{b}_squared")
            bounds[name] = 0.0, _BOUND_MARGIN * paths[i, j] ** 2
    origin, *corners = base
    others = [name for name in points if name not in base]
    # The base's edges span the space, so an edge to any other point depends on them. For two such points, that ties
    # the length between them to their lengths to the base.
    pairs = [(a, a) for a in others] + [pair for pair in combinations(others, 2) if frozenset(pair) in squares]
    equations = [_determinant(squares, origin, [*corners, a], [*corners, b]) for a, b in pairs]
    # The base must exist in real space: no face of it at the origin has a negative squared size.
    sizes = [_determinant(squares, origin, face, face) for face in _faces(corners, 2)]
    inequalities = [-size for size in sizes if size._op != "const" or size._detail < 0]
    return Framework(points, base, squares), bounds, [each for each in equations if each != _ZERO], inequalities


def _shortest_paths(points: tuple[str, ...], pairs: list[Edge], lengths: Sequence[float]) -> Floats:
    """The length of the shortest chain between each two points, by Floyd and Warshall's algorithm."""
    paths = np.where(np.eye(len(points), dtype=bool), 0.0, math.inf)
    for pair, length in zip(pairs, lengths, strict=True):
        i, j = map(points.index, pair)
        paths[i, j] = paths[j, i] = length
    for k in range(len(points)):
        paths = np.minimum(paths, paths[:, k, None] + paths[k])
    if np.isinf(paths).any():
        raise Error(f"No chain of bounded lengths joins {points[0]} to {points[paths[0].argmax()]}. Add a length.")
    return paths


def _best_base(points: tuple[str, ...], squares: Mapping[Edge, Field], dimensions: int) -> tuple[str, ...]:
    """The simplex that leaves the fewest unknowns, of those that the given lengths do not make flat."""
    neighbours = {name: sum(name in pair for pair in squares) for name in points}

    def given_lengths(base: Sequence[str]) -> int:
        inner_edges = sum(frozenset(each) in squares for each in combinations(base, 2))
        return sum(neighbours[name] for name in base) - inner_edges

    def is_flat(face: Sequence[str]) -> bool:
        is_given = all(frozenset(each) in squares for each in combinations(face, 2))
        return is_given and _determinant(squares, face[0], face[1:], face[1:]) == _ZERO

    for base in sorted(combinations(points, dimensions + 1), key=given_lengths, reverse=True):
        if not any(map(is_flat, _faces(base, 2))):
            return base
    raise Error(f"The lengths put all the points in one {'plane. Use dimensions=2' if dimensions == 3 else 'line'}.")


def _faces(names: Sequence[str], fewest: int) -> Iterator[tuple[str, ...]]:
    for count in range(fewest, len(names) + 1):
        yield from combinations(names, count)


def _product(squares: Mapping[Edge, Field], origin: str, a: str, b: str) -> Field:
    """The inner product of the vectors from the origin to two points, by the law of cosines."""
    if origin in (a, b):
        return _ZERO
    first, second = squares[frozenset((origin, a))], squares[frozenset((origin, b))]
    return first if a == b else (first + second - squares[frozenset((a, b))]) / 2


def _determinant(squares: Mapping[Edge, Field], origin: str, rows: Sequence[str], columns: Sequence[str]) -> Field:
    """The determinant of the inner products between two lists of points, expanded along its first row."""
    if len(rows) == 1:
        return _product(squares, origin, rows[0], columns[0])
    total = _ZERO
    for k, column in enumerate(columns):
        minor = _determinant(squares, origin, rows[1:], [*columns[:k], *columns[k + 1 :]])
        term = _product(squares, origin, rows[0], column) * minor
        if k == 0:
            total = term
        else:
            total = total - term if k % 2 else total + term
    return total
