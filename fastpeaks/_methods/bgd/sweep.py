"""`bgd` for many values of k and min_area. Only a run with no sharp peak depends on min_area."""

import numpy as np

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..runs import next_run
from ..screening import range_start
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick, set_threshold
from .fast import NO_PEAK, BgdSettings, list_ranges, plain_peak
from .rule import WIDTH_PER_RUN, BgdRule, fill_curve, list_sharp_peaks, top_and_area


@helper
def pick(stretch: Stretch, bgd: BgdSettings, thresholds: Floats, picks: Picks) -> None:
    curve = bgd.rule.curve
    ranges, error_bound = list_ranges(stretch, bgd)
    for limit in bgd.screened.stops[:ranges]:
        start = range_start(bgd.screened, limit)
        if plain_peak(stretch, bgd, start, limit, error_bound) == NO_PEAK:
            continue
        fill_curve(stretch, bgd.rule, start, limit)
        start, stop = next_run(curve.height, curve.zero, start, limit)
        while start < stop:
            _pick_in_run(bgd.rule, start, stop, thresholds, picks)
            start, stop = next_run(curve.height, curve.zero, stop, limit)


@inline
def _pick_in_run(loosest: BgdRule, start: int, stop: int, thresholds: Floats, picks: Picks) -> None:
    """Apply the rule to one run for each member. They come in order of k, and then of min_area."""
    curve = loosest.curve
    width = WIDTH_PER_RUN * (stop - start)
    top, area = top_and_area(loosest, start, stop)
    sharp_peaks = 0
    last_k = 0.0
    for member in range(np.uint64(len(thresholds))):
        k = thresholds[member, 0]
        min_area = thresholds[member, 1]
        if k != last_k:
            last_k = k
            is_sharp = set_threshold(curve, k, start, stop)
            sharp_peaks = list_sharp_peaks(curve, start, stop) if is_sharp else 0
            if not is_sharp and not area > loosest.min_area * curve.threshold[top]:
                return  # no higher k has a peak either
        for peak in range(np.uint64(sharp_peaks)):
            add_pick(picks, member, curve.summits[peak], width, True)
        if not sharp_peaks:
            add_pick(picks, member, top, width, area > min_area * curve.threshold[np.uint64(top)])
