"""`pb`: each candidate from the second derivative, against the background on both sides of it.

Curves are indexed as in `der`. The test against the background comes first, on every local
minimum of d, because it rejects nine in ten and is cheaper than the summit rule.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import (
    WINDOW,
    first_above,
    first_below,
    first_bits,
    flags_from,
    flags_up_to,
    leading_zeros,
    list_starts,
    trailing_zeros,
)
from ..._simd.jit import helper, inline
from ..._simd.vectors import REGISTER, as_single, load, maximum, minimum
from ..der.rule import fill_curve, plain_summit, width_guess
from ..found import Found, report
from ..runs import add_summits
from ..stretches import Stretch, window_sums
from .fast import BATCH, CANDIDATE_SHARE, SLACK, PeakBackground, Row, mark_landmarks

LANES = REGISTER
USUAL_CANDIDATES = 10  # at most, in 64 channels of noise


@helper
def find(stretch: Stretch, pb: PeakBackground, found: Found) -> int:
    der, curve = pb.der, pb.der.curve
    size = stretch.size - 2 * der.n
    if size < 3:
        return 0
    in_single = mark_landmarks(stretch, pb, size)
    count = filled = summits = 0
    doubt = der.weight_sum * stretch.rounding
    for p in curve.ranges[: screen_candidates(stretch, pb, size, curve.ranges)]:
        net, sigma = net_height(pb, p, size, in_single)
        if not net > der.k * sigma:
            continue
        start = first_below(curve.outside, p - 1, -1) + 1
        stop = first_above(curve.outside, p + 1, size)
        excess = 0.0
        if plain_summit(stretch, der, start, stop, doubt) == p:
            h, power = window_sums(stretch, p, der.window)
            excess = h - der.k * math.sqrt(der.gain * power) / CANDIDATE_SHARE
        if abs(excess) > doubt:  # a tie is settled by `fill_curve`
            is_candidate = excess > 0
        else:
            if filled < stop:
                fill_curve(stretch, der, start, stop)
                summits = add_summits(curve.height, curve.threshold, start, stop, curve.summits, 0)
                filled = stop
            is_candidate = False
            for summit in curve.summits[:summits]:
                is_candidate |= summit == p
            is_candidate &= curve.height[p] > curve.threshold[p] / CANDIDATE_SHARE
        if is_candidate:
            report(found, count, p + der.n, net / sigma, width_guess(der.n, stop - start))
            count += 1
    return count


@inline
def net_height(pb: PeakBackground, p: int, size: int, in_single: bool) -> tuple[float, float]:
    """N and sigma_N of a candidate, from the background points on its left and right."""
    marks, width, last = pb.landmarks, pb.width, size - 1
    midway = first_below(marks.midway_left, p - 1, max(p - 3 * width, 0))
    left = first_below(marks.background_left, midway, max(midway - 2 * width, 0))
    midway = first_above(marks.midway_right, p + 1, min(p + 3 * width, last))
    right = first_above(marks.background_right, midway, min(midway + 2 * width, last))

    if in_single:
        top, b1, b2 = _smoothed_at(pb.rough_smooth, pb.divisor, p, left, right)
    else:
        top, b1, b2 = _smoothed_at(pb.smooth, pb.divisor, p, left, right)
    l1, l2 = float(p - left), float(right - p)
    net = top - (b1 * l2 + b2 * l1) / (l1 + l2)
    under = (max(b1, 0.0) * (l2 * l2) + max(b2, 0.0) * (l1 * l1)) / ((l1 + l2) * (l1 + l2))
    return net, math.sqrt(pb.der.gain * (max(top, 0.0) + under))


@inline
def _smoothed_at(s: Row, divisor: float, p: int, left: int, right: int) -> tuple[float, ...]:
    return s[np.uint64(p)] / divisor, s[np.uint64(left)] / divisor, s[np.uint64(right)] / divisor


@helper
def screen_candidates(
    stretch: Stretch, pb: PeakBackground, size: int, channels: NDArray[np.int64]
) -> int:
    """List the local minima of d, but for those surely too little above their background.

    Nearly all searches end within one word of flags and before any limit. The others are listed.
    """
    listed = list_starts(pb.der.curve.suspect, size - 1, channels, USUAL_CANDIDATES)
    while listed and channels[listed - 1] >= size - 1:
        listed -= 1

    sides, near, count = pb.sides, min(2 * pb.width, WINDOW), 0
    factor = pb.der.k * pb.der.k * pb.der.gain * pb.divisor * SLACK
    slack = 64 * pb.divisor * stretch.rounding  # no |s| is over twice the largest |y|
    for first in range(0, listed, LANES):
        i = first % BATCH
        if i == 0:
            _gather_sides(pb, size, channels[first : min(first + BATCH, listed)])
        top, room = load(sides.top, i, LANES), as_single(load(sides.room, i, LANES))
        b1, b2 = load(sides.b1, i, LANES), load(sides.b2, i, LANES)
        l1, l2 = as_single(load(sides.l1, i, LANES)), as_single(load(sides.l2, i, LANES))
        is_plain = maximum(l1, l2) < minimum(room, near)
        net = maximum(0.0, (top - b1 + slack) * l2 + (top - b2 + slack) * l1)  # N (l1 + l2), or NaN
        too_low = net * net < factor * (top * (l1 + l2) * (l1 + l2) + b1 * l2 * l2 + b2 * l1 * l1)
        survivors = ~(is_plain & too_low) & first_bits(min(LANES, listed - first))
        while survivors:
            channels[np.uint64(count)] = channels[np.uint64(first + trailing_zeros(survivors))]
            count += 1
            survivors &= survivors - 1
    return count


@inline
def _gather_sides(pb: PeakBackground, size: int, channels: NDArray[np.int64]) -> None:
    """Both searches of each candidate, within one word of flags and so with no branch."""
    marks, sides, s = pb.landmarks, pb.sides, pb.rough_smooth
    for i in range(np.uint64(len(channels))):
        p = channels[i]
        sides.room[i] = min(p, size - 1 - p)
        midways = flags_from(marks.midway_right, p + 1)
        l2 = 1 + trailing_zeros(flags_from(marks.background_right, p + 1) & (midways | -midways))
        midway = leading_zeros(flags_up_to(marks.midway_left, p - 1) | 1)
        l1 = 1 + midway + leading_zeros(flags_up_to(marks.background_left, p - 1) << midway)
        sides.top[i], sides.l1[i], sides.l2[i] = s[np.uint64(p)], l1, l2
        sides.b1[i], sides.b2[i] = s[np.uint64(max(p - l1, 0))], s[np.uint64(p + l2)]
