"""Shortcuts for `der`: a screen, and a direct answer for runs that plainly have one summit.

Whatever these leave open goes to `rule.py`. Curves are indexed as they are there.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._simd.flags import first_bits, set_flags
from ..._simd.jit import inline
from ..._simd.scratch import Floats, Singles
from ..._simd.vectors import REGISTER, keep_scalar, load, maximum, multiply_add, store
from ..found import Found, report
from ..runs import new_curve
from ..screening import (
    LANES,
    UNSURE,
    Screened,
    list_suspect_ranges,
    main_summit,
    new_screened,
    only_summit,
    range_start,
)
from ..stretches import SINGLE_ROUNDING, Stretch, fetch_ahead, lower_bound, padded, window_sums
from .rule import DerRule, find_between, width_guess

SCREEN_LANES = 4 * REGISTER


class DerSettings(NamedTuple):
    rule: DerRule
    window: Floats  # -g[j] for j = -n..n, laid out for `window_sums`
    screen_weights: Singles  # -g[j] and g[j]² in turn, for j = 0..n
    weight_sum: float  # Σ |g[j]|
    square_sum: float  # Σ g[j]²
    screened: Screened


def new_settings(channels: int, g: Floats, k: float, gain: float) -> DerSettings:
    n = len(g) // 2
    return DerSettings(
        rule=DerRule(n, float(k), float(gain), -g[n:], new_curve(channels)),
        window=padded(-g),
        screen_weights=np.stack([-g[n:], g[n:] ** 2], axis=1).astype(np.float32).ravel(),
        weight_sum=float(np.abs(g).sum()),
        square_sum=float(g @ g),
        screened=new_screened(channels),
    )


@inline
def find(stretch: Stretch, der: DerSettings, found: Found) -> int:
    """Report the peaks that `find_between` would give for the whole stretch."""
    n = der.rule.n
    size = stretch.size - 2 * n
    if size < 3:
        return 0
    error_bound = screen(stretch, der, size)
    count = 0
    for index in range(list_suspect_ranges(der.screened, size)):
        stop = der.screened.stops[np.uint64(index)]
        start = range_start(der.screened, stop)
        p = plain_summit(stretch, der, start, stop, error_bound)
        if p != UNSURE:
            minus_d, sigma = curve_at(stretch, der, p)
            excess = minus_d - der.rule.k * sigma
            if abs(excess) > error_bound:  # the rule settles ties, as it adds in another order
                report(found, count, p + n, minus_d / sigma, width_guess(n, stop - start))
                count += (excess > 0) & (p > 0) & (p < size - 1)
                continue
        count = find_between(stretch, der.rule, start, stop, found, count)
    return count


@inline
def screen(stretch: Stretch, der: DerSettings, size: int) -> float:
    """Flag as suspect each channel where -d may exceed k·σ. Return the error bound of -d.

    -d is raised and σ² lowered by more than rounding can have moved them. Negative values are not
    clipped, which only lowers σ² further.
    """
    n = der.rule.n
    y = stretch.rough
    weights = der.screen_weights
    roundings = n + 6
    height_slack = roundings * der.weight_sum * stretch.rounding
    power_slack = roundings * der.square_sum * stretch.rounding
    factor = der.rule.k * der.rule.k * der.rule.gain * (1 - 16 * SINGLE_ROUNDING)
    # Without negative values -d <= power, so a peak needs this much. It clears stretches of zeros.
    least_power = 0.0 if stretch.has_negatives else factor
    for i in range(0, size, SCREEN_LANES):
        fetch_ahead(stretch, i, SCREEN_LANES)
        centre = load(y, i + n, SCREEN_LANES)
        minus_d = multiply_add(weights[0], centre, height_slack)
        power = multiply_add(weights[1], centre, -power_slack)
        for j in range(1, n + 1):
            keep_scalar()
            pair = load(y, i + n - j, SCREEN_LANES) + load(y, i + n + j, SCREEN_LANES)
            minus_d = multiply_add(weights[np.uint64(2 * j)], pair, minus_d)
            power = multiply_add(weights[np.uint64(2 * j + 1)], pair, power)
        too_low = minus_d * minus_d < factor * maximum(power, least_power)
        store(der.screened.height, i, minus_d)
        set_flags(der.screened.outside, i, minus_d <= 0, SCREEN_LANES)
        set_flags(der.screened.suspect, i, ~too_low, SCREEN_LANES)
    return 2 * height_slack


@inline
def plain_summit(
    stretch: Stretch, der: DerSettings, start: int, stop: int, error_bound: float
) -> int:
    """Return the summit of a range that is surely one run with one summit, or else UNSURE."""
    h = der.screened.height
    if stop - start > LANES:
        return UNSURE
    maybe_outside = ~(load(h, start, LANES) > error_bound)
    if maybe_outside & first_bits(stop - start):
        return UNSURE
    p = only_summit(h, start, stop, error_bound)
    if p != UNSURE:
        return p
    least_power = der.square_sum * lower_bound(stretch, start, stop + 2 * der.rule.n)
    least_k_sigma = der.rule.k * math.sqrt(der.rule.gain * least_power)
    return main_summit(h, start, stop, error_bound, least_k_sigma)


@inline
def curve_at(stretch: Stretch, der: DerSettings, p: int) -> tuple[float, float]:
    """Return -d and σ of one channel, in double precision."""
    minus_d, power = window_sums(stretch, p, der.window)
    return minus_d, math.sqrt(der.rule.gain * power)
