"""Keep the kernel cache from growing for ever.

Several versions and checkouts may share one cache, so a kernel is judged only by when it was last used. Removing one
that another process wants costs it a compilation, and nothing more.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

MAX_CACHE_BYTES = 2**29  # many times what one version's kernels take
_DAY = 24 * 3600
MAX_IDLE_SECONDS = 30 * _DAY
_OWN_FILE = re.compile(r".+-[0-9a-f]{24}\.kernel|(?P<draft>\.berncsg-[0-9a-f]{32}\.kernel)")


def mark_used(path: Path) -> None:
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
