"""The loop that all methods share: read a spectrum, find its peaks, measure them, add rows."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import inline, kernel
from .._simd.rows import Rows, as_rows
from .._simd.scratch import Floats, Integers
from .._simd.vectors import keep_scalar
from .base import Finder
from .found import Found, new_found
from .measure.fast import Filtering, new_filtering
from .measure.queue import (
    GROUP,
    Queue,
    enqueue,
    limits_of,
    new_queue,
    position_in_spectrum,
)
from .measure.rule import measure
from .stretches import SpectrumBuffer, new_spectrum, read_stretches, stretch_of

CHANNELS_A_PEAK = 64  # the first guess at a table's size; it grows as needed
BUFFERED_VALUES = 8192  # of spectra whose peaks wait to be measured; more would leave the cache
BUSY_PER_IDLE_LANE = 7  # at least, before the queue is measured
ALIGNED_VALUES = 16  # each spectrum in the buffer starts on a cache line


class Workspace(NamedTuple):
    """What the loop needs for one energy axis, on one thread."""

    energy: Floats  # rising
    gain: float
    spectrum: SpectrumBuffer  # with room for several, side by side
    stride: int  # from one of them to the next
    last_place: int  # at which one may start
    found: Found
    queue: Queue
    filtering: Filtering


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
        table = _new_table(block.size // CHANNELS_A_PEAK + 2 * channels)
        filled = 0
        for first, rows in as_rows(block, self._is_falling):
            origin = int(first_spectrum) + first, int(first_channel)
            row = 0
            while row < rows.spectra:
                if filled + channels > len(table.spectrum):
                    table = _grown(table, filled)
                inputs = rows, row, *origin, self._settings, self._work
                row, filled = self._kernel(*inputs, table, filled, counts[first:], status[first:])
        columns = {name: column[:filled] for name, column in table._asdict().items()}
        return BlockPeaks(counts, status, columns)


def new_workspace(energy: Floats, gain: float) -> Workspace:
    channels = len(energy)
    stride = -(-channels // ALIGNED_VALUES) * ALIGNED_VALUES
    last_place = max(BUFFERED_VALUES - stride, 0)
    spectrum = new_spectrum(last_place + stride)
    return Workspace(
        energy=np.sort(energy),
        gain=float(gain),
        spectrum=spectrum,
        stride=stride,
        last_place=last_place,
        found=new_found(channels),
        queue=new_queue(channels + GROUP * BUSY_PER_IDLE_LANE),
        filtering=new_filtering(spectrum.exact, spectrum.rough, channels),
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
        row: int,
        first_spectrum: int,
        first_channel: int,
        settings: Any,
        work: Workspace,
        table: PeakColumns,
        filled: int,
        counts: Integers,
        status: NDArray[np.uint8],
    ) -> tuple[int, int]:
        """Go on from `row` while the table surely has room; return both places reached."""
        found = work.found
        last_start = len(table.spectrum) - rows.channels
        waiting = place = 0
        while row < rows.spectra and filled <= last_start:
            spectrum = _buffer_from(work.spectrum, place)
            stretches, status[row] = read_stretches(rows, row, work.gain, spectrum)
            for index in range(stretches):
                stretch = stretch_of(rows, row, spectrum, index)
                count = find(stretch, settings, found)
                for peak in range(count):
                    keep_scalar()
                    limits = limits_of(found.channel, found.width, peak, count, stretch.size)
                    enqueue(work.queue, waiting + peak, stretch, place, limits)
                    channel = stretch.start + limits.channel
                    stored_channel = rows.channels - 1 - channel if rows.falling else channel
                    entry = np.uint64(filled + peak)
                    table.spectrum[entry] = first_spectrum + row
                    table.channel[entry] = first_channel + stored_channel
                    table.significance[entry] = found.significance[np.uint64(peak)]
                counts[row] += count
                waiting += count
                filled += count
            place += work.stride if counts[row] else 0
            row += 1

            is_last = row == rows.spectra or filled > last_start
            if is_last or place > work.last_place or _fills_its_groups(waiting):
                measure(work.queue, waiting, work.gain, work.filtering)
                _add_measurements(work, waiting, table, filled - waiting)
                waiting = place = 0
        return row, filled

    return kernel(detect)


@inline
def _buffer_from(buffer: SpectrumBuffer, place: int) -> SpectrumBuffer:
    exact, rough, bounds, extremes, is_single = buffer
    return SpectrumBuffer(exact[place:], rough[place:], bounds, extremes, is_single)


@inline
def _fills_its_groups(waiting: int) -> bool:
    """Whether measuring so many peaks now would leave few vector lanes idle."""
    idle = -waiting % GROUP
    return waiting > 0 and idle * BUSY_PER_IDLE_LANE <= waiting


@inline
def _add_measurements(work: Workspace, count: int, table: PeakColumns, first_entry: int) -> None:
    for index in range(count):
        keep_scalar()
        group = work.queue[np.uint64(index // GROUP)]
        lane = np.uint64(index % GROUP)
        entry = np.uint64(first_entry + index)
        table.energy[entry], step = on_axis(work.energy, position_in_spectrum(group, lane))
        table.energy_error[entry] = step * group.position_error[lane]
        table.fwhm[entry] = step * group.fwhm[lane]
        table.height[entry] = group.height[lane]
        table.background[entry] = group.background[lane]


@inline
def on_axis(energy: Floats, position: float) -> tuple[float, float]:
    """Return the energy at a fractional channel, and the step there."""
    below = min(int(position), len(energy) - 2)
    lower = energy[np.uint64(below)]
    step = energy[np.uint64(below + 1)] - lower
    return lower + (position - below) * step, step
