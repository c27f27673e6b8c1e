"""Which correlation and gain explain the quiet power of the bands.

A hypothesis is a candidate correlation, and a number of low bands that signal has spoilt even at
their quietest. Each has its best gain in closed form, and results are averages over all of them by
posterior probability, so their error includes the uncertainty about what is signal.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bands import BANDS_AS_ONE, Floats
from .correlation import WHITE, band_gains, correlations, gains_of
from .quiet import QuietPower

INDEPENDENT = 0.93  # what a window is worth, given its overlap with the next
MISFIT = 0.03  # no candidate fits a real band better than this, relative to the band
FAINT = 0.01  # or than this, relative to the widest filter's gain
LEAK = 0.6  # where more windows were loud, more signal is left in the quiet ones
COUNTS_PRIOR = 7.0  # prior density of the quantum as the gain, per unit of log gain elsewhere


class NoiseFit(NamedTuple):
    """The posterior. Each array has one value a candidate correlation."""

    probability: Floats
    log_gain: Floats  # of a very wide filter
    variance: Floats  # of log_gain
    counts_probability: float  # that the values are independent counts times the quantum
    ripple: Floats  # by band, not by candidate: the power that a ripple adds to the noise
    window: int  # channels of the bands' filters

    def gain(self, weights: Floats | None = None) -> tuple[float, float]:
        """Return the gain of a filter, or of a very wide one, and its relative standard error."""
        logs = self.log_gain if weights is None else self.log_gain + np.log(gains_of(weights))
        squares = self.variance + (logs - self.probability @ logs) ** 2
        # The mean of the gains, not of their logarithms: in doubt, too high does less harm.
        gain = float(self.probability @ np.exp(logs))
        if weights is not None and self.ripple.any():  # it makes false peaks just as noise does
            gain += float(self.ripple @ _share_by_band(weights, self.window))
        return gain, math.sqrt(self.probability @ squares)


def fit_bands(quiet: QuietPower, window: int, quantum: float | None) -> NoiseFit:
    ripple = _ripple_power(quiet)
    weight, log_gain, variance = _hypotheses(quiet, band_gains(window), ripple > 0)
    counts = 0.0
    if quantum and not ripple.any():
        tolerance = variance + MISFIT**2
        density = np.exp(-0.5 * (log_gain[WHITE] - math.log(quantum)) ** 2 / tolerance)
        counts = COUNTS_PRIOR * weight[WHITE] @ (density / np.sqrt(2 * np.pi * tolerance))
    probability = weight.sum(axis=1)
    total = weight.sum()
    mean = (weight * log_gain).sum(axis=1) / probability
    spread = (weight * (variance + (log_gain - mean[:, None]) ** 2)).sum(axis=1) / probability
    return NoiseFit(probability / total, mean, spread, counts / (counts + total), ripple, window)


def _ripple_power(quiet: QuietPower) -> Floats:
    """Return what each high band has beyond the low ones. Noise does not rise with frequency."""
    bands = len(quiet.power)
    low = np.median(quiet.power[: bands // 2 + 1])
    by_chance = 1.15 + 4 / np.sqrt(INDEPENDENT * np.maximum(quiet.windows, 0.5))
    is_ripple = (np.arange(bands) > bands // 2) & (quiet.power > low * by_chance)
    return np.where(is_ripple, quiet.power - low, 0.0)


def _share_by_band(weights: Floats, window: int) -> Floats:
    """Return the share of its white-noise variance that a filter takes from each band."""
    cycles = np.arange(2, (window + 1) // 2) / window  # a channel, as in `band_filters`
    waves = np.exp(2j * np.pi * np.outer(cycles, np.arange(len(weights))))
    return 2 / window * np.abs(waves @ weights) ** 2 / (weights @ weights)


def _hypotheses(
    quiet: QuietPower, expected: Floats, ripple: NDArray[np.bool_]
) -> tuple[Floats, Floats, Floats]:
    """Return the posterior weight, the log gain and its variance, by candidate and spoilt bands.

    `expected` is the power of each band under each candidate, at a gain of 1. The bands with
    `ripple` say next to nothing about the gain.
    """
    bands = len(quiet.power)
    used = np.arange(bands)[:, None] >= np.arange(bands * 2 // 3 + 1)  # by band and spoilt bands
    windows = INDEPENDENT * np.maximum(quiet.windows, 0.5)
    low = np.median(quiet.power[: bands // 2 + 1])
    extra_error = np.where(ripple, 1.0, LEAK * (quiet.share.max() - quiet.share))
    ratio = np.where(ripple, 1.0, quiet.power / low) / expected
    # Each band's power is gamma distributed, with this shape parameter.
    shape = 1 / (1 / windows + extra_error**2 + MISFIT**2 + np.minimum(FAINT / expected, 0.5) ** 2)
    log_ratio = np.log(ratio)
    total_shape = shape @ used
    log_gain = np.log((shape * ratio) @ used / total_shape)
    score = (shape * log_ratio + 0.5 * np.log(shape / (2 * np.pi))) @ used - total_shape * log_gain
    for band in range(used.shape[1] - 1):  # signal can only add to the bands that it spoils
        deficit = np.minimum(log_ratio[:, band, None] - log_gain[:, band + 1 :], 0)
        score[:, band + 1 :] -= 0.5 * shape[:, band, None] * deficit**2
    score -= _evidence_of_noise(quiet) @ ~used
    score = score / BANDS_AS_ONE - 0.5 * np.log(total_shape) + correlations().log_prior[:, None]
    weight = np.exp(score - score.max()) + 1e-300
    return weight, log_gain + math.log(low), min(BANDS_AS_ONE, bands) / (windows @ used)


def _evidence_of_noise(quiet: QuietPower) -> Floats:
    """Return the log odds that each band's quiet power is noise and not signal.

    Signal is seldom alike in many windows.
    The coefficients were chosen on simulated surveys and narrow scans.
    """
    return quiet.share**2 * np.log1p(quiet.windows) + 1.5 * np.log1p(quiet.places) - 3
