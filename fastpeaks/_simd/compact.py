"""Keeping LLVM from enlarging code that is already written in vectors."""

from typing import Any

from numba import types

from .vectors import operation


@operation
def keep_compact(typing: Any) -> Any:
    """At the top of a kernel or `helper`: do not unroll its loops, nor copy it into its callers.

    For a kernel with many short loops, that makes the compilation several times shorter, and the
    code faster too.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.discard("alwaysinline")  # which it inherits from a caller
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), generate
