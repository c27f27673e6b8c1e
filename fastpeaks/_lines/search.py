"""The first pass: sum the stack, and look for peaks in its spectra and neighbourhoods."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import Blocks
from .._kernels.lines_sum import add_spectra
from .._kernels.rows import as_rows
from .._kernels.stretches import new_spectrum
from .._methods import Grid, Method
from .._noise import Noise
from .._peak_task import PeakTask
from .neighbourhoods import SLAB_VALUES, LargeSums, Sheet, Sums
from .sightings import Sightings

Floats = NDArray[np.float64]

SAMPLE = 48  # spectra that show which channels the stack lacks
OFTEN_MISSING = 0.25  # a channel that this share of them lacks is left out of all sums


class Survey(NamedTuple):
    sightings: Sightings
    total: Floats  # by rising energy; NaN in channels that are often missing
    summed: int  # the number of spectra in it


class _Slab(NamedTuple):
    sightings: Sightings
    coarse: Floats  # (row, column, channel)
    summed: int


def survey(blocks: Blocks, noise: Noise, method: Method | None, false_lines: float) -> Survey:
    """With no method, the stack is only summed."""
    stack, channels = blocks.stack, len(blocks.stack.energy)
    if not stack.n_spectra or not channels:
        return Survey(Sightings.joined([], channels), np.zeros(channels), 0)
    sheet, falling = Sheet.of(stack.shape), bool(stack.energy[0] > stack.energy[-1])
    detectors = {}
    if method:
        trials, grid = sheet.trials(), Grid.of(stack)
        for side, count in trials.items():
            # Each size of neighbourhood gets an equal share of the false lines.
            rate = 1000 * false_lines / (len(trials) * count * channels)
            numbers = np.arange(channels, dtype=np.float64)[:: -1 if falling and side == 1 else 1]
            strict = replace(method, false_alarms=rate)  # type: ignore[call-arg]
            detectors[side] = PeakTask(strict, numbers, grid, noise.gains, noise.gain)
    needed = _usual_channels(blocks, falling, noise.gain)
    task = _SlabTask(sheet, detectors, needed, falling, noise.gain)

    sightings, large, summed = Sightings.joined([], channels), LargeSums(sheet), 0
    for slabs in _batches(blocks.map(task, multiple=sheet.slab_spectra)):
        parts = [slab.sightings for slab in slabs]
        parts += task.look(large.add(np.concatenate([slab.coarse for slab in slabs])))
        sightings = Sightings.joined([sightings, *parts], channels)
        summed += sum(slab.summed for slab in slabs)
    assert large.total is not None
    return Survey(sightings, large.total, summed)


@dataclass(frozen=True, eq=False)
class _SlabTask:
    sheet: Sheet
    detectors: Mapping[int, PeakTask]  # by the side of a neighbourhood
    needed: NDArray[np.bool_]
    falling: bool
    gain: float

    def __call__(self, block: NDArray[Any], start: int) -> list[_Slab]:
        size = self.sheet.slab_spectra
        return [self._slab(block[first : first + size]) for first in range(0, len(block), size)]

    def look(self, sums: Iterable[Sums]) -> list[Sightings]:
        return [
            Sightings.of(self.detectors[side](rows, 0), side, len(self.needed))
            for side, rows in sums
            if self.detectors
        ]

    def _slab(self, spectra: NDArray[Any]) -> _Slab:
        row, column = np.divmod(np.arange(len(spectra)), self.sheet.columns)
        cell_columns = self.sheet.cells(2)[1]
        cell_of_row = row // 2 * cell_columns + column // 2
        cells, summed = _summed(spectra, cell_of_row, self.needed, self.falling, self.gain)
        cells[:, ~self.needed] = np.nan
        sums, coarse = self.sheet.within_slab(cells.reshape(-1, cell_columns, cells.shape[1]))
        parts = self.look([(1, spectra)]) + self.look(sums) if self.detectors else []
        return _Slab(Sightings.joined(parts, len(self.needed)), coarse, summed)


def _summed(
    spectra: NDArray[Any],
    cell_of_row: NDArray[np.int64],
    needed: NDArray[np.bool_],
    falling: bool,
    gain: float,
) -> tuple[Floats, int]:
    """The sum in each cell, and the number of spectra that went into them."""
    cells, scratch = np.zeros((cell_of_row[-1] + 1, len(needed))), new_spectrum(len(needed))
    return cells, sum(
        add_spectra(rows, gain, needed, cell_of_row[first:], cells, scratch)
        for first, rows in as_rows(spectra, falling)
    )


def _usual_channels(blocks: Blocks, falling: bool, gain: float) -> NDArray[np.bool_]:
    """Those that most spectra have, by rising energy. Spectra with no channel have no say."""
    count, channels = blocks.stack.n_spectra, len(blocks.stack.energy)
    # Steps of the golden ratio fall in line with no row or column of a map.
    spread = (np.arange(SAMPLE) * (5**0.5 - 1) / 2 % 1 * count).astype(np.int64)
    indices = np.unique(spread) if count > SAMPLE else np.arange(count)
    each_alone, none = np.arange(len(indices)), np.zeros(channels, np.bool_)
    sample, _ = _summed(blocks.take(indices), each_alone, none, falling, gain)
    missing = np.isnan(sample[np.nan_to_num(sample).any(axis=1)])
    return missing.sum(axis=0) <= OFTEN_MISSING * len(missing)


def _batches(blocks: Iterable[list[_Slab]]) -> Iterator[list[_Slab]]:
    """Enough slabs at a time to spread the fixed cost of looking at each size."""
    batch, values = [], 0
    for slabs in blocks:
        for slab in slabs:
            batch.append(slab)
            values += slab.coarse.size
            if values >= SLAB_VALUES // 2:
                yield batch
                batch, values = [], 0
    if batch:
        yield batch
