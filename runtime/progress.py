"""One progress bar for each piece of long work, on standard error, if that is a terminal or a notebook's."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

REPORT_INTERVAL = 0.25  # seconds between reports while waiting for another thread
_DELAY = 1.0  # seconds of work before a bar appears
_COUNTED, _UNCOUNTED = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}", "{desc}: {elapsed}"

_this_thread = threading.local()


def is_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _is_watched() -> bool:
    is_turned_off = os.environ.get("BERNCSG_PROGRESS", "").strip() == "0"
    if is_turned_off or threading.current_thread() is not threading.main_thread():
        return False
    try:
        return sys.stderr.isatty() or is_notebook()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


class Meter:
    """The progress of one piece of work, or of a stage of it. Stages share their work's bar and its clock."""

    def __init__(self, label: str, outer: "Meter | None") -> None:
        self._label = label
        self._root: Meter = outer._root if outer else self
        # A stage cannot move the bar once the work around it has said how far along it is.
        self._is_overruled: bool = outer is not None and (outer._is_overruled or outer._fraction is not None)
        self._fraction: float | None = None
        self._start = time.monotonic()
        self._is_watched = outer is None and _is_watched()
        self._bar: Any = None

    def show(self, fraction: float | None = None) -> None:
        """Say what fraction of the work is done. With None, only keep the clock going."""
        self._fraction = fraction
        root = self._root
        if not root._is_watched or time.monotonic() - root._start < _DELAY:
            return
        if root._bar is None:
            from tqdm import tqdm

            root._bar = tqdm(desc=root._label, total=1.0, leave=False, bar_format=_UNCOUNTED, miniters=0)
            root._bar.start_t -= time.monotonic() - root._start
        speaker = root if self._is_overruled else self
        root._bar.desc = root._label if speaker._label == root._label else f"{root._label}, {speaker._label}"
        root._bar.bar_format = _UNCOUNTED if speaker._fraction is None else _COUNTED
        root._bar.n = min(max(speaker._fraction or 0.0, 0.0), 1.0)
        root._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def reporting(label: str) -> Iterator[Meter]:
    """Give a meter for the work in a block. Work that is reported within the block becomes a stage of it."""
    outer = getattr(_this_thread, "meter", None)
    meter = _this_thread.meter = Meter(label, outer)
    try:
        meter.show()
        yield meter
    finally:
        _this_thread.meter = outer
        meter.close()


def tick() -> None:
    """Keep the clock going, for work whose end is not known."""
    if meter := getattr(_this_thread, "meter", None):
        meter.show()
