"""The JIT options, and a disk cache from which no stale kernel can run."""

import functools
import pickle
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.extending import register_jitable

from .compilers import HelperCompiler, KernelCompiler, log
from .fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath, so that NaN and the order of sums mean what they say. No reference counts, which
# cost an atomic operation for each array passed: compiled code cannot allocate or return arrays.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = _OPTIONS | {"pipeline_class": HelperCompiler}
_KERNEL_OPTIONS: dict[str, Any] = _OPTIONS | {"pipeline_class": KernelCompiler, "nogil": True}
_NUMBA_SETTINGS: Any = numba.config
_CACHE_SETTING = threading.Lock()


def helper(function: Function) -> Function:
    """Make a function callable from kernels. From Python it runs uncompiled."""
    # Unless it is told otherwise, numba inlines whatever an inlined function calls.
    return register_jitable(**_HELPER_OPTIONS, forceinline=False)(function)


def inline(function: Function) -> Function:
    """Make a helper that is merged into its callers, since a call would cost more than it."""
    return register_jitable(**_HELPER_OPTIONS, forceinline=True)(function)


def macro(function: Function) -> Function:
    """Make a helper that is pasted in before typing, so that a constant argument stays one.

    Numba then prunes the caller, and drops as unused its writes to a record from an array.
    """
    return register_jitable(**_HELPER_OPTIONS, inline="always")(function)


def kernel(function: Function) -> Function:
    """Make a function for Python to call. It releases the GIL, and is compiled on first use."""
    folder = _cache_folder(function)
    with _CACHE_SETTING:
        users_folder = _NUMBA_SETTINGS.CACHE_DIR
        _NUMBA_SETTINGS.CACHE_DIR = str(folder or "")
        try:
            compiled = numba.njit(**_KERNEL_OPTIONS, cache=bool(folder))(function)
        finally:
            _NUMBA_SETTINGS.CACHE_DIR = users_folder

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except OSError:  # compiled, but there was no room to cache it
            return compiled(*arguments)
        except (EOFError, pickle.UnpicklingError):  # a cache file was cut short, as by a power cut
            for file in folder.rglob("*.nb?") if folder else ():
                file.unlink(missing_ok=True)
            return compiled(*arguments)

    call.compiled = compiled  # type: ignore[attr-defined]
    return call  # type: ignore[return-value]


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    """Return a folder named after all the kernel's source, or None if it cannot be written."""
    base = _NUMBA_SETTINGS.CACHE_DIR or platformdirs.user_cache_dir("fastpeaks", appauthor=False)
    folder = Path(base, f"kernels-{fingerprint(function)}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        log.info(f"cannot keep compiled code in {base}, so every run compiles; set NUMBA_CACHE_DIR")
        return None
    return folder
