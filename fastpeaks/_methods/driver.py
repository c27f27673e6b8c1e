"""The loop that all methods share: read a spectrum, find its peaks, measure them, add rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import inline, kernel
from .._simd.rows import Rows
from .._simd.vectors import keep_scalar, load, store
from .cells import Found, new_found
from .measure.rule import Measured, measure, new_measured
from .measure.windows import Windows, windows_for
from .stretches import Spectrum, Stretch, new_spectrum, read_stretches, stretch_of

LANES = 8  # a table needs so many spare rows

# A method: a helper that takes a stretch and its own settings, fills `Found` and returns the count.
Find = Callable[[Stretch, Any, Found], int]


class Workspace(NamedTuple):
    """What the loop needs for one energy axis, on one thread."""

    energy: NDArray[np.float64]  # rising
    gain: float
    windows: Windows
    spectrum: Spectrum
    found: Found
    measured: Measured


class Table(NamedTuple):
    """Room for rows of peaks."""

    spectrum: NDArray[np.int64]
    channel: NDArray[np.int64]
    energy: NDArray[np.float64]
    energy_error: NDArray[np.float64]
    height: NDArray[np.float64]
    background: NDArray[np.float64]
    fwhm: NDArray[np.float64]
    significance: NDArray[np.float64]


def new_workspace(energy: NDArray[np.float64], gain: float) -> Workspace:
    channels = len(energy)
    return Workspace(
        np.sort(energy),
        float(gain),
        windows_for(channels),
        new_spectrum(channels),
        new_found(channels),
        new_measured(channels),
    )


def detector(find: Find) -> Callable[..., tuple[int, int]]:
    """The kernel of a method."""

    def detect(
        rows: Rows,
        first_row: int,
        first_spectrum: int,
        first_channel: int,
        settings: Any,
        work: Workspace,
        table: Table,
        filled: int,
        counts: NDArray[np.int64],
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
def on_axis(energy: NDArray[np.float64], position: float) -> tuple[float, float]:
    """The energy at a fractional channel, and the step there."""
    below = min(int(position), len(energy) - 2)
    lower, upper = energy[np.uint64(below)], energy[np.uint64(below + 1)]
    return lower + (position - below) * (upper - lower), upper - lower


@inline
def _add_places(work: Workspace, count: int, start: int, table: Table, row: int) -> None:
    measured, energy, error, fwhm = (
        work.measured,
        table.energy[row:],
        table.energy_error[row:],
        table.fwhm[row:],
    )
    for peak in range(np.uint64(count)):
        keep_scalar()
        energy[peak], step = on_axis(work.energy, start + measured.position[peak])
        error[peak], fwhm[peak] = step * measured.position_error[peak], step * measured.fwhm[peak]
    for peak in range(0, count, LANES):
        store(table.height, row + peak, load(measured.height, peak, LANES))
        store(table.background, row + peak, load(measured.background, peak, LANES))
        store(table.significance, row + peak, load(work.found.significance, peak, LANES))
