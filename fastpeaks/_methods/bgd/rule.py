"""`bgd`: the spectrum against a rough background, its moving average."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import count_bits, first_bits, leading_zeros, set_flags, trailing_zeros
from ..._simd.jit import helper, inline
from ..._simd.vectors import (
    REGISTER,
    last_lane,
    load,
    lowest,
    maximum,
    multiply_add,
    repeated,
    running_total,
    square_root,
    store,
    total,
    where,
)
from ..found import Found, report
from ..runs import Curve, add_summits, main_summit, new_curve, next_run, only_summit, suspect_ranges
from ..stretches import SINGLE_ROUNDING, Stretch, fetch_ahead, padded, value_at, widen, window_sums

SCREEN_LANES = 32
SUM_LANES = REGISTER
RUN_LANES = 32
LANES = 8
WIDTH_PER_RUN = 0.55  # a guess at the FWHM, over the length of the run of net > 0
RARE = 2.7  # noise seldom exceeds this many sigma
_MARGIN = 1e-4  # far more than rounding can move a product
UNSURE, NO_PEAK = -1, -2


class MovingAverage(NamedTuple):
    m: int
    k: float
    gain: float
    step: float  # eV
    min_area: float  # eV
    long_run: int  # a power of two; a shorter run needs a channel above `screen_k` sigma
    screen_k: float
    window: NDArray[np.float64]  # ones
    curve: Curve


def new_moving_average(
    channels: int, points: int, k: float, min_area: float, step: float, gain: float
) -> MovingAverage:
    # A broad peak's run adds up to this many sigma, so it is either long or high.
    needed = k * min_area / step
    long_run = max(n for n in (2, 4, 8, 16, 32) if n == 2 or needed / (n - 1) >= min(k, RARE))
    return MovingAverage(
        min(points // 2, channels),
        float(k),
        float(gain),
        float(step),
        float(min_area),
        long_run,
        float(min(k, needed / (long_run - 1))),
        padded(np.ones(points)),
        new_curve(channels),
    )


@helper
def find(stretch: Stretch, bgd: MovingAverage, found: Found) -> int:
    curve, count = bgd.curve, 0
    doubt = screen(stretch, bgd, rough_mean(stretch, bgd))
    for i in range(suspect_ranges(curve, stretch.size)):
        start, stop = curve.ranges[2 * i], curve.ranges[2 * i + 1]
        p = plain_peak(stretch, bgd, start, stop, doubt)
        if p >= 0:
            y = value_at(stretch, p)
            box, points = window_sums(stretch, p - bgd.m, bgd.window)[0], 2.0 * bgd.m + 1
            significance = (points * y - box) / math.sqrt(bgd.gain * (points * points * y + box))
            report(found, count, p, significance, WIDTH_PER_RUN * (stop - start))
            count += 1
        elif p == UNSURE:
            count = _find_in_range(stretch, bgd, start, stop, found, count)
    return count


@inline
def plain_peak(stretch: Stretch, bgd: MovingAverage, start: int, stop: int, doubt: float) -> int:
    """The one sharp peak of a range, or NO_PEAK, where single precision leaves no doubt."""
    if (
        stretch.has_negatives
        or stop - start > RUN_LANES
        or start < bgd.m
        or stop > stretch.size - bgd.m
    ):
        return UNSURE
    inside = first_bits(stop - start)
    y, most = load(stretch.rough, start, RUN_LANES), load(bgd.curve.rough, start, RUN_LANES)
    least, factor = most - doubt, bgd.k * bgd.k * bgd.gain
    variance = multiply_add(y - most, 1 / (2 * bgd.m + 1), y)
    surely = (least * least > factor * (1 + _MARGIN) * (variance + doubt)) & inside
    maybe = ~(most * most < factor * (1 - _MARGIN) * variance) & inside
    if (least > 0) & inside != inside or surely != maybe:
        return UNSURE
    if surely:
        first, last = trailing_zeros(surely), 63 - leading_zeros(surely)
        if count_bits(surely) <= last - first:
            return UNSURE
        h, start, stop = bgd.curve.rough, start + first, start + last + 1
        p = only_summit(h, start, stop, doubt)
        if p >= 0:
            return p
        least_variance = lowest(where(surely, variance, math.inf))
        return main_summit(
            h, start, stop, doubt, math.sqrt(factor * (1 - _MARGIN) * least_variance)
        )
    area = bgd.step / bgd.min_area * total(where(inside, most, 0.0))
    too_small = area * area < factor * (1 - _MARGIN) * variance
    return NO_PEAK if too_small & inside == inside else UNSURE


@inline
def _find_in_range(
    stretch: Stretch, bgd: MovingAverage, stop: int, limit: int, found: Found, count: int
) -> int:
    """The rule as written, from `stop` up to `limit`. Returns the new count."""
    fill_curve(stretch, bgd, stop, limit)
    curve = bgd.curve
    while stop < limit:
        start, stop = next_run(curve.height, curve.zero, stop, limit)
        if start == stop:
            break
        for p in curve.summits[: peaks_of_run(bgd, start, stop)]:
            significance = curve.height[p] / curve.sigma[p]
            report(found, count, p, significance, WIDTH_PER_RUN * (stop - start))
            count += 1
    return count


@inline
def peaks_of_run(bgd: MovingAverage, start: int, stop: int) -> int:
    """In one run of net > 0: the summits above k sigma, or else one broad peak by its area."""
    net, threshold, peaks = bgd.curve.height, bgd.curve.threshold, bgd.curve.summits
    count, last = 0, start
    while last < stop:
        first, last = next_run(net, threshold, last, stop)
        if first < last:
            count = add_summits(net, threshold, first, last, peaks, count)
    if count:
        return count
    top, highest, area = start, 0.0, 0.0
    for i in range(start, stop):
        top = i if net[i] > highest else top
        highest = max(highest, net[i])
        area += net[i]
    peaks[0] = top
    return int(bgd.step * area > bgd.min_area * threshold[top])


@inline
def fill_curve(stretch: Stretch, bgd: MovingAverage, start: int, stop: int) -> None:
    """net, sigma and k sigma, in double precision."""
    y, m, curve, points = stretch.exact, bgd.m, bgd.curve, 2.0 * bgd.m + 1
    widen(stretch, start - m, stop + m)
    for i in range(max(start, m), min(stop, stretch.size - m), LANES):
        centre = box = load(y, i, LANES)
        for j in range(1, m + 1):
            box += load(y, i - j, LANES) + load(y, i + j, LANES)
        positive = box
        if stretch.has_negatives:
            positive = maximum(centre, 0.0)
            for j in range(1, m + 1):
                left, right = load(y, i - j, LANES), load(y, i + j, LANES)
                positive += maximum(left, 0.0) + maximum(right, 0.0)
        variance = bgd.gain * maximum(centre, 0.0) + bgd.gain * positive / (points * points)
        store(curve.height, i, (points * centre - box) / points)
        store(curve.sigma, i, square_root(variance))
        store(curve.threshold, i, bgd.k * square_root(variance))
    if start < m or stop > stretch.size - m:
        _fill_ends(stretch, bgd, start, stop)


@helper
def _fill_ends(stretch: Stretch, bgd: MovingAverage, start: int, stop: int) -> None:
    """The same where the window shrinks."""
    y, curve = stretch.exact, bgd.curve
    for i in range(start, stop):
        half = min(i, stretch.size - 1 - i)
        if half < bgd.m:
            box, positive, points = 0.0, 0.0, 2.0 * half + 1
            for j in range(i - half, i + half + 1):
                box += y[j]
                positive += max(y[j], 0.0)
            variance = bgd.gain * max(y[i], 0.0) + bgd.gain * positive / (points * points)
            curve.height[i] = (points * y[i] - box) / points
            curve.sigma[i] = math.sqrt(variance)
            curve.threshold[i] = bgd.k * curve.sigma[i]


@helper
def rough_mean(stretch: Stretch, bgd: MovingAverage) -> float:
    """The moving average in single precision. Returns a bound on the error of net."""
    y, mean, size = stretch.exact, bgd.curve.rough, stretch.size
    m = min(bgd.m, (size - 1) // 2)
    widen(stretch, 0, 2 * m + 1)
    widen(stretch, size - 2 * m, size)
    points, box = 2 * m + 1, 0.0
    for i in range(m):
        mean[i] = (box + y[2 * i]) / (2 * i + 1)
        box += y[2 * i] + y[2 * i + 1]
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
        mean[size - 1 - i] = (box + y[size - 1 - 2 * i]) / (2 * i + 1)
        box += y[size - 1 - 2 * i] + y[size - 2 - 2 * i]
    if 2 * points * stretch.largest_whole * SINGLE_ROUNDING < 1:  # the sums were exact
        return stretch.rounding * 12
    # Each vector rounds up to five levels of partial sums, and then the running sum.
    return stretch.rounding * (12 + (size / SUM_LANES + 1) * (1 + 10 * SUM_LANES / points))


@helper
def screen(stretch: Stretch, bgd: MovingAverage, slack: float) -> float:
    """Flag the runs that are high or long, with all rounding counted in their favour.

    The rough curve turns from the mean into net. Returns by how much it may be too high.
    """
    factor = bgd.screen_k**2 * bgd.gain * (1 - 16 * SINGLE_ROUNDING)
    has_zeros = stretch.lowest == 0 and slack < math.inf  # where they are lowest, net <= 0
    lanes, earlier = (1 << SCREEN_LANES) - 1, 0
    for i in range(0, stretch.size, SCREEN_LANES):
        fetch_ahead(stretch, i, SCREEN_LANES)
        y = load(stretch.rough, i, SCREEN_LANES)
        net = y - load(bgd.curve.rough, i, SCREEN_LANES) + slack
        store(bgd.curve.rough, i, net)
        outside = net <= 0
        if has_zeros:
            outside |= _zeros(stretch, i)
        inside = ~outside & lanes
        high = inside & ~(net * net < factor * y)
        long, span = inside << SCREEN_LANES | earlier, 1
        while span < bgd.long_run:
            long &= long << span
            span *= 2
        set_flags(bgd.curve.outside, i, outside, SCREEN_LANES)
        set_flags(bgd.curve.suspect, i, high | long >> SCREEN_LANES, SCREEN_LANES)
        earlier = inside
    return 2 * slack


@inline
def _zeros(stretch: Stretch, i: int) -> int:
    if stretch.is_single:
        return load(stretch.rough, i, SCREEN_LANES) == 0
    return load(stretch.exact, i, SCREEN_LANES) == 0
