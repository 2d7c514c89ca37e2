"""Keep the arrays that a kernel allocates until it returns.

Numba frees an array after the last mention of its name, which would leave pointers into it dangling.
"""

from typing import Any

from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites

from .linking import WholeLibrary


class _MentionArraysAtReturns(FunctionPass):  # type: ignore[misc]
    _name = "berncsg_mention_arrays_at_returns"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        arrays = {
            assignment.target.name: assignment.target
            for block in blocks
            for assignment in block.find_insts(ir.Assign)
            if getattr(assignment.value, "op", "") == "call"
            and isinstance(state.typemap[assignment.target.name], types.Array)
        }
        for block in blocks:
            for name, array in arrays.items() if isinstance(block.terminator, ir.Return) else ():
                mention = block.scope.make_temp(block.loc)
                state.typemap[mention.name] = state.typemap[name]
                block.insert_before_terminator(ir.Assign(array, mention, block.loc))
        return True


register_pass(mutates_CFG=False, analysis_only=False)(_MentionArraysAtReturns)


class KernelCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        self.state.library = WholeLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_MentionArraysAtReturns, NopythonRewrites)
        passes.finalize()
        return [passes]
