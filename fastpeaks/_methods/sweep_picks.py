"""The peaks that each member of a family finds in one stretch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import inline
from .._simd.vectors import load, store
from .runs import Curve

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
    """Written either way, since noise would make a branch hard to predict."""
    row = np.uint64(member)
    column = np.uint64(picks.filled[row])
    picks.channel[row, column], picks.width[row, column] = channel, width
    picks.filled[row] += is_peak


@inline
def set_threshold(curve: Curve, k: float, start: int, stop: int) -> bool:
    """Make the noise curve of one run k sigma, and tell whether the run rises above it."""
    above = 0
    for i in range(start, stop, LANES):
        threshold = k * load(curve.sigma, i, LANES)
        store(curve.threshold, i, threshold)
        above |= (load(curve.height, i, LANES) > threshold) & ~(-1 << min(stop - i, LANES))
    return above != 0
