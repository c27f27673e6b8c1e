"""Sums of whole spectra, for the line search."""

import math

import numpy as np
from numpy.typing import NDArray

from .._methods.stretches import Spectrum, unmeasured_channels
from .._simd.jit import helper, kernel
from .._simd.rows import Rows, read_row


@helper
def read_marked(rows: Rows, row: int, gain: float, spectrum: Spectrum) -> tuple[bool, bool]:
    """Read a spectrum into `spectrum.exact`, with NaN in each infinite or unmeasured channel.

    Returns whether it has any NaN, and whether it is all zeros.
    """
    y, channels = spectrum.exact, rows.channels
    low, high = read_row(rows, row, y, spectrum.rough, True)  # a default would compile it again
    start = unmeasured_channels(y, 0, 1, channels, gain)
    stop = channels - unmeasured_channels(y, channels - 1, -1, channels, gain)
    if stop - start == channels and math.isfinite(high - low):
        return False, low == 0 and high == 0
    has_gaps, is_zero = False, True
    for i in range(channels):
        if not (start <= i < stop and math.isfinite(y[i])):
            y[i], has_gaps = np.nan, True
        is_zero &= y[i] == 0
    return has_gaps, is_zero


@kernel
def add_spectra(
    rows: Rows,
    gain: float,
    needed: NDArray[np.bool_],
    cell_of_row: NDArray[np.int64],
    cells: NDArray[np.float64],
    spectrum: Spectrum,
) -> int:
    """Add each spectrum, by rising energy, to its row of `cells`. Returns how many were added.

    One that is all zeros is left out, as is one that lacks a `needed` channel: the gap would be a
    dip in the sum, with a false line on either side.
    """
    y, added = spectrum.exact, 0
    for row in range(rows.spectra):
        has_gaps, left_out = read_marked(rows, row, gain, spectrum)
        if has_gaps:
            for i in range(rows.channels):
                left_out |= needed[i] and math.isnan(y[i])
        if not left_out:
            cell = cells[cell_of_row[row]]
            for i in range(rows.channels):
                cell[i] += y[i]
            added += 1
    return added


@kernel
def sum_boxes(
    cells: NDArray[np.float64], height: int, width: int, stride: int, out: NDArray[np.float64]
) -> None:
    """Fill `out` with the sums over boxes of cells, `stride` apart and cut off at the far edges.

    Both arrays are (row, column, channel).
    """
    rows, columns, channels = cells.shape
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            box, top, left = out[row, column], row * stride, column * stride
            for i in range(channels):
                box[i] = 0.0
            for r in range(top, min(top + height, rows)):
                for c in range(left, min(left + width, columns)):
                    cell = cells[r, c]
                    for i in range(channels):
                        box[i] += cell[i]
