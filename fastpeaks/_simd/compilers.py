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


class KernelCompiler(Compiler):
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


class HelperCompiler(Compiler):
    """Compiles a helper no further than is needed to link it into kernels."""

    def compile_extra(self, func: Any) -> Any:
        if _CAN_DEFER:
            self.state.library = _DeferredCode(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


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
