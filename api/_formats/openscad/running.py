"""From a `.scad` program to the text of its `.csg` tree, by an installed OpenSCAD. No shell is used."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

import numpy as np

from ...runtime.checks import shown
from ...runtime.errors import Error, warn, warn_unresolved
from ...runtime.files import decode_loosely, read_bytes

MAX_SECONDS = 600
MAX_TREE_BYTES = 64 * 2**20
_MAX_NESTING = 32  # of a parameter's lists, so that one that holds itself is refused
_PROGRAMS = (
    "openscad",
    "openscad-nightly",
    "/Applications/OpenSCAD.app/Contents/MacOS/OpenSCAD",
    "C:/Program Files/OpenSCAD/openscad.com",
)
_NAME = re.compile(r"\$?[A-Za-z_][A-Za-z0-9_]*")
_ESCAPES = {ord('"'): '\\"', ord("\\"): "\\\\"} | {code: f"\\x{code:02x}" for code in (*range(1, 32), 127)}
# The warnings of OpenSCAD's that mean that a part of the model is missing.
_LOSSES = re.compile(r"Can't (open|find) (library|include)|Ignoring unknown (module|function)")
_MOST_MESSAGES = 3


def compiled(path: Path, parameters: Mapping[str, object]) -> str:
    """The `.csg` text of a program, with `parameters` in place of the values of its variables."""
    if not isinstance(parameters, Mapping):
        raise Error(f'parameters must be a dictionary such as {{"width": 40}}, not {shown(parameters)}.')
    settings = [word for name, value in parameters.items() for word in ("-D", _assignment(name, value))]
    program = _installed_program()
    _warn_of_unused(path, parameters)
    with tempfile.TemporaryDirectory() as folder:
        tree, log = Path(folder, "tree.csg"), Path(folder, "log")
        # A whole path cannot be taken for an option. Imports are written relative to the working folder.
        source = Path(os.path.realpath(path.parent), path.name)
        command = [program, "--render", "-o", str(tree), *settings, str(source)]
        status = _run(command, source.parent, log)
        _report(path, log, status, has_tree=tree.exists())
        if tree.stat().st_size > MAX_TREE_BYTES:
            raise Error(f"Its tree is larger than the limit of {MAX_TREE_BYTES >> 20} MB.")
        return decode_loosely(tree.read_bytes(), "Its tree")


def _installed_program() -> str:
    for name in _PROGRAMS:
        if program := shutil.which(name):
            return os.path.abspath(program)
    raise Error(
        "It is an OpenSCAD program, and openscad is not installed or not on the PATH. Get it from "
        "https://openscad.org/downloads.html or a package manager (apt install openscad, brew install openscad). "
        "Or export it elsewhere, and load that: openscad --render -o part.csg part.scad"
    )


def _report(path: Path, log: Path, status: int, has_tree: bool) -> None:
    """Pass on the errors and warnings in OpenSCAD's log."""
    with log.open(encoding="utf-8", errors="replace") as lines:
        messages = [line.strip()[:300] for line in lines if not line.startswith("ECHO:")]
    errors = [line for line in messages if line.startswith("ERROR")]
    if status or errors or not has_tree:
        cause = " ".join((errors or messages)[:_MOST_MESSAGES]) or f"status {status}"
        raise Error(f"OpenSCAD cannot build it: {cause}")
    warnings = list(dict.fromkeys(line for line in messages if line.startswith("WARNING")))
    if losses := list(filter(_LOSSES.search, warnings)):
        warn_unresolved(f"OpenSCAD says of {path}: {' '.join(losses[:_MOST_MESSAGES])}")
    elif warnings:
        warn(f"OpenSCAD says of {path}: {' '.join(warnings[:_MOST_MESSAGES])}")


def _run(command: list[str], folder: Path, log: Path) -> int:
    try:
        with log.open("wb") as file:
            return subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=file, stderr=file, timeout=MAX_SECONDS
            ).returncode
    except subprocess.TimeoutExpired:
        raise Error(f"OpenSCAD ran past the limit of {MAX_SECONDS} s. Export it as .csg, and load that.") from None
    except OSError as error:
        raise Error(f"Cannot run {command[0]}: {error.strerror}.") from None


def _warn_of_unused(path: Path, parameters: Mapping[str, object]) -> None:
    """Warn of parameters that the program never names, since OpenSCAD accepts a misspelt one silently."""
    words = set(_NAME.findall(decode_loosely(read_bytes(path, MAX_TREE_BYTES), "It"))) if parameters else set()
    if "include" not in words and (unused := [name for name in parameters if name not in words and name[0] != "$"]):
        warn(f"{path} has no variable named {', '.join(unused)}, so setting it changes nothing. Check its spelling.")


def _assignment(name: object, value: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise Error(f"A parameter's name must be that of a variable, such as width or $fn; not {shown(name)}.")
    return f"{name}={_literal(value, name, 0)}"


def _literal(value: object, name: str, depth: int) -> str:
    """A value as OpenSCAD writes it. Text is always a string, never an expression."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None:
        return "undef"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Fraction) and -1e308 < value < 1e308:
        return repr(float(value))
    if isinstance(value, str | Path) and not re.search("[\0\ud800-\udfff]", str(value)):
        return f'"{str(value).translate(_ESCAPES)}"'
    if isinstance(value, list | tuple) and depth < _MAX_NESTING:
        return f"[{','.join(_literal(each, name, depth + 1) for each in value)}]"
    raise Error(
        f"The parameter {name} must be a finite number, True, False, text, or a list of those; not {shown(value)}."
    )
