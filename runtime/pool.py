"""The thread pool. Kernels are serial; work is cut into tasks whose results come back in order.

Callers cut their work the same way for any number of threads, so that results do not depend on it.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from .checks import whole_number
from .errors import Error
from .progress import REPORT_INTERVAL, reporting

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_THREADS = 1024


_lock = threading.Lock()
_this_thread = threading.local()
_executors: dict[int, ThreadPoolExecutor] = {}
_chosen_threads: int | None = None


def set_threads(count: int | None) -> None:
    """Limit the threads that berncsg uses. `None` restores the default: `BERNCSG_THREADS`, or else every core."""
    global _chosen_threads
    _chosen_threads = None if count is None else whole_number(count, "The count of threads", 1, MAX_THREADS)


def thread_count() -> int:
    if _chosen_threads is not None:
        return _chosen_threads
    if setting := os.environ.get("BERNCSG_THREADS", "").strip():
        if not (setting.isdecimal() and 1 <= int(setting) <= MAX_THREADS):
            raise Error(f"BERNCSG_THREADS must be a whole number from 1 to {MAX_THREADS}, not {setting!r}.")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(work: Callable[[Task], Result], tasks: Iterable[Task], label: str) -> list[Result]:
    """Run `work` on each task in the pool, and give the results in order. `label` names the progress bar.

    The caller only waits, so Ctrl-C reaches it at once and cancels what has not started.
    """
    if _is_worker():
        return [work(task) for task in tasks]
    executor = _executor(thread_count())
    futures = [executor.submit(work, task) for task in tasks]
    try:
        with reporting(label) as meter:
            for done, future in enumerate(futures):
                meter.show(done / len(futures))
                while not (future.done() or wait([future], REPORT_INTERVAL).done):
                    meter.show(done / len(futures))
                future.result()
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _is_worker() -> bool:
    return getattr(_this_thread, "is_worker", False)


@contextmanager
def as_worker() -> Iterator[None]:
    """Keep `run_tasks` on this thread, which is already one of another scheduler's many."""
    was_worker = _is_worker()
    _this_thread.is_worker = True
    try:
        yield
    finally:
        _this_thread.is_worker = was_worker


def _become_worker() -> None:
    _this_thread.is_worker = True


def _executor(threads: int) -> ThreadPoolExecutor:
    with _lock:
        if threads not in _executors:
            _executors[threads] = ThreadPoolExecutor(threads, "berncsg", initializer=_become_worker)
        return _executors[threads]


def _forget_threads() -> None:
    """Drop the executors in a forked child, which inherits none of their threads."""
    global _lock
    _lock = threading.Lock()
    _executors.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
