"""Load machine code into this process's memory, where it stays."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm

from .backend import machine_for


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine_for("generic", ""))


def loaded(code: bytes, symbol: str) -> int:
    """Load an object file, and give the address of a function in it."""
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))
