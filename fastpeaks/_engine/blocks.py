"""Runs a task over a stack, block by block, within a memory budget."""

import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._stack import Stack
from .._stack.boxes import whole
from . import staging
from .cluster import on_cluster
from .execution import Execution
from .job import Task, plan_jobs
from .sample import sampling
from .scratch import Scratch
from .selection import bin_factors, channels_in, selected
from .sources import ArraySource, source_of
from .spectra import BLOCK_BYTES, Spectra
from .threads import Work, in_order

Result = TypeVar("Result")

TILE_BYTES = 32 << 20
LARGE_SAMPLE = 64  # spectra


class Blocks:
    """The spectra of a stack, numbered in C order over the axes other than energy.

    original: the stack as it was given.
    stack: describes the spectra as they are delivered, with energy last.
    first_channel: where they start on the original's energy axis.
    """

    def __init__(
        self, stack: Stack, spectra: Spectra, execution: Execution, cleanup: ExitStack
    ) -> None:
        self.original, self.first_channel = stack, spectra.channels.start
        self.stack = selected(stack, _Delivered(spectra), spectra.channels, spectra.factors)
        self._spectra, self._execution, self._cleanup = spectra, execution, cleanup
        self._report = execution.progress or (lambda spectra_done: None)
        self._staging_lock = threading.Lock()
        # Half of the budget is for spectra, and half for results and rearranged copies.
        self._room = execution.budget // 2
        self._share = self._room // execution.thread_count
        self._block = min(BLOCK_BYTES, self._share)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """A few spectra, by rising index."""
        spectra = self._ready(for_sample=True) if len(indices) >= LARGE_SAMPLE else self._spectra
        if not spectra.shape:
            return spectra.read(())[indices]
        if isinstance(spectra.source, ArraySource) and spectra.summed == 1:
            values = spectra.source.read(
                spectra.with_energy(whole(spectra.shape), spectra.channels)
            )
            return np.moveaxis(values, spectra.energy_axis, -1)[
                np.unravel_index(indices, spectra.shape)
            ]
        rows = np.empty((len(indices), spectra.n_channels), spectra.dtype)
        if rows.size:
            # Threads would only queue for the GIL over reads of single spectra.
            threads = self._threads(spectra.chunk_bytes) if spectra.is_chunked else 1
            self._do(sampling(spectra, indices, rows, self._block), threads)
        return rows

    def map(self, task: Task[Result], first: int = 0, multiple: int = 1) -> Iterator[Result]:
        """The task's result for each block from spectrum `first` on, in order.

        Blocks end at multiples of `multiple` spectra, or at the end of the stack.
        """
        # However the caller leaves the loop, the threads stop before the data's file is closed.
        return self._cleanup.enter_context(closing(self._results(task, first, multiple)))

    def _results(
        self, task: Task[Result], first: int, multiple: int
    ) -> Generator[Result, None, None]:
        journal = self._execution.journal
        while journal and first < self.stack.n_spectra and (record := journal.read()):
            count, result = record
            first += count
            self._report(count)
            yield result
        if first >= self.stack.n_spectra:
            return
        spectra, client = self._ready(), self._execution.client
        if client is not None:
            done = on_cluster(client, task, spectra, first, multiple, self._share)
        else:
            threads = self._threads(spectra.slab_bytes)
            jobs = plan_jobs(spectra, first, multiple, self._block, threads)
            done = in_order((partial(job.run, task, spectra) for job in jobs), threads)
        with closing(done):
            for blocks in done:
                for count, result in blocks:
                    if journal:
                        journal.add((count, result))
                    self._report(count)
                    yield result

    def _ready(self, for_sample: bool = False) -> Spectra:
        """The spectra, from a rearranged copy if their own layout is costly to read in order."""
        with self._staging_lock:
            spectra = self._spectra
            if not spectra.is_chunked or not spectra.stored_bytes:
                return spectra
            too_wide = spectra.slab_bytes > max(self._share, spectra.chunk_bytes)
            # A small stack is held even so if a sample would inflate much of it a second time,
            # or if its few slabs would leave threads idle.
            worth_holding = self._execution.client is None and (
                for_sample or spectra.slab_bytes > BLOCK_BYTES
            )
            tile = min(TILE_BYTES, self._share // 2)
            if spectra.stored_bytes <= self._room and (too_wide or worth_holding):
                copy, copying = staging.in_memory(spectra, min(tile, BLOCK_BYTES))
            elif too_wide:
                file = self._cleanup.enter_context(closing(Scratch(spectra.stored_bytes)))
                copy, copying = staging.in_file(spectra, tile, file)
            else:
                return spectra
            if self._execution.client is not None:
                warn(
                    f"{self.stack.name!r} is read on this machine and sent to the workers, as its "
                    "chunks cut across too many spectra; store it in chunks of whole spectra"
                )
            self._do(copying, self._threads(spectra.chunk_bytes))
            self._spectra = copy
            return copy

    def _threads(self, bytes_each: int) -> int:
        return max(1, min(self._execution.thread_count, self._room // bytes_each))

    def _do(self, works: Iterable[Work[None]], threads: int) -> None:
        with closing(in_order(works, threads)) as done:
            for _ in done:
                self._report(0)


class _Delivered:
    """Stands for the values of `Blocks.stack`. Any slice of it reads them all."""

    def __init__(self, spectra: Spectra) -> None:
        self._spectra = spectra
        self.shape, self.dtype = (*spectra.shape, spectra.n_channels), spectra.dtype

    def __getitem__(self, key: Any) -> Any:
        return self._spectra.read(whole(self._spectra.shape)).reshape(self.shape)[key]


@contextmanager
def open_blocks(
    stack: Stack, execution: Execution, energy_range: Sequence[float] | None = None, bin: int = 1
) -> Iterator[Blocks]:
    """Make the stack ready for any number of passes."""
    source = source_of(stack, execution.client)
    channels, factors = channels_in(stack, energy_range), bin_factors(stack, bin)
    spectra = Spectra(source, stack.energy_axis, channels, factors)
    with ExitStack() as cleanup:
        yield Blocks(stack, spectra, execution, cleanup)
