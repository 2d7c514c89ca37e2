"""The disk cache of compiled kernels.

Numba's own cache misses edits to a callee in another file, raises in a read-only install, and shares one index
between signatures, which two first runs can race on. Here each signature is one file, written atomically, and named
by a hash of the kernel's module and all that it imports. A cache that is damaged, or cannot be read or written, only
costs time. A kernel is machine code, so whoever can write in the cache can run code in its users' processes.
"""

import hashlib
import importlib.util
import os
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from .errors import Error
from .files import as_path, written_whole
from .forks import guard_forks
from .pruning import mark_used, prune

_RELATIVE_IMPORT = re.compile(rb"^from (\.+[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
# Nothing in these is compiled into a kernel, so editing them need not compile anything again.
_PLAIN_PYTHON = {
    f"{__package__}.{name}"
    for name in ("checks", "errors", "files", "forks", "graphs", "memory", "pool", "pruning", "units")
} | {"berncsg.primitives.placements", "berncsg.primitives.quadric_likeness"}
_prune_once = cache(prune)

guard_forks()


def cache_folder() -> Path:
    return as_path(os.environ.get("BERNCSG_CACHE_DIR") or platformdirs.user_cache_dir("berncsg"))


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = []
    for relative, names in _RELATIVE_IMPORT.findall(source):
        target = importlib.util.resolve_name(relative.decode(), sys.modules[module].__package__)
        imported += [target, *(f"{target}.{name}" for name in re.findall(r"\w+", names.decode()))]
    return source, [name for name in imported if name in sys.modules]


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's source and of every module that it reaches by relative imports."""
    reached, pending = {module}, [module]
    while pending:
        fresh = set(_source_and_imports(pending.pop())[1]) - reached - _PLAIN_PYTHON
        reached |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(_source_and_imports(name)[0] for name in sorted(reached))).hexdigest()


@cache
def _say_once(message: str) -> None:
    if sys.stderr is not None:
        print(f"berncsg: {message}", file=sys.stderr)


def _announce(name: str) -> None:
    _say_once(f"compiling kernels on first use; they are kept in {cache_folder()}")
    if sys.stderr is not None and sys.stderr.isatty():
        _say_once(f"compiling {name}")


def _read_checked(path: Path) -> bytes | None:
    """Damaged machine code could crash or give wrong answers, so each file begins with a checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == stored[:_CHECKSUM_BYTES] else None


class KernelCache:
    """Stands in for a Numba dispatcher's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__.removeprefix('berncsg.')}.{function.__name__}"

    @property
    def cache_path(self) -> str:
        return str(cache_folder())

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (
            _fingerprint(self._module),
            str(signature),
            codegen.magic_tuple(),
            numba.__version__,
            sys.version,
            numba.config.BOUNDSCHECK,
        )
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = _read_checked(path := self._path(signature, context.codegen()))
        if content is None:
            _announce(self._name)
            return None
        mark_used(path)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"The kernel {self._name} holds an address, so it cannot be cached. Pass it in instead.")
        path, content = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        try:
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o755)  # whatever the umask, only its owner may write
            with written_whole(path) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
            _prune_once(path.parent)
        except (OSError, Error):
            _say_once(f"cannot write in {path.parent}, so each run will compile again; set BERNCSG_CACHE_DIR")
