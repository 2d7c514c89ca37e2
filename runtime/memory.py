"""Refuse work that will not fit in the available memory, with an error that names it, before the memory is taken."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

from .errors import Error

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SMALL = 2**25  # bytes; asking the system would cost more than such work does
_BYTES_PER_TRIANGLE = 300  # at the peak of meshing a ball, a drilled ball or a quartic, by either route
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By the controllers that a line names: its folder, its files of limit and use, and the cache that can be given back.
_CONTROLLERS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_memory() -> int:
    """The least of the bytes that the machine has free, and that the process's and its container's limits leave."""
    import psutil

    return max(min([int(psutil.virtual_memory().available), *_process_room(), *_container_room()]), 0)


def _process_room() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        import psutil

        in_use = psutil.Process().memory_info()
        for kind, used in ((resource.RLIMIT_DATA, in_use.data), (resource.RLIMIT_AS, in_use.vms)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - used


def _container_room() -> Iterator[int]:
    """The bytes left under the limit of each of Linux's control groups that the process is in."""
    try:
        lines = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in (line for line in lines if line[1] in _CONTROLLERS):
        root, limit, used, spare = _CONTROLLERS[controllers]
        own = Path(path.lstrip("/"))
        for folder in (_GROUPS / root / group for group in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group here, or a limit of "max"
                room = int((folder / limit).read_text()) - int((folder / used).read_text())
                statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                yield room + int(statistics.get(spare, 0))


def check_memory(needed: float, work: str, remedy: str) -> None:
    """Raise an error unless `needed` bytes are available. `work` begins a sentence, and `remedy` is a whole one."""
    if needed > _SMALL and needed > (room := available_memory()):
        raise Error(f"{work} needs about {_size(needed)} of memory, and {_size(room)} is at hand. {remedy}")


def check_triangles(count: float) -> None:
    check_memory(_BYTES_PER_TRIANGLE * count, f"A mesh of about {count:,.0f} triangles", "Use a larger tolerance.")


def _size(count: float) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**30 else f"{count / 2**20:.0f} MB"


def _is_exhausted() -> bool:
    try:
        return available_memory() < _SMALL
    except (MemoryError, ImportError):
        return True


def within_memory(work: str, remedy: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Decorate a public call, so that it names its work if it runs out of memory where no estimate foresaw that."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            try:
                return function(*arguments, **options)
            except MemoryError:
                pass  # leaving this block frees what the traceback holds
            except (RuntimeError, SystemError, ImportError):
                # A new thread, NumPy or a library that is being loaded may say this instead.
                if not _is_exhausted():
                    raise
            raise Error(f"{work} needs more memory than is at hand. {remedy}")

        return guarded

    return decorate
