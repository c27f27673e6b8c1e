"""Runs a task over a stack, block by block, within a memory budget."""

import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import warn
from .._stack import Stack
from .._stack.boxes import whole
from . import staging
from .cluster import on_cluster
from .execution import Execution
from .job import BlockEdges, JobResults, T, Task, plan_jobs
from .reader import BLOCK_BYTES, SpectrumReader
from .selection import DeferredValues, bin_factors, channels_in, selected
from .sources import ArraySource, source_of
from .threads import Work, in_order

TILE_BYTES = 32 << 20
LARGE_SAMPLE = 64  # spectra


@contextmanager
def open_blocks(
    stack: Stack,
    execution: Execution,
    energy_range: Sequence[float] | None = None,
    bin: int = 1,
    *,
    channels: slice | None = None,
) -> Iterator["Blocks"]:
    """Make the stack ready for any number of passes. `channels` can stand for an energy range."""
    source = source_of(stack, execution.client)
    channels = channels or channels_in(stack, energy_range)
    reader = SpectrumReader(source, stack.energy_axis, channels, bin_factors(stack, bin))
    with ExitStack() as cleanup:
        yield Blocks(stack, reader, execution, cleanup)


class Blocks:
    """The spectra of a stack, numbered in C order over the axes other than energy.

    original: the stack as it was given.
    stack: describes the spectra as they are delivered, with energy last.
    first_channel: where they start on the original's energy axis.
    """

    def __init__(
        self, stack: Stack, reader: SpectrumReader, execution: Execution, cleanup: ExitStack
    ) -> None:
        self.original = stack
        read_all = partial(reader.read, whole(reader.shape))
        values = DeferredValues((*reader.shape, reader.n_channels), reader.dtype, read_all)
        self.stack = selected(stack, values, reader.channels, reader.factors)
        self.first_channel: int = reader.channels.start
        self._reader = reader
        self._execution = execution
        self._cleanup = cleanup
        self._report = execution.progress or (lambda spectra_done: None)
        self._staging_lock = threading.Lock()
        # Half of the budget is for spectra, and half for results and rearranged copies.
        self._spectra_bytes = execution.budget // 2
        self._thread_bytes = self._spectra_bytes // execution.thread_count
        self._block_bytes = min(BLOCK_BYTES, self._thread_bytes)

    def take(self, indices: NDArray[np.int64], *, pass_follows: bool = False) -> NDArray[Any]:
        """Return a few spectra, by rising index.

        pass_follows: whether `map` will be called, so that a copy which it needs is made now.
        """
        reader = self._reader
        is_large = len(indices) >= LARGE_SAMPLE
        if is_large or pass_follows or reader.summed > 1:
            reader = self._cheapest_reader(for_sample=is_large)
        if not reader.shape:
            return reader.read(())[indices]
        if isinstance(reader.source, ArraySource) and reader.summed == 1:
            values = reader.source.read(reader.with_energy(whole(reader.shape), reader.channels))
            spectra = np.moveaxis(values, reader.energy_axis, -1)
            return spectra[np.unravel_index(indices, reader.shape)]
        rows = np.empty((len(indices), reader.n_channels), reader.dtype)
        if rows.size:
            # Threads would only queue for the GIL over reads of single spectra.
            threads = self._threads_for(reader.chunk_bytes) if reader.is_chunked else 1
            self._finish(reader.gathering(indices, rows, self._block_bytes), threads)
        return rows

    def map(self, task: Task[T], first: int = 0, multiple: int = 1, phase: int = 0) -> Iterator[T]:
        """Yield the task's result for each block from spectrum `first` on, in order.

        Blocks end where an index plus `phase` divides by `multiple`, or at the end of the stack.
        """
        results = self._results(task, first, BlockEdges(multiple, phase))
        # However the caller leaves the loop, the threads stop before the data's file is closed.
        return self._cleanup.enter_context(closing(results))

    def _results(self, task: Task[T], first: int, edges: BlockEdges) -> Generator[T, None, None]:
        """Replay what the journal has, and compute the rest."""
        journal = self._execution.journal
        while journal and first < self.stack.n_spectra and (record := journal.read()):
            count, result = record
            first += count
            self._report(count)
            yield result
        if first >= self.stack.n_spectra:
            return
        with closing(self._run_jobs(task, first, edges)) as jobs:
            for blocks in jobs:
                for count, result in blocks:
                    if journal:
                        journal.add((count, result))
                    self._report(count)
                    yield result

    def _run_jobs(
        self, task: Task[T], first: int, edges: BlockEdges
    ) -> Generator[JobResults[T], None, None]:
        reader = self._cheapest_reader()
        if (client := self._execution.client) is not None:
            return on_cluster(client, task, reader, first, edges, self._thread_bytes)
        threads = self._threads_for(reader.slab_bytes)
        jobs = plan_jobs(reader, first, edges, self._block_bytes, threads)
        return in_order((partial(job.run, task, reader) for job in jobs), threads)

    def _cheapest_reader(self, for_sample: bool = False) -> SpectrumReader:
        """Return the reader, or that of a rearranged copy if the layout is costly to read."""
        with self._staging_lock:
            if self._reader.is_chunked and self._reader.stored_bytes:
                self._reader = self._staged(self._reader, for_sample)
            return self._reader

    def _staged(self, reader: SpectrumReader, for_sample: bool) -> SpectrumReader:
        is_local = self._execution.client is None
        too_wide = reader.slab_bytes > max(self._thread_bytes, reader.chunk_bytes)
        # A small stack is held even so if a sample would inflate much of it a second time,
        # or if its few slabs would leave threads idle.
        worth_holding = is_local and (for_sample or reader.slab_bytes > BLOCK_BYTES)
        tile_bytes = min(TILE_BYTES, self._thread_bytes // 2)
        if reader.stored_bytes <= self._spectra_bytes and (too_wide or worth_holding):
            copy, copying = staging.in_memory(reader, min(tile_bytes, BLOCK_BYTES))
        elif too_wide:
            file = self._cleanup.enter_context(closing(staging.NamelessFile(reader.stored_bytes)))
            copy, copying = staging.in_file(reader, tile_bytes, file)
        else:
            return reader
        if not is_local:
            warn(
                f"{self.stack.name!r} is read on this machine and sent to the workers, as its "
                "chunks cut across too many spectra; store it in chunks of whole spectra"
            )
        self._finish(copying, self._threads_for(reader.chunk_bytes))
        return copy

    def _threads_for(self, bytes_each: int) -> int:
        """Return how many threads the budget allows, if each holds so much."""
        return max(1, min(self._execution.thread_count, self._spectra_bytes // bytes_each))

    def _finish(self, works: Iterable[Work[None]], threads: int) -> None:
        with closing(in_order(works, threads)) as done:
            for _ in done:
                self._report(0)  # keeps a progress bar alive
