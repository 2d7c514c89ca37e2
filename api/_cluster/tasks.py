"""Run tasks on Dask: on its local threads, or on a `distributed` cluster.

Results come back to the caller, so workers need no shared disk. Tasks travel as bytes that only workers open, so the
scheduler needs no berncsg. Dask may run a task twice, so none has any effect but its result.
"""

import importlib.util
import itertools
import logging
import operator
import pickle
import pkgutil
import re
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial, reduce
from typing import Any, TypeVar

from ..primitives.base import Primitive
from ..primitives.packing import Packed, pack
from ..runtime.arrays import Floats
from ..runtime.checks import shown
from ..runtime.errors import Error
from ..runtime.pool import as_worker, thread_count
from ..runtime.progress import reporting
from . import handshake

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = "threads"
_ADDRESS = re.compile(r"\w+://.+|.+:\d+")
_CONNECT_SECONDS = 10  # longer would suit a slow scheduler, but a wrong address is reported only after it
_POLL_SECONDS = 0.005  # between looks for finished tasks; about the time that handing one over takes
_ITEMS_PER_TASK = 64  # an item takes a few milliseconds, and so does handing a task to a worker
_ITEMS_PER_LOCAL_TASK = 4  # a thread takes a task at almost no cost, and short ones let Ctrl-C be answered
_TASKS_PER_THREAD = 8  # with fewer, threads stand idle while the last tasks finish
_LEAST_IN_FLIGHT = 256  # tasks, so that a cluster which grows with its load sees a load


class PortablePrimitives:
    """Primitives that can be sent to a worker, which packs them once. Packed ones hold one process's addresses."""

    def __init__(self, primitives: Sequence[Primitive], bounds: Floats, lattice: bool = False) -> None:
        self._primitives, self._bounds, self._lattice = primitives, bounds, lattice
        self._lock = threading.Lock()
        self._packed: Packed | None = None

    def packed(self) -> Packed:
        with self._lock:
            if self._packed is None:
                self._packed = pack(self._primitives, self._bounds, lattice=self._lattice)
            return self._packed

    def __reduce__(self) -> tuple[Any, ...]:
        return PortablePrimitives, (self._primitives, self._bounds, self._lattice)


def require(*packages: str) -> None:
    for package in packages:
        if importlib.util.find_spec(package) is None:
            raise Error(f'This needs the package {package}. Install it with: pip install "berncsg[cluster]"')


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Turn a user's `client` argument into a running `distributed.Client`, or into None for Dask's local threads."""
    if client is None or (isinstance(client, str) and client == THREADS):
        require("dask")
        yield None
        return
    require("distributed")
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    if isinstance(client, Client):
        if client.asynchronous or client.status != "running":
            raise Error("client must be running, and not asynchronous. Make a new distributed.Client.")
        yield client
    elif isinstance(client, str) and _ADDRESS.fullmatch(client):
        try:
            own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise Error(f"Cannot reach a Dask scheduler at {client}: {error}. Check that one runs there.") from None
        try:
            yield own
        finally:
            with silence_logging_cmgr(logging.CRITICAL):  # closing on a lost scheduler logs tracebacks
                own.close()
    else:
        raise Error(
            f'client must be a distributed.Client, a scheduler\'s address such as tcp://HOST:8786, or "{THREADS}"; '
            f"not {shown(client)}."
        )


def distribute(
    client: Any,
    work: Callable[[Item], Result],
    items: Sequence[Item],
    label: str,
    keep: Callable[[int, Result], object],
) -> None:
    """Run `work` on each item. Then call `keep` with its position and result, on this thread and in any order.

    `client` is from `connected`. `work` is sent once, so it should hold whatever the items share.
    """
    if client is None:
        run, threads, most_items = _on_threads, thread_count(), _ITEMS_PER_LOCAL_TASK
    else:
        threads = max(sum(client.nthreads().values()), 1)
        run, most_items = partial(_on_cluster, client), _ITEMS_PER_TASK
    step = min(max(len(items) // (_TASKS_PER_THREAD * threads), 1), most_items)
    tasks = [list(enumerate(items[start : start + step], start)) for start in range(0, len(items), step)]
    with closing(run(partial(_run_task, work), tasks, threads)) as results, reporting(label) as meter:
        for done, (position, result) in enumerate(itertools.chain.from_iterable(results), 1):
            keep(position, result)
            meter.show(done / len(items))


def _run_task(work: Callable[[Item], Result], task: list[tuple[int, Item]]) -> list[tuple[int, Result]]:
    with as_worker():
        return [(position, work(item)) for position, item in task]


def _on_threads(run: Callable[[Any], Any], tasks: list[Any], threads: int) -> Generator[Any, None, None]:
    """Yield the tasks' results. They run a wave at a time, so that results need not all be held in memory."""
    import dask.threaded

    wave = 2 * _TASKS_PER_THREAD * threads
    pool = ThreadPoolExecutor(threads)  # Dask's own would have no threads in a forked child
    try:
        for start in range(0, len(tasks), wave):
            graph = {("berncsg", k): (partial(run, task),) for k, task in enumerate(tasks[start : start + wave])}
            yield from dask.threaded.get(graph, list(graph), pool=pool)
    finally:
        pool.shutdown(wait=False)  # so that Ctrl-C is answered at once


def _on_cluster(client: Any, run: Callable[[Any], Any], tasks: list[Any], threads: int) -> Generator[Any, None, None]:
    """Yield the tasks' results as they finish. Only a limited number are with the scheduler at any time."""
    from distributed import as_completed

    name, waiting = f"berncsg-{uuid.uuid4().hex}", enumerate(tasks)
    finishing = as_completed(loop=client.loop)
    held = set()

    def submit(count: int) -> None:
        for number, task in itertools.islice(waiting, count):
            # This is resolve_name(ENTRY)(parcel)(task), in names that any scheduler and any worker can import.
            chain = [handshake.ENTRY, parcel, pickle.dumps(task)]
            future = client.submit(reduce, operator.call, chain, pkgutil.resolve_name, key=(name, number))
            held.add(future)
            finishing.add(future)

    try:
        with _failures_explained():
            # A task, unlike scattered data, can be run again if the worker that holds it dies.
            parcel = client.submit(bytes, handshake.sealed(run), pure=False)
            held.add(parcel)
            submit(max(_LEAST_IN_FLIGHT, _TASKS_PER_THREAD * threads))
            while not finishing.is_empty():
                futures = _next_finished(client, finishing)
                answers = client.gather(futures)
                for future in futures:
                    held.remove(future)
                    future.release()
                submit(len(futures))
                yield from map(pickle.loads, answers)
    finally:
        for future in held:
            future.release()


def _next_finished(client: Any, finishing: Any) -> Any:
    """Wait for some futures to finish. It polls, since Dask's own wait never ends if the client closes."""
    while client.status != "closed":
        if finishing.has_ready():
            return finishing.next_batch()
        time.sleep(_POLL_SECONDS)
    raise CancelledError


@contextmanager
def _failures_explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except ImportError as error:
        if (error.name or "").startswith("berncsg."):
            raise Error("A worker has an older berncsg than the client. Install one version on all.") from None
        raise Error(f"A worker cannot import {error.name}. Install berncsg[cluster] on every worker.") from None
    except KilledWorker:
        raise Error(
            "Several workers died on one task. Give each more memory or fewer threads, and run again."
        ) from None
    except (CancelledError, ClosedClientError, OSError) as error:
        raise Error("The cluster was lost, or cancelled the work. Check on it, and run again.") from error
