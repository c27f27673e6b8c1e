"""The settings of a run that change its speed and never its result."""

import math
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from .._errors import FastpeaksError
from .journal import Journal

DEFAULT_MEMORY = 256_000_000
DEFAULT_MEMORY_PER_THREAD = 64_000_000
LEAST_MEMORY = 1_000_000

_SIZE = re.compile(r"\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Execution:
    """How to run, as the user gave it."""

    threads: int | None = None
    memory: int | str | None = None  # bytes, or such as "2GB"
    client: Any = None  # a dask.distributed.Client
    progress: Callable[[int], object] | None = None  # told the number of spectra in each block done
    journal: Journal | None = None

    def __post_init__(self) -> None:
        threads = self.threads
        if threads is not None and (
            isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1
        ):
            raise FastpeaksError(f"threads is {threads!r}; give a whole number of 1 or more")
        if self.memory is not None:
            _bytes_in(self.memory)
        distributed = sys.modules.get("distributed")  # imported already by anyone with a client
        if self.client is not None and not (
            distributed and isinstance(self.client, distributed.Client)
        ):
            raise FastpeaksError(f"client is {self.client!r}; give a dask.distributed.Client")

    @property
    def thread_count(self) -> int:
        return int(self.threads or _usable_cores())

    @property
    def budget(self) -> int:
        """Bytes for the spectra in hand and their results."""
        if self.memory is None:
            return max(DEFAULT_MEMORY, DEFAULT_MEMORY_PER_THREAD * self.thread_count)
        return _bytes_in(self.memory)


def _usable_cores() -> int:
    """Count the cores that this process may use, which a batch system may limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _bytes_in(memory: object) -> int:
    size = math.nan
    if isinstance(memory, str) and (match := _SIZE.fullmatch(memory)):
        number, prefix, binary = match.groups()
        size = float(number) * (1024 if binary else 1000) ** " kmgt".index((prefix or " ").lower())
    elif isinstance(memory, Real):
        size = float(memory)
    if not LEAST_MEMORY <= size < math.inf:
        raise FastpeaksError(
            f"memory is {memory!r}; give a size of 1MB or more, such as 500MB or 2GB"
        )
    return int(size)
