"""What makes a channel bad, in the order of docs/bad-channels.md.

y holds spectra in counts, which are values over the gain, so the variance of y is |y|. Each has
MARGIN values of NaN beyond both ends, with which every comparison fails.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import inline, kernel
from ..._simd.scratch import Floats
from .census import DEAD, NOT_FINITE, SPIKE

ABSURD_COUNTS = 1e15  # no detector has counted so many; fill values are larger

DEAD_RATIO = 20.0  # of the channels beside a dead run to those in it
LIVE_COUNTS = 32.0  # where so many are expected, chance gives 0 or 1 once in 10¹² channels
LEVEL_CHANNELS = 4

NARROWEST_LINE_EV = 0.45  # FWHM
WIDEST_SPIKE = math.sqrt(2)  # FWHM in channels
LEAST_SHARE = 0.001  # however narrow a line, its tails give the next channels this much
SPIKE_SIGMAS = 8.0
SHARE_SIGMAS = 2.0  # what the neighbours of the narrowest line must hold, to tell it from a spike

LEAST_JUMP_SIGMAS = 7.0  # both kinds of run start with a larger jump

SCATTER_CHANNELS = 8  # on each side
OVER_SCATTER = 5.0  # about SPIKE_SIGMAS, if the noise is that of counts

MARGIN = SCATTER_CHANNELS + 3


def neighbour_share(step: float) -> float:
    """Return the height one channel from the top of the narrowest real line, over the top's."""
    steps_per_width = min(max(step / NARROWEST_LINE_EV, 1 / WIDEST_SPIKE), 2.0)
    return max(2 ** (-4 * steps_per_width**2), LEAST_SHARE)


def mark_spectra(spectra: NDArray[Any], gain: float, share: float) -> NDArray[np.uint8]:
    """Return the kind of each channel: NOT_FINITE, DEAD, SPIKE, or 0 if it is good."""
    padded = np.full((len(spectra), spectra.shape[1] + 2 * MARGIN), np.nan)
    counts = padded[:, MARGIN:-MARGIN]
    with np.errstate(over="ignore"):
        np.multiply(spectra, 1 / gain, out=counts, dtype=np.float64)
    is_missing = ~(np.abs(counts) < ABSURD_COUNTS)
    counts[is_missing] = np.nan
    marks = np.zeros(padded.shape, np.uint8)
    _mark_runs(padded.ravel(), padded.flatten(), share, marks.ravel())
    kinds = marks[:, MARGIN:-MARGIN]
    kinds[is_missing] = np.where(np.isfinite(spectra[is_missing]), SPIKE, NOT_FINITE)
    return kinds


@kernel
def _mark_runs(y: Floats, filled: Floats, share: float, kinds: NDArray[np.uint8]) -> None:
    """Dead runs are hidden in `filled`, a copy of y, or their neighbours would look like spikes."""
    for first in range(MARGIN, len(y) - MARGIN):
        if _jumps(y, first):
            stop = _dead_until(y, first)
            for i in range(first, stop):
                kinds[i] = DEAD
                filled[i] = min(y[first - 1], y[stop])
    for first in range(MARGIN, len(y) - MARGIN):
        if not _jumps(filled, first):
            continue
        for last in range(first, first + 2):
            if _is_spike(filled, first, last, share):
                kinds[first] = kinds[first] or SPIKE
                kinds[last] = kinds[last] or SPIKE


@inline
def _jumps(y: Floats, first: int) -> bool:
    jump = y[first] - y[first - 1]
    return jump * jump > LEAST_JUMP_SIGMAS**2.0 * abs(y[first] + y[first - 1]) / 2


@inline
def _dead_until(y: Floats, first: int) -> int:
    """Return the end of the dead run that starts here, or `first` if there is none.

    A dead run reads next to nothing, between two channels at which that is impossible.
    """
    stop = first
    highest = 0.0
    while y[first - 1] > LIVE_COUNTS and y[first - 1] > DEAD_RATIO * y[stop]:
        highest = max(highest, y[stop])
        stop += 1
    if stop == first or not y[stop] > max(LIVE_COUNTS, DEAD_RATIO * highest):
        return first
    drop = min(y[first - 1] - y[first], y[stop] - y[stop - 1])
    is_level = _is_level(y, first - 1, -1) or _is_level(y, stop, 1)
    return stop if is_level and _stands_out(y, first, stop - 1, drop) else first


@inline
def _is_level(y: Floats, edge: int, outward: int) -> bool:
    """Tell whether the counts go on from an edge, unlike those of a narrow line or its foot."""
    is_level = True
    for distance in range(1, LEVEL_CHANNELS):
        is_level &= LIVE_COUNTS < y[edge + outward * distance] < LEVEL_CHANNELS * y[edge]
    return is_level


@inline
def _is_spike(y: Floats, first: int, last: int, share: float) -> bool:
    """Tell whether one or two channels jump up or down, too far and too alone for a real line."""
    jump = min(abs(y[first] - y[first - 1]), abs(y[last] - y[last + 1]))
    counts = max(abs(y[first]) + abs(y[first - 1]), abs(y[last]) + abs(y[last + 1])) / 2
    if last > first:
        share = pair_share(share)
    sigmas = max(SPIKE_SIGMAS, SHARE_SIGMAS / share)
    if not jump * jump > sigmas * sigmas * max(counts, 1.0):
        return False
    return is_narrow(y, first, last, share) and _stands_out(y, first, last, jump)


@inline
def pair_share(share: float) -> float:
    """Return the neighbours' share of the same line, if it is centred between two channels."""
    return max(share * share, LEAST_SHARE)


@inline
def is_narrow(y: NDArray[Any], first: int, last: int, share: float) -> bool:
    """Tell whether a run is a top or a dip, of whose height its neighbours have under `share`."""
    rise = np.float64(y[first]) - y[first - 1]
    fall = np.float64(y[last]) - y[last + 1]
    neighbours = np.float64(y[first - 1]) - y[first - 2] + y[last + 1] - y[last + 2]
    shortfall = share * (rise + fall + neighbours) - neighbours
    return (rise * fall > 0) & (rise * shortfall > 0)


@inline
def _stands_out(y: Floats, first: int, last: int, jump: float) -> bool:
    """Tell whether a jump is far beyond at least half of the second differences around a run.

    That guards against noise which the gain understates, as after a background is subtracted.
    """
    votes = 0
    for distance in range(2, 2 + SCATTER_CHANNELS):
        for i in (first - distance, last + distance):
            limit = OVER_SCATTER * abs(y[i - 1] - 2 * y[i] + y[i + 1])
            votes += int(jump > limit) - int(jump <= limit)  # NaN has no vote
    return votes >= 0
