"""Shortcuts for `bgd`: a screen, a test of short runs, and a direct answer for plain ones.

Whatever these leave open goes to `rule.py`. All rely on σ² >= gain·y.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._simd.flags import count_bits, first_bits, leading_zeros, set_flags, trailing_zeros
from ..._simd.jit import inline
from ..._simd.scratch import Floats
from ..._simd.vectors import (
    REGISTER,
    keep_scalar,
    last_lane,
    load,
    lowest,
    multiply_add,
    repeated,
    running_total,
    store,
    total,
    where,
)
from ..found import Found, report
from ..runs import new_curve
from ..screening import (
    UNSURE,
    Screened,
    list_suspect_ranges,
    main_summit,
    new_screened,
    only_summit,
    range_start,
)
from ..stretches import SINGLE_ROUNDING, Stretch, fetch_ahead, padded, value_at, widen, window_sums
from .rule import WIDTH_PER_RUN, BgdRule, find_between

SCREEN_LANES = 32
SUM_LANES = REGISTER
SHORT_RUN = 8  # channels
PLAIN_RUN = 32  # channels at most
MARGIN = 1e-4  # far more than rounding can move a product
NO_PEAK = -2


class BgdSettings(NamedTuple):
    rule: BgdRule
    long_run: int  # a shorter run needs a channel above `screen_k` σ
    screen_k: float
    window: Floats  # ones, laid out for `window_sums`
    screened: Screened


def new_settings(
    channels: int, points: int, k: float, min_area: float, step: float, gain: float
) -> BgdSettings:
    # A broad peak's run adds up to so many times the σ of its top, so it is either long or high.
    needed = k * min_area / step
    screen_ks = {length: min(k, needed / (length - 1)) for length in range(2, SCREEN_LANES + 1)}
    long_run = min(screen_ks, key=lambda length: _chance_of_suspect(length, screen_ks[length]))
    m = min(points // 2, channels)
    return BgdSettings(
        rule=BgdRule(m, float(k), float(gain), float(step), float(min_area), new_curve(channels)),
        long_run=long_run,
        screen_k=float(screen_ks[long_run]),
        window=padded(np.ones(points)),
        screened=new_screened(channels),
    )


def _chance_of_suspect(long_run: int, screen_k: float) -> float:
    """Return the chance that a channel of noise starts a long run, or is high."""
    return 0.5 ** (long_run + 1) + 0.5 * math.erfc(screen_k / math.sqrt(2))


@inline
def find(stretch: Stretch, bgd: BgdSettings, found: Found) -> int:
    """Report the peaks that `find_between` would give for the whole stretch."""
    ranges, error_bound = list_ranges(stretch, bgd)
    count = 0
    for index in range(np.uint64(ranges)):
        stop = bgd.screened.stops[index]
        start = range_start(bgd.screened, stop)
        p = plain_peak(stretch, bgd, start, stop, error_bound)
        if p == UNSURE:
            count = find_between(stretch, bgd.rule, start, stop, found, count)
        elif p != NO_PEAK:
            report(found, count, p, _significance(stretch, bgd, p), WIDTH_PER_RUN * (stop - start))
            count += 1
    return count


@inline
def _significance(stretch: Stretch, bgd: BgdSettings, p: int) -> float:
    """Return net / σ in double precision, where the window fits and no value is negative."""
    y = value_at(stretch, p)
    box, _ = window_sums(stretch, p - bgd.rule.m, bgd.window)
    points = 2.0 * bgd.rule.m + 1
    return (points * y - box) / math.sqrt(bgd.rule.gain * (points * points * y + box))


@inline
def list_ranges(stretch: Stretch, bgd: BgdSettings) -> tuple[int, float]:
    """Fill `bgd.screened`. Return the number of suspect ranges, and the error bound of net."""
    slack = _fill_mean(stretch, bgd)
    _screen(stretch, bgd, slack)
    ranges = list_suspect_ranges(bgd.screened, stretch.size)
    return _drop_weak_ranges(stretch, bgd, ranges), 2 * slack


@inline
def _fill_mean(stretch: Stretch, bgd: BgdSettings) -> float:
    """Put the moving average into `screened.height`, and return a bound on the error of net."""
    size = stretch.size
    y = stretch.exact
    mean = bgd.screened.height
    m = min(bgd.rule.m, (size - 1) // 2)
    points = 2 * m + 1
    widen(stretch, 0, points)
    widen(stretch, size - 2 * m, size)

    box = 0.0
    for i in range(np.uint64(m)):
        keep_scalar()
        mean[i] = (box + y[i + i]) / (2 * i + 1)
        box += y[i + i] + y[i + i + np.uint64(1)]
    box += y[2 * m]
    mean[m] = box / points

    sums = repeated(np.float32(box), SUM_LANES)
    for i in range(m + 1, size - m, SUM_LANES):
        changes = load(stretch.rough, i + m, SUM_LANES) - load(stretch.rough, i - m - 1, SUM_LANES)
        changes = running_total(changes)
        store(mean, i, (sums + changes) * (1 / points))
        sums += last_lane(changes)

    box = 0.0
    for i in range(m):
        keep_scalar()
        inner = np.uint64(size - 1 - 2 * i)
        mean[np.uint64(size - 1 - i)] = (box + y[inner]) / (2 * i + 1)
        box += y[inner] + y[inner - np.uint64(1)]

    if 2 * points * stretch.largest_whole * SINGLE_ROUNDING < 1:  # the sums were exact
        return stretch.rounding * 12
    # Each vector rounds up to five levels of partial sums, and then the running sum.
    return stretch.rounding * (12 + (size / SUM_LANES + 1) * (1 + 10 * SUM_LANES / points))


@inline
def _screen(stretch: Stretch, bgd: BgdSettings, slack: float) -> None:
    """Turn the moving average into net, raised by `slack`, and flag runs that are high or long."""
    factor = bgd.screen_k * bgd.screen_k * bgd.rule.gain * (1 - 16 * SINGLE_ROUNDING)
    has_zeros = stretch.lowest == 0 and slack < math.inf  # where they are lowest, net <= 0
    inside_before = 0
    for i in range(0, stretch.size, SCREEN_LANES):
        fetch_ahead(stretch, i, SCREEN_LANES)
        y = load(stretch.rough, i, SCREEN_LANES)
        net = y - load(bgd.screened.height, i, SCREEN_LANES) + slack
        outside = net <= 0
        if has_zeros:
            outside |= y == 0 if stretch.is_single else load(stretch.exact, i, SCREEN_LANES) == 0
        is_high = ~(net * net < factor * y)
        inside = ~outside & first_bits(SCREEN_LANES)
        is_long = _ends_of_rows(inside << SCREEN_LANES | inside_before, bgd.long_run)
        store(bgd.screened.height, i, net)
        set_flags(bgd.screened.outside, i, outside, SCREEN_LANES)
        set_flags(bgd.screened.suspect, i, is_high | is_long >> SCREEN_LANES, SCREEN_LANES)
        inside_before = inside


@inline
def _ends_of_rows(bits: int, length: int) -> int:
    """Keep the bits that end a row of `length` set bits."""
    span = 1
    while 2 * span < length:
        bits &= bits << span
        span *= 2
    return bits & bits << (length - span)


@inline
def _drop_weak_ranges(stretch: Stretch, bgd: BgdSettings, ranges: int) -> int:
    """Drop the short ranges in which neither net nor the area comes near what any channel needs.

    Noise gives many such ranges, so this has no branch that depends on them. Returns the new count.
    """
    rule = bgd.rule
    stops = bgd.screened.stops
    factor = rule.k * rule.k * rule.gain * (1 - MARGIN)
    area_scale = np.float32(rule.step / rule.min_area)
    count = 0
    for index in range(np.uint64(ranges)):
        keep_scalar()
        stop = stops[index]
        start = range_start(bgd.screened, stop)
        inside = first_bits(min(stop - start, SHORT_RUN + 1))
        net = load(bgd.screened.height, start, SHORT_RUN)
        area = area_scale * total(where(inside, net, 0.0))
        needed = factor * load(stretch.rough, start, SHORT_RUN)
        is_weak = (net * net < needed) & (area * area < needed)
        stops[np.uint64(count)] = stop
        count += inside & ~is_weak != 0
    return count


@inline
def plain_peak(
    stretch: Stretch, bgd: BgdSettings, start: int, stop: int, error_bound: float
) -> int:
    """Return the one sharp peak of a range, or NO_PEAK, where single precision can tell.

    The range has to be one run, in which each channel is surely above or surely below k·σ.
    Otherwise, and for a broad peak, the answer is UNSURE.
    """
    rule = bgd.rule
    is_near_an_end = start < rule.m or stop > stretch.size - rule.m
    if stretch.has_negatives or stop - start > PLAIN_RUN or is_near_an_end:
        return UNSURE
    h = bgd.screened.height
    inside = first_bits(stop - start)
    y = load(stretch.rough, start, PLAIN_RUN)
    most_net = load(h, start, PLAIN_RUN)
    least_net = most_net - error_bound
    least_variance = multiply_add(y - most_net, 1 / (2 * rule.m + 1), y)  # over the gain
    low_factor = rule.k * rule.k * rule.gain * (1 - MARGIN)
    high_factor = rule.k * rule.k * rule.gain * (1 + MARGIN)
    surely_sharp = (least_net * least_net > high_factor * (least_variance + error_bound)) & inside
    maybe_sharp = ~(most_net * most_net < low_factor * least_variance) & inside
    if (least_net > 0) & inside != inside or surely_sharp != maybe_sharp:
        return UNSURE

    if not surely_sharp:
        area = rule.step / rule.min_area * total(where(inside, most_net, 0.0))
        too_small = area * area < low_factor * least_variance
        return NO_PEAK if too_small & inside == inside else UNSURE

    first = start + trailing_zeros(surely_sharp)
    beyond = start + 64 - leading_zeros(surely_sharp)
    if count_bits(surely_sharp) < beyond - first:  # several parts lie above k·σ
        return UNSURE
    p = only_summit(h, first, beyond, error_bound)
    if p != UNSURE:
        return p
    least_k_sigma = math.sqrt(low_factor * lowest(where(surely_sharp, least_variance, math.inf)))
    return main_summit(h, first, beyond, error_bound, least_k_sigma)
