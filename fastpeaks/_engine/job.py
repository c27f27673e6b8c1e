"""Jobs: runs of consecutive spectra that are read at once, and analysed a block at a time."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import Box, Shape, boxes_between, grown
from .reader import BLOCK_BYTES, SpectrumReader

T = TypeVar("T")
# Takes spectra as rows (any type, byte order and strides; never written to) and the index of the
# first. It is called from several threads at once, and must pickle.
Task = Callable[[NDArray[Any], int], T]
JobResults = list[tuple[int, T]]  # for each block, its number of spectra and the task's result

LEAST_JOB_BYTES = 256 << 10
LEAST_ROW_BYTES = 128  # however short a spectrum is, its result takes room
JOBS_PER_WORKER = 2  # of the work that is left; so jobs shrink, and all workers finish together


class BlockEdges(NamedTuple):
    """Where a block may end: before a spectrum whose index plus `phase` divides by `multiple`."""

    multiple: int = 1
    phase: int = 0

    def at_or_after(self, index: int) -> int:
        return index + -(index + self.phase) % self.multiple


class Job(NamedTuple):
    start: int
    stop: int
    edges: BlockEdges

    def boxes(self, shape: Shape) -> list[Box]:
        return boxes_between(self.start, self.stop, shape)

    def run(self, task: Task[T], reader: SpectrumReader) -> JobResults[T]:
        return self.analyse(task, [reader.read(box) for box in self.boxes(reader.shape)])

    def analyse(self, task: Task[T], parts: list[NDArray[Any]]) -> JobResults[T]:
        """Run the task on the rows of the job's boxes, in blocks of about equal size."""
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        blocks = math.ceil(len(rows) * max(LEAST_ROW_BYTES, rows[0].nbytes) / BLOCK_BYTES)
        step = _rounded_up(math.ceil(len(rows) / blocks), self.edges.multiple)
        first_edge = self.edges.at_or_after(self.start + step - self.edges.multiple + 1)
        edges = [self.start, *range(first_edge, self.stop, step), self.stop]
        return [
            (stop - start, task(rows[start - self.start : stop - self.start], start))
            for start, stop in pairwise(edges)
        ]


def plan_jobs(
    reader: SpectrumReader, first: int, edges: BlockEdges, size: int, workers: int
) -> Iterator[Job]:
    """Yield jobs of about `size` bytes and at least a slab. Each is one box, if `edges` allow."""
    count = math.prod(reader.shape)
    row_bytes = max(LEAST_ROW_BYTES, reader.row_bytes, reader.stored_row_bytes * reader.summed)
    start = first
    while start < count:
        share = (count - start) * row_bytes // (JOBS_PER_WORKER * workers) if workers > 1 else size
        cell = grown(reader.slab, reader.shape, min(size, max(LEAST_JOB_BYTES, share)) // row_bytes)
        # The grid of cells starts anew with each step of the axes that a cell is one step thick on.
        cut_axes = [axis for axis, length in enumerate(reader.shape) if cell[axis] < length]
        period = math.prod(reader.shape[max(cut_axes, default=0) :])
        within_period = start % period
        cell_end = min(period, _rounded_up(within_period + 1, math.prod(cell)))
        stop = min(count, edges.at_or_after(start - within_period + cell_end))
        yield Job(start, stop, edges)
        start = stop


def _rounded_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple
