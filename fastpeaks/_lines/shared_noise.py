"""Noise that neighbouring spectra share, which summing does not average away.

The rows of a camera see the same flashes, and a detector's fixed pattern is in every spectrum.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .._noise.measure import measure

Floats = NDArray[np.float64]

SAMPLE_VALUES = 8_000  # of each size of sum; enough for a standard error of about 3%
FEWEST, MOST = 4, 64  # sums
SURE, NEGLIGIBLE = 3.0, 0.05  # an excess counts beyond so many standard errors, and this share


def sample_strides(trials: Mapping[int, int], channels: int) -> dict[int, int]:
    """For single spectra, the largest sums and a few sides between: every how many to keep."""
    wanted = min(max(SAMPLE_VALUES // channels, FEWEST), MOST)
    sides = [side for side in trials if math.log(side, 4).is_integer() or side == max(trials)]
    return {side: trials[side] // wanted | 1 for side in sides} if len(sides) > 1 else {}


def excess_gains(
    samples: Mapping[int, Floats], sides: list[int], weights: Floats
) -> dict[int, float]:
    """For each side, the gain of its sums over that of single spectra. Empty if none is higher."""
    gains = {side: _gain(rows, weights) for side, rows in sorted(samples.items())}
    single, single_error = gains.get(1, (math.nan, math.nan))
    logs = []
    for gain, error in gains.values():
        excess, error = math.log(gain / single), math.hypot(error, single_error)
        logs.append(excess + error if excess > SURE * error + NEGLIGIBLE else 0.0)
    if not any(logs):
        return {}
    rising = np.maximum.accumulate(logs)
    # Shared noise sets in at once and then levels off, so a side takes the next one's excess.
    excesses = np.exp(rising[np.searchsorted(list(gains), sides).clip(max=len(logs) - 1)])
    return dict(zip(sides, excesses.tolist(), strict=True))


def _gain(rows: Floats, weights: Floats) -> tuple[float, float]:
    """And its relative error; NaN if there is no noise to measure."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    with np.errstate(all="ignore"):
        measured = measure(rows[np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)])
    return measured.fit.gain(weights) if measured else (math.nan, math.nan)
