"""How far a set of lines with fixed spacings has shifted in each spectrum.

A comb with one tooth a line slides along the spectrum. A tooth weighs a box of channels against the
boxes on both sides of it, so that a straight background counts for nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.stretches import Spectrum
from .._simd.jit import helper, kernel
from .._simd.rows import Rows
from .sum_kernel import read_marked

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

CLEAR = 4.0  # standard deviations by which the best shift must stand out of the noise,
AHEAD = 2.0  # and over each shift that takes one line for its neighbour
UNKNOWN = -1


class Comb(NamedTuple):
    """In channels by rising energy, at a shift of 0."""

    starts: Integers  # of the middle box of each tooth
    boxes: Integers  # their lengths
    shifts: int  # so many are tried
    crossing: bool  # whether a line can be where its neighbour is in other spectra
    gain: float


@kernel
def find_shifts(
    rows: Rows, comb: Comb, spectrum: Spectrum, sums: Floats, out: Integers, first: int
) -> None:
    """Fill `out[first + row]` with the shift, or UNKNOWN. `sums` is one longer than a spectrum."""
    for row in range(rows.spectra):
        read_marked(rows, row, comb.gain, spectrum)
        sums[0] = 0.0
        for i in range(rows.channels):
            value = spectrum.exact[i]
            sums[i + 1] = sums[i] + (0.0 if math.isnan(value) else value)
        best, highest, noise = UNKNOWN, 0.0, 0.0
        for shift in range(comb.shifts):
            match, variance = _match(sums, rows.channels, comb, shift)
            if match > highest:
                best, highest, noise = shift, match, variance
        is_clear = highest > CLEAR * math.sqrt(noise)
        for tooth in range(1, len(comb.starts)):
            spacing = _middle(comb, tooth) - _middle(comb, tooth - 1)
            for rival in range(best - spacing, best + spacing + 1, 2 * spacing):
                if comb.crossing or 0 <= rival < comb.shifts:
                    match, variance = _match(sums, rows.channels, comb, rival)
                    is_clear &= highest - match > AHEAD * math.sqrt(noise + variance)
        out[first + row] = best if is_clear else UNKNOWN


@helper
def _middle(comb: Comb, tooth: int) -> int:
    return comb.starts[tooth] + comb.boxes[tooth] // 2


@helper
def _match(sums: Floats, channels: int, comb: Comb, shift: int) -> tuple[float, float]:
    """The sum over the teeth that lie on the axis, and its variance."""
    match = counts = 0.0
    for tooth in range(len(comb.starts)):
        start, box = comb.starts[tooth] + shift, comb.boxes[tooth]
        if box <= start <= channels - 2 * box:
            middle = sums[np.uint64(start + box)] - sums[np.uint64(start)]
            sides = sums[np.uint64(start + 2 * box)] - sums[np.uint64(start - box)] - middle
            match += middle - sides / 2
            counts += abs(middle) + abs(sides) / 4
    return match, comb.gain * counts
