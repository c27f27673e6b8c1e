"""`pb` for many values of k. The background points of a candidate do not depend on k."""

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import first_above, first_below
from ..._simd.jit import helper, inline
from ..der.rule import fill_curve, width_guess
from ..runs import add_summits
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick, set_threshold
from .fast import CANDIDATE_SHARE, PeakBackground, mark_landmarks
from .rule import net_height, screen_candidates

Floats = NDArray[np.float64]


@helper
def pick(stretch: Stretch, pb: PeakBackground, thresholds: Floats, picks: Picks) -> None:
    der, curve = pb.der, pb.der.curve
    size = stretch.size - 2 * der.n
    if size < 3:
        return
    in_single = mark_landmarks(stretch, pb, size)
    candidates, start, stop = curve.ranges, 0, 0  # `pb` lists no ranges
    for i in range(screen_candidates(stretch, pb, size, candidates)):
        p = candidates[i]
        net, sigma = net_height(pb, p, size, in_single)
        for member in range(len(thresholds)):
            k = thresholds[member, 0]
            if not net > k * sigma:
                break
            if p >= stop:
                start = first_below(curve.outside, p - 1, -1) + 1
                stop = first_above(curve.outside, p + 1, size)
                fill_curve(stretch, der, start, stop)
            width = width_guess(der.n, stop - start)
            add_pick(picks, member, p + der.n, width, _is_candidate(pb, p, k, start, stop))


@inline
def _is_candidate(pb: PeakBackground, p: int, k: float, start: int, stop: int) -> bool:
    """Whether p is a summit of its run at this k, and high enough."""
    curve = pb.der.curve
    set_threshold(curve, k, start, stop)
    h, t, is_summit = curve.height, curve.threshold, False
    for summit in range(add_summits(h, t, start, stop, curve.summits, 0)):
        is_summit |= curve.summits[summit] == p
    return is_summit and h[p] > t[p] / CANDIDATE_SHARE
