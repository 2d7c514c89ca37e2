"""`berncsg compare`."""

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

_WINDOW = object()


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
    corners = [_number(word, "--bounds") for word in _words(arguments.bounds)]
    if len(corners) not in (4, 6):
        raise Error(f"--bounds takes X0 Y0 X1 Y1, or X0 Y0 Z0 X1 Y1 Z1; not {len(corners)} numbers.")
    numbers = [_number(word, "--grid") for word in _words(arguments.grid)]
    sides: Any = [int(side) if side.denominator == 1 else float(side) for side in numbers]
    methods = _words(arguments.methods) or None
    tabled = [one_of(name, "Each method of --table", METHODS) for pair in arguments.table for name in pair]
    plots = _checked_outputs(arguments)
    result = compare(
        arguments.formula,
        (corners[: len(corners) // 2], corners[len(corners) // 2 :]),
        sides[0] if len(sides) == 1 else sides or None,
        [*(methods or ()), *tabled] or None,
        arguments.exact,
        depth=arguments.depth,
        variables=_words(arguments.variables) or None,
    )
    print(result)
    for pair in arguments.table or ([result.methods] if len(result.methods) == 2 else []):
        print(f"\n{result.table(*pair)}")
    if arguments.output is not None:
        result.save(arguments.output)
    for kind, path in plots.items():
        result.plot(path, kind)
    if None in plots.values():
        from matplotlib import pyplot

        pyplot.show()


def _words(given: list[str] | None) -> list[str]:
    """Commas separate as spaces do."""
    return " ".join(given or ()).replace(",", " ").split()


def _number(word: str, option: str) -> Fraction:
    """Exact, so that 0.1 and 1/3 mean what they say."""
    try:
        return Polynomial(word).evaluate()
    except Error:
        raise Error(f"{option} takes numbers, not {shown(word)}.") from None


def _checked_outputs(arguments: argparse.Namespace) -> dict[str, str | None]:
    """Before the work is done. Gives the path of each kind of plot that is wanted, or `None` for a window."""
    if arguments.output is not None:
        table_suffix(arguments.output)
    wanted = {"resolution": arguments.plot_resolution, "cells": arguments.plot}
    plots = {kind: None if path is _WINDOW else path for kind, path in wanted.items() if path is not None}
    if plots:
        from ..csg.comparison.plots import can_open_window, check_picture_suffix

        if None in plots.values() and not can_open_window():
            plots["cells"] = _unused_name()
            print(f"No window can open here, so the plot goes to {plots['cells']}.")
        for path in filter(None, plots.values()):
            check_picture_suffix(path)
    for path in filter(None, [arguments.output, *plots.values()]):
        if not as_path(path).parent.is_dir():
            raise Error(f"Cannot write {path}: its folder does not exist.")
    return plots


def _unused_name() -> str:
    names = (f"comparison{f'-{number}' * (number > 1)}.png" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
