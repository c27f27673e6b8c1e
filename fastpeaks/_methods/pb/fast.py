"""Shortcuts for `pb`, which takes the rule's tests in order of their cost.

A peak has to pass all of them, so the order cannot change the answer. Every summit is a local
maximum of -d. A screen drops the maxima that cannot stand high enough above any background point
within reach, the rest get the test of N, and only those that pass it are checked for being
candidates. Curves are indexed as in `rule.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._simd.flags import (
    first_above,
    first_bits,
    leading_zeros,
    list_flagged,
    set_flags,
    trailing_zeros,
)
from ..._simd.jit import inline
from ..._simd.scratch import Floats, Integers, Singles, scratch
from ..._simd.vectors import keep_scalar, load, lowest, repeated, store
from ..der.fast import DerSettings, curve_at, plain_summit
from ..der.rule import fill_curve, width_guess
from ..found import Found, report
from ..runs import add_summits
from ..screening import Screened, range_start
from ..stretches import SINGLE_ROUNDING, Stretch, is_whole_below, widen
from . import CANDIDATE_DIVISOR
from .rule import (
    AnyFloats,
    background_point,
    fill_curves,
    is_candidate,
    net_height,
    smoothing_weights,
)

REACH = 16  # channels on each side, within which nearly all searches end
USUAL_MAXIMA = 4  # at most, that pass the screen in 64 channels
MARGIN = 1e-3  # far more than rounding can move the screen's products


class Standing(NamedTuple):
    """The local maxima of -d that stand above their background: N > k·σN."""

    channel: Integers
    net: Floats  # N
    sigma: Floats  # σN


class PbSettings(NamedTuple):
    der: DerSettings
    width: int  # W, in channels
    divisor: float  # of the smoothing weights
    weights: Floats  # for `fill_curves`
    minus_d: Floats
    smoothed: Floats  # s, times the divisor
    single_limit: float  # whole numbers below this are filtered exactly in single precision
    single_weights: Singles
    single_smoothed: Singles
    standing: Standing


def new_settings(channels: int, der: DerSettings, width: int) -> PbSettings:
    smoothing, divisor = smoothing_weights(der.rule.n)
    weights = np.stack([der.rule.minus_g, smoothing], axis=1).ravel()
    largest_sum = max(der.weight_sum, 2 * np.abs(smoothing).sum() - smoothing[0])
    return PbSettings(
        der=der,
        width=width,
        divisor=divisor,
        weights=weights,
        minus_d=scratch(channels),
        smoothed=scratch(channels),
        single_limit=float(1 / (SINGLE_ROUNDING * largest_sum)),
        single_weights=weights.astype(np.float32),
        single_smoothed=scratch(channels, np.float32),
        standing=Standing(scratch(channels, np.int64), scratch(channels), scratch(channels)),
    )


@inline
def find(stretch: Stretch, pb: PbSettings, found: Found) -> int:
    """Report the standing maxima that are candidates."""
    der = pb.der
    curve = der.rule.curve
    size = stretch.size - 2 * der.rule.n
    if size < 3:
        return 0
    error_bound = der.weight_sum * stretch.rounding
    count = summits = filled_to = 0
    for index in range(np.uint64(list_standing(stretch, pb, size))):
        p = pb.standing.channel[index]
        start, stop = run_around(der.screened, p, size)
        excess = 0.0
        if plain_summit(stretch, der, start, stop, error_bound) == p:
            minus_d, sigma = curve_at(stretch, der, p)
            excess = minus_d - der.rule.k * sigma / CANDIDATE_DIVISOR
        if abs(excess) > error_bound:  # the rule settles ties, as it adds in another order
            is_peak = excess > 0
        else:
            if filled_to < stop:
                fill_curve(stretch, der.rule, start, stop)
                summits = add_summits(curve.height, curve.threshold, start, stop, curve.summits, 0)
                filled_to = stop
            is_peak = is_candidate(curve, summits, p)
        significance = pb.standing.net[index] / pb.standing.sigma[index]
        report(found, count, p + der.rule.n, significance, width_guess(der.rule.n, stop - start))
        count += is_peak
    return count


@inline
def run_around(screened: Screened, p: int, size: int) -> tuple[int, int]:
    """Return the start and stop of the run of d < 0 that holds p."""
    return range_start(screened, p), first_above(screened.outside, p + 1, size)


@inline
def list_standing(stretch: Stretch, pb: PbSettings, size: int) -> int:
    """Fill `pb.standing` and `pb.der.screened`, and return the number of standing maxima."""
    single_minus_d = pb.der.screened.height
    if is_whole_below(stretch, pb.single_limit):
        fill_curves(stretch, stretch.rough, pb.single_weights, single_minus_d, pb.single_smoothed)
        return _list_standing(pb, single_minus_d, pb.single_smoothed, size, stretch.rounding)
    widen(stretch, 0, stretch.size)
    fill_curves(stretch, stretch.exact, pb.weights, pb.minus_d, pb.smoothed)
    for i in range(0, size, REACH):
        store(single_minus_d, i, load(pb.minus_d, i, REACH))
    return _list_standing(pb, pb.minus_d, pb.smoothed, size, stretch.rounding)


@inline
def _list_standing(
    pb: PbSettings, minus_d: AnyFloats, s: AnyFloats, size: int, rounding: float
) -> int:
    k = pb.der.rule.k
    gain = pb.der.rule.gain
    screened = pb.der.screened
    factor = k * k * gain * pb.divisor * (1 - MARGIN)
    _screen(minus_d, s, size, factor, pb.divisor * rounding, screened)

    channels = pb.standing.channel
    count = 0
    for index in range(np.uint64(list_flagged(screened.suspect, size - 2, channels, USUAL_MAXIMA))):
        p = channels[index] + 1
        left, right = _background_points(minus_d, s, p, pb.width, size - 1)
        top = s[np.uint64(p)] / pb.divisor
        b1 = s[np.uint64(left)] / pb.divisor
        b2 = s[np.uint64(right)] / pb.divisor
        net, sigma = net_height(top, b1, b2, float(p - left), float(right - p), gain)
        entry = np.uint64(count)  # written either way, since noise would mislead a branch
        channels[entry] = p
        pb.standing.net[entry] = net
        pb.standing.sigma[entry] = sigma
        count += net > k * sigma
    return count


@inline
def _screen(
    minus_d: AnyFloats, s: AnyFloats, size: int, factor: float, slack: float, screened: Screened
) -> None:
    """Flag as suspect the channel before each local maximum of -d that may have N > k·σN.

    A search ends at the latest where d, having been positive, no longer is. If that happens in the
    block of REACH channels before a maximum's own and in the block after it, both background points
    lie within these three. With B the least s there, N <= P - B and σN² >= gain·(P + B/2).
    """
    for beyond in (size, size + REACH):  # what lay there may be NaN
        store(s, beyond, repeated(s[size - 1], REACH))
    low_before = low_here = lowest(load(s, 0, REACH))
    positive_before = positive_here = load(minus_d, 0, REACH) < 0
    for i in range(0, size, REACH):
        keep_scalar()
        low_after = lowest(load(s, i + REACH, REACH))
        positive_after = load(minus_d, i + REACH, REACH) < 0
        ends_leftward = positive_before >> 1 & ~positive_before
        ends_rightward = positive_after << 1 & ~positive_after & first_bits(REACH)
        low = min(low_before, min(low_here, low_after)) - slack
        low = low if (ends_leftward != 0) & (ends_rightward != 0) else -math.inf

        top = load(s, i + 1, REACH)
        too_low = (top - low) * (top - low) < factor * (top + 0.5 * max(low, 0.0))
        before = load(minus_d, i, REACH)
        h = load(minus_d, i + 1, REACH)
        is_maximum = (h > 0) & (h > before) & (h >= load(minus_d, i + 2, REACH))
        set_flags(screened.suspect, i, is_maximum & ~too_low, REACH)
        set_flags(screened.outside, i, ~(before > 0), REACH)

        low_before, low_here = low_here, low_after
        positive_before, positive_here = positive_here, positive_after


@inline
def _background_points(
    minus_d: AnyFloats, s: AnyFloats, p: int, width: int, last: int
) -> tuple[int, int]:
    """Return what `background_point` gives on the left and on the right.

    Its conditions are tried on REACH channels at once, where no limit of the walk is so near.
    """
    if min(2 * width, min(p, last - p)) > REACH:
        midways, ends = _stops(minus_d, s, p + 1, 1)
        right = trailing_zeros(ends & (midways | -midways))  # the first end from the first midway
        midways, ends = _stops(minus_d, s, p - REACH, -1)
        midway = leading_zeros(midways << (64 - REACH) | 1)
        left = midway + leading_zeros(ends << (64 - REACH) << midway)
        if (left < REACH) & (right < REACH):
            return p - 1 - left, p + 1 + right
    left = background_point(minus_d, s, p, -1, width, last)
    return left, background_point(minus_d, s, p, 1, width, last)


@inline
def _stops(minus_d: AnyFloats, s: AnyFloats, first: int, u: int) -> tuple[int, int]:
    """Mark the channels from `first` on that would end each of the two walks in direction u."""
    h = load(minus_d, first, REACH)
    level = load(s, first, REACH)
    is_maximum = (h <= load(minus_d, first - u, REACH)) & (h < load(minus_d, first + u, REACH))
    is_minimum = (level <= load(s, first - u, REACH)) & (level < load(s, first + u, REACH))
    return (h < 0) & is_maximum, (h >= 0) | is_minimum
