"""Timing and memory, the same way for every benchmark."""

import os
import subprocess
import sys
import time


def timed(job, *arguments, **options):
    """The seconds that a job takes, and its result."""
    started = time.perf_counter()
    result = job(*arguments, **options)
    return time.perf_counter() - started, result


def fastest(job, runs=3):
    """The least time of some runs after one to warm up, and that one's result."""
    result = job()
    return min(timed(job)[0] for _ in range(runs)), result


def peak_memory():
    """The peak memory of this process, in bytes. Linux only: `getrusage` would count the parent's peak too."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))


def in_new_process(code, **environment):
    """Run Python code beside the benchmarks. Gives its seconds and its peak memory in bytes."""
    settings = os.environ | {"PYTHONPATH": os.path.dirname(os.path.abspath(__file__))} | environment
    words = [sys.executable, "-c", f"{code}\nimport harness; print(harness.peak_memory())"]
    seconds, printed = timed(lambda: subprocess.check_output(words, env=settings))
    return seconds, int(printed.split()[-1])
