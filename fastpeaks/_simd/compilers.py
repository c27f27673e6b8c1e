"""Numba's compiler, adapted so that the first run is short and can be announced.

Numba optimises each function and turns it into machine code, and does both again within every
caller. Python never calls a helper, so here it stays LLVM code until it is part of a kernel.
"""

import gc
import logging
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

log = logging.getLogger("fastpeaks.compiler")  # the command line shows its records

# These passes serve comprehensions and array expressions, which allocate, and kernels cannot.
_SKIPPED = ("inline_closure_likes", "nopython_rewrites")
_SIGNATURES: dict[tuple[Any, ...], Any] = {}  # of each call whose types have been worked out


class _SharedCompiler(Compiler):
    """Numba's pipeline, without the work that it repeats or that no kernel can need."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.state.typingctx = _RememberedTyping(self.state.typingctx)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _SKIPPED]
            pipeline.finalize()
        return pipelines


class KernelCompiler(_SharedCompiler):
    """Compiles a kernel that the cache lacks, and says so."""

    def compile_extra(self, func: Any) -> Any:
        log.info("compiling for this computer, which happens once for each method or analysis")
        was_collecting = gc.isenabled()
        gc.disable()  # it would search the compiler's many live objects again and again
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


class HelperCompiler(_SharedCompiler):
    """Compiles a helper no further than is needed to link it into kernels."""

    def compile_extra(self, func: Any) -> Any:
        if _CAN_DEFER:
            self.state.library = _DeferredCode(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _RememberedTyping:
    """Numba's typing context, which would work out the type of the same call again and again."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        call = function, tuple(arguments), tuple(dict(keywords).items())
        if _SIGNATURES.get(call) is None:
            _SIGNATURES[call] = self._context.resolve_function_type(function, arguments, keywords)
        return _SIGNATURES[call]


class _DeferredCode(JITCodeLibrary):
    """LLVM code that can be linked into a kernel, but cannot run by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout  # all else is left to the kernel

    def _optimize_final_module(self) -> None:
        """The kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True  # without making machine code

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(self._codegen)


class _NoMachineCode:
    """Numba's code generator, less the step that writes into a function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that handles Python objects needs its environment."""


# A numba that has renamed these steps compiles helpers in its usual way, which is only slower.
_CAN_DEFER = all(
    hasattr(JITCodeLibrary, step)
    for step in ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
)
