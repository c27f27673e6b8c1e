"""`pb`: each candidate from the second derivative, against the background on both sides of it.

Curves are indexed as in `der`. The test against the background comes first, on every local
minimum of d, because it rejects nine in ten and is cheaper than the summit rule.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .der import WIDTH_PER_POINT, Derivative, fill_curve
from .driver import detector
from .flags import (
    WINDOW,
    Flags,
    first_above,
    first_below,
    flags_from,
    new_flags,
    set_flags,
    trailing_zeros,
)
from .jit import helper, inline
from .measure import Found
from .runs import add_summits
from .simd import load, multiply_add, scratch, store
from .stretches import Stretch

LANES = 32
CANDIDATE_SHARE = 3  # a candidate needs -d > k sigma / 3
_SLACK = 1 - 1e-9  # far more than rounding can move a screening test


class Landmarks(NamedTuple):
    """Where each search ends, when walking left and when walking right."""

    midway_left: Flags
    midway_right: Flags
    background_left: Flags
    background_right: Flags


class PeakBackground(NamedTuple):
    der: Derivative
    width: int  # W, in channels
    smooth: NDArray[np.float64]  # s, times its divisor
    landmarks: Landmarks
    summits: NDArray[np.int64]


def new_peak_background(channels: int, der: Derivative, width: int) -> PeakBackground:
    return PeakBackground(
        der,
        width,
        scratch(channels),
        Landmarks(*(new_flags(channels) for _ in Landmarks._fields)),
        scratch(channels, np.int64),
    )


@helper
def find(stretch: Stretch, pb: PeakBackground, found: Found) -> int:
    der, curve = pb.der, pb.der.curve
    size = stretch.size - 2 * der.n
    if size < 3:
        return 0
    filter_all(stretch, pb, size)
    mark_landmarks(pb, size)
    passed = _test_candidates(pb, size, found)

    count = stop = summits = 0
    for i in range(passed):
        p = found.channel[i]
        if p >= stop:
            start = first_below(curve.outside, p, -1) + 1
            stop = first_above(curve.outside, p, size)
            fill_curve(stretch, der, start, stop)
            summits = add_summits(curve.height, curve.threshold, start, stop, pb.summits, 0)
        is_summit = False
        for j in range(summits):
            is_summit |= pb.summits[j] == p
        found.channel[count] = p + der.n
        found.significance[count] = found.significance[i]
        found.width[count] = WIDTH_PER_POINT * (2 * der.n + 1)
        count += is_summit & (curve.height[p] > curve.threshold[p] / CANDIDATE_SHARE)
    return count


@helper
def filter_all(stretch: Stretch, pb: PeakBackground, size: int) -> None:
    """-d and s everywhere, and flags on the channels that may be candidates."""
    der, curve = pb.der, pb.der.curve
    y, n, g = stretch.exact, der.n, der.weights
    # The smoothing weights, 3(3n² + 3n - 1) - 15j², are this constant less 5 g[j].
    constant = 4.0 * n * n + 4.0 * n - 3.0
    factor = 0.0 if stretch.has_negatives else (der.k / CANDIDATE_SHARE) ** 2 * der.gain * _SLACK
    for i in range(0, size, LANES):
        box = load(y, i + n, LANES)
        h, power = g[0] * box, g[0] * g[0] * box
        for j in range(1, n + 1):
            pair = load(y, i + n - j, LANES) + load(y, i + n + j, LANES)
            h, power = multiply_add(g[j], pair, h), multiply_add(g[j] * g[j], pair, power)
            box += pair
        store(curve.height, i, h)
        store(pb.smooth, i, multiply_add(constant, box, 5.0 * h))
        outside = h <= 0
        set_flags(curve.outside, i, outside, LANES)
        set_flags(curve.suspect, i, ~(outside | (h * h < factor * power)), LANES)


@helper
def mark_landmarks(pb: PeakBackground, size: int) -> None:
    """Flag where searches end, and keep only the local minima of d as candidates."""
    curve, marks = pb.der.curve, pb.landmarks
    h_rose = h_fell = s_rose = s_fell = 0
    for i in range(0, size, LANES):
        h, next_h = load(curve.height, i, LANES), load(curve.height, i + 1, LANES)
        s, next_s = load(pb.smooth, i, LANES), load(pb.smooth, i + 1, LANES)
        h_rises, h_falls, s_rises, s_falls = next_h > h, next_h < h, next_s > s, next_s < s
        # The step into a channel is the step out of the one before.
        h_rose, h_fell = h_rose | h_rises << 1, h_fell | h_falls << 1
        s_rose, s_fell = s_rose | s_rises << 1, s_fell | s_falls << 1
        d_positive = h < 0
        set_flags(marks.midway_right, i, d_positive & ~h_rose & h_rises, LANES)
        set_flags(marks.midway_left, i, d_positive & ~h_falls & h_fell, LANES)
        set_flags(marks.background_right, i, ~d_positive | (~s_rose & s_rises), LANES)
        set_flags(marks.background_left, i, ~d_positive | (~s_falls & s_fell), LANES)
        candidates = flags_from(curve.suspect, i) & h_rose & ~h_rises
        set_flags(curve.suspect, i, candidates, LANES)
        h_rose, h_fell = h_rose >> LANES, h_fell >> LANES
        s_rose, s_fell = s_rose >> LANES, s_fell >> LANES


@helper
def _test_candidates(pb: PeakBackground, size: int, found: Found) -> int:
    """List the candidates with N > k sigma_N."""
    der, candidates, count = pb.der, 0, 0
    for i in range(0, size, WINDOW):
        bits = flags_from(der.curve.suspect, i)
        while bits:
            found.channel[candidates] = p = i + trailing_zeros(bits)
            candidates += p < size - 1
            bits &= bits - 1
    for i in range(candidates):
        p = found.channel[i]
        net, sigma = net_height(pb, p, size)
        found.channel[count], found.significance[count] = p, net / sigma
        count += net > der.k * sigma
    return count


@inline
def net_height(pb: PeakBackground, p: int, size: int) -> tuple[float, float]:
    """N and sigma_N of a candidate, from the background points on its left and right."""
    marks, width, n, last = pb.landmarks, pb.width, pb.der.n, size - 1
    midway = first_below(marks.midway_left, p - 1, max(p - 3 * width, 0))
    left = first_below(marks.background_left, midway, max(midway - 2 * width, 0))
    midway = first_above(marks.midway_right, p + 1, min(p + 3 * width, last))
    right = first_above(marks.background_right, midway, min(midway + 2 * width, last))

    divisor = (2.0 * n + 3) * (2 * n + 1) * (2 * n - 1)
    top, b1, b2 = pb.smooth[p] / divisor, pb.smooth[left] / divisor, pb.smooth[right] / divisor
    l1, l2 = float(p - left), float(right - p)
    net = top - (b1 * l2 + b2 * l1) / (l1 + l2)
    under = (max(b1, 0.0) * (l2 * l2) + max(b2, 0.0) * (l1 * l1)) / ((l1 + l2) * (l1 + l2))
    return net, math.sqrt(pb.der.gain * (max(top, 0.0) + under))


detect = detector(find)
