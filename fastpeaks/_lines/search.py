"""The first pass: sum the stack, and look for peaks in its spectra and neighbourhoods."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._detect.task import PeakTask
from .._methods import Grid, Method
from .._methods.stretches import new_spectrum
from .._noise import Noise
from .._simd.rows import as_rows
from .._stack import is_falling
from .._stack.sampling import spread_over
from .gaps import bridged
from .neighbourhoods import SLAB_VALUES, LargeSums, Sheet
from .shared_noise import excess_gains, sample_strides
from .sightings import Sightings
from .sum_kernel import add_spectra

Floats = NDArray[np.float64]

SAMPLE = 48  # spectra that show which channels the stack lacks
OFTEN_MISSING = 0.25  # a channel that this share of them lacks is left out of all sums


class Survey(NamedTuple):
    sightings: Sightings
    total: Floats  # by rising energy; NaN in channels that are often missing
    summed: int  # the number of spectra in it
    excess_gains: dict[int, float]  # by side, where neighbours share their noise


class _Look(NamedTuple):
    """What some sums of one side have shown."""

    side: int
    sightings: Sightings
    sample: Floats  # a few of them, to measure their noise


class _Slab(NamedTuple):
    looks: list[_Look]
    coarse: Floats  # (row, column, channel)
    summed: int


def survey(blocks: Prepared, noise: Noise, method: Method | None, false_lines: float) -> Survey:
    """With no method, the stack is only summed."""
    stack, channels = blocks.stack, len(blocks.stack.energy)
    if not stack.n_spectra or not channels:
        return Survey(Sightings.joined([], channels), np.zeros(channels), 0, {})
    sheet, falling = Sheet.of(stack.shape), is_falling(stack.energy)
    task = _SlabTask(sheet, _usual_channels(blocks, falling, noise.gain), falling, noise.gain)
    if method is None:
        return _pass_over(blocks, task)[0]
    trials, grid = sheet.trials(), Grid.of(stack)

    def detector(side: int, excess: float) -> PeakTask:
        # Each size of neighbourhood gets an equal share of the false lines.
        rate = 1000 * false_lines / (len(trials) * trials[side] * channels)
        numbers = np.arange(channels, dtype=np.float64)[:: -1 if falling and side == 1 else 1]
        strict = replace(method, false_alarms=rate)  # type: ignore[call-arg]
        return PeakTask(strict, numbers, grid, excess * noise.gains, excess * noise.gain)

    detectors, strides = {s: detector(s, 1.0) for s in trials}, sample_strides(trials, channels)
    seen, samples = _pass_over(blocks, replace(task, detectors=detectors, strides=strides))
    excess = excess_gains(samples, list(trials), method.filters(grid)[:2][-1])
    if excess:
        detectors = {side: detector(side, excess[side]) for side in trials}
        seen, _ = _pass_over(blocks, replace(task, detectors=detectors))
    return seen._replace(excess_gains=excess)


@dataclass(frozen=True, eq=False)
class _SlabTask:
    sheet: Sheet
    needed: NDArray[np.bool_]
    falling: bool
    gain: float
    # By the side of a neighbourhood:
    detectors: Mapping[int, PeakTask] = field(default_factory=dict)
    strides: Mapping[int, int] = field(default_factory=dict)  # between the sums of a sample

    def __call__(self, block: NDArray[Any], start: int) -> list[_Slab]:
        size = self.sheet.slab_spectra
        firsts = range(0, len(block), size)
        return [self._slab(block[i : i + size], (start + i) // size) for i in firsts]

    def look(self, side: int, sums: NDArray[Any], earlier: int) -> _Look:
        """`earlier` sums of this side came before."""
        sightings = Sightings.of(self.detectors[side](sums, 0), side, sums.shape[1])
        stride = self.strides.get(side)
        sample = sums[(stride // 2 - earlier) % stride :: stride] if stride else sums[:0]
        return _Look(side, sightings, sample.astype(np.float64))

    def _slab(self, spectra: NDArray[Any], index: int) -> _Slab:
        row, column = np.divmod(np.arange(len(spectra)), self.sheet.columns)
        cell_columns = self.sheet.cells(2)[1]
        cell_of_row = row // 2 * cell_columns + column // 2
        cells, summed = _summed(spectra, cell_of_row, self.needed, self.falling, self.gain)
        cells[:, ~self.needed] = np.nan
        if self.detectors:
            cells = bridged(cells, ~self.needed)
            spectra = bridged(spectra, ~self.needed[:: -1 if self.falling else 1])
        small, coarse = self.sheet.within_slab(cells.reshape(-1, cell_columns, cells.shape[1]))
        sizes = chain([(1, spectra)], small) if self.detectors else ()
        return _Slab([self.look(s, sums, index * len(sums)) for s, sums in sizes], coarse, summed)


def _pass_over(blocks: Prepared, task: _SlabTask) -> tuple[Survey, dict[int, Floats]]:
    """Also returns a sample of the sums of some sides."""
    channels, large, summed = len(task.needed), LargeSums(task.sheet), 0
    sightings, formed = Sightings.joined([], channels), Counter[int]()
    samples: dict[int, list[Floats]] = {}
    for slabs in _batches(blocks.map(task, multiple=task.sheet.slab_spectra)):
        looks = [look for slab in slabs for look in slab.looks]
        for side, sums in large.add(np.concatenate([slab.coarse for slab in slabs])):
            if task.detectors:
                looks.append(task.look(side, sums, formed[side]))
                formed[side] += len(sums)
        sightings = Sightings.joined([sightings, *(look.sightings for look in looks)], channels)
        summed += sum(slab.summed for slab in slabs)
        for look in looks:
            if len(look.sample):
                samples.setdefault(look.side, []).append(look.sample)
    assert large.total is not None
    joined = {side: np.concatenate(parts) for side, parts in samples.items()}
    return Survey(sightings, np.where(task.needed, large.total, np.nan), summed, {}), joined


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


def _usual_channels(blocks: Prepared, falling: bool, gain: float) -> NDArray[np.bool_]:
    """Those that most spectra have, by rising energy. Spectra with no channel have no say."""
    count, channels = blocks.stack.n_spectra, len(blocks.stack.energy)
    indices = spread_over(count, SAMPLE)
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
