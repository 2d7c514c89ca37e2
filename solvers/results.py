"""What the solvers return."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..runtime.arrays import Bools, Floats
from ..runtime.checks import one_of

_MAX_ROWS = 100


@dataclass(frozen=True, eq=False)
class Root:
    """A box, `[lower corner, upper corner]`, and the best point in it. If `unique`, it holds exactly one root."""

    variables: tuple[str, ...]
    point: Floats
    bounds: Floats
    unique: bool
    proved_by: str | None = None  # the test that proved it unique

    def __getitem__(self, variable: str) -> float:
        return float(self.point[self.variables.index(one_of(variable, "The variable", self.variables))])

    def __repr__(self) -> str:
        values = "".join(f"{name}={value:.15g}, " for name, value in zip(self.variables, self.point, strict=True))
        return f"Root({values}unique={self.unique})"


@dataclass(frozen=True, eq=False)
class Solutions:
    """Every root lies in one of the boxes `bounds` or `undecided`, which are `(count, 2, unknowns)` arrays."""

    variables: tuple[str, ...]
    points: Floats
    bounds: Floats
    unique: Bools
    undecided: Floats
    iterations: int
    method: str
    proved_by: tuple[str | None, ...] = ()  # for each root

    def __post_init__(self) -> None:
        for array in (self.points, self.bounds, self.unique, self.undecided):
            array.flags.writeable = False

    @cached_property
    def roots(self) -> tuple[Root, ...]:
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
    text = f"{proved:,} proved root{'s' * (proved != 1)}"
    if count > proved:
        text += f", {count - proved:,} unproved box{'es' * (count - proved != 1)}"
    return text + ("; complete" if solutions.complete else f"; incomplete, {len(solutions.undecided):,} undecided")


def table(solutions: Solutions, limit: int | None = None) -> str:
    """One row for each of the first `limit` roots, and a summary."""
    rows = [[*solutions.variables, "width", "unique"]]
    for point, box, unique in zip(solutions.points[:limit], solutions.bounds, solutions.unique, strict=False):
        width = (box[1] - box[0]).max()
        rows.append([*(f"{value:.12g}" for value in point), f"{width:.0e}", "yes" if unique else "unproved"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows] if len(solutions) else []
    return "\n".join([*lines, *["..."] * (len(solutions) >= len(rows)), summary(solutions)])
