"""`bgd` for many values of k and min_area. Only a run with no sharp peak depends on min_area."""

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..runs import next_run, suspect_ranges
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick, set_threshold
from .rule import (
    NO_PEAK,
    WIDTH_PER_RUN,
    MovingAverage,
    fill_curve,
    peaks_of_run,
    plain_peak,
    rough_mean,
    screen,
)

Floats = NDArray[np.float64]


@helper
def pick(stretch: Stretch, bgd: MovingAverage, thresholds: Floats, picks: Picks) -> None:
    curve, doubt = bgd.curve, screen(stretch, bgd, rough_mean(stretch, bgd))
    for i in range(suspect_ranges(curve, stretch.size)):
        stop, limit = curve.ranges[2 * i], curve.ranges[2 * i + 1]
        if plain_peak(stretch, bgd, stop, limit, doubt) == NO_PEAK:
            continue
        fill_curve(stretch, bgd, stop, limit)
        while stop < limit:
            start, stop = next_run(curve.height, curve.zero, stop, limit)
            if start < stop:
                _pick_in_run(bgd, start, stop, thresholds, picks)


@inline
def _pick_in_run(
    bgd: MovingAverage, start: int, stop: int, thresholds: Floats, picks: Picks
) -> None:
    curve, width = bgd.curve, WIDTH_PER_RUN * (stop - start)
    is_sharp, peaks, area, last_k = False, 0, 0.0, 0.0
    for member in range(np.uint64(len(thresholds))):
        k, min_area = thresholds[member, 0], thresholds[member, 1]
        if k != last_k:
            last_k, is_sharp = k, set_threshold(curve, k, start, stop)
            # A run that is not sharp stays so as k rises, and keeps its top and its area.
            if is_sharp or not area:
                peaks = peaks_of_run(bgd, start, stop)
            if not is_sharp and not area:
                for i in range(start, stop):
                    area += curve.height[np.uint64(i)]
            top = np.uint64(curve.summits[0])
            if not is_sharp and not bgd.step * area > bgd.min_area * curve.threshold[top]:
                return  # at the least min_area, so a higher k has no peak either
        if is_sharp:
            for peak in range(np.uint64(peaks)):
                add_pick(picks, member, curve.summits[peak], width, True)
        else:
            is_broad = bgd.step * area > min_area * curve.threshold[np.uint64(curve.summits[0])]
            add_pick(picks, member, curve.summits[0], width, is_broad)
