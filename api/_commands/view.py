"""`berncsg view`."""

import argparse
import os
import sys
import textwrap
import time

from .._showing import DEFAULT_BOX_DEPTH, Viewer
from ..runtime.errors import Error
from ..runtime.files import as_path
from .inputs import add_input, model_from

_SETTLING = 0.2  # seconds for which a file must stay the same, since editors save in several steps


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--watch", action="store_true", help="load INPUT again whenever it is saved")
    parser.add_argument("--boxes", action="store_true", help="draw the division's boxes, coloured by state")
    parser.add_argument("--depth", type=int, help=f"how many times a drawn box may be halved ({DEFAULT_BOX_DEPTH})")
    parser.add_argument("--tolerance", type=float, metavar="T", help="of the mesh (default: 1/1000 of its size)")


class _Watcher:
    def __init__(self, arguments: argparse.Namespace, viewer: Viewer) -> None:
        self._arguments, self._viewer = arguments, viewer
        self._loaded = self._seen = self._stamp()
        self._seen_at = time.monotonic()

    def _stamp(self) -> tuple[int, int, int] | None:
        try:
            status = os.stat(as_path(self._arguments.input))
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino

    def __call__(self) -> None:
        if (stamp := self._stamp()) != self._seen:
            self._seen, self._seen_at = stamp, time.monotonic()
        elif stamp not in (None, self._loaded) and time.monotonic() - self._seen_at > _SETTLING:
            self._loaded = stamp
            try:
                self._viewer.draw(model_from(self._arguments))
                print(f"reloaded {self._arguments.input}", flush=True)
            except (Error, MemoryError) as error:
                message = f"{str(error) or 'Out of memory.'} (The last good model is kept.)"
                print("berncsg:", message, file=sys.stderr, flush=True)
                self._viewer.say(textwrap.fill(message, 100))


def run(arguments: argparse.Namespace) -> None:
    if arguments.watch and arguments.input is None:
        raise Error("--watch needs an INPUT file to watch, not a formula.")
    viewer = Viewer(arguments.boxes if arguments.depth is None else arguments.depth, arguments.tolerance)
    watcher = _Watcher(arguments, viewer) if arguments.watch else None
    viewer.draw(model_from(arguments))
    viewer.run(watcher)
