"""What is known of each line, and what the second pass measures of it in each spectrum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.bad_channels import Census
from .._methods.multiscale.filters import filter_at
from .._noise import Noise
from .._simd.scratch import Floats
from .reading import Repair

SIGNIFICANT = 3.0  # area over its error, from which a line has a position


class LineTable(NamedTuple):
    """The fields of `Lines` that are known after the first pass."""

    names: tuple[str, ...]
    energy: Floats
    mean_fwhm: Floats
    significance: Floats
    uncertain: NDArray[np.bool_]
    windows: Floats
    background_windows: Floats
    summed_spectrum: Floats
    summed_background: Floats


class Measures(NamedTuple):
    """The other fields of `Lines`, for a block of spectra. All but status are (line, spectrum)."""

    area: Floats
    area_error: Floats
    position: Floats
    position_error: Floats
    fwhm: Floats
    status: NDArray[np.uint8]


def new_measures(lines: int, spectra: int) -> Measures:
    """Return room for a kernel to fill, which `trimmed` then cuts to the number of spectra.

    Rows are an odd number of cache lines long, or they would all compete for the same few.
    """
    values = np.empty((len(Measures._fields) - 1, lines, 8 * (spectra // 8 + 1 | 1)))
    return Measures(*values, np.zeros(spectra, np.uint8))  # type: ignore[call-arg]


def trimmed(measures: Measures) -> Measures:
    return Measures._make(values[..., : len(measures.status)] for values in measures)


# Takes a block of spectra, and whether energy falls along them.
Meter = Callable[[NDArray[Any], bool], Measures]


class MeasuredBlock(NamedTuple):
    start: int  # index of the first spectrum
    measures: Measures
    bad_channels: Census


@dataclass(frozen=True, eq=False)
class MeasureTask:
    """The second pass, as a task for the engine."""

    meter: Meter
    repair: Repair
    falling: bool

    def __call__(self, block: NDArray[Any], start: int) -> MeasuredBlock:
        bad = self.repair(block)
        measures = self.meter(bad.bridged(), self.falling)
        measures.status[:] |= bad.status
        return MeasuredBlock(start, measures, bad.census(start))


def channel_edges(energy: Floats) -> Floats:
    """Return the energies halfway between channels, and half a step beyond the ends."""
    padded = np.pad(energy, 1, "reflect", reflect_type="odd") if len(energy) else np.zeros(2)
    return (padded[1:] + padded[:-1]) / 2


def gain_for(channels: float, noise: Noise) -> float:
    """Return the gain of the filter nearest in length to these weights, which sees noise alike."""
    lengths = np.array([len(filter_at(index).weights) for index in range(len(noise.gains))])
    return float(noise.gains[np.abs(np.log(lengths / channels)).argmin()])
