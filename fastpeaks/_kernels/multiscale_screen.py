"""The maxima of a filter's response that may be significant, each with its z."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .flags import trailing_zeros
from .jit import inline
from .multiscale_pyramid import LANES, PAD, View, lane, responses
from .simd import load, maximum, one_earlier, scratch, square_root, store

Singles = NDArray[np.float32]

ROUNDING = 2.0**-20  # bounds the error of a response, relative to the level
LEAST_SKEW_FACTOR = 0.94  # in `variance`, for a positive response
SCREEN_LANES, BYTE_LANES = 32, 64


class Candidates(NamedTuple):
    high: NDArray[np.uint32]  # one bit a sample
    high_bytes: NDArray[np.uint8]  # the same memory
    index: NDArray[np.int64]  # in the level
    level: Singles
    before: Singles  # the responses at the maximum and beside it
    top: Singles
    after: Singles
    offset: Singles  # of the vertex of the parabola through these, in samples
    z: Singles


def new_candidates(channels: int) -> Candidates:
    columns = (scratch(channels // 2, np.float32) for _ in Candidates._fields[3:])
    high = scratch(channels // SCREEN_LANES, np.uint32)
    return Candidates(high, high.view(np.uint8), scratch(channels // 2, np.int64), *columns)


@inline
def variance(response: Any, mean: Any, power: Any) -> Any:
    """Of a response whose three samples have this mean.

    The skew factor makes z the signed root of the Poisson likelihood ratio, to second order.
    That is normal far into its tail, even at a count or two a channel.
    """
    excess = response / (mean * 6.0)
    skew_factor = 1.0 + excess * (1 / 3 - excess * (7 / 18))
    return mean * (power * skew_factor + mean * ROUNDING**2)


@inline
def screen(view: View, threshold: float, candidates: Candidates) -> int:
    """Find all the maxima whose z exceeds the threshold, and a few more. Returns their number."""
    _flag_high(view, threshold, candidates.high)
    count = _collect_maxima(view, candidates)
    # Divisions and roots are slow to arrive, so they are done for a vector of maxima at once.
    for i in range(0, count, LANES):
        top = load(candidates.top, i, LANES)
        rise, fall = top - load(candidates.before, i, LANES), top - load(candidates.after, i, LANES)
        store(candidates.offset, i, rise / (rise + maximum(fall, 0.0)) - 0.5)
        mean = load(candidates.level, i, LANES) - top * (1 / 3)
        store(candidates.z, i, top / square_root(variance(top, mean, view.power)))
    return count


@inline
def _flag_high(view: View, threshold: float, high: NDArray[np.uint32]) -> None:
    """The only work on every sample uses a lower bound of the variance, which needs no division."""
    level, lag = view.level, view.scale.lag
    least = LEAST_SKEW_FACTOR * threshold**2 * view.power / 3
    for i in range(0, view.size, SCREEN_LANES):
        centre = load(level, PAD + i, SCREEN_LANES)
        sides = load(level, PAD + i - lag, SCREEN_LANES) + load(level, PAD + i + lag, SCREEN_LANES)
        r = centre + centre - sides
        high[np.uint64(i // SCREEN_LANES)] = r * maximum(r, 0.0) > least * (centre + sides)


@inline
def _collect_maxima(view: View, candidates: Candidates) -> int:
    """Look again at each byte of flags that is not 0."""
    level, lag, high = view.level, view.scale.lag, candidates.high_bytes
    stop, count = (view.size + 7) // 8, 0
    for start in range(0, stop, BYTE_LANES):
        flagged = (load(high, start, BYTE_LANES) > 0) & ~(-2 << min(stop - start, BYTE_LANES) - 1)
        while flagged:
            byte = start + trailing_zeros(flagged)
            flagged &= flagged - 1
            first = PAD + 8 * byte - 1
            r = responses(level, first, lag)
            # Whole counts tie often. Without the slack, the data's units would pick the winner.
            rises = r - one_earlier(r, r) > ROUNDING * load(level, first, LANES)
            maxima = high[np.uint64(byte)] << 1 & rises & ~rises >> 1
            while True:  # writing a row that does not count is cheaper than a wrong guess of branch
                at, row = trailing_zeros(maxima | 1 << 8), np.uint64(count)
                candidates.index[row], candidates.top[row] = first + at, lane(r, at)
                candidates.before[row], candidates.after[row] = lane(r, at - 1), lane(r, at + 1)
                candidates.level[row] = level[np.uint64(first + at)]
                count += maxima != 0
                maxima &= maxima - 1
                if not maxima:
                    break
    return count
