"""The Gaussian windows and their derivatives, through which peaks are measured.

There is one for each rung of a ladder of widths s.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from numpy.typing import NDArray

from ..._simd.scratch import scratch
from . import END_CLEARANCE, WIDEST

LANES = 16  # most windows then fit one vector, which makes their loop predictable
FILTERS = 5  # the window, its second, third and fourth derivative, and the third squared
REACH = 4  # of a window, in units of its width s
RUNGS_AN_OCTAVE = 3
RUNG_RATIO = 2 ** (1 / RUNGS_AN_OCTAVE)
TABLE_STEPS = 8  # a channel


class WindowTable(NamedTuple):
    """Each rung keeps the right half of its filters, as LANES weights of each filter in turn."""

    width: NDArray[np.float32]  # s
    length: NDArray[np.int64]  # of the half, a multiple of LANES
    first: NDArray[np.int64]  # in `weights`
    curvature_power: NDArray[np.float32]  # sum of the squared weights of the second derivative
    weights: NDArray[np.float32]
    rung: NDArray[np.uint8]  # nearest to s, at index s * TABLE_STEPS


@functools.lru_cache(maxsize=8)
def windows_for(channels: int) -> WindowTable:
    widest = min(max(1.0, channels / (2 * END_CLEARANCE)), WIDEST)
    widths = 2 ** (np.arange(round(RUNGS_AN_OCTAVE * math.log2(widest)) + 1) / RUNGS_AN_OCTAVE)
    halves = [_half_window(width) for width in widths]
    lengths = np.array([half.shape[1] for half in halves], np.int64)
    weights = scratch(FILTERS * lengths.sum(), np.float32)
    parts = [half.reshape(FILTERS, -1, LANES).swapaxes(0, 1).ravel() for half in halves]
    weights[: FILTERS * lengths.sum()] = np.concatenate(parts)
    powers = [2 * (half[1] ** 2).sum() + 2 * half[1, 0] ** 2 for half in halves]
    table = (np.arange(int(widest * TABLE_STEPS) + 2) + 0.5) / TABLE_STEPS
    rungs = np.rint(RUNGS_AN_OCTAVE * np.log2(table)).clip(0, len(widths) - 1)
    return WindowTable(
        widths.astype(np.float32),
        lengths,
        FILTERS * (np.cumsum(lengths) - lengths),
        np.array(powers, np.float32),
        weights,
        rungs.astype(np.uint8),
    )


def _half_window(width: float) -> NDArray[np.float64]:
    """Return the weights from the centre on, with one row for each of the FILTERS."""
    last = math.ceil(REACH * width)
    x = np.arange(LANES * math.ceil(last / LANES))
    last = min(last, len(x) - 1)
    window = np.exp(-0.5 * (x / width) ** 2) * (x <= 2 * last)  # with no denormal weights
    window[0] /= 2  # both halves hold the centre
    window /= 2 * window.sum()
    second, third, fourth = (window * hermeval(x / width, np.eye(5)[n]) for n in (2, 3, 4))
    # Cut off, the derivatives would respond to a straight line. Correct that in the last channel,
    # where the peak has died away.
    second[last] -= second.sum()
    fourth[last] -= fourth.sum()
    third[last] -= third @ x / last
    return np.array([window, -second, third, fourth, third**2])
