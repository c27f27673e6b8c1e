"""Runs a task over a stack, block by block."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._stack import Stack
from .selection import bin_factors, binned_axis, channels_in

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

    def __init__(self, stack: Stack, execution: Execution, first_channel: int) -> None:
        self.stack = stack  # describes the spectra as delivered
        self.first_channel = first_channel  # of the stored axis
        self._execution = execution
        self._rows = np.asarray(stack).reshape(stack.n_spectra, stack.shape[-1])

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """A few spectra, by rising index."""
        return self._rows[indices]

    def map(self, task: Task[Result], first: int = 0, multiple: int = 1) -> Iterator[Result]:
        """The task's result for each block from spectrum `first` on, in order.

        Blocks end at multiples of `multiple` spectra, or at the end of the stack.
        """
        threads = self._execution.threads or os.cpu_count() or 1
        step = max(1, BLOCK_BYTES // max(1, self._rows[:1].nbytes) // multiple) * multiple

        def finish(future: Future[Result], count: int) -> Result:
            result = future.result()
            if self._execution.progress:
                self._execution.progress(count)
            return result

        with ThreadPoolExecutor(threads) as pool:
            pending: deque[tuple[Future[Result], int]] = deque()
            for start in range(first, len(self._rows), step):
                rows = self._rows[start : start + step]
                pending.append((pool.submit(task, rows, start), len(rows)))
                if len(pending) > 2 * threads:
                    yield finish(*pending.popleft())
            yield from (finish(*job) for job in pending)


@contextmanager
def open_blocks(
    stack: Stack, execution: Execution, energy_range: Sequence[float] | None = None, bin: int = 1
) -> Iterator[Blocks]:
    """Make the stack ready for any number of passes."""
    channels, factors = channels_in(stack, energy_range), bin_factors(stack, bin)
    values = np.asarray(stack)[..., channels]
    for axis, factor in enumerate(factors):
        if factor > 1:
            values = np.moveaxis(values, axis, 0)
            values = values[: len(values) // factor * factor]
            values = values.reshape(-1, factor, *values.shape[1:]).sum(axis=1, dtype=np.float64)
            values = np.moveaxis(values, 0, axis)
    axes = tuple(map(binned_axis, stack.axes, factors))
    stack = replace(stack, stored=values, energy=stack.energy[channels], energy_axis=-1, axes=axes)
    yield Blocks(stack, execution, channels.start)
