"""The limits that its neighbours and the ends of the data set on the measurement of a peak."""

from typing import NamedTuple

import numpy as np

from ..._simd.jit import inline
from ..._simd.scratch import Floats, Integers
from ..found import FWHM_PER_SIGMA

BEST_WINDOW = 1.3  # the window's width s over the peak's σ
NEIGHBOUR_CLEARANCE = 5.5  # in units of s; a neighbour may be 1,000 times as strong
OWN_SIDE = 0.5 - 2.0**-7  # of the way to a neighbour; its multiples are exact in single precision
# A window may grow to GROWTH times its guess, or to FREE_GROWTH channels if that is more.
# Beyond that, it would measure the background. Near a neighbour, it may only grow to its guess.
GROWTH = 2.0
FREE_GROWTH = 24.0


class Limits(NamedTuple):
    """All that the measurement knows of one peak and its neighbours, in channels."""

    channel: float
    lowest: float  # of its position
    highest: float
    first_window: float  # s
    widest_window: float


class LimitColumns(NamedTuple):
    """The `Limits` of many peaks."""

    channel: Floats
    lowest: Floats
    highest: Floats
    first_window: Floats
    widest_window: Floats


@inline
def limits_of(channels: Integers, widths: Floats, peak: int, count: int, size: int) -> Limits:
    """Keep a peak nearer to its own channel than to a neighbour, or to its image in an end."""
    channel = channels[np.uint64(peak)]
    is_last = peak + 1 == count
    below = channel - channels[np.uint64(peak - 1)] if peak else 2 * channel
    above = 2 * (size - 1 - channel) if is_last else channels[np.uint64(peak + 1)] - channel
    guess = BEST_WINDOW / FWHM_PER_SIGMA * widths[np.uint64(peak)]
    clear_of_neighbours = min(below, above) / NEIGHBOUR_CLEARANCE
    clear_of_background = max(GROWTH * guess, FREE_GROWTH)
    return Limits(
        float(channel),
        channel - OWN_SIDE * below,
        channel + OWN_SIDE * above,
        min(guess, clear_of_neighbours),
        min(max(guess, clear_of_neighbours), clear_of_background),
    )


@inline
def set_limits(columns: LimitColumns, index: int, limits: Limits) -> None:
    entry = np.uint64(index)
    columns.channel[entry] = limits.channel
    columns.lowest[entry] = limits.lowest
    columns.highest[entry] = limits.highest
    columns.first_window[entry] = limits.first_window
    columns.widest_window[entry] = limits.widest_window
