"""The energies of each member's peaks, exactly as `detect` gives them, for a fraction of the work.

Measuring costs more than finding. So a peak that can pair with nothing is not measured, and one
that several members find is measured again only where its neighbours could make a difference.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..driver import Workspace, on_axis
from ..measure.limits import Limits, limits_of, set_limits
from ..measure.rule import measure_within
from ..stretches import Stretch
from .picks import Picks

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_REMEMBERED = ("energy", "lowest_tried", "highest_tried", *Limits._fields[1:])
_MEMO = np.dtype([("stretch", np.int64), *((name, np.float64) for name in _REMEMBERED)])


class Targets(NamedTuple):
    """The reference of one spectrum, by rising energy."""

    energy: Floats
    weights: Floats
    tolerance: float


class Located(NamedTuple):
    energy: Floats  # one row a member: those of a spectrum's peaks that may pair, rising
    filled: Integers  # of each row
    memo: NDArray[Any]  # the last measurement at each channel
    stretches: Integers  # one value: how many were seen, which dates the memo
    waiting: Integers  # the places in a row whose limits are yet to be measured


def new_located(members: int, channels: int) -> Located:
    return Located(
        np.empty((members, channels)),
        np.zeros(members, np.int64),
        np.zeros(channels, _MEMO),
        np.zeros(1, np.int64),
        np.zeros(channels, np.int64),
    )


@helper
def locate(
    stretch: Stretch, picks: Picks, members: int, targets: Targets, work: Workspace, out: Located
) -> None:
    """Append the energies of one stretch's peaks to each member's row."""
    out.stretches[0] += 1
    now, axis = out.stretches[0], work.energy[stretch.start : stretch.start + stretch.size]
    for member in range(members):
        channels, widths, count = picks.channel[member], picks.width[member], picks.filled[member]
        energy, filled, waiting, target = out.energy[member], out.filled[member], 0, 0
        for peak in range(count):
            limits = limits_of(channels, widths, peak, count, stretch.size)
            memo = out.memo[np.uint64(channels[np.uint64(peak)])]
            if (memo.stretch == now) & _still_holds(memo, limits):
                energy[np.uint64(filled)] = memo.energy
                filled += 1
                continue
            target, may_pair = _next_target(targets, target, axis, limits)
            set_limits(work.measured.limits, waiting, limits)  # either way, which saves a branch
            out.waiting[np.uint64(waiting)] = filled
            waiting, filled = waiting + may_pair, filled + may_pair
        out.filled[member] = filled
        if waiting:
            _measure_waiting(stretch, waiting, work, out, energy)


@inline
def _next_target(targets: Targets, target: int, axis: Floats, limits: Limits) -> tuple[int, bool]:
    """The first target that is not too low for any energy in the limits, and if it is in reach."""
    low = axis[np.uint64(limits.lowest)]
    high = axis[np.uint64(min(int(limits.highest) + 2, len(axis) - 1))]  # a channel for rounding
    while target < len(targets.energy):
        if low - targets.energy[np.uint64(target)] <= targets.tolerance:
            return target, targets.energy[np.uint64(target)] - high <= targets.tolerance
        target += 1
    return target, False


@inline
def _still_holds(memo: Any, limits: Limits) -> bool:
    """A measurement takes the same course if each limit is unchanged, or never comes into play."""
    below = (limits.lowest == memo.lowest) | (max(limits.lowest, memo.lowest) < memo.lowest_tried)
    above = (limits.highest == memo.highest) | (
        min(limits.highest, memo.highest) > memo.highest_tried
    )
    first, widest = (
        limits.first_window == memo.first_window,
        limits.widest_window == memo.widest_window,
    )
    return below & above & first & widest


@inline
def _measure_waiting(
    stretch: Stretch, count: int, work: Workspace, out: Located, energy: Floats
) -> None:
    measured, limits = work.measured, work.measured.limits
    measure_within(stretch, count, work.gain, work.windows, measured)
    for i in range(count):
        memo = out.memo[np.uint64(limits.channel[i])]
        memo.stretch = out.stretches[0]
        memo.first_window, memo.widest_window = limits.first_window[i], limits.widest_window[i]
        memo.lowest, memo.highest = limits.lowest[i], limits.highest[i]
        memo.lowest_tried, memo.highest_tried = measured.lowest_tried[i], measured.highest_tried[i]
        memo.energy = on_axis(work.energy, stretch.start + measured.position[i])[0]
        energy[np.uint64(out.waiting[i])] = memo.energy
