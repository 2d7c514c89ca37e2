"""LLVM's text to machine code. This file needs nothing else of berncsg's, so that it can run alone as a worker."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm


def machine_for(processor: str, features: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(processor, features, opt=3, reloc=relocation, jit=True)


_kept_machine = cache(machine_for)


def machine_code(text: str, processor: str, features: str) -> bytes:
    """An object file."""
    machine = _kept_machine(processor, features)
    heading = f'target triple = "{machine.triple}"\ntarget datalayout = "{machine.target_data}"\n'
    with llvm.create_context() as context, llvm.parse_assembly(heading + text, context) as module:
        module.verify()
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        with llvm.create_pass_builder(machine, options) as builder, builder.getModulePassManager() as passes:
            passes.run(module, builder)
        return bytes(machine.emit_object(module))
