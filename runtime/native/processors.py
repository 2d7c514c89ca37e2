"""The processor that kernels are compiled for: this one, or a baseline that many meet."""

import os
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

from ..errors import Error

_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
# LLVM's name for each, fastest first, and what it needs. Every processor of an architecture meets its "generic".
BASELINES: dict[str, set[str]] = {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2, "generic": set()}


class Processor(NamedTuple):
    name: str
    features: str = ""


@cache
def _own() -> Processor:
    try:
        return Processor(llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list the features on every system
        return Processor("generic")


def baselines_met() -> list[Processor]:
    features = {feature[1:] for feature in _own().features.split(",") if feature.startswith("+")}
    return [Processor(name) for name, needs in BASELINES.items() if needs <= features]


def chosen() -> Processor:
    """The baseline that BERNCSG_PROCESSOR names, or else this very processor."""
    name = os.environ.get("BERNCSG_PROCESSOR", "").strip()
    # Images that were built for the first release ask for portable kernels in Numba's way.
    if not name and os.environ.get("NUMBA_CPU_NAME") == "generic":
        name = "generic"
    if name and Processor(name) not in baselines_met():
        met = ", ".join(each.name for each in baselines_met())
        raise Error(f"BERNCSG_PROCESSOR must be a baseline that this processor meets ({met}), not {name!r}.")
    return Processor(name) if name else _own()
