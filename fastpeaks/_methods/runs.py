"""Runs of a curve, and the summits within them (docs/methods.md, Common ground)."""

from typing import NamedTuple

import numpy as np

from .._simd.flags import count_bits, first_bits, is_first_bits, trailing_zeros
from .._simd.jit import inline
from .._simd.scratch import Floats, Integers, scratch
from .._simd.vectors import load

LANES = 16


class ExactCurve(NamedTuple):
    """Scratch for a method's curve in double precision, filled only where a peak may be."""

    height: Floats  # h
    sigma: Floats
    threshold: Floats  # t = k·σ
    zero: Floats  # stays zero
    summits: Integers  # of one run


def new_curve(channels: int) -> ExactCurve:
    return ExactCurve(
        height=scratch(channels),
        sigma=scratch(channels),
        threshold=scratch(channels),
        zero=scratch(channels),
        summits=scratch(channels, np.int64),
    )


@inline
def next_run(h: Floats, floor: Floats, start: int, limit: int) -> tuple[int, int]:
    """Return the start and stop of the next run of h > floor. Both are `limit` if there is none."""
    first = _first_where(h, floor, start, limit, True)
    return first, _first_where(h, floor, first, limit, False)


@inline
def _first_where(h: Floats, floor: Floats, channel: int, limit: int, is_above: bool) -> int:
    """Return the first channel where the truth of h > floor is `is_above`, or else `limit`."""
    while channel < limit:
        above = load(h, channel, LANES) > load(floor, channel, LANES)
        wanted = above if is_above else ~above & first_bits(LANES)
        if wanted:
            return min(channel + trailing_zeros(wanted), limit)
        channel += LANES
    return limit


@inline
def add_summits(h: Floats, t: Floats, start: int, stop: int, summits: Integers, count: int) -> int:
    """Append the summits of one run, by the papers' valley rule, and return the new count."""
    if stop - start <= LANES:
        # A run that rises once and then falls has one summit. Most do, and need no walk.
        rises = load(h, start + 1, LANES) > load(h, start, LANES)
        rises &= first_bits(stop - start - 1)
        if is_first_bits(rises):
            summits[count] = start + count_bits(rises)
            return count + 1

    is_climbing = True
    top = low = start
    for i in range(start + 1, stop):
        if is_climbing:
            if h[i] > h[top]:
                top = i
            elif h[top] - h[i] > t[i]:
                summits[count] = top
                count += 1
                low = i
                is_climbing = False
        elif h[i] < h[low]:
            low = i
        elif h[i] - h[low] > t[low]:
            top = i
            is_climbing = True
    summits[count] = top
    return count + is_climbing
