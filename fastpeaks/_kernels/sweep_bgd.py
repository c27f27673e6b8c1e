"""`bgd` for many values of k and min_area. Only a run with no sharp peak depends on min_area."""

import numpy as np
from numpy.typing import NDArray

from .bgd import WIDTH_PER_RUN, MovingAverage, fill_suspects, peaks_of_run
from .jit import helper, inline
from .runs import next_run
from .stretches import Stretch
from .sweep import sweeper
from .sweep_picks import Picks, add_pick, set_threshold

Floats = NDArray[np.float64]


@helper
def pick(stretch: Stretch, bgd: MovingAverage, thresholds: Floats, picks: Picks) -> None:
    curve = bgd.curve
    for i in range(fill_suspects(stretch, bgd)):
        stop, limit = curve.ranges[2 * i], curve.ranges[2 * i + 1]
        while stop < limit:
            start, stop = next_run(curve.height, curve.zero, stop, limit)
            if start < stop:
                _pick_in_run(bgd, start, stop, thresholds, picks)


@inline
def _pick_in_run(
    bgd: MovingAverage, start: int, stop: int, thresholds: Floats, picks: Picks
) -> None:
    curve, width = bgd.curve, WIDTH_PER_RUN * (stop - start)
    is_sharp, peaks, area = False, 0, 0.0
    for member in range(len(thresholds)):
        k, min_area = thresholds[member, 0], thresholds[member, 1]
        if member == 0 or k != thresholds[member - 1, 0]:
            is_sharp = set_threshold(curve, k, start, stop)
            peaks = peaks_of_run(bgd, start, stop)
            if not peaks:  # at the least min_area, so a higher k has none either
                return
            if not is_sharp and not area:
                for i in range(start, stop):
                    area += curve.height[i]
        is_peak = is_sharp or bgd.step * area > min_area * curve.threshold[curve.summits[0]]
        for peak in range(peaks):
            add_pick(picks, member, curve.summits[peak], width, is_peak)


sweep = sweeper(pick)
