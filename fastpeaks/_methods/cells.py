"""The peaks that a method has found, and the room that each has between its neighbours."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import inline
from .._simd.scratch import scratch

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
BEST_WINDOW = 1.3  # s / sigma
NEIGHBOUR_CLEARANCE = 5.5  # of the first window over s; a neighbour may be 1,000 times as strong
OWN_SIDE = 0.5 - 2.0**-7  # of the way to a neighbour; its multiples are exact in single precision
# A window may grow to so many times its guess, or to this s. Beyond, it would measure background.
GROWTH, FREE_GROWTH = 2.0, 24.0


class Found(NamedTuple):
    """What a method reports for one stretch, by rising channel."""

    channel: Integers
    significance: Floats
    width: Floats  # a guess at the FWHM in channels; too small is better than too large


class Cell(NamedTuple):
    """All that the measurement of a peak knows of it and of its neighbours, in channels."""

    channel: float
    lowest: float  # of its position
    highest: float
    first_window: float  # s
    widest_window: float


class Cells(NamedTuple):
    """The same for a list of peaks."""

    channel: Floats
    lowest: Floats
    highest: Floats
    first_window: Floats
    widest_window: Floats


def new_found(channels: int) -> Found:
    return Found(scratch(channels, np.int64), scratch(channels), scratch(channels))


@inline
def report(found: Found, index: int, channel: int, significance: float, width: float) -> None:
    at = np.uint64(index)
    found.channel[at], found.significance[at], found.width[at] = channel, significance, width


@inline
def cell_of(channels: Integers, widths: Floats, peak: int, count: int, size: int) -> Cell:
    """A peak stays nearer to its own channel than to another's, or to its image in an end."""
    channel, is_last = channels[np.uint64(peak)], peak + 1 == count
    below = channel - channels[np.uint64(peak - 1)] if peak else 2 * channel
    above = 2 * (size - 1 - channel) if is_last else channels[np.uint64(peak + 1)] - channel
    guess = BEST_WINDOW / FWHM_PER_SIGMA * widths[np.uint64(peak)]
    return Cell(
        float(channel),
        channel - OWN_SIDE * below,
        channel + OWN_SIDE * above,
        min(guess, min(below, above) / NEIGHBOUR_CLEARANCE),
        max(GROWTH * guess, FREE_GROWTH),
    )


@inline
def set_cell(cells: Cells, index: int, cell: Cell) -> None:
    at = np.uint64(index)
    cells.channel[at], cells.lowest[at], cells.highest[at] = cell.channel, cell.lowest, cell.highest
    cells.first_window[at], cells.widest_window[at] = cell.first_window, cell.widest_window
