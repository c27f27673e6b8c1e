"""`der` for many values of k, which share one screen at the lowest of them."""

import numpy as np

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..runs import add_summits, next_run
from ..screening import UNSURE, list_suspect_ranges, range_start
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick, set_threshold
from .fast import DerSettings, curve_at, plain_summit, screen
from .rule import DerRule, fill_curve, width_guess


@helper
def pick(stretch: Stretch, der: DerSettings, thresholds: Floats, picks: Picks) -> None:
    n = der.rule.n
    size = stretch.size - 2 * n
    if size < 3:
        return
    error_bound = screen(stretch, der, size)
    for stop in der.screened.stops[: list_suspect_ranges(der.screened, size)]:
        start = range_start(der.screened, stop)
        p = plain_summit(stretch, der, start, stop, error_bound)
        if p != UNSURE:  # with no valley at the lowest k, every k has the same summit
            minus_d, sigma = curve_at(stretch, der, p)
            if _has_no_tie(minus_d, sigma, thresholds, error_bound):
                width = width_guess(n, stop - start)
                for member in range(len(thresholds) if 0 < p < size - 1 else 0):
                    add_pick(picks, member, p + n, width, minus_d > thresholds[member, 0] * sigma)
                continue
        _pick_between(stretch, der.rule, start, stop, thresholds, picks)


@inline
def _has_no_tie(minus_d: float, sigma: float, thresholds: Floats, error_bound: float) -> bool:
    """Whether -d is clear of every k·σ. As in `find`, the rule settles ties."""
    is_clear = True
    for member in range(np.uint64(len(thresholds))):
        is_clear &= abs(minus_d - thresholds[member, 0] * sigma) > error_bound
    return is_clear


@inline
def _pick_between(
    stretch: Stretch, der: DerRule, start: int, limit: int, thresholds: Floats, picks: Picks
) -> None:
    """Apply the rule for each k. The valley rule depends on k, so each has its own summits."""
    fill_curve(stretch, der, start, limit)
    minus_d, _, k_sigma, zero, summits = der.curve
    last = stretch.size - 2 * der.n - 1
    start, stop = next_run(minus_d, zero, start, limit)
    while start < stop:
        width = width_guess(der.n, stop - start)
        for member in range(len(thresholds)):
            if not set_threshold(der.curve, thresholds[member, 0], start, stop):
                break
            for p in summits[: add_summits(minus_d, k_sigma, start, stop, summits, 0)]:
                add_pick(picks, member, p + der.n, width, minus_d[p] > k_sigma[p] and 0 < p < last)
        start, stop = next_run(minus_d, zero, stop, limit)
