"""What the shortcuts of the published methods share.

A screen works out a method's curve h in single precision, with all rounding counted in a channel's
favour: its value is at least h, and at most h + `error_bound`. It flags the channels that are
surely outside every run of h > 0, and as suspect those that might make their run hold a peak. A
suspect range lies between two outside channels and holds a suspect one. No peak lies elsewhere.
"""

from typing import NamedTuple

import numpy as np

from .._simd.flags import (
    WINDOW,
    Flags,
    append_set_bits,
    count_bits,
    first_below,
    first_bits,
    flags_from,
    is_first_bits,
    new_flags,
    trailing_zeros,
)
from .._simd.jit import inline
from .._simd.scratch import Integers, Singles, scratch
from .._simd.vectors import highest, load, maximum, total, where

LANES = 16
UNSURE = -1  # single precision cannot tell, so the rule has to
USUAL_RANGES = 3  # at most, in WINDOW channels


class Screened(NamedTuple):
    """Scratch for the outcome of a screen."""

    height: Singles  # h, or a little more
    suspect: Flags
    outside: Flags
    stops: Integers  # of the suspect ranges


def new_screened(channels: int) -> Screened:
    return Screened(
        height=scratch(channels, np.float32),
        suspect=new_flags(channels),
        outside=new_flags(channels),
        stops=scratch(channels, np.int64),
    )


@inline
def list_suspect_ranges(screened: Screened, size: int) -> int:
    """Fill `stops`, and return the number of suspect ranges."""
    count = carry = 0
    for first in range(0, size + 1, WINDOW):
        inside = ~flags_from(screened.outside, first) & first_bits(min(size - first, WINDOW))
        suspect = flags_from(screened.suspect, first) & inside
        # Added to a row of ones, any of its own bits carry into the zero that ends the row.
        carried = inside + suspect + carry
        carry = carried >> WINDOW
        stops = carried & ~inside & first_bits(WINDOW)
        count = append_set_bits(stops, first, screened.stops, count, USUAL_RANGES)
    return count


@inline
def range_start(screened: Screened, stop: int) -> int:
    """Return the start of the range of channels, none of them outside, that ends before `stop`."""
    return first_below(screened.outside, stop - 1, -1) + 1


@inline
def only_summit(h: Singles, start: int, stop: int, error_bound: float) -> int:
    """Return the top of a run that surely rises once and then falls, or else UNSURE.

    Such a run has no valley, so its top is its one summit.
    """
    if stop - start > LANES:
        return UNSURE
    steps = load(h, start + 1, LANES) - load(h, start, LANES)
    inside = first_bits(stop - start - 1)
    rises = (steps > error_bound) & inside
    falls = (steps < -error_bound) & inside
    is_plain = (rises | falls == inside) & is_first_bits(rises)
    return start + count_bits(rises) if is_plain else UNSURE


@inline
def main_summit(h: Singles, start: int, stop: int, error_bound: float, least_t: float) -> int:
    """Return the top of a run whose ripple surely adds up to less than `least_t`, or else UNSURE.

    No valley can then be as deep as the valley rule asks, so the top is the one summit.
    """
    if stop - start > LANES:
        return UNSURE
    values = load(h, start, LANES)
    steps = where(first_bits(stop - start - 1), load(h, start + 1, LANES) - values, 0.0)
    values = where(first_bits(stop - start), values, 0.0)
    tops = values >= highest(values) - 2 * error_bound
    top = trailing_zeros(tops)
    # Ripple is the falls before the top, and the rises after it.
    ripple = total(maximum(where(first_bits(min(top, LANES)), 0.0 - steps, steps), 0.0))
    is_plain = (count_bits(tops) == 1) & (ripple + 2 * LANES * error_bound < least_t)
    return start + top if is_plain else UNSURE
