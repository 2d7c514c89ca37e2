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
from .progress import REPORT_INTERVAL, reporting

_TEXT_PER_HELPER = 40_000  # characters of LLVM's text: what is compiled in about the time that a helper takes to start
_MAX_HELPERS = 15  # with more, all would be waiting for the largest kernel


@dataclass(eq=False)
class _Job:
    """One module of LLVM's text that is to be compiled."""

    text: str
    processor: Processor
    binary: Binary  # it has no code until the job is done
    is_taken: bool = False


def _untaken(jobs: Iterable[_Job]) -> list[_Job]:
    """The jobs that nobody has started, smallest first."""
    return sorted((job for job in jobs if not job.is_taken), key=lambda job: len(job.text))


class _Builder:
    """This process's jobs and helpers. A thread of its own feeds each helper."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}  # by symbol
        self._helpers: list[Helper] = []
        self._changes = threading.Condition()  # guards those two, and the jobs

    def queue_likely(self, requests: Iterable[Request], processor: Processor) -> list[_Job]:
        """Make a job for each request that the cache lacks, unless its guessed types no longer fit."""
        jobs = []
        for request in requests:
            with suppress(TypeError, ValueError):  # the guess at its types may be out of date
                if symbol_for(request, processor) in self._jobs or not find(request, processor):
                    jobs.append(self.job_for(request, processor))
        return jobs

    def finish(self, jobs: Sequence[_Job]) -> None:
        """Work, with any helpers, until these jobs are done."""
        self._start_helpers()
        whole = sum(len(job.text) for job in jobs)
        with reporting("compiling") as meter:
            while left := [job for job in jobs if not job.binary.code]:
                fraction_done = 1 - sum(len(job.text) for job in left) / max(whole, 1)
                meter.show(fraction_done if len(jobs) > 1 else None)
                self._work_toward(left)

    def job_for(self, request: Request, processor: Processor) -> _Job:
        """The job for a request, which is translated to LLVM's text if it is new."""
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
                self._changes.wait(REPORT_INTERVAL)
                return
            choices[0].is_taken = True
        self._compile(choices[0])

    def _compile(self, job: _Job, helper: Helper | None = None) -> None:
        binary = job.binary
        try:
            code = helper.machine_code(job.text, job.processor) if helper else machine_code(job.text, *job.processor)
            keep(binary := binary._replace(code=code))
        finally:
            with self._changes:
                job.binary = binary
                if binary.code:
                    job.text = ""
                else:  # it failed, so another may take it
                    job.is_taken = False
                self._changes.notify_all()

    def _start_helpers(self) -> None:
        with self._changes, suppress(OSError, RuntimeError):  # there may be no room for a process or a thread
            spare = _untaken(self._jobs.values())[:-1]  # this thread takes one itself
            worthwhile = min(len(spare), sum(len(job.text) for job in spare) // _TEXT_PER_HELPER)
            while len(self._helpers) < min(thread_count() - 1, _MAX_HELPERS, worthwhile):
                self._helpers.append(helper := Helper())
                threading.Thread(target=self._feed, args=(helper,), name="berncsg compiler", daemon=True).start()

    def _feed(self, helper: Helper) -> None:
        """Give a helper jobs until none is left; the largest first, so that the cores finish together."""
        with suppress(OSError), closing(helper):
            try:
                while True:
                    with self._changes:
                        if not (choices := _untaken(self._jobs.values())):
                            return
                        choices[-1].is_taken = True
                    self._compile(choices[-1], helper)
            finally:
                with self._changes:
                    self._helpers.remove(helper)

    def stop_helpers(self) -> None:
        """Kill the helpers, since what they are still doing was not needed after all."""
        for helper in list(self._helpers):
            helper.kill()


_builder = _Builder()


def built(needed: Sequence[Request], likely: Iterable[Request], processor: Processor) -> list[Binary]:
    """Compile these and keep them in the cache. Helpers go on with the likely ones afterwards."""
    jobs = [_builder.job_for(request, processor) for request in needed]
    if thread_count() > 1:
        _builder.queue_likely(likely, processor)
    _builder.finish(jobs)
    return [job.binary for job in jobs]


def build_ahead(likely: Iterable[Request], processor: Processor) -> None:
    """Compile those that the cache lacks, and wait for them."""
    _builder.finish(_builder.queue_likely(likely, processor))


def _forget_helpers() -> None:
    """Start afresh in a forked child, which has none of the threads that feed the helpers."""
    global _builder
    _builder = _Builder()


atexit.register(lambda: _builder.stop_helpers())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_helpers)
