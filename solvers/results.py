"""`Solutions` and `Root`: what the solvers return, and how it prints."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..runtime.arrays import Bools, Floats
from ..runtime.checks import one_of

_MAX_ROWS = 100  # when solutions are printed


@dataclass(frozen=True, eq=False)
class Root:
    """A box that may hold a root. `root["x"]` is the value of one variable.

    `bounds` is `[lower corner, upper corner]` and `point` is the best point in it, both in the order of `variables`.
    If `unique`, the box is proved to hold exactly one root, by the test that `proved_by` names; else that is None.
    """

    variables: tuple[str, ...]
    point: Floats
    bounds: Floats
    unique: bool
    proved_by: str | None = None

    def __getitem__(self, variable: str) -> float:
        return float(self.point[self.variables.index(one_of(variable, "The variable", self.variables))])

    def __repr__(self) -> str:
        values = "".join(f"{name}={value:.15g}, " for name, value in zip(self.variables, self.point, strict=True))
        return f"Root({values}unique={self.unique})"


@dataclass(frozen=True, eq=False)
class Solutions:
    """The roots of a system, as a sequence of `Root`s and as arrays. Every root is in `bounds` or in `undecided`.

    `points` is `(count, unknowns)` and `bounds` is `(count, 2, unknowns)`, in the order of `variables`. `unique` says
    which boxes are proved to hold exactly one root, and `proved_by` by which test. `undecided` has the boxes that were
    left if a limit stopped the search. `iterations` counts the boxes examined, and `method` names the method used.
    """

    variables: tuple[str, ...]
    points: Floats
    bounds: Floats
    unique: Bools
    undecided: Floats
    iterations: int
    method: str
    proved_by: tuple[str | None, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.points, self.bounds, self.unique, self.undecided):
            array.flags.writeable = False

    @cached_property
    def roots(self) -> tuple[Root, ...]:
        """The roots as a tuple, sorted by their points."""
        tests = self.proved_by or (None,) * len(self)
        rows = zip(self.points, self.bounds, self.unique.tolist(), tests, strict=True)
        return tuple(Root(self.variables, *row) for row in rows)

    @property
    def complete(self) -> bool:
        """Whether the search ended, so that no root lies outside the boxes of `roots`."""
        return len(self.undecided) == 0

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Root]:
        return iter(self.roots)

    def __getitem__(self, index: int) -> Root:
        return self.roots[index]

    def __repr__(self) -> str:
        return f"<Solutions: {summary(self)}>"

    def __str__(self) -> str:
        return table(self, _MAX_ROWS)


def summary(solutions: Solutions) -> str:
    count, proved = len(solutions), int(solutions.unique.sum())
    text = f"{proved:,} proved {'root' if proved == 1 else 'roots'}"
    if unproved := count - proved:
        text += f", {unproved:,} unproved {'box' if unproved == 1 else 'boxes'}"
    return text + ("; complete" if solutions.complete else f"; incomplete, {len(solutions.undecided):,} undecided")


def table(solutions: Solutions, limit: int | None = None) -> str:
    """Text with one row for each of the first `limit` roots, and then a summary."""
    rows = [[*solutions.variables, "width", "unique"]]
    for point, box, unique in zip(solutions.points[:limit], solutions.bounds, solutions.unique, strict=False):
        width = (box[1] - box[0]).max()
        rows.append([*(f"{value:.12g}" for value in point), f"{width:.0e}", "yes" if unique else "unproved"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows] if len(solutions) else []
    if limit is not None and len(solutions) > limit:
        lines.append("...")
    return "\n".join([*lines, summary(solutions)])
