"""The loop that all methods share: read a spectrum, find its peaks, measure them, add rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import inline, kernel
from .measure import Found, Measured, Windows, measure, new_found, new_measured, windows_for
from .rows import Rows
from .stretches import Spectrum, Stretch, new_spectrum, read_stretches, stretch_of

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
            if filled + rows.channels > len(table.spectrum):
                return row, filled
            before = filled
            stretches, status[row] = read_stretches(rows, row, work.gain, work.spectrum)
            for index in range(stretches):
                stretch = stretch_of(work.spectrum, index)
                count = find(stretch, settings, work.found)
                if count:
                    measure(stretch, work.found, count, work.gain, work.windows, work.measured)
                for peak in range(count):
                    channel = stretch.start + work.found.channel[peak]
                    if rows.falling:
                        channel = rows.channels - 1 - channel
                    table.spectrum[filled] = first_spectrum + row
                    table.channel[filled] = first_channel + channel
                    _add_measures(work, peak, stretch.start, table, filled)
                    filled += 1
            counts[row] = filled - before
        return rows.spectra, filled

    return kernel(detect)


@inline
def on_axis(energy: NDArray[np.float64], position: float) -> tuple[float, float]:
    """The energy at a fractional channel, and the step there."""
    below = min(int(position), len(energy) - 2)
    step = energy[below + 1] - energy[below]
    return energy[below] + (position - below) * step, step


@inline
def _add_measures(work: Workspace, peak: int, start: int, table: Table, row: int) -> None:
    measured = work.measured
    table.energy[row], step = on_axis(work.energy, start + measured.position[peak])
    table.energy_error[row] = step * measured.position_error[peak]
    table.height[row] = measured.height[peak]
    table.background[row] = measured.background[peak]
    table.fwhm[row] = step * measured.fwhm[peak]
    table.significance[row] = work.found.significance[peak]
