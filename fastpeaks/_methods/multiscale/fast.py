"""The maxima of a filter's response that may be significant, each with its z."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import trailing_zeros
from ..._simd.jit import inline
from ..._simd.scratch import scratch
from ..._simd.vectors import REGISTER, load, maximum, multiply_add, rounded, square_root, store
from ..stretches import Stretch, fetch_ahead
from .pyramid import PAD, View

Singles = NDArray[np.float32]

ROUNDING = 2.0**-20  # bounds the error of a response, relative to the level
LEAST_SKEW_FACTOR = 0.94  # in `variance`, for a positive response
TIE_BREAK = 0.001  # a vertex midway between two channels goes to the lower, whatever the rounding
LANES = 8  # samples to a byte of flags
WORD, BYTE_LANES = 64, 64
LEAD = 2  # bytes of flags before sample 0, which align the responses with cache lines
FIRST = PAD - LEAD * LANES  # index of the first response, and of the first flag


class Candidates(NamedTuple):
    response: Singles  # laid out as the level is, up to LANES samples beyond its ends
    high: NDArray[np.int64]  # one bit a sample
    high_bytes: NDArray[np.uint8]  # the same memory
    firsts: NDArray[np.int64]  # for each of those bytes that is not 0, its first sample
    maxima: NDArray[np.uint8]  # and which of its samples are maxima
    sample: NDArray[np.int64]  # index in the level; from here on, one value a candidate
    level: Singles
    before: Singles  # the responses at the maximum and beside it
    top: Singles
    after: Singles
    offset: Singles  # of the vertex of the parabola through these, in whole channels
    z: Singles


def new_candidates(channels: int) -> Candidates:
    high = scratch(channels // WORD, np.int64)
    return Candidates(
        scratch(PAD + channels, np.float32),
        high,
        high.view(np.uint8),
        scratch(channels // LANES, np.int64),
        scratch(channels // LANES, np.uint8),
        scratch(channels // 2, np.int64),
        *(scratch(channels // 2, np.float32) for _ in Candidates._fields[6:]),
    )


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
def screen(stretch: Stretch, view: View, threshold: float, candidates: Candidates) -> int:
    """Find all the maxima whose z exceeds the threshold, and a few more. Returns their number."""
    _flag_high(stretch, view, threshold, candidates)
    count = _collect_maxima(view, candidates, _find_maxima(view, candidates))
    # Divisions and roots are slow to arrive, so they are done for a vector of maxima at once.
    for i in range(0, count, LANES):
        top = load(candidates.top, i, LANES)
        rise, fall = top - load(candidates.before, i, LANES), top - load(candidates.after, i, LANES)
        vertex = rise / (rise + maximum(fall, 0.0)) - 0.5
        store(candidates.offset, i, rounded(vertex * view.scale.stride - TIE_BREAK))
        mean = load(candidates.level, i, LANES) - top * (1 / 3)
        store(candidates.z, i, top / square_root(variance(top, mean, view.power)))
    return count


@inline
def _flag_high(stretch: Stretch, view: View, threshold: float, candidates: Candidates) -> None:
    """The only work on every sample uses a lower bound of the variance, which needs no division."""
    level, lag = view.level, view.scale.lag
    least = LEAST_SKEW_FACTOR * threshold**2 * view.power / 3
    for word in range((view.size + (LEAD + 1) * LANES + WORD - 1) // WORD):
        if view.scale.stride == 1:  # true of two filters, which fetch a half each
            fetch_ahead(stretch, ((view.scale.rung - 1) * view.size + WORD * word) // 2, WORD // 2)
        flags = 0  # storing each byte between the responses would be slower by half
        for bit in range(0, WORD, REGISTER):
            at = FIRST + WORD * word + bit
            centre = load(level, at, REGISTER)
            sides = load(level, at - lag, REGISTER) + load(level, at + lag, REGISTER)
            r = multiply_add(centre, 2.0, sides * -1.0)
            store(candidates.response, at, r)
            flags |= (r * maximum(r, 0.0) > least * (centre + sides)) << bit
        candidates.high[np.uint64(word)] = flags


@inline
def _find_maxima(view: View, candidates: Candidates) -> int:
    """Look again at each byte of flags that is not 0, and return the number of such groups."""
    level, response, high = view.level, candidates.response, candidates.high_bytes
    stop, groups = LEAD + (view.size + LANES - 1) // LANES, 0
    for start in range(LEAD, stop, BYTE_LANES):
        flagged = _not_zero(high, start, stop)
        while flagged:
            byte = start + trailing_zeros(flagged)
            flagged &= flagged - 1
            at = FIRST + LANES * byte
            r = load(response, at, LANES)
            # Whole counts tie often. Without the slack, the data's units would pick the winner.
            rises = r - load(response, at - 1, LANES) > ROUNDING * load(level, at, LANES)
            stops = load(response, at + 1, LANES) - r <= ROUNDING * load(level, at + 1, LANES)
            candidates.firsts[np.uint64(groups)] = at
            candidates.maxima[np.uint64(groups)] = high[np.uint64(byte)] & rises & stops
            groups += 1
    return groups


@inline
def _collect_maxima(view: View, candidates: Candidates, groups: int) -> int:
    count, level, response = 0, view.level, candidates.response
    for start in range(0, groups, BYTE_LANES):
        filled = _not_zero(candidates.maxima, start, groups)
        while filled:
            group = np.uint64(start + trailing_zeros(filled))
            filled &= filled - 1
            first, maxima = candidates.firsts[group], np.int64(candidates.maxima[group])
            while maxima:
                at, row = first + trailing_zeros(maxima), np.uint64(count)
                maxima &= maxima - 1
                candidates.sample[row], candidates.level[row] = at, level[np.uint64(at)]
                candidates.before[row] = response[np.uint64(at - 1)]
                candidates.top[row] = response[np.uint64(at)]
                candidates.after[row] = response[np.uint64(at + 1)]
                count += 1
    return count


@inline
def _not_zero(values: NDArray[np.uint8], start: int, stop: int) -> int:
    """One bit for each of up to BYTE_LANES bytes."""
    return (load(values, start, BYTE_LANES) > 0) & ~(-2 << min(stop - start, BYTE_LANES) - 1)
