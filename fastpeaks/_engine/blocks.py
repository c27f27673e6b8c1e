"""Runs a task over a stack, block by block."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._stack import Stack

Result = TypeVar("Result")
# Takes spectra as rows (any type, byte order and strides; never written to) and the index of the
# first. It is called from several threads at once, and must pickle.
Task = Callable[[NDArray[Any], int], Result]

BLOCK_BYTES = 4 << 20


@dataclass(frozen=True)
class Execution:
    """How to run. None of this changes a result."""

    threads: int | None = None
    memory: int | str | None = None  # bytes, or such as "2GB"
    client: Any = None  # a dask.distributed.Client
    progress: Callable[[int], object] | None = None  # told the number of spectra in each block done


class Blocks:
    """The spectra of a stack, numbered in C order over the axes other than energy."""

    def __init__(self, stack: Stack, execution: Execution) -> None:
        self.stack = stack  # describes the spectra as delivered
        self.first_channel = 0  # of the stored axis
        self._execution = execution
        self._rows = np.asarray(stack).reshape(stack.n_spectra, stack.shape[-1])

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """A few spectra, by rising index."""
        return self._rows[indices]

    def map(self, task: Task[Result], first: int = 0) -> Iterator[Result]:
        """The task's result for each block from spectrum `first` on, in order."""
        threads = self._execution.threads or os.cpu_count() or 1
        step = max(1, BLOCK_BYTES // max(1, self._rows[:1].nbytes))
        starts = range(first, len(self._rows), step)
        if threads == 1:
            yield from (task(self._rows[start : start + step], start) for start in starts)
            return
        with ThreadPoolExecutor(threads) as pool:
            pending: deque[Future[Result]] = deque()
            for start in starts:
                pending.append(pool.submit(task, self._rows[start : start + step], start))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)


@contextmanager
def open_blocks(stack: Stack, execution: Execution) -> Iterator[Blocks]:
    """Make the stack ready for any number of passes."""
    yield Blocks(stack, execution)
