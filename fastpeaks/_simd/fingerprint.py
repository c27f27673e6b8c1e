"""A hash of all the source that goes into a kernel, which names its place in the disk cache.

Numba watches only the file in which a kernel is defined. It would run stale code after a change
to a helper or a constant in any other file.

This runs at every start, so it finds imports by pattern instead of parsing the files.
"""

import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

_FROM_IMPORT = re.compile(r"\n[ \t]*from (\.*)([\w.]*) import (\([^)]*\)|.*)")
_PLAIN_IMPORT = re.compile(r"\n[ \t]*import ([\w.]+)")
# What a class's methods import, or only a type checker, gives a module no name for kernels to use.
_CLASS_OR_TYPES = re.compile(r"\n(?:class |if TYPE_CHECKING:).*(?:\n(?:[ \t].*|\r?(?=\n)))*")
_COMMENT_OR_ALIAS = re.compile(r"#.*| as \w+")


def fingerprint(kernel: Callable[..., Any]) -> str:
    """Hash the files of a kernel and of the functions it encloses, and all that they import.

    Imports are followed within the functions' own packages, and not into libraries.
    """
    functions = list(_with_enclosed(kernel))
    packages = frozenset(function.__module__.partition(".")[0] for function in functions)
    files = list(dict.fromkeys(Path(function.__code__.co_filename) for function in functions))
    seen = set(files)
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for file in files:  # the list grows as imports are found
        own_digest, imported = _read(file, packages)
        digest.update(own_digest)
        files += [other for other in imported if other not in seen]
        seen.update(imported)
    return digest.hexdigest()[:16]


def _with_enclosed(function: Callable[..., Any]) -> Iterator[Callable[..., Any]]:
    yield function
    for cell in function.__closure__ or ():
        if hasattr(cell.cell_contents, "__code__"):
            yield from _with_enclosed(cell.cell_contents)


@functools.cache
def _read(file: Path, packages: frozenset[str]) -> tuple[bytes, tuple[Path, ...]]:
    """Return the hash of a file, and the files that it imports from these packages."""
    source = file.read_bytes()
    text = _CLASS_OR_TYPES.sub("", "\n" + source.decode())
    imported = [_file_of(_locate(name, packages)) for name in _PLAIN_IMPORT.findall(text)]
    for dots, name, members in _FROM_IMPORT.findall(text):
        if dots:
            module: Path | None = file.parents[len(dots) - 1].joinpath(*name.split("."))
        else:
            module = _locate(name, packages)
        if module is not None:
            # A member is a module of its own, or else a name within the one before `import`.
            for member in re.findall(r"\w+", _COMMENT_OR_ALIAS.sub("", members)):
                imported.append(_file_of(module / member) or _file_of(module))
    return hashlib.sha256(source).digest(), tuple(dict.fromkeys(filter(None, imported)))


def _locate(name: str, packages: frozenset[str]) -> Path | None:
    """Return a module's path without its suffix, if it lies in one of these packages."""
    package, *within = name.split(".")
    folders = getattr(sys.modules.get(package), "__path__", ()) if package in packages else ()
    return next((Path(folder, *within) for folder in folders), None)


@functools.cache
def _file_of(module: Path | None) -> Path | None:
    candidates = (module / "__init__.py", module.with_suffix(".py")) if module else ()
    return next((file for file in candidates if file.is_file()), None)
