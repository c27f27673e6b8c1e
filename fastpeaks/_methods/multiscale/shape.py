"""The test of shape: beside a peak, the spectrum bends back on both sides. No step or arc does."""

from typing import Any

import numpy as np

from ..._simd.jit import inline
from ..._simd.vectors import load
from .pyramid import LANES, PAD, Level, View, responses

FLANK_DEPTH = 0.1  # of the response; a Gaussian's flanks reach 0.45, and a step has only one
CLEARANCE = 0.38  # of the response; a narrow peak has 0.5 on both sides, and a step has 0 on one
CLEARANCE_POWER = 5 / 9  # variance of the clearance, over that of the response
FALL_TO_END = 0.2  # of the response, which is the sum of the falls on the two sides
SIDE_ALLOWANCE = 1.0  # below the threshold, since a side is tested at candidates only

_CENTRE = LANES // 2  # lane of a candidate, in the vector that holds its flanks
_BELOW = (1 << _CENTRE) - 1


@inline
def has_flanks(view: View, response: Level, at: int, top: float) -> bool:
    """The first part of the test, which is enough for a peak that is already listed."""
    depth, reach = np.float32(-FLANK_DEPTH * top), view.scale.reach
    below = (load(response, at - _CENTRE, _CENTRE) < depth) >> _CENTRE - reach
    return below != 0 and (load(response, at, _CENTRE) < depth) & ~(-2 << reach) != 0


@inline
def is_peak(view: View, response: Level, at: int, top: float, threshold: float) -> bool:
    """Each side needs a flank that is significant, or any flank and a clear fall."""
    level, lag, first = view.level, view.scale.lag, at - _CENTRE
    limit = max(threshold - SIDE_ALLOWANCE, 0.0) ** 2 * view.power
    is_near_an_end = min(at - PAD, PAD + view.size - 1 - at) < _CENTRE + lag
    deep, sure = _flanks(level, first, load(response, first, LANES), top, limit)
    if _on_both_sides(sure & _within_reach(view)) and not is_near_an_end:
        return True
    # Between close peaks, only a shorter lag sees the valley.
    shorter = responses(level, first, lag // 2)
    _, valleys = _flanks(level, first, shorter, top, limit * view.scale.valley_power)
    flanks = (deep | valleys) & _within_reach(view)
    if is_near_an_end:
        flanks = _flanks_near_an_end(view, at, top, flanks)
    if not _on_both_sides(flanks):
        return False

    needed = min((CLEARANCE * top) ** 2, CLEARANCE_POWER * limit * level[np.uint64(at)])
    below, above = _clearance(level, at, -lag), _clearance(level, at, lag)
    clear = _BELOW * (below * abs(below) > needed) | ~_BELOW * (above * abs(above) > needed)
    return _on_both_sides(flanks & (sure | valleys | clear))


@inline
def _flanks(level: Level, first: int, r: Any, top: float, limit: float) -> tuple[int, int]:
    """The lanes in which the response is deep enough, and those in which it is significant too."""
    deep = r < -FLANK_DEPTH * top
    return deep, deep & (r * r > limit * (load(level, first, LANES) - r * (1 / 3)))


@inline
def _flanks_near_an_end(view: View, at: int, top: float, flanks: int) -> int:
    """The mirror makes a flank of any slope down to an end. One such counts, after a real fall."""
    level, lag, last = view.level, view.scale.lag, PAD + view.size - 1
    start, end = PAD - at + _CENTRE, last - at + _CENTRE  # as lanes
    if not flanks & _lanes(start + lag, end - lag):
        return 0
    low = level[np.uint64(at)] - FALL_TO_END * top
    start += lag if level[PAD] >= low else 0
    end -= lag if level[np.uint64(last)] >= low else 0
    return flanks & _lanes(start, end)


@inline
def _clearance(level: Level, at: int, step: int) -> float:
    """Height above the straight line that fits the samples 1, 2 and 3 steps away."""
    near, middle = level[np.uint64(at + step)], level[np.uint64(at + 2 * step)]
    far = level[np.uint64(at + 3 * step)]
    return level[np.uint64(at)] - (4.0 * near + middle - 2.0 * far) * (1 / 3)


@inline
def _within_reach(view: View) -> int:
    return (2 << _CENTRE + view.scale.reach) - (1 << _CENTRE - view.scale.reach)


@inline
def _on_both_sides(lanes: int) -> bool:
    return (lanes & _BELOW != 0) & (lanes & ~_BELOW != 0)


@inline
def _lanes(lowest: int, highest: int) -> int:
    """Bits for those of the lanes from `lowest` to `highest` that exist."""
    return ~(-1 << min(max(highest + 1, 0), LANES)) & -1 << min(max(lowest, 0), LANES)
