"""`pb`: each candidate from the second derivative, against the background on both sides of it.

Curves are indexed as in `der`. The test against the background comes first, on every local
minimum of d, because it rejects nine in ten and is cheaper than the summit rule.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import Found
from .der import Derivative, fill_curve, width_guess
from .driver import detector
from .flags import (
    WINDOW,
    Flags,
    first_above,
    first_below,
    flags_from,
    flags_up_to,
    new_flags,
    reversed_bits,
    set_flags,
    trailing_zeros,
)
from .jit import helper, inline
from .runs import add_summits
from .simd import load, multiply_add, one_earlier, scratch, store
from .stretches import SINGLE_ROUNDING, Stretch, widen

LANES = 32
CANDIDATE_SHARE = 3  # a candidate needs -d > k sigma / 3
_ALL_LANES = (1 << LANES) - 1
_SLACK = 1 - 1e-3  # far more than rounding can move a screening test


class Landmarks(NamedTuple):
    """Where each search ends, when walking left and when walking right."""

    midway_left: Flags
    midway_right: Flags
    background_left: Flags
    background_right: Flags


class PeakBackground(NamedTuple):
    der: Derivative
    width: int  # W, in channels
    weights: NDArray[np.float64]  # -g[j], g[j]² and the smoothing weight in turn, for j = 0..n
    single_weights: NDArray[np.float32]
    single_limit: float  # whole numbers below this are filtered exactly in single precision
    divisor: float  # of the smoothing weights
    smooth: NDArray[np.float64]  # s, times the divisor
    landmarks: Landmarks


def new_peak_background(channels: int, der: Derivative, width: int) -> PeakBackground:
    n = der.n
    # The usual smoothing weights and their divisor, both over 3, are still whole numbers.
    smoothing = 3.0 * n * n + 3 * n - 1 - 5 * np.arange(n + 1) ** 2
    weights = np.stack([der.weights, der.weights**2, smoothing], axis=1).ravel()
    largest_sum = max(der.weight_sum, 2 * np.abs(smoothing).sum() - smoothing[0])
    return PeakBackground(
        der,
        width,
        weights,
        weights.astype(np.float32),
        float(1 / (SINGLE_ROUNDING * largest_sum)),
        (2 * n + 3) * (2 * n + 1) * (2 * n - 1) / 3,
        scratch(channels),
        Landmarks(*(new_flags(channels) for _ in Landmarks._fields)),
    )


@helper
def find(stretch: Stretch, pb: PeakBackground, found: Found) -> int:
    der, curve = pb.der, pb.der.curve
    size = stretch.size - 2 * der.n
    if size < 3:
        return 0
    mark_landmarks(stretch, pb, size)
    count = start = stop = summits = 0
    for i in range(screen_candidates(pb, size, found.channel)):
        p = found.channel[i]
        net, sigma = net_height(pb, p, size)
        if not net > der.k * sigma:
            continue
        if p >= stop:
            start = first_below(curve.outside, p - 1, -1) + 1
            stop = first_above(curve.outside, p + 1, size)
            fill_curve(stretch, der, start, stop)
            summits = add_summits(curve.height, curve.threshold, start, stop, curve.summits, 0)
        is_summit = False
        for summit in range(summits):
            is_summit |= curve.summits[summit] == p
        if is_summit and curve.height[p] > curve.threshold[p] / CANDIDATE_SHARE:
            found.channel[count], found.significance[count] = p + der.n, net / sigma
            found.width[count] = width_guess(der.n, stop - start)
            count += 1
    return count


@inline
def net_height(pb: PeakBackground, p: int, size: int) -> tuple[float, float]:
    """N and sigma_N of a candidate, from the background points on its left and right."""
    marks, width, last = pb.landmarks, pb.width, size - 1
    midway = first_below(marks.midway_left, p - 1, max(p - 3 * width, 0))
    left = first_below(marks.background_left, midway, max(midway - 2 * width, 0))
    midway = first_above(marks.midway_right, p + 1, min(p + 3 * width, last))
    right = first_above(marks.background_right, midway, min(midway + 2 * width, last))

    s, divisor = pb.smooth, pb.divisor
    top, b1, b2 = s[p] / divisor, s[left] / divisor, s[right] / divisor
    l1, l2 = float(p - left), float(right - p)
    net = top - (b1 * l2 + b2 * l1) / (l1 + l2)
    under = (max(b1, 0.0) * (l2 * l2) + max(b2, 0.0) * (l1 * l1)) / ((l1 + l2) * (l1 + l2))
    return net, math.sqrt(pb.der.gain * (max(top, 0.0) + under))


@inline
def mark_landmarks(stretch: Stretch, pb: PeakBackground, size: int) -> None:
    """Work out d and s everywhere. Keep s, and flag the candidates and where searches end."""
    der = pb.der
    factor = 0.0 if stretch.has_negatives else (der.k / CANDIDATE_SHARE) ** 2 * der.gain * _SLACK
    if stretch.largest_whole < pb.single_limit:
        _mark(stretch.rough, pb.single_weights, factor, pb, size)
    else:
        widen(stretch, 0, stretch.size)
        _mark(stretch.exact, pb.weights, factor, pb, size)


@helper
def _mark(y: NDArray[Any], w: NDArray[Any], factor: float, pb: PeakBackground, size: int) -> None:
    n, curve, marks = pb.der.n, pb.der.curve, pb.landmarks
    h = s = load(y, 0, LANES) * math.nan
    h_rose = h_fell = s_rose = s_fell = d_positive = strong = 0
    for i in range(0, size + LANES, LANES):
        last_h, last_s, centre = h, s, load(y, i + n, LANES)
        h, power, s = w[0] * centre, w[1] * centre, w[2] * centre
        for j in range(1, n + 1):
            pair = load(y, i + n - j, LANES) + load(y, i + n + j, LANES)
            h = multiply_add(w[3 * j], pair, h)
            power = multiply_add(w[3 * j + 1], pair, power)
            s = multiply_add(w[3 * j + 2], pair, s)
        store(pb.smooth, i, s)
        inside = h > 0
        set_flags(curve.outside, i, ~inside, LANES)

        # The other flags lag by one vector: the step out of a channel is the step into the next.
        last_h, last_s, lagging = one_earlier(last_h, h), one_earlier(last_s, s), i - LANES
        h_rose, h_fell = _slide(h_rose, h > last_h), _slide(h_fell, h < last_h)
        s_rose, s_fell = _slide(s_rose, s > last_s), _slide(s_fell, s < last_s)
        d_positive = _slide(d_positive, h < 0)
        strong = _slide(strong, inside & ~(h * h < factor * power))
        set_flags(curve.suspect, lagging, strong & h_rose & ~h_rose >> 1, LANES)
        set_flags(marks.midway_right, lagging, d_positive & ~h_rose & h_rose >> 1, LANES)
        set_flags(marks.midway_left, lagging, d_positive & h_fell & ~h_fell >> 1, LANES)
        set_flags(marks.background_right, lagging, ~d_positive | ~s_rose & s_rose >> 1, LANES)
        set_flags(marks.background_left, lagging, ~d_positive | s_fell & ~s_fell >> 1, LANES)


@inline
def _slide(bits: int, new: int) -> int:
    """The flags of two vectors in turn."""
    return bits >> LANES & _ALL_LANES | new << LANES


@helper
def screen_candidates(pb: PeakBackground, size: int, channels: NDArray[np.int64]) -> int:
    """List the candidates, but for those too little above the lower of their background points.

    Nearly all searches end within one word of flags and before any limit. The others are listed.
    """
    der, marks, s, count = pb.der, pb.landmarks, pb.smooth, 0
    factor = der.k * der.k * der.gain * pb.divisor * _SLACK
    near = min(2 * pb.width, WINDOW)
    for i in range(0, size - 1, LANES):
        end = i + LANES - 1
        rightward = _ends(flags_from(marks.midway_right, i), flags_from(marks.background_right, i))
        leftward = _ends(
            reversed_bits(flags_up_to(marks.midway_left, end)),
            reversed_bits(flags_up_to(marks.background_left, end)),
        )
        candidates = flags_from(der.curve.suspect, i) & ((1 << min(LANES, size - 1 - i)) - 1)
        survivors = 0
        while candidates:
            lane = trailing_zeros(candidates)
            p, right = i + lane, 1 + trailing_zeros(rightward >> (lane + 1))
            left = 1 + trailing_zeros(leftward >> (LANES - lane))
            is_plain = (max(left, right) < near) & (left < p) & (p + right < size - 1)
            top, base = s[p], min(s[max(p - left, 0)], s[p + right])
            too_low = (top - base) ** 2 < factor * (top + 0.5 * max(base, 0.0))
            survivors |= (1 - (is_plain & too_low)) << lane
            candidates &= candidates - 1
        while survivors:
            channels[count] = i + trailing_zeros(survivors)
            count += 1
            survivors &= survivors - 1
    return count


@inline
def _ends(midway: int, background: int) -> int:
    """The first background point from each midway point on: a carry runs over the gap."""
    return background & (midway | ~background + (midway & ~background))


detect = detector(find)
