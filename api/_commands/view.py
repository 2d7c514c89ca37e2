"""`berncsg view`: open a model in a window, and with `--watch` reload it whenever it is saved."""

import argparse
import os
import sys
import textwrap
import time
from pathlib import Path

from .._showing import DEFAULT_BOX_DEPTH, Viewer
from ..runtime.errors import Error
from ..runtime.files import as_path
from .inputs import add_input, model_from
from .scripts import forget_helpers

_SETTLING = 0.08  # seconds for which a file must stay the same, since editors save in several steps


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--watch", action="store_true", help="load INPUT again whenever it is saved")
    parser.add_argument("--boxes", action="store_true", help="draw the division's boxes, coloured by state")
    parser.add_argument("--depth", type=int, help=f"how many times a drawn box may be halved ({DEFAULT_BOX_DEPTH})")
    parser.add_argument("--tolerance", type=float, metavar="T", help="of the mesh (default: 1/1000 of its size)")


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Something that changes whenever the file is saved, or None if there is no file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


class _Watcher:
    """Watches the input, and the scripts beside it that it uses."""

    def __init__(self, arguments: argparse.Namespace, viewer: Viewer) -> None:
        self._arguments, self._viewer = arguments, viewer
        self._input = as_path(arguments.input)
        # Each file's stamp when the model was last loaded, and when it was last looked at.
        self._loaded = self._seen = {self._input: _stamp(self._input)}
        self._changed_at = time.monotonic()

    def load(self) -> None:
        try:
            model = model_from(self._arguments)
        finally:
            self._loaded = {path: _stamp(path) for path in self._helpers()} | self._loaded
        self._viewer.draw(model)

    def _helpers(self) -> list[Path]:
        if self._input.suffix.lower() == ".scad":
            return list(self._input.resolve().parent.glob("*.scad"))
        return forget_helpers(self._input)

    def poll(self) -> None:
        """Load the input again if a file has changed and has since settled."""
        stamps = {path: _stamp(path) for path in self._loaded}
        if stamps != self._seen:
            self._seen, self._changed_at = stamps, time.monotonic()
        elif stamps != self._loaded and stamps[self._input] and time.monotonic() - self._changed_at > _SETTLING:
            self._loaded = stamps
            self._reload()

    def _reload(self) -> None:
        try:
            self.load()
            print(f"reloaded {self._arguments.input}", flush=True)
        except (Error, MemoryError) as error:
            message = f"{str(error) or 'Out of memory.'} (The last good model is kept.)"
            print("berncsg:", message, file=sys.stderr, flush=True)
            self._viewer.say(textwrap.fill(message, 100))


def run(arguments: argparse.Namespace) -> None:
    if arguments.watch and arguments.input is None:
        raise Error("--watch needs an INPUT file to watch, not a formula.")
    boxes = arguments.boxes if arguments.depth is None else arguments.depth
    viewer = Viewer(boxes, arguments.tolerance, is_quick=arguments.watch)
    if arguments.watch:
        watcher = _Watcher(arguments, viewer)
        watcher.load()
        viewer.run(watcher.poll)
    else:
        viewer.draw(model_from(arguments))
        viewer.run()
