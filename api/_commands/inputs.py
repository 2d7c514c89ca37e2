"""The INPUT that the modelling commands share: a script, a file, or a formula."""

import argparse
import json
import re

from .._loading import SUFFIXES, load
from .._model import Model
from ..csg.sets import Set
from ..csg.shapes.from_formulas import solid
from ..runtime.errors import Error
from ..runtime.files import as_path
from ..runtime.units import unit_named
from .scripts import run_script

_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|undef|(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)')


def add_input(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "input", nargs="?", metavar="INPUT", help="a script that leaves a set or Model in `model`, or a model file"
    )
    source.add_argument("--formula", metavar="TEXT", help="the solid where this formula is not positive")
    corners = ("X0", "Y0", "Z0", "X1", "Y1", "Z1")
    parser.add_argument("--bounds", nargs=6, type=float, metavar=corners, help="the lower corner, then the upper")
    parser.add_argument("--units", metavar="UNIT", help="the model's unit, such as mm, for 3MF, GLB and SVG files")
    parser.add_argument("--repair", action="store_true", help="close INPUT, if it is an open mesh")
    add = parser.add_argument_group("for OpenSCAD's models").add_argument
    add("-D", dest="parameters", action="append", type=_parameter, metavar="NAME=VALUE", help="set a .scad's variable")
    add("--imports", metavar="FOLDER", help="let it import from this folder too")
    add("--no-round", dest="round", action="store_false", help="keep its facets as they are written")


def _parameter(text: str) -> tuple[str, object]:
    """Parse `NAME=VALUE`. A value is a number, true, false, a quoted string or a list; any other is taken as text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("give a name and a value, such as width=40 or label=Tea")
    try:
        return name.strip(), json.loads(_WORD.sub(_as_json, value), parse_constant=str)
    except (ValueError, RecursionError):
        if value.lstrip().startswith("["):
            raise argparse.ArgumentTypeError(f'write the list in {name} as [1, 2.5, "text", true]') from None
        return name.strip(), value


def _as_json(word: re.Match[str]) -> str:
    """Respell one of OpenSCAD's words. JSON's numbers have digits on both sides of a point, and no plus."""
    if word["number"]:
        return repr(float(word["number"]))
    return "null" if word[0] == "undef" else word[0]


def model_from(arguments: argparse.Namespace) -> Model:
    """The model that the flags of `add_input` describe."""
    unit_named(arguments.units)  # a misspelt unit is refused whatever the input is
    bounds = arguments.bounds and [arguments.bounds[:3], arguments.bounds[3:]]
    if arguments.parameters and not (arguments.input or "").lower().endswith(".scad"):
        raise Error("-D sets a variable of a .scad program, and INPUT is not one.")
    if arguments.formula is not None:
        return Model(solid(arguments.formula), bounds)
    path = as_path(arguments.input)
    if path.suffix.lower() in SUFFIXES:
        options = {name: getattr(arguments, name) for name in ("units", "repair", "round", "imports")}
        return load(path, bounds, parameters=dict(arguments.parameters or ()), **options)
    if path.suffix.lower() in (".svg", ".dxf"):
        raise Error(f"{path} is a flat drawing. In a script, write: model = bc.read_profile(path).extrude(height)")
    found = run_script(path)
    if isinstance(found, Model):
        return found if bounds is None else Model(found.set, bounds)
    if not isinstance(found, Set | list | tuple):
        raise Error(f"{arguments.input} must leave a set or a Model in the variable `model`.")
    return Model(found, bounds)
