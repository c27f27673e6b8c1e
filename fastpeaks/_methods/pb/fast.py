"""Shortcuts for `pb`, which takes the rule's tests in order of their cost.

A peak has to pass all of them, so the order cannot change the answer. Every summit is a local
maximum of -d. A screen drops the maxima that cannot stand high enough above any background point
within reach, the rest get the test of N, and only those that pass it are checked for being
candidates. Curves are indexed as in `rule.py`.
"""

from typing import NamedTuple

import numpy as np

from ..._simd.flags import (
    append_set_bits,
    first_bits,
    leading_zeros,
    trailing_zeros,
)
from ..._simd.jit import inline
from ..._simd.scratch import Floats, Integers, Singles, scratch
from ..._simd.vectors import (
    keep_scalar,
    load,
    lowest,
    maximum,
    minimum,
    multiply_add,
    repeated,
    store,
    where,
)
from ..der.fast import DerSettings, curve_at, plain_summit
from ..der.rule import fill_curve, width_guess
from ..found import Found, report
from ..runs import add_summits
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

LANES = 4
REACH = 16  # channels on each side, within which nearly all searches end
USUAL_MAXIMA = 3  # at most, in REACH channels
LEAST_SINGLE = 1e-37  # is still above 0 in single precision
MARGIN = 1e-3  # far more than rounding can move the screen's products


class HighBlocks(NamedTuple):
    """The blocks of REACH channels that pass the screen."""

    first: Integers  # channel
    too_low: Integers  # a bit for each channel that does not pass


class Maxima(NamedTuple):
    """The local maxima of -d that pass the screen, with the terms of step 4."""

    channel: Integers
    top: Floats  # P, like B1 and B2 times the divisor
    b1: Floats
    b2: Floats
    l1: Floats
    l2: Floats
    net: Floats  # N
    sigma: Floats  # σN
    standing: Integers  # the indices of those with N > k·σN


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
    blocks: HighBlocks
    maxima: Maxima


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
        blocks=HighBlocks(scratch(channels, np.int64), scratch(channels, np.int64)),
        maxima=Maxima(
            channel=scratch(channels, np.int64),
            standing=scratch(channels, np.int64),
            **{term: scratch(channels) for term in Maxima._fields[1:-1]},
        ),
    )


@inline
def find(stretch: Stretch, pb: PbSettings, found: Found) -> int:
    """Report the standing maxima, those with N > k·σN, that are candidates."""
    der = pb.der
    curve = der.rule.curve
    size = stretch.size - 2 * der.rule.n
    if size < 3:
        return 0
    error_bound = der.weight_sum * stretch.rounding
    count = summits = filled_to = 0
    for index in pb.maxima.standing[: list_standing(stretch, pb, size)]:
        p = pb.maxima.channel[index]
        start, stop = run_around(pb, p, size)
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
        significance = pb.maxima.net[index] / pb.maxima.sigma[index]
        report(found, count, p + der.rule.n, significance, width_guess(der.rule.n, stop - start))
        count += is_peak
    return count


@inline
def run_around(pb: PbSettings, p: int, size: int) -> tuple[int, int]:
    """Return the start and stop of the run of d < 0 that holds p."""
    signs = pb.der.screened.height  # in single precision, -d has kept its sign
    start = stop = p
    while start > 0:
        first = max(start - REACH, 0)
        outside = ~(load(signs, first, REACH) > 0) & first_bits(start - first)
        start = first + 64 - leading_zeros(outside)
        if outside:
            break
    while stop < size:
        outside = ~(load(signs, stop, REACH) > 0)
        stop += trailing_zeros(outside)
        if outside & first_bits(REACH):
            break
    return start, min(stop, size)


@inline
def list_standing(stretch: Stretch, pb: PbSettings, size: int) -> int:
    """Fill `pb.maxima` and `pb.der.screened.height`, and return the number of standing maxima."""
    single_minus_d = pb.der.screened.height
    if is_whole_below(stretch, pb.single_limit):
        fill_curves(stretch, stretch.rough, pb.single_weights, single_minus_d, pb.single_smoothed)
        listed = _gather_maxima(pb, single_minus_d, pb.single_smoothed, size, stretch.rounding)
    else:
        widen(stretch, 0, stretch.size)
        fill_curves(stretch, stretch.exact, pb.weights, pb.minus_d, pb.smoothed)
        listed = _gather_maxima(pb, pb.minus_d, pb.smoothed, size, stretch.rounding)
        for i in range(0, size, REACH):
            h = load(pb.minus_d, i, REACH)
            store(single_minus_d, i, where(h > 0, maximum(h, LEAST_SINGLE), h))  # keeping the sign

    maxima = pb.maxima
    count = 0
    for i in range(0, listed, LANES):
        top = load(maxima.top, i, LANES) / pb.divisor
        b1 = load(maxima.b1, i, LANES) / pb.divisor
        b2 = load(maxima.b2, i, LANES) / pb.divisor
        l1 = load(maxima.l1, i, LANES)
        l2 = load(maxima.l2, i, LANES)
        net, sigma = net_height(top, b1, b2, l1, l2, pb.der.rule.gain)
        store(maxima.net, i, net)
        store(maxima.sigma, i, sigma)
        stands = (net > pb.der.rule.k * sigma) & first_bits(min(listed - i, LANES))
        count = append_set_bits(stands, i, maxima.standing, count, LANES)
    return count


@inline
def _gather_maxima(
    pb: PbSettings, minus_d: AnyFloats, s: AnyFloats, size: int, rounding: float
) -> int:
    """List the maxima that pass the screen, with their background points. Return their number."""
    rule = pb.der.rule
    maxima = pb.maxima
    # In the units of `s`, and with all rounding counted in a maximum's favour.
    factor = rule.k * rule.k * rule.gain * pb.divisor * (1 - MARGIN)
    blocks = _list_high_blocks(minus_d, s, size, factor, pb.divisor * rounding, pb.blocks)
    count = _list_maxima(minus_d, size, pb.blocks, blocks, maxima.channel)
    for index in range(np.uint64(count)):
        keep_scalar()
        p = maxima.channel[index]
        left = _left_point(minus_d, s, p, pb.width, size - 1)
        right = _right_point(minus_d, s, p, pb.width, size - 1)
        maxima.top[index] = s[np.uint64(p)]
        maxima.b1[index] = s[np.uint64(left)]
        maxima.b2[index] = s[np.uint64(right)]
        maxima.l1[index] = p - left
        maxima.l2[index] = right - p
    return count


@inline
def _list_high_blocks(
    minus_d: AnyFloats, s: AnyFloats, size: int, factor: float, slack: float, blocks: HighBlocks
) -> int:
    """List the blocks of REACH channels in which some channel may have N > k·σN.

    A search ends at the latest where d, having been positive, no longer is. If that happens in the
    blocks before and after a maximum's own, both its background points lie within these three.
    With B the least s there, N <= P - B and σN² >= gain·(P + B/2).
    """
    for beyond in (size, size + REACH):  # what lay there may be NaN
        store(s, beyond, repeated(s[size - 1], REACH))
    low_before = low_here = lowest(load(s, 0, REACH))
    positive_before = positive_here = load(minus_d, 0, REACH) < 0
    count = 0
    for i in range(0, size, REACH):
        keep_scalar()
        low_after = lowest(load(s, i + REACH, REACH))
        positive_after = load(minus_d, i + REACH, REACH) < 0
        ends_leftward = positive_before >> 1 & ~positive_before
        ends_rightward = positive_after << 1 & ~positive_after & first_bits(REACH)
        low = repeated(min(low_before, min(low_here, low_after)), REACH) - slack
        top = load(s, i, REACH)
        too_low = (top - low) * (top - low) < factor * multiply_add(0.5, maximum(low, 0.0), top)
        too_low = too_low if (ends_leftward != 0) & (ends_rightward != 0) else 0
        blocks.first[np.uint64(count)] = i
        blocks.too_low[np.uint64(count)] = too_low
        count += too_low != first_bits(REACH)

        low_before, low_here = low_here, low_after
        positive_before, positive_here = positive_here, positive_after
    return count


@inline
def _list_maxima(
    minus_d: AnyFloats, size: int, blocks: HighBlocks, listed: int, out: Integers
) -> int:
    """List the local maxima of -d > 0 in the listed blocks, but for those that are too low."""
    count = 0
    for index in range(np.uint64(listed)):
        keep_scalar()
        first = max(blocks.first[index], 1)  # no candidate is at an end
        skipped = first - blocks.first[index]
        h = load(minus_d, first, REACH)
        is_maximum = h > maximum(load(minus_d, first - 1, REACH), 0.0)
        is_maximum &= h >= load(minus_d, first + 1, REACH)
        is_maximum &= first_bits(min(REACH - skipped, size - 1 - first))
        is_maximum &= ~(blocks.too_low[index] >> skipped)
        count = append_set_bits(is_maximum, first, out, count, USUAL_MAXIMA)
    return count


@inline
def _left_point(minus_d: AnyFloats, s: AnyFloats, p: int, width: int, last: int) -> int:
    """Return the background point on the left, from REACH channels at once where that can be.

    A walk starts at d < 0, so the first channel where d is positive and then falls is the midway
    point. No limit of the walk may be within REACH. The highest bit of each mask stands for p.
    """
    if min(2 * width, p) >= REACH:
        midways, not_positive, climbs = _landmarks(minus_d, s, p - (REACH - 1), -1)
        ends = (not_positive | climbs & ~(climbs >> 1)) << (64 - REACH)
        midway = leading_zeros(midways << (64 - REACH) | 1)
        distance = midway + leading_zeros(ends << midway)
        if distance < REACH:
            return p - distance
    return background_point(minus_d, s, p, -1, width, last)


@inline
def _right_point(minus_d: AnyFloats, s: AnyFloats, p: int, width: int, last: int) -> int:
    """Return the background point on the right, as `_left_point` does. Bit 0 stands for p."""
    if min(2 * width, last - p) >= REACH:
        midways, not_positive, climbs = _landmarks(minus_d, s, p, 1)
        ends = not_positive | climbs & ~(climbs << 1)
        midway = trailing_zeros(midways | 1 << REACH)
        distance = midway + trailing_zeros(ends >> midway)
        if distance < REACH:
            return p + distance
    return background_point(minus_d, s, p, 1, width, last)


@inline
def _landmarks(minus_d: AnyFloats, s: AnyFloats, first: int, u: int) -> tuple[int, int, int]:
    """Mark where d > 0 and falls in the direction u, where d <= 0, and where s rises that way."""
    h = load(minus_d, first, REACH)
    midways = h < minimum(load(minus_d, first + u, REACH), 0.0)
    return midways, h >= 0, load(s, first, REACH) < load(s, first + u, REACH)
