"""`der` for many values of k. The valley rule depends on k, so each has its own summits."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..runs import add_summits, next_run, suspect_ranges
from ..stretches import Stretch, window_sums
from ..sweeping.picks import Picks, add_pick, set_threshold
from .rule import Derivative, fill_curve, plain_summit, screen, width_guess

Floats = NDArray[np.float64]


@helper
def pick(stretch: Stretch, der: Derivative, thresholds: Floats, picks: Picks) -> None:
    curve, size = der.curve, stretch.size - 2 * der.n
    if size < 3:
        return
    doubt = screen(stretch, der, size)
    for i in range(suspect_ranges(curve, size)):
        start, stop = curve.ranges[2 * i], curve.ranges[2 * i + 1]
        p = plain_summit(stretch, der, start, stop, doubt)
        if p >= 0:  # with no valley at the lowest k, every k has the same summit
            h, power = window_sums(stretch, p, der.window)
            sigma, width = math.sqrt(der.gain * power), width_guess(der.n, stop - start)
            if _is_clear(h, sigma, thresholds, doubt):
                for member in range(len(thresholds) if 0 < p < size - 1 else 0):
                    add_pick(picks, member, p + der.n, width, h > thresholds[member, 0] * sigma)
                continue
        _pick_in_range(stretch, der, start, stop, thresholds, picks)


@inline
def _is_clear(h: float, sigma: float, thresholds: Floats, doubt: float) -> bool:
    """As in `detect`, a tie with a threshold is left to `fill_curve`."""
    is_clear = True
    for member in range(np.uint64(len(thresholds))):
        is_clear &= abs(h - thresholds[member, 0] * sigma) > doubt
    return is_clear


@inline
def _pick_in_range(
    stretch: Stretch, der: Derivative, stop: int, limit: int, thresholds: Floats, picks: Picks
) -> None:
    fill_curve(stretch, der, stop, limit)
    curve, size = der.curve, stretch.size - 2 * der.n
    h, t = curve.height, curve.threshold
    while stop < limit:
        start, stop = next_run(h, curve.zero, stop, limit)
        width = width_guess(der.n, stop - start)
        for member in range(len(thresholds)):
            if not set_threshold(curve, thresholds[member, 0], start, stop):
                break
            for p in curve.summits[: add_summits(h, t, start, stop, curve.summits, 0)]:
                add_pick(picks, member, p + der.n, width, h[p] > t[p] and 0 < p < size - 1)
