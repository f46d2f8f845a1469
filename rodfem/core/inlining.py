"""Spares the compiler the work that it would do more than once.

Numba optimises each function fully and turns it into machine code, and does both again for every caller that takes it
in. Our kernels lie up to six calls deep, and that was half of the first run. Here a kernel that only other kernels call
is only tidied. Its machine code is made once, as part of the kernel that Python calls.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler, types


class _OutermostLibrary(codegen.JITCodeLibrary):
    """Optimised once. Numba's two earlier rounds serve to prune the counting of references, and kernels count none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()  # noqa: SLF001
        passes.run(self._final_module, builder)


class _InlinedLibrary(_OutermostLibrary):
    def _optimize_final_module(self) -> None:
        """Take in the callees and shrink the code, so that each caller has little to copy."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_global_dead_code_eliminate_pass()  # unused addresses would keep the kernel out of the cache
        passes.run(self._final_module, self._codegen._pass_builder())  # noqa: SLF001

    def _finalize_final_module(self) -> None:
        """Keep a copy for the callers, and then mark the functions so that no machine code is made of them."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class OutermostCompiler(compiler.Compiler):
    library_class = _OutermostLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class InliningCompiler(OutermostCompiler):
    library_class = _InlinedLibrary


def ignore_constants(dispatcher: Any) -> None:
    """Numba compiles a function anew for each constant that is passed to it. Inlining finds the constants anyway."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template_for(tuple(map(types.unliteral, given)), named)
