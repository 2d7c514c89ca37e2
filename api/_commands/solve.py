"""`berncsg solve`: print every root of a system that is given as formulas, or in files."""

import argparse
import json
import os
import re
from fractions import Fraction
from typing import Any, TypeAlias

from .._formats.equations import read_equations, read_range, with_subscripts
from ..polynomials.formulas.expression import in_natural_order, variables_of
from ..runtime.checks import shown
from ..runtime.errors import Error
from ..runtime.files import as_path, written_whole
from ..solvers.problem import relation
from ..solvers.results import Solutions, table
from ..solvers.search.certification import TESTS
from ..solvers.solve import CONTRACTIONS, METHODS, solve

_FILE_NAME = re.compile(r"\.[A-Za-z]\w*$")  # so that a missing file is reported as one, not parsed as a formula
_Ranges: TypeAlias = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="an equation, an inequality, or a text file of them")
    domain = parser.add_mutually_exclusive_group()
    domain.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        default=[],
        metavar="[NAME=]LO:HI",
        help="a variable's range; without a name, that of all the others",
    )
    domain.add_argument("--simplex", nargs="+", metavar="X,Y,...", help="vertices, with the variables in sorted order")
    parser.add_argument("--method", choices=("auto", *METHODS), default="auto", help="how to search")
    parser.add_argument("--test", choices=("auto", *TESTS), default="auto", help="what proves a root unique")
    parser.add_argument("--contraction", choices=("auto", *CONTRACTIONS), default="auto", help="how a box is shrunk")
    parser.add_argument("--tolerance", type=float, default=1e-8, help="the width at which boxes are no longer split")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop, and give the roots so far")
    parser.add_argument("--max-iterations", type=int, metavar="N", help="stop after N boxes, and give the roots so far")
    parser.add_argument("--json", action="store_true", help="give JSON instead of a table")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to a file; JSON if its name ends in .json")


def run(arguments: argparse.Namespace) -> None:
    formulas, bounds = _read_inputs(arguments.inputs)
    bounds = _completed_bounds(formulas, bounds, arguments.bounds, has_simplex=bool(arguments.simplex))
    solutions = solve(
        formulas,
        None if arguments.simplex and not bounds else bounds,
        arguments.method,
        arguments.tolerance,
        simplex=arguments.simplex and [_vertex(each) for each in arguments.simplex],
        time_limit=arguments.time_limit,
        max_iterations=arguments.max_iterations,
        test=arguments.test,
        contraction=arguments.contraction,
    )
    is_json = arguments.json or (arguments.output or "").lower().endswith(".json")
    text = json.dumps(_as_json(solutions)) if is_json else table(solutions)
    if arguments.output is None:
        print(text)
    else:
        with written_whole(arguments.output) as draft:
            draft.write_text(text + "\n", encoding="utf-8")


def _read_inputs(inputs: list[str]) -> tuple[list[Any], _Ranges]:
    """The formulas that the inputs are or hold, and the ranges that their files declare."""
    formulas: list[Any] = []
    bounds: _Ranges = {}
    for source in inputs:
        if os.path.isfile(as_path(source)) or _FILE_NAME.search(source):
            in_file = read_equations(source)
            formulas += in_file.formulas
            bounds |= in_file.bounds
        else:
            formulas.append(with_subscripts(source))
    return formulas, bounds


def _completed_bounds(formulas: list[Any], declared: _Ranges, flags: list[str], has_simplex: bool) -> _Ranges:
    """Each variable's range: from --bounds by its name, or else from a file, or else from --bounds with no name."""
    given = dict(map(_named_range, flags))
    default = given.pop("", None)
    bounds = declared | given
    used = in_natural_order(name for each in formulas for name in variables_of(relation(each, tuple(bounds)).field))
    missing = [name for name in used if name not in bounds]
    if missing and default is None and not has_simplex:
        raise Error(
            f"There are no bounds for {', '.join(missing[:10])}. Give a range, as in --bounds {missing[0]}=-1:1."
        )
    if unused := [name for name in given if name not in used]:
        raise Error(f"--bounds names {', '.join(unused)}, which no formula uses.")
    if missing and default is not None:
        return {name: bounds.get(name, default) for name in used}
    return bounds


def _named_range(text: str) -> tuple[str, tuple[Fraction, Fraction]]:
    name, _, ends = text.rpartition("=")
    if ends.count(":") != 1:
        raise Error(f"--bounds takes NAME=LO:HI or LO:HI, not {shown(text)}. Put formulas before --bounds.")
    lo, hi = ends.split(":")
    return name.strip(), read_range(lo, hi, name or "the variables")


def _vertex(text: str) -> list[Fraction]:
    try:
        return [Fraction(each) for each in text.split(",")]
    except (ValueError, ZeroDivisionError):
        raise Error(f"--simplex takes vertices such as 0,1.5; not {shown(text)}.") from None


def _as_json(solutions: Solutions) -> dict[str, Any]:
    rows = zip(
        solutions.points.tolist(),
        solutions.bounds.tolist(),
        solutions.unique.tolist(),
        solutions.proved_by,
        strict=True,
    )
    return {
        "variables": solutions.variables,
        "method": solutions.method,
        "complete": solutions.complete,
        "iterations": solutions.iterations,
        "roots": [dict(zip(("point", "bounds", "unique", "proved_by"), row, strict=True)) for row in rows],
        "undecided": solutions.undecided.tolist(),
    }
