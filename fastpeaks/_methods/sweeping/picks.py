"""The peaks that each member of a family finds in one stretch."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import first_bits
from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..._simd.vectors import load, store
from ..base import Finder, Sweeper
from ..found import Found, new_found
from ..runs import ExactCurve
from ..stretches import Stretch

LANES = 8


class Picks(NamedTuple):
    """One row a member, by rising channel. The columns are those of `Found`."""

    channel: NDArray[np.int64]
    width: NDArray[np.float64]
    filled: NDArray[np.int64]  # of each row


def new_picks(members: int, channels: int) -> Picks:
    shape = members, channels
    return Picks(np.empty(shape, np.int64), np.empty(shape), np.zeros(members, np.int64))


@inline
def add_pick(picks: Picks, member: int, channel: int, width: float, is_peak: bool) -> None:
    """Append to a member's row if `is_peak`. It is written either way, which saves a branch."""
    row = np.uint64(member)
    column = np.uint64(picks.filled[row])
    picks.channel[row, column] = channel
    picks.width[row, column] = width
    picks.filled[row] += is_peak


@inline
def set_threshold(curve: ExactCurve, k: float, start: int, stop: int) -> bool:
    """Make the noise curve of one run k·σ, and tell whether the run rises above it."""
    above = 0
    for i in range(start, stop, LANES):
        threshold = k * load(curve.sigma, i, LANES)
        store(curve.threshold, i, threshold)
        above |= (load(curve.height, i, LANES) > threshold) & first_bits(min(stop - i, LANES))
    return above != 0


def general_sweeper(finder: Finder, channels: int) -> Sweeper:
    """Sweep a family of one member with the method's ordinary search."""
    return Sweeper(_pick_with(finder.find), (finder.settings, new_found(channels)))


@functools.cache
def _pick_with(find: Callable[..., int]) -> Callable[..., None]:
    @helper
    def pick(stretch: Stretch, own: tuple[Any, Found], thresholds: Floats, picks: Picks) -> None:
        settings, found = own
        for peak in range(find(stretch, settings, found)):
            add_pick(picks, 0, found.channel[peak], found.width[peak], True)

    return pick
