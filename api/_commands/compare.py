"""`berncsg compare`: classify a grid by several polynomial forms, and print or plot how they differ."""

import argparse
import itertools
import os
from fractions import Fraction
from typing import Any

from ..csg.comparison.compare import compare
from ..csg.comparison.methods import METHODS
from ..csg.comparison.tables import table_suffix
from ..polynomials.formulas.power import Polynomial
from ..runtime.checks import one_of, shown
from ..runtime.errors import Error
from ..runtime.files import as_path

_WINDOW = object()  # the value of a bare --plot


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("formula", metavar="FORMULA", help="a polynomial, negative inside")
    add("--bounds", nargs="+", required=True, metavar="X", help="the lower corner, then the upper: 4 or 6 numbers")
    add("--grid", nargs="+", metavar="N", help="cells along every axis, or along each (default: 64)")
    add("--depth", type=int, help="divide recursively, halving unknown boxes up to this many times")
    add("--methods", nargs="+", metavar="METHOD", help=f"any of {', '.join(METHODS)} (default: all but the last)")
    add("--exact", action="store_true", help="use exact arithmetic, not outward rounding")
    add("--variables", nargs="+", metavar="NAME", help="the variable of each axis (default: x y z)")
    add("--table", nargs=2, action="append", default=[], metavar=("ROWS", "COLUMNS"), help="print a cross table")
    add("-o", "--output", metavar="FILE", help="save the summary as .csv, or with every cross table as .json")
    add("--plot", nargs="?", const=_WINDOW, metavar="FILE", help="draw the cells, in a window or a .png, .svg or .pdf")
    add("--plot-resolution", metavar="FILE", help="draw the count of unknown cells against resolution")


def run(arguments: argparse.Namespace) -> None:
    bounds, grid = _corners(arguments.bounds), _grid(arguments.grid)
    in_tables = [one_of(name, "Each method of --table", METHODS) for pair in arguments.table for name in pair]
    methods = _words(arguments.methods) + in_tables
    plots = _wanted_plots(arguments)
    _check_outputs(arguments.output, [path for path in plots.values() if path])
    variables = _words(arguments.variables)
    result = compare(
        arguments.formula,
        bounds,
        grid,
        methods or None,
        arguments.exact,
        depth=arguments.depth,
        variables=variables or None,
    )
    print(result)
    tables = arguments.table
    if not tables and len(result.methods) == 2:
        tables = [result.methods]
    for pair in tables:
        print(f"\n{result.table(*pair)}")
    if arguments.output is not None:
        result.save(arguments.output)
    for kind, path in plots.items():
        result.plot(path, kind)
    if None in plots.values():
        from matplotlib import pyplot

        pyplot.show()


def _words(given: list[str] | None) -> list[str]:
    """An option's values, split at commas as well as at spaces."""
    return " ".join(given or ()).replace(",", " ").split()


def _number(word: str, option: str) -> Fraction:
    """The word as an exact number, so that 0.1 and 1/3 mean what they say."""
    try:
        return Polynomial(word).evaluate()
    except Error:
        raise Error(f"{option} takes numbers, not {shown(word)}.") from None


def _corners(given: list[str]) -> tuple[list[Fraction], list[Fraction]]:
    numbers = [_number(word, "--bounds") for word in _words(given)]
    if len(numbers) not in (4, 6):
        raise Error(f"--bounds takes X0 Y0 X1 Y1, or X0 Y0 Z0 X1 Y1 Z1; not {len(numbers)} numbers.")
    dimensions = len(numbers) // 2
    return numbers[:dimensions], numbers[dimensions:]


def _grid(given: list[str] | None) -> Any:
    """One count, a list of them, or None. A count that is not whole is left for `compare` to refuse."""
    numbers = [_number(word, "--grid") for word in _words(given)]
    counts = [int(number) if number.denominator == 1 else float(number) for number in numbers]
    return counts[0] if len(counts) == 1 else counts or None


def _wanted_plots(arguments: argparse.Namespace) -> dict[str, str | None]:
    """The path for each kind of plot that is wanted, or None for a window."""
    wanted = {"resolution": arguments.plot_resolution, "cells": arguments.plot}
    plots = {kind: path for kind, path in wanted.items() if path is not None}
    if arguments.plot is _WINDOW:
        from ..csg.comparison.plots import can_open_window

        plots["cells"] = None if can_open_window() else _unused_name()
        if plots["cells"]:
            print(f"No window can open here, so the plot goes to {plots['cells']}.")
    return plots


def _check_outputs(table: str | None, pictures: list[str]) -> None:
    """Refuse a path that cannot be written now, before the work is done."""
    if table is not None:
        table_suffix(table)
    for path in pictures:
        from ..csg.comparison.plots import check_picture_suffix

        check_picture_suffix(path)
    for path in filter(None, [table, *pictures]):
        if not as_path(path).parent.is_dir():
            raise Error(f"Cannot write {path}: its folder does not exist.")


def _unused_name() -> str:
    numbered = (f"comparison-{number}.png" for number in itertools.count(2))
    return next(name for name in itertools.chain(["comparison.png"], numbered) if not os.path.lexists(name))
