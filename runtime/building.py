"""Compile the kernels that the cache lacks, on every core.

The thread that needs a kernel compiles it, while helpers take what is likely to be needed next. Whatever a helper fails
to do is left for that thread, so helpers change only the time taken.
"""

import atexit
import os
import threading
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

from .cache import Binary, Request, cache_folder, find, keep, say_once, symbol_for
from .compiler.entries import callback_module, kernel_module
from .native.backend import machine_code
from .native.helpers import Helper
from .native.processors import Processor
from .pool import thread_count
from .progress import reporting

_TEXT_A_HELPER = 40_000  # characters of LLVM's text: what is compiled in about the time that a helper takes to start
_MOST_HELPERS = 15  # with more, all would be waiting for the largest kernel
_GLANCE = 0.25  # seconds between reports while a helper finishes


@dataclass(eq=False)
class _Job:
    text: str
    processor: Processor
    binary: Binary  # it has no code until the job is done
    is_taken: bool = False


def _untaken(jobs: Iterable[_Job]) -> list[_Job]:
    """Smallest first."""
    return sorted((job for job in jobs if not job.is_taken), key=lambda job: len(job.text))


class _Workshop:
    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}  # by symbol
        self._helpers: list[Helper] = []
        self._changes = threading.Condition()  # guards those two, and the jobs

    def foresee(self, requests: Iterable[Request], processor: Processor) -> list[_Job]:
        jobs = []
        for request in requests:
            with suppress(TypeError, ValueError):  # the guess at its types may be out of date
                if symbol_for(request, processor) in self._jobs or not find(request, processor):
                    jobs.append(self.job_for(request, processor))
        return jobs

    def finish(self, jobs: Sequence[_Job]) -> None:
        self._hire()
        whole = sum(len(job.text) for job in jobs)
        with reporting("compiling") as meter:
            while left := [job for job in jobs if not job.binary.code]:
                meter.show(1 - sum(len(job.text) for job in left) / max(whole, 1) if len(jobs) > 1 else None)
                self._work_toward(left)

    def job_for(self, request: Request, processor: Processor) -> _Job:
        symbol = symbol_for(request, processor)
        if symbol not in self._jobs:
            say_once(f"compiling kernels on first use; they are kept in {cache_folder()}")
            if request.is_callback:
                text, results = callback_module(request.function, request.types, symbol), ""
            else:
                text, results = kernel_module(request.function, request.types, symbol)
            with self._changes:
                self._jobs[symbol] = _Job(text, processor, Binary(symbol, results, b""))
        return self._jobs[symbol]

    def _work_toward(self, needed: list[_Job]) -> None:
        """Do one of these jobs; or, while helpers have them all, a small one that will be needed later."""
        with self._changes:
            if any(job.binary.code for job in needed):
                return
            if not (choices := _untaken(needed) or _untaken(self._jobs.values())):
                self._changes.wait(_GLANCE)
                return
            choices[0].is_taken = True
        self._do(choices[0])

    def _do(self, job: _Job, helper: Helper | None = None) -> None:
        binary = job.binary
        try:
            code = helper.machine_code(job.text, job.processor) if helper else machine_code(job.text, *job.processor)
            keep(binary := binary._replace(code=code))
        finally:
            with self._changes:
                job.binary, job.is_taken, job.text = binary, bool(binary.code), "" if binary.code else job.text
                self._changes.notify_all()

    def _hire(self) -> None:
        with self._changes, suppress(OSError, RuntimeError):  # there may be no room for a process or a thread
            spare = _untaken(self._jobs.values())[:-1]
            worthwhile = min(len(spare), sum(len(job.text) for job in spare) // _TEXT_A_HELPER)
            while len(self._helpers) < min(thread_count() - 1, _MOST_HELPERS, worthwhile):
                self._helpers.append(helper := Helper())
                threading.Thread(target=self._supply, args=(helper,), name="berncsg compiler", daemon=True).start()

    def _supply(self, helper: Helper) -> None:
        """Largest first, so that the cores finish together."""
        with suppress(OSError), closing(helper):
            try:
                while True:
                    with self._changes:
                        if not (choices := _untaken(self._jobs.values())):
                            return
                        choices[-1].is_taken = True
                    self._do(choices[-1], helper)
            finally:
                with self._changes:
                    self._helpers.remove(helper)

    def dismiss(self) -> None:
        """What helpers are still doing was not needed after all."""
        for helper in list(self._helpers):
            helper.kill()


_workshop = _Workshop()


def built(needed: Sequence[Request], likely: Iterable[Request], processor: Processor) -> list[Binary]:
    """Compile these and keep them in the cache. Helpers go on with the likely ones afterwards."""
    jobs = [_workshop.job_for(request, processor) for request in needed]
    if thread_count() > 1:
        _workshop.foresee(likely, processor)
    _workshop.finish(jobs)
    return [job.binary for job in jobs]


def build_ahead(likely: Iterable[Request], processor: Processor) -> None:
    """Compile those that the cache lacks, and wait for them."""
    _workshop.finish(_workshop.foresee(likely, processor))


def _forget_helpers() -> None:
    """A forked child has none of the threads that supply them."""
    global _workshop
    _workshop = _Workshop()


atexit.register(lambda: _workshop.dismiss())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_helpers)
