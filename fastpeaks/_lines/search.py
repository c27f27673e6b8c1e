"""The first pass: sum the stack, and look for peaks in its spectra and neighbourhoods."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._methods import Grid, Method
from .._methods.driver import Detector
from .._methods.stretches import IMPOSSIBLE_COUNTS
from .._noise import Noise
from .._simd.scratch import Floats, Integers
from .._stack import is_falling
from .candidates import PeakTally
from .neighbourhoods import (
    SLAB_VALUES,
    LargeSums,
    Neighbourhoods,
    Tiling,
    padding,
    paired,
    paired_sums,
)
from .reading import Repair, sum_spectra
from .shared_noise import excess_gains, sample_of_cells

OFTEN_MISSING = 0.25  # a channel that this share of the spectra lack is left out of all sums


class Overview(NamedTuple):
    """What the first pass has shown of a stack. Spectra are by rising energy."""

    tiling: Tiling
    repair: Repair
    parts: Floats  # the sum over each part, one a row; NaN in channels that are often missing
    summed: int  # the number of spectra in them
    candidates: PeakTally
    excess_gains: dict[int, float]  # by side, where neighbours share their noise

    @property
    def total(self) -> Floats:
        return self.parts.sum(axis=0)

    @property
    def zeros_are_unmeasured(self) -> bool:
        """Whether the spectra have so many counts that one of all zeros cannot be a measurement."""
        return bool(np.nansum(self.parts) > IMPOSSIBLE_COUNTS * self.repair.gain * self.summed)


def sum_stack(prepared: Prepared, noise: Noise) -> Overview:
    """Sum the stack, and seek no peaks."""
    return _first_pass(prepared, noise, None, 0.0)


def search_stack(prepared: Prepared, noise: Noise, method: Method, false_lines: float) -> Overview:
    """Sum the stack, and seek peaks so strictly that noise gives `false_lines` in all."""
    overview = _first_pass(prepared, noise, method, false_lines)
    if prepared.noisier_among(overview.candidates.peaks_by_spectrum()):
        prepared.allow_for_own_gains()
        return _first_pass(prepared, noise, method, false_lines)
    return overview


def _first_pass(
    prepared: Prepared, noise: Noise, method: Method | None, false_lines: float
) -> Overview:
    """Pass over the stack; and once more, if its sums show faults that single spectra do not."""
    stack = prepared.stack
    grid = Grid.of(stack)
    tiling = Tiling.of(stack.shape)
    repair = Repair(noise.gain, grid.step)
    if not stack.n_spectra or not grid.channels:
        nothing = PeakTally.joined([], grid.channels)
        return Overview(tiling, repair, np.zeros((1, grid.channels)), 0, nothing, {})

    falling = is_falling(stack.energy)
    sample = repair(sample_of_cells(prepared, tiling, 1)).bridged()
    task = _SlabTask(tiling, repair, _usual_channels(sample, falling, noise.gain), falling)
    if method:
        task = replace(task, seekers=_seekers(method, grid, noise, tiling, false_lines, {}))
    overview = _pass_over(prepared, task)

    excess = excess_gains(prepared, tiling, sample, overview.parts) if method else {}
    faults = _faults_of_the_sum(overview, excess, falling)
    if not excess and faults is None:
        return overview
    task = replace(task, repair=replace(repair, in_every_spectrum=faults))
    if method:
        task = replace(task, seekers=_seekers(method, grid, noise, tiling, false_lines, excess))
    return _pass_over(prepared, task)._replace(excess_gains=excess)


def _faults_of_the_sum(
    overview: Overview, excess: Mapping[int, float], falling: bool
) -> NDArray[np.uint8] | None:
    """Return the kind of each channel as stored, or None if the sum has no bad one."""
    total = overview.total[None, :: -1 if falling else 1]
    gain = overview.repair.gain * max(excess.values(), default=1.0)
    kinds = replace(overview.repair, gain=gain)(total).kinds * np.isfinite(total)
    return kinds[0] if kinds.any() else None


@dataclass(frozen=True, eq=False)
class _Seeker:
    """Finds the peaks in the sums of one side."""

    method: Method
    grid: Grid
    gains: Floats
    side: int
    summed: int  # spectra in a sum
    _idle: list[Detector] = field(default_factory=list, init=False)  # that no thread is using

    def __call__(self, rows: NDArray[Any], falling: bool, first: int = 0) -> PeakTally:
        try:
            detector = self._idle.pop()
        except IndexError:
            numbers = np.arange(self.grid.channels, dtype=np.float64)[:: -1 if falling else 1]
            finder = self.method.finder(self.grid, self.gains)
            detector = Detector(finder, numbers, float(np.median(self.gains)))
        found = detector.detect(rows, first).columns
        self._idle.append(detector)
        return PeakTally.of(found, self.side, self.summed, self.grid.channels)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self))  # without the detectors' scratch


def _seekers(
    method: Method,
    grid: Grid,
    noise: Noise,
    tiling: Tiling,
    false_lines: float,
    excess: Mapping[int, float],
) -> dict[int, _Seeker]:
    """Return one for each side of a sum. Each gets an equal share of the false lines."""
    trials = tiling.trials()
    seekers = {}
    for side, count in trials.items():
        per_1000_channels = 1000 * false_lines / (len(trials) * count * grid.channels)
        strict = replace(method, false_alarms=per_1000_channels)  # type: ignore[call-arg]
        gains = excess.get(side, 1.0) * noise.gains
        seekers[side] = _Seeker(strict, grid, gains, side, tiling.spectra_in(side))
    return seekers


class _Slab(NamedTuple):
    candidates: list[PeakTally]
    coarse_cells: Floats  # (row, column, channel)
    summed: int


@dataclass(frozen=True, eq=False)
class _SlabTask:
    tiling: Tiling
    repair: Repair
    needed: NDArray[np.bool_]  # the channels that a spectrum must have to be summed
    falling: bool
    seekers: Mapping[int, _Seeker] = field(default_factory=dict)  # by side

    def __call__(self, block: NDArray[Any], start: int) -> list[_Slab]:
        columns = self.tiling.columns
        size = self.tiling.slab_rows * columns
        into_slab = (start + self.tiling.slab_padding * columns) % size
        firsts = [0, *range(size - into_slab, len(block), size)]
        slabs = zip(firsts, np.split(block, firsts[1:]), strict=True)
        return [self._slab(spectra, (start + first) // columns) for first, spectra in slabs]

    def seek(self, sums: Iterable[Neighbourhoods]) -> list[PeakTally]:
        return [
            self.seekers[side](rows, False) for side, rows in sums if self.seekers and len(rows)
        ]

    def _slab(self, spectra: NDArray[Any], first_row: int) -> _Slab:
        tiling = self.tiling
        side = tiling.finest_side
        empty_rows = (first_row + padding(tiling.rows, side)) % side
        cell_row = (np.arange(len(spectra) // tiling.columns) + empty_rows) // side
        cell_column = (np.arange(tiling.columns) + padding(tiling.columns, side)) // side

        spectra = self.repair(spectra).bridged()
        cells, summed = self._cells(spectra, cell_row, cell_column)
        sums, coarse = tiling.small_sums(cells, first_row)
        if not self.seekers:
            return _Slab([], coarse, summed)
        if side > 1:
            pairs, _ = self._cells(spectra, paired(len(cell_row)), paired(tiling.columns))
            sums.append(paired_sums(pairs))
        in_spectra = self.seekers[1](spectra, self.falling, first_row * tiling.columns)
        return _Slab([in_spectra, *self.seek(sums)], coarse, summed)

    def _cells(
        self, spectra: NDArray[Any], cell_row: Integers, cell_column: Integers
    ) -> tuple[Floats, int]:
        """Sum a slab into cells, given the cell of each row and column. Also count the spectra."""
        columns = cell_column[-1] + 1
        cell = np.add.outer(cell_row * columns, cell_column).ravel()
        cells, summed = sum_spectra(spectra, cell, self.needed, self.falling, self.repair.gain)
        cells[:, ~self.needed] = np.nan
        return cells.reshape(-1, columns, len(self.needed)), summed


def _pass_over(prepared: Prepared, task: _SlabTask) -> Overview:
    tiling = task.tiling
    large_sums = LargeSums(tiling)
    candidates = PeakTally.joined([], tiling.channels)
    summed = 0
    slab_spectra = tiling.slab_rows * tiling.columns
    blocks = prepared.map(task, multiple=slab_spectra, phase=tiling.slab_padding * tiling.columns)
    for slabs in _batches(blocks):
        small = [found for slab in slabs for found in slab.candidates]
        large = task.seek(large_sums.add(np.concatenate([slab.coarse_cells for slab in slabs])))
        candidates = PeakTally.joined([candidates, *small, *large], tiling.channels)
        summed += sum(slab.summed for slab in slabs)
    parts = np.concatenate(large_sums.parts).reshape(-1, tiling.channels)
    return Overview(tiling, task.repair, parts, summed, candidates, {})


def _usual_channels(sample: NDArray[Any], falling: bool, gain: float) -> NDArray[np.bool_]:
    """Return which channels most spectra have, by rising energy. Empty spectra have no say."""
    none_needed = np.zeros(sample.shape[1], np.bool_)
    marked, _ = sum_spectra(sample, np.arange(len(sample)), none_needed, falling, gain)
    is_missing = np.isnan(marked[np.nan_to_num(marked).any(axis=1)])
    return is_missing.sum(axis=0) <= OFTEN_MISSING * len(is_missing)


def _batches(blocks: Iterable[list[_Slab]]) -> Iterator[list[_Slab]]:
    """Yield enough slabs at a time to spread the fixed cost of searching each size of sum."""
    batch: list[_Slab] = []
    values = 0
    for slabs in blocks:
        for slab in slabs:
            batch.append(slab)
            values += slab.coarse_cells.size
            if values >= SLAB_VALUES // 2:
                yield batch
                batch = []
                values = 0
    if batch:
        yield batch
