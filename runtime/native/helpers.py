"""Processes that make machine code, since llvmlite lets only one thread of a process use LLVM at a time.

A helper is a new Python that imports this module alone, so the user's script is never run again. It talks through pipes
and writes no file.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from .backend import machine_code
from .processors import Processor


class Helper:
    """One helper process. It raises OSError, when made or when used, if it cannot do its work."""

    def __init__(self) -> None:
        # In a frozen or embedding program, the executable is that program.
        if getattr(sys, "frozen", False) or not os.path.basename(sys.executable or "").lower().startswith("python"):
            raise OSError("There is no Python to start.")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as helpers; helpers.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def machine_code(self, text: str, processor: Processor) -> bytes:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((text, *processor), self._process.stdin)
            self._process.stdin.flush()
            code = pickle.load(self._process.stdout)
        except Exception as error:  # it has ended, or something printed as it started
            raise OSError("The helper gave no machine code.") from error
        return bytes(code)

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self.kill()


def serve() -> None:
    """Be a helper: compile each module that arrives on standard input, and send back its machine code."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its parent decides what Ctrl-C ends
    with suppress(EOFError):
        while True:
            pickle.dump(machine_code(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()
