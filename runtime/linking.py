"""Compile the functions that kernels call once each, and only as far as linking them needs.

Left to itself, Numba compiles such a function again for each kind of caller, then optimizes it and makes machine code
for it together with all that it calls, at every level. Here only the kernel at the top is optimized and emitted.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer, infer_global, make_overload_template


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds one function's unoptimized code, and a list of the libraries that it needs."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """The function with all that it calls, gathered only if a kernel calls it directly."""
        gathered, seen, pending = self._own_module().clone(), {self}, list(self._linking_libraries)
        while pending:
            library = pending.pop()
            if library not in seen:
                seen.add(library)
                is_own = isinstance(library, _LinkOnlyLibrary)
                gathered.link_in(library._own_module() if is_own else library._get_module_for_linking(), preserve=True)
                pending += library._linking_libraries if is_own else []
        return gathered

    def _own_module(self) -> Any:
        return super()._get_module_for_linking()

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class WholeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A kernel with all that it calls. Those are made private to it, so that LLVM may drop their unused arguments."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN7berncsg"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


def _general(argument: Any) -> Any:
    """So that constants and narrow indices do not each get a version of their own."""
    argument = types.unliteral(argument)
    return types.int64 if argument == types.int32 else argument


def register_inner(function: Callable[..., Any], *, forceinline: bool) -> None:
    """Let kernels call a plain function."""
    dispatchers: list[Any] = []  # made on first use, to keep imports quick

    def implementation(template: Any, arguments: Any, keywords: Any) -> tuple[Any, Any]:
        if not dispatchers:
            options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
            dispatchers.append(
                numba.njit(pipeline_class=_LinkOnlyCompiler, forceinline=forceinline, **options)(function)
            )
        return dispatchers[0], tuple(map(_general, arguments))

    template = make_overload_template(function, function, {}, strict=False, inline="never")
    template._get_impl = implementation
    infer(template)
    infer_global(function, types.Function(template))
