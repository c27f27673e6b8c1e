"""The energies of each member's peaks, exactly as `detect` gives them, for a fraction of the work.

Measuring costs more than finding. So a peak that can pair with nothing is not measured, and one
that several members find is measured again only where its neighbours could make a difference.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats, Integers
from ..driver import Workspace, on_axis
from ..measure.queue import GROUP, Limits, enqueue, limits_of, position_in_spectrum
from ..measure.rule import measure
from ..stretches import Stretch
from .picks import Picks

_REMEMBERED_LIMITS = (*Limits._fields[1:], "lowest_tried", "highest_tried")
_MEMO = np.dtype(
    [("stretch", np.int64), ("energy", np.float64)]
    + [(name, np.float32) for name in _REMEMBERED_LIMITS]
)


class Targets(NamedTuple):
    """The reference peaks of one spectrum, by rising energy."""

    energy: Floats
    weights: Floats
    tolerance: float


class Located(NamedTuple):
    """The energies of those peaks of one spectrum that may pair with a target."""

    energy: Floats  # one row a member, rising
    filled: Integers  # of each row
    memo: NDArray[Any]  # the last measurement at each channel
    stretches: Integers  # one value: how many were seen, which dates the memo
    columns: Integers  # in `energy`, of the peaks in the queue


def new_located(members: int, channels: int) -> Located:
    return Located(
        energy=np.empty((members, channels)),
        filled=np.zeros(members, np.int64),
        memo=np.zeros(channels, _MEMO),
        stretches=np.zeros(1, np.int64),
        columns=np.zeros(channels, np.int64),
    )


@helper
def locate(
    stretch: Stretch, picks: Picks, members: int, targets: Targets, work: Workspace, out: Located
) -> None:
    """Append the energies of one stretch's peaks to each member's row."""
    out.stretches[0] += 1
    axis = work.energy[stretch.start : stretch.start + stretch.size]
    for member in range(members):
        channels = picks.channel[member]
        count = picks.filled[member]
        energy = out.energy[member]
        filled = out.filled[member]
        waiting = target = 0
        for peak in range(count):
            limits = limits_of(channels, picks.width[member], peak, count, stretch.size)
            memo = out.memo[np.uint64(limits.channel)]
            if (memo.stretch == out.stretches[0]) & _still_holds(memo, limits):
                energy[np.uint64(filled)] = memo.energy
                filled += 1
                continue
            target, may_pair = _next_target(targets, target, axis, limits)
            if may_pair:
                enqueue(work.queue, waiting, stretch, 0, limits)
                out.columns[np.uint64(waiting)] = filled
                waiting += 1
                filled += 1
        out.filled[member] = filled
        if waiting:
            _measure_waiting(waiting, work, out, energy)


@inline
def _next_target(targets: Targets, target: int, axis: Floats, limits: Limits) -> tuple[int, bool]:
    """Return the first target that is not too low for the peak, and whether it is in reach."""
    low = axis[np.uint64(limits.channel + limits.lowest)]
    highest = int(limits.channel + limits.highest) + 2  # with a channel for rounding
    high = axis[np.uint64(min(highest, len(axis) - 1))]
    while target < len(targets.energy):
        if low - targets.energy[np.uint64(target)] <= targets.tolerance:
            return target, targets.energy[np.uint64(target)] - high <= targets.tolerance
        target += 1
    return target, False


@inline
def _still_holds(memo: Any, limits: Limits) -> bool:
    """Whether a measurement would take the same course: each limit is the same, or never acts."""
    lowest_is_idle = (limits.lowest < memo.lowest_tried) & (memo.lowest < memo.lowest_tried)
    highest_is_idle = (limits.highest > memo.highest_tried) & (memo.highest > memo.highest_tried)
    return (
        ((limits.lowest == memo.lowest) | lowest_is_idle)
        & ((limits.highest == memo.highest) | highest_is_idle)
        & (limits.first_window == memo.first_window)
        & (limits.widest_window == memo.widest_window)
    )


@inline
def _measure_waiting(count: int, work: Workspace, out: Located, energy: Floats) -> None:
    """Measure the peaks in the queue, put their energies into a member's row, and remember them."""
    measure(work.queue, count, work.gain, work.filtering)
    for index in range(count):
        group = work.queue[np.uint64(index // GROUP)]
        lane = np.uint64(index % GROUP)
        memo = out.memo[np.uint64(group.channel[lane])]
        memo.stretch = out.stretches[0]
        memo.energy, _ = on_axis(work.energy, position_in_spectrum(group, lane))
        memo.lowest = group.lowest[lane]
        memo.highest = group.highest[lane]
        memo.first_window = group.first_window[lane]
        memo.widest_window = group.widest_window[lane]
        memo.lowest_tried = group.lowest_tried[lane]
        memo.highest_tried = group.highest_tried[lane]
        energy[np.uint64(out.columns[index])] = memo.energy
