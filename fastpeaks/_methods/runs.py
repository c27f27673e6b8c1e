"""Runs of a curve, and the summits within them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.flags import (
    Flags,
    count_bits,
    first_above,
    first_below,
    first_bits,
    list_starts,
    new_flags,
    trailing_zeros,
)
from .._simd.jit import inline
from .._simd.scratch import scratch
from .._simd.vectors import highest, load, maximum, total, where

LANES = 16
_ALL_LANES = (1 << LANES) - 1

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]


class Curve(NamedTuple):
    """Scratch for a curve h and its noise curve t, worked out only where a peak may be."""

    rough: Singles  # from the screen: h, or a little more
    height: Floats
    threshold: Floats
    sigma: Floats
    zero: Floats  # stays zero
    suspect: Flags  # the screen leaves no peak in a run without one of these
    outside: Flags  # the screen is sure that h <= 0
    ranges: Integers  # start and stop of each suspect range in turn
    summits: Integers  # of one run


def new_curve(channels: int) -> Curve:
    return Curve(
        rough=scratch(channels, np.float32),
        height=scratch(channels),
        threshold=scratch(channels),
        sigma=scratch(channels),
        zero=scratch(channels),
        suspect=new_flags(channels),
        outside=new_flags(channels),
        ranges=scratch(channels, np.int64),
        summits=scratch(channels, np.int64),
    )


@inline
def suspect_ranges(curve: Curve, size: int) -> int:
    """List and count the ranges that hold every suspect channel's whole run."""
    count = stop = 0
    for i in range(list_starts(curve.suspect, size, curve.summits, 2)):
        channel = curve.summits[i]
        if stop <= channel < size:
            stop = first_above(curve.outside, channel + 1, size)
            curve.ranges[np.uint64(2 * count)] = first_below(curve.outside, channel - 1, -1) + 1
            curve.ranges[np.uint64(2 * count + 1)] = stop
            count += 1
    return count


@inline
def only_summit(h: Singles, start: int, stop: int, doubt: float) -> int:
    """The top of a run that rises once and then falls, by more than `doubt` a step; else -1."""
    if stop - start > LANES:
        return -1
    steps = load(h, start + 1, LANES) - load(h, start, LANES)
    inside = first_bits(stop - start - 1)
    rises, falls = (steps > doubt) & inside, (steps < -doubt) & inside
    is_plain = (rises | falls == inside) & (rises & (rises + 1) == 0)
    return start + count_bits(rises) if is_plain else -1


@inline
def main_summit(h: Singles, start: int, stop: int, doubt: float, least_threshold: float) -> int:
    """The top of a run whose ripple, all told, is too small for the valley rule; else -1."""
    if stop - start > LANES:
        return -1
    values = load(h, start, LANES)
    steps = where(first_bits(stop - start - 1), load(h, start + 1, LANES) - values, 0.0)
    values = where(first_bits(stop - start), values, 0.0)
    tops = values >= highest(values) - 2 * doubt
    # Falls before the top, and rises after it.
    ripple = total(maximum(where(tops - 1, 0.0 - steps, steps), 0.0))
    is_plain = (count_bits(tops) == 1) & (ripple + 2 * LANES * doubt < least_threshold)
    return start + trailing_zeros(tops) if is_plain else -1


@inline
def next_run(h: Floats, floor: Floats, start: int, limit: int) -> tuple[int, int]:
    """Start and stop of the next run of h > floor. It starts at `limit` if there is none."""
    first = _first(h, floor, start, limit, 0)
    return first, _first(h, floor, first, limit, _ALL_LANES)


@inline
def _first(h: Floats, floor: Floats, channel: int, limit: int, flip: int) -> int:
    while channel < limit:
        bits = (load(h, channel, LANES) > load(floor, channel, LANES)) ^ flip
        if bits:
            return min(channel + trailing_zeros(bits), limit)
        channel += LANES
    return limit


@inline
def add_summits(h: Floats, t: Floats, start: int, stop: int, summits: Integers, count: int) -> int:
    """Append the summits of one run, by the papers' valley rule, and return the new count."""
    if stop - start <= LANES:
        # Most runs rise once and then fall, which shows without a walk's mispredicted branches.
        rises = load(h, start + 1, LANES) > load(h, start, LANES)
        rises &= first_bits(stop - start - 1)
        if rises & (rises + 1) == 0:
            summits[count] = start + trailing_zeros(~rises)
            return count + 1

    climbing, top, low = True, start, start
    for i in range(start + 1, stop):
        if climbing:
            if h[i] > h[top]:
                top = i
            elif h[top] - h[i] > t[i]:
                summits[count] = top
                count += 1
                climbing, low = False, i
        elif h[i] < h[low]:
            low = i
        elif h[i] - h[low] > t[low]:
            climbing, top = True, i
    summits[count] = top
    return count + climbing
