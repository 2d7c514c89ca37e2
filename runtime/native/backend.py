"""LLVM's text to machine code. This file imports nothing else of berncsg's, so a helper process starts quickly."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm

_RELOCATIONS = {"x86": "static", "ppc": "pic"}  # what LLVM's loader needs, by the start of the target's name


def machine_for(processor: str, features: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = _RELOCATIONS.get(target.name[:3], "default")
    return target.create_target_machine(processor, features, opt=3, reloc=relocation, jit=True)


_kept_machine = cache(machine_for)


def machine_code(text: str, processor: str, features: str) -> bytes:
    """Optimize a module and compile it for a processor. Returns the bytes of an object file."""
    machine = _kept_machine(processor, features)
    heading = f'target triple = "{machine.triple}"\ntarget datalayout = "{machine.target_data}"\n'
    with llvm.create_context() as context, llvm.parse_assembly(heading + text, context) as module:
        module.verify()
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        with llvm.create_pass_builder(machine, options) as builder, builder.getModulePassManager() as passes:
            passes.run(module, builder)
        return bytes(machine.emit_object(module))
