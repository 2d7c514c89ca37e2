"""The INPUT that the modelling commands share: a script, a file, or a formula."""

import argparse
import contextlib
import importlib.util
import json
import os
import re
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from .._loading import SUFFIXES, load
from .._model import Model
from ..csg.sets import Set
from ..csg.shapes.from_formulas import solid
from ..runtime.errors import Error
from ..runtime.files import as_path, decode, read_bytes
from ..runtime.units import unit_named

_MAX_SCRIPT_BYTES = 64 * 2**20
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
    """A number, true, false, a quoted string or a list of those. Anything else is text, never an expression."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("give a name and a value, such as width=40 or label=Tea")
    try:
        # JSON's numbers have a digit on each side of the point, no plus, and no leading zero.
        return name.strip(), json.loads(_WORD.sub(_as_json, value), parse_constant=str)
    except (ValueError, RecursionError):
        if value.lstrip().startswith("["):
            raise argparse.ArgumentTypeError(f'write the list in {name} as [1, 2.5, "text", true]') from None
        return name.strip(), value


def _as_json(word: re.Match[str]) -> str:
    return repr(float(word["number"])) if word["number"] else "null" if word[0] == "undef" else word[0]


def model_from(arguments: argparse.Namespace) -> Model:
    unit_named(arguments.units)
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
    found = _run_script(path)
    if isinstance(found, Model):
        return found if bounds is None else Model(found.set, bounds)
    if not (isinstance(found, Set | list | tuple)):
        raise Error(f"{arguments.input} must leave a set or a Model in the variable `model`.")
    return Model(found, bounds)


def release_helpers(path: Path) -> list[Path]:
    """The files beside a program that it may have used. A script's modules are dropped, so its next run reads them."""
    folder = path.resolve().parent
    if path.suffix.lower() == ".scad":
        return list(folder.glob("*.scad"))
    helpers = []
    for name, module in list(sys.modules.items()):
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        is_near = isinstance(file, str) and file.startswith((str(folder / f"{top}.py"), str(folder / top) + os.sep))
        if is_near and top != __name__.partition(".")[0]:
            helpers.append(Path(str(file)))
            with contextlib.suppress(OSError):  # bytecode is checked only by its source's size and second
                os.unlink(importlib.util.cache_from_source(str(file)))
            del sys.modules[name]
    importlib.invalidate_caches()
    return helpers


def _source_of(path: Path) -> str:
    """A declared encoding is used where it fits, unless the file has since been saved as Unicode."""
    content = read_bytes(path, _MAX_SCRIPT_BYTES)
    try:
        content.decode()
    except UnicodeDecodeError:
        with contextlib.suppress(SyntaxError, UnicodeError, LookupError):
            content = importlib.util.decode_source(content).encode()
    return decode(content, str(path))


def _run_script(path: Path) -> Any:
    """Run it as a module that can import its neighbours, but is not `__main__`, and give its `model`."""
    source, module = _source_of(path), types.ModuleType("__berncsg_script__")
    module.__file__, sys.modules[module.__name__] = str(path), module
    arguments, sys.argv = sys.argv, [str(path)]
    # Last on the path, so that a neighbour called `random.py` or `trimesh.py` shadows nothing.
    sys.path.append(str(path.resolve().parent))
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        frames = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = (frames[-1] if frames else getattr(error, "lineno", None)) or 1
        text = "".join(source.split("\n")[line - 1 : line]).strip()
        cause = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise Error(f"{path}, line {line}: `{text[:200]}`: {cause}") from None
    finally:
        sys.argv = arguments
        sys.path.pop()
    return getattr(module, "model", None)
