"""The loop that all methods share: read a spectrum, find its peaks, measure them, add rows."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import inline, kernel
from .._simd.rows import Rows, as_rows
from .._simd.scratch import Floats, Integers
from .._simd.vectors import keep_scalar, load, store
from .base import Finder
from .found import Found, new_found
from .measure.rule import Measured, measure, new_measured
from .measure.windows import Windows, windows_for
from .stretches import SpectrumBuffer, new_spectrum, read_stretches, stretch_of

LANES = 8  # a table needs so many spare rows
CHANNELS_A_PEAK = 64  # the first guess at a table's size; it grows as needed


class Workspace(NamedTuple):
    """What the loop needs for one energy axis, on one thread."""

    energy: Floats  # rising
    gain: float
    windows: Windows
    spectrum: SpectrumBuffer
    found: Found
    measured: Measured


class PeakColumns(NamedTuple):
    """Room for the table of peaks."""

    spectrum: Integers
    channel: Integers
    energy: Floats
    energy_error: Floats
    height: Floats
    background: Floats
    fwhm: Floats
    significance: Floats


class BlockPeaks(NamedTuple):
    """The peaks of a block of spectra."""

    counts: Integers  # one a spectrum
    status: NDArray[np.uint8]  # one a spectrum
    columns: dict[str, NDArray[Any]]  # those of `PeakColumns`


class Detector:
    """A method on one energy axis. It holds scratch, so each thread needs its own."""

    def __init__(self, finder: Finder, energy: Floats, gain: float) -> None:
        """`gain` serves the measurement, and tells unmeasured zeros from counted ones."""
        self._kernel = _kernel_for(finder.find)
        self._settings = finder.settings
        self._work = new_workspace(energy, gain)
        self._is_falling = len(energy) > 1 and energy[0] > energy[-1]

    def detect(
        self, block: NDArray[Any], first_spectrum: int = 0, first_channel: int = 0
    ) -> BlockPeaks:
        """Find and measure the peaks in each row of a block.

        first_spectrum, first_channel: the place of the block in its stack.
        """
        spectra, channels = block.shape
        counts = np.zeros(spectra, np.int64)
        status = np.zeros(spectra, np.uint8)
        table = _new_table(block.size // CHANNELS_A_PEAK + 2 * (channels + LANES))
        filled = 0
        for first, rows in as_rows(block, self._is_falling):
            origin = int(first_spectrum) + first, int(first_channel)
            row = 0
            while row < rows.spectra:
                if filled + channels + LANES > len(table.spectrum):
                    table = _grown(table, filled)
                inputs = rows, row, *origin, self._settings, self._work
                row, filled = self._kernel(*inputs, table, filled, counts[first:], status[first:])
        columns = {name: column[:filled] for name, column in table._asdict().items()}
        return BlockPeaks(counts, status, columns)


def new_workspace(energy: Floats, gain: float) -> Workspace:
    channels = len(energy)
    return Workspace(
        np.sort(energy),
        float(gain),
        windows_for(channels),
        new_spectrum(channels),
        new_found(channels),
        new_measured(channels),
    )


def _new_table(rows: int) -> PeakColumns:
    """Allocate all columns at once, which gets huge pages and so is quick to touch."""
    spectrum, channel, *measurements = np.empty((len(PeakColumns._fields), rows))
    return PeakColumns(spectrum.view(np.int64), channel.view(np.int64), *measurements)


def _grown(table: PeakColumns, filled: int) -> PeakColumns:
    larger = _new_table(2 * len(table.spectrum))
    for new, old in zip(larger, table, strict=True):
        new[:filled] = old[:filled]
    return larger


@functools.cache
def _kernel_for(find: Callable[..., int]) -> Callable[..., tuple[int, int]]:
    """Build the loop around a method's `find`."""

    def detect(
        rows: Rows,
        first_row: int,
        first_spectrum: int,
        first_channel: int,
        settings: Any,
        work: Workspace,
        table: PeakColumns,
        filled: int,
        counts: Integers,
        status: NDArray[np.uint8],
    ) -> tuple[int, int]:
        """Go on from `first_row` while the table surely has room; return both places reached."""
        for row in range(first_row, rows.spectra):
            if filled + rows.channels + LANES > len(table.spectrum):
                return row, filled
            before = filled
            stretches, status[row] = read_stretches(rows, row, work.gain, work.spectrum)
            for index in range(stretches):
                stretch = stretch_of(rows, row, work.spectrum, index)
                count = find(stretch, settings, work.found)
                if count:
                    measure(stretch, work.found, count, work.gain, work.windows, work.measured)
                    _add_places(work, count, stretch.start, table, filled)
                    for peak in range(count):
                        keep_scalar()
                        channel = stretch.start + work.found.channel[np.uint64(peak)]
                        if rows.falling:
                            channel = rows.channels - 1 - channel
                        table.spectrum[np.uint64(filled + peak)] = first_spectrum + row
                        table.channel[np.uint64(filled + peak)] = first_channel + channel
                    filled += count
            counts[row] = filled - before
        return rows.spectra, filled

    return kernel(detect)


@inline
def on_axis(energy: Floats, position: float) -> tuple[float, float]:
    """Return the energy at a fractional channel, and the step there."""
    below = min(int(position), len(energy) - 2)
    lower = energy[np.uint64(below)]
    step = energy[np.uint64(below + 1)] - lower
    return lower + (position - below) * step, step


@inline
def _add_places(work: Workspace, count: int, start: int, table: PeakColumns, row: int) -> None:
    measured = work.measured
    energy = table.energy[row:]
    error = table.energy_error[row:]
    fwhm = table.fwhm[row:]
    for peak in range(np.uint64(count)):
        keep_scalar()
        energy[peak], step = on_axis(work.energy, start + measured.position[peak])
        error[peak] = step * measured.position_error[peak]
        fwhm[peak] = step * measured.fwhm[peak]
    for peak in range(0, count, LANES):
        store(table.height, row + peak, load(measured.height, peak, LANES))
        store(table.background, row + peak, load(measured.background, peak, LANES))
        store(table.significance, row + peak, load(work.found.significance, peak, LANES))
