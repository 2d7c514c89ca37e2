"""The command line. Bad input gives one line and a non-zero exit, never a traceback."""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from . import __version__
from .runtime.errors import Error

# Each has a module in `_commands`, with `configure(parser)` and `run(arguments)`, imported only when it is chosen.
_COMMANDS = {
    "mesh": "write a model's mesh as STL, OBJ, PLY, 3MF or GLB",
    "voxelize": "write a model's voxels",
    "render": "ray trace a picture of a model",
    "view": "open a model in a window",
    "info": "describe and measure a model",
    "compare": "compare how well polynomial forms classify a grid",
    "solve": "find every root of a system of equations",
    "compile": "compile every kernel now, so that no later run has to",
}
_INTERRUPTED = 130  # the shell's status for a process that Ctrl-C ended


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Numbers and formulas may begin with a minus: -1e-3, -x^2+y.
        self._negative_number_matcher = re.compile(r"-[\d.(xyzXYZ]|-[^-].*[-+*/^(=]")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="berncsg", description="Set-theoretic solid modelling with Bernstein primitives.")
    parser.add_argument("--version", action="version", version=f"berncsg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if name in words[:1]:
            module = importlib.import_module(f"._commands.{name}", __package__)
            module.configure(command)
            command.add_argument("--threads", type=int, metavar="N", help="use at most N threads")
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def _say(message: object) -> None:
    print("berncsg:", " ".join(str(message).splitlines()), file=sys.stderr)


def main(words: Sequence[str] | None = None) -> int:
    try:
        arguments = _parse(sys.argv[1:] if words is None else words)
        from .runtime import pool

        pool.set_threads(arguments.threads)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            arguments.run(arguments)
        sys.stdout.flush()
    except Error as error:
        _say(error)
        return 1
    except MemoryError:
        _say("Out of memory. Ask for a coarser result.")
        return 1
    except BrokenPipeError:
        os._exit(1)  # the reader has gone, and a normal exit would flush to it again
    except KeyboardInterrupt:
        _say("interrupted")
        os._exit(_INTERRUPTED)  # a normal exit would wait for the running kernels
    return 0
