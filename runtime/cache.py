"""Compiled kernels on disk: in the user's cache, and those that a wheel carries.

Each is one file, written atomically, and named by a hash of all that it depends on. A file that is damaged, or cannot
be read or written, only costs time. A kernel is machine code, so whoever can write in the cache can run code in its
users' processes.

Several versions and checkouts may share one cache, so an old kernel is removed only by when it was last used. Removing
one that another process wants costs it a compilation, and nothing more.
"""

import hashlib
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from .compiler.types import Type
from .errors import Error
from .files import as_path, written_whole
from .native.fingerprints import fingerprint
from .native.processors import Processor, baselines_met

SHIPPED = Path(__file__).with_name("shipped")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
MAX_CACHE_BYTES = 2**29  # many times what one version's kernels take
_DAY = 24 * 3600  # seconds
MAX_IDLE_SECONDS = 30 * _DAY
_OWN_FILE = re.compile(r".+-[0-9a-f]{24}\.kernel|(?P<draft>\.berncsg-[0-9a-f]{32}\.kernel)")


class Request(NamedTuple):
    """A function to compile for these argument types, as a kernel or as a callback."""

    function: Callable[..., Any]
    types: tuple[Type, ...]
    is_callback: bool = False

    @property
    def name(self) -> str:
        return f"{self.function.__module__.removeprefix('berncsg.')}.{self.function.__name__}"


class Binary(NamedTuple):
    """A compiled function: its name in the cache, and its object file."""

    symbol: str
    results: str  # their layout, for the `struct` module; in brackets for a tuple
    code: bytes


def cache_folder() -> Path:
    return as_path(os.environ.get("BERNCSG_CACHE_DIR") or platformdirs.user_cache_dir("berncsg"))


@cache
def say_once(message: str) -> None:
    if sys.stderr is not None:
        print(f"berncsg: {message}", file=sys.stderr)


@cache
def symbol_for(request: Request, processor: Processor) -> str:
    """A name that changes with anything that the machine code depends on."""
    python = sys.implementation.cache_tag, object.__basicsize__, np.__version__.partition(".")[0]
    facts = (
        fingerprint(request.function),
        (request.types, request.is_callback),
        processor,
        llvm.get_process_triple(),
        llvmlite.__version__,
        python,
    )
    return f"{request.name}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:24]}"


def _checksum(symbol: str, content: bytes) -> bytes:
    """A hash of a file's content and its name, since sound code under another's name is as bad as damaged code."""
    return hashlib.sha256(symbol.encode() + content).digest()


def _read(folder: Path, symbol: str) -> Binary | None:
    try:
        stored = (folder / f"{symbol}.kernel").read_bytes()
    except OSError:
        return None
    if _checksum(symbol, stored[_CHECKSUM_BYTES:]) != stored[:_CHECKSUM_BYTES]:
        return None
    results, _, code = stored[_CHECKSUM_BYTES:].partition(b"\n")
    return Binary(symbol, results.decode(), code)


def find(request: Request, processor: Processor) -> Binary | None:
    """The machine code that was compiled here, or else shipped for a baseline that this processor meets; or None."""
    if binary := _read(cache_folder(), symbol_for(request, processor)):
        _mark_used(cache_folder() / f"{binary.symbol}.kernel")
        return binary
    if not SHIPPED.is_dir():
        return None
    baselines = baselines_met() if processor.features else [processor]  # a baseline that was asked for is kept to
    for baseline in baselines:
        if binary := _read(SHIPPED, symbol_for(request, baseline)):
            return binary
    return None


def keep(binary: Binary) -> None:
    """Write machine code to the cache, or say once that it cannot be written."""
    folder = cache_folder()
    content = binary.results.encode() + b"\n" + binary.code
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o755)  # whatever the umask, only its owner may write
        with written_whole(folder / f"{binary.symbol}.kernel") as draft:
            draft.write_bytes(_checksum(binary.symbol, content) + content)
        _prune_once(folder)
    except (OSError, Error):
        say_once(f"cannot write in {folder}, so each run will compile again; set BERNCSG_CACHE_DIR")


def _mark_used(path: Path) -> None:
    """Touch a file, since many file systems keep no time of access."""
    with suppress(OSError):
        os.utime(path)


def prune(folder: Path) -> None:
    """Remove abandoned drafts, kernels that have long been idle, and the idlest of those past the limit on size.

    Files that berncsg did not name are left alone, and so is whatever was used in the last day.
    """
    files = []
    now = time.time()
    with suppress(OSError):
        for path in folder.iterdir():
            if match := _OWN_FILE.fullmatch(path.name):
                with suppress(OSError):
                    status = path.stat()
                    files.append((now - status.st_mtime, status.st_size, bool(match["draft"]), path))
    kept_bytes = 0
    for idle, size, is_draft, path in sorted(files):
        kept_bytes += size
        if idle > _DAY and (is_draft or idle > MAX_IDLE_SECONDS or kept_bytes > MAX_CACHE_BYTES):
            with suppress(OSError):
                path.unlink()


_prune_once = cache(prune)
