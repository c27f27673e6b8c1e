"""Spectra on their way into a sum or a measurement: bad channels bridged, missing ones NaN."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._methods.bad_channels import BadChannels, find_bad_channels
from .._methods.stretches import SpectrumBuffer, new_spectrum, unmeasured_channels
from .._results.table import Status
from .._simd.jit import inline, kernel
from .._simd.rows import Rows, as_rows, read_row
from .._simd.scratch import Floats, Integers

NOT_FINITE = int(Status.NOT_FINITE)
UNMEASURED = int(Status.UNMEASURED)


@dataclass(frozen=True, eq=False)
class Repair:
    """Bridges the bad channels in the spectra of one stack."""

    gain: float
    step: float  # eV
    # For each channel as stored, its kind of fault if only the sum of all spectra shows one.
    in_every_spectrum: NDArray[np.uint8] | None = None

    def __call__(self, block: NDArray[Any]) -> BadChannels:
        bad = find_bad_channels(block, self.gain, self.step)
        if self.in_every_spectrum is None:
            return bad
        kinds = np.tile(self.in_every_spectrum, (len(block), 1))
        kinds[bad.rows] = np.where(bad.kinds, bad.kinds, self.in_every_spectrum)
        return replace(bad, rows=np.arange(len(block)), kinds=kinds)


@inline
def read_marked(rows: Rows, row: int, gain: float, spectrum: SpectrumBuffer) -> tuple[int, bool]:
    """Read a spectrum into `spectrum.exact`, with NaN in each infinite or unmeasured channel.

    Returns its status, and whether it is all zeros.
    """
    y = spectrum.exact
    low, high = read_row(rows, row, y, spectrum.rough, True)  # a default would compile it again
    start = unmeasured_channels(y, 0, 1, rows.channels, gain)
    stop = rows.channels - unmeasured_channels(y, rows.channels - 1, -1, rows.channels, gain)
    status = UNMEASURED if stop - start < rows.channels else 0
    if not status and math.isfinite(high - low):
        return 0, low == 0 and high == 0
    is_zero = True
    for i in range(rows.channels):
        if not math.isfinite(y[i]):
            status |= NOT_FINITE
        if not (start <= i < stop and math.isfinite(y[i])):
            y[i] = np.nan
        is_zero &= y[i] == 0
    return status, is_zero


def sum_spectra(
    spectra: NDArray[Any],
    cell_of_row: Integers,
    needed: NDArray[np.bool_],
    falling: bool,
    gain: float,
) -> tuple[Floats, int]:
    """Return the sum of the spectra in each cell, by rising energy, and how many were summed.

    One that is all zeros is left out, as is one that lacks a `needed` channel: the gap would be a
    dip in the sum, with a false line on either side.
    """
    cells = np.zeros((cell_of_row[-1] + 1, len(needed)))
    buffer = new_spectrum(len(needed))
    summed = 0
    for first, rows in as_rows(spectra, falling):
        summed += _add_spectra(rows, gain, needed, cell_of_row[first:], cells, buffer)
    return cells, summed


@kernel
def _add_spectra(
    rows: Rows,
    gain: float,
    needed: NDArray[np.bool_],
    cell_of_row: Integers,
    cells: Floats,
    buffer: SpectrumBuffer,
) -> int:
    y = buffer.exact
    added = 0
    for row in range(rows.spectra):
        status, is_left_out = read_marked(rows, row, gain, buffer)
        if status:
            for i in range(rows.channels):
                is_left_out |= needed[i] and math.isnan(y[i])
        if not is_left_out:
            cell = cells[cell_of_row[row]]
            for i in range(rows.channels):
                cell[i] += y[i]
            added += 1
    return added
