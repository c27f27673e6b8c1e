"""The first pass: the stack's mean spectrum, the means of its parts, and a sample of it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analysis import Prepared
from .._methods.bad_channels import Census
from .._simd.rows import as_rows
from .._stack.sampling import spread_over
from .cleaning import Cleaner
from .kernel.layout import new_spectrum, padded
from .kernel.spectra import add_spectra
from .shapes import Floats

MOST_GROUPS = 256
LONGEST_RUN = 256  # spectra that are added up within one block
SAMPLE_VALUES = 1 << 18
SMALLEST_SAMPLE = 64  # spectra


class StackSums(NamedTuple):
    """Channels are in the stored order, and NaN where no spectrum has them."""

    mean: Floats
    summed: float  # spectra in that mean
    groups: Floats  # the means of equally many consecutive spectra, a row each
    group_size: int
    sample: Floats
    sample_indices: NDArray[np.int64]
    census: Census  # of the bad channels


class _Part(NamedTuple):
    first_run: int
    sums: Floats  # (sum or number of spectra, run, channel)
    sample: NDArray[Any]
    census: Census


@dataclass(frozen=True, eq=False)
class _SumTask:
    clean: Cleaner
    run: int
    sample_indices: NDArray[np.int64]

    def __call__(self, block: NDArray[Any], start: int) -> _Part:
        block, bad = self.clean(block)
        spectra, channels = block.shape
        spectrum = new_spectrum(channels, self.clean.gain, blank_is_unmeasured=False)
        sums, tallies = both = np.zeros((2, math.ceil(spectra / self.run), padded(channels)))
        for first, rows in as_rows(block, falling=False):
            add_spectra(rows, first, self.run, spectrum, sums, tallies)
        sums *= self.clean.gain
        low, high = np.searchsorted(self.sample_indices, [start, start + spectra])
        sample = block[self.sample_indices[low:high] - start]
        return _Part(start // self.run, both[..., :channels], sample, bad.census(start))


def take_overview(prepared: Prepared, clean: Cleaner) -> StackSums:
    """Read the stack once. Runs of spectra are added in order, so blocks cannot change a sum."""
    spectra = prepared.stack.n_spectra
    channels = prepared.stack.shape[-1]
    least_size = max(1, math.ceil(spectra / MOST_GROUPS))
    run = min(least_size, LONGEST_RUN)
    runs_a_group = math.ceil(least_size / run)
    size = run * runs_a_group
    indices = spread_over(spectra, max(SMALLEST_SAMPLE, SAMPLE_VALUES // channels))

    totals = np.zeros((2, math.ceil(spectra / size), channels))
    samples = [np.empty((0, channels))]
    census = Census()
    task = _SumTask(clean, run, indices)
    for first_run, sums, sample, bad in prepared.map(task, multiple=run):
        for own in range(sums.shape[1]):
            totals[:, (first_run + own) // runs_a_group] += sums[:, own]
        samples.append(sample)
        census += bad

    whole_sum, tally = totals.sum(axis=1)
    group_sums, group_tallies = totals[:, : spectra // size]
    return StackSums(
        mean=whole_sum / np.where(tally > 0, tally, np.nan),
        summed=float(tally.max()),
        groups=group_sums / np.where(group_tallies > 0, group_tallies, np.nan),
        group_size=size,
        sample=np.concatenate(samples),
        sample_indices=indices,
        census=census,
    )
