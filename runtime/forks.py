"""Let a process fork while its other threads work. The child has none of them, so it must inherit no lock they hold."""

import os
import sys
import threading
from functools import cached_property

from llvmlite.binding import ffi

compiler_lock = threading.RLock()  # held while a kernel is compiled or loaded


def _pause_compiler() -> None:
    """Make a fork wait for any compilation, since the child could not take one up half way."""
    compiler_lock.acquire()
    ffi.lib._lock.__enter__()  # any thread's garbage collection may call LLVM


def _resume_compiler() -> None:
    ffi.lib._lock.__exit__()
    compiler_lock.release()


def _unlock_properties() -> None:
    """Give each cached property a new lock. Before Python 3.12 it has one for all instances, held while it computes."""
    for name, module in list(sys.modules.items()):
        classes = vars(module).values() if name.startswith("berncsg.") else ()
        for member in (member for each in classes if isinstance(each, type) for member in vars(each).values()):
            if isinstance(member, cached_property) and "lock" in vars(member):
                vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_pause_compiler, after_in_parent=_resume_compiler, after_in_child=_resume_compiler)
    os.register_at_fork(after_in_child=_unlock_properties)
