"""Jobs: runs of consecutive spectra that are read at once, and analysed a block at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._stack.boxes import Box, Shape, boxes_between, grown
from .spectra import BLOCK_BYTES, Spectra

Result = TypeVar("Result")
# Takes spectra as rows (any type, byte order and strides; never written to) and the index of the
# first. It is called from several threads at once, and must pickle.
Task = Callable[[NDArray[Any], int], Result]
Counted = list[tuple[int, Result]]  # for each block, its number of spectra and its result

LEAST_JOB_BYTES = 256 << 10
LEAST_ROW_BYTES = 128  # however short a spectrum is, its result takes room
JOBS_PER_WORKER = 8  # at least, so that all finish at about the same time


class Job(NamedTuple):
    start: int
    stop: int
    multiple: int  # its blocks end at multiples of this

    def boxes(self, shape: Shape) -> list[Box]:
        return boxes_between(self.start, self.stop, shape)

    def run(self, task: Task[Result], spectra: Spectra) -> Counted[Result]:
        return self.analyse(task, [spectra.read(box) for box in self.boxes(spectra.shape)])

    def analyse(self, task: Task[Result], parts: list[NDArray[Any]]) -> Counted[Result]:
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        blocks = math.ceil(len(rows) * max(LEAST_ROW_BYTES, rows[0].nbytes) / BLOCK_BYTES)
        step = _rounded_up(math.ceil(len(rows) / blocks), self.multiple)
        edges = [
            self.start,
            *range(self.start - self.start % self.multiple + step, self.stop, step),
        ]
        return [
            (stop - start, task(rows[start - self.start : stop - self.start], start))
            for start, stop in zip(edges, [*edges[1:], self.stop], strict=True)
        ]


def plan_jobs(
    spectra: Spectra, first: int, multiple: int, size: int, workers: int
) -> Iterator[Job]:
    """Jobs of about `size` bytes, and at least a slab. Each is one box, if the arguments allow."""
    count = math.prod(spectra.shape)
    stored_bytes = spectra.stored_row_bytes * spectra.summed
    row_bytes = max(LEAST_ROW_BYTES, spectra.row_bytes, stored_bytes)
    size = min(size, max(LEAST_JOB_BYTES, count * row_bytes // (JOBS_PER_WORKER * workers)))
    cell = grown(spectra.slab, spectra.shape, size // row_bytes)
    # The grid of cells starts anew with each step of the axes that a cell is one step thick on.
    cut_axes = [axis for axis, n in enumerate(spectra.shape) if cell[axis] < n]
    period, step = math.prod(spectra.shape[max(cut_axes, default=0) :]), math.prod(cell)
    start = first
    while start < count:
        offset = start % period
        stop = start - offset + min(period, _rounded_up(offset + 1, step))
        stop = min(count, _rounded_up(stop, multiple))
        yield Job(start, stop, multiple)
        start = stop


def _rounded_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple
