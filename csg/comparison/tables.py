"""Tables of counts: as text, HTML, CSV and JSON."""

import csv
import html
import io
import json
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...intervals.states import STATE_NAMES
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path, written_whole

Rows: TypeAlias = Sequence[Sequence[Any]]  # the first row and the first column are headings


def _spelled(cell: object) -> str:
    if isinstance(cell, int):
        return f"{cell:,}"
    return f"{cell:.3f}" if isinstance(cell, float) else str(cell)


def as_text(title: str, rows: Rows) -> str:
    cells = [[_spelled(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]
    return "\n".join([title, *lines])


def as_html(title: str, rows: Rows) -> str:
    def tagged(cell: object) -> str:
        tag = "th" if isinstance(cell, str) else "td"
        return f'<{tag} style="text-align: right">{html.escape(_spelled(cell))}</{tag}>'

    body = "".join(f"<tr>{''.join(map(tagged, row))}</tr>" for row in rows)
    return f"<table><caption>{html.escape(title)}</caption>{body}</table>"


def table_suffix(path: PathLike) -> str:
    suffix = as_path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise Error(f"A table is saved as .csv or .json, but {path} is neither.")
    return suffix


def save_table(path: PathLike, rows: Rows, document: dict[str, Any]) -> None:
    """Write the rows to a `.csv` file, or the document to a `.json` file."""
    text = io.StringIO()
    if table_suffix(path) == ".csv":
        csv.writer(text).writerows(rows)
    else:
        print(json.dumps(document, indent=2), file=text)
    with written_whole(path) as draft:
        draft.write_text(text.getvalue(), encoding="utf-8", newline="")


class CrossTable(np.ndarray[Any, np.dtype[np.int64]]):
    """A 3 × 3 array that prints with its headings and totals. Arrays made from it are plain."""

    _methods: tuple[str, str] | None = None

    def __new__(cls, counts: ArrayLike, methods: tuple[str, str] | None) -> "CrossTable":
        table = np.array(counts, np.int64).view(cls)
        table._methods = methods
        return table

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return CrossTable, (self.tolist(), self._methods)

    def save(self, path: PathLike) -> None:
        """Write the table to a `.csv` or `.json` file."""
        if self._methods is None:
            raise Error("Only a whole table, as `Comparison.table` gives it, can be saved.")
        save_table(path, self._rows(), self._document())

    def __str__(self) -> str:
        return as_text(self._title(), self._rows()) if self._methods else str(np.asarray(self))

    def __repr__(self) -> str:
        return str(self) if self._methods else repr(np.asarray(self))

    def _repr_html_(self) -> str | None:
        return as_html(self._title(), self._rows()) if self._methods else None

    def _title(self) -> str:
        return " (rows) against ".join(self._methods or ()) + " (columns)"

    def _rows(self) -> Rows:
        counts = np.pad(np.asarray(self), (0, 1))
        counts[:, 3] = counts.sum(axis=1)
        counts[3] = counts.sum(axis=0)
        names = (*STATE_NAMES, "total")
        corner = " \\ ".join(self._methods or ())
        return [(corner, *names), *((name, *row) for name, row in zip(names, counts.tolist(), strict=True))]

    def _document(self) -> dict[str, Any]:
        rows, columns = self._methods or ("", "")
        return {"rows": rows, "columns": columns, "states": STATE_NAMES, "counts": self.tolist()}
