"""Spectra of noise alone, on which a sweep counts the false peaks to expect."""

import math
from typing import NamedTuple

import numpy as np

from .._analysis import Prepared
from .._noise.correlation import LAGS
from .._simd.scratch import Floats
from .._stack.sampling import golden_fractions

BLANK_CHANNELS = 500_000  # in all, so a rate of one in 2,400 channels is known to 7%
SAMPLED_SPECTRA = 32
LEVEL_CHANNELS = 32  # are averaged for one level
MOST_COUNTS = 1e12  # rates have long stopped changing with the level
FEW_COUNTS = 100
SEED = 0

# Differences of two channels, whose gains fall short of the last one's by the covariance at their
# lag. It matters: `pb` and `bgd` see noise through more than the filter that sets their gain.
LAG_FILTERS = [np.concatenate([[1.0], np.zeros(lag), [-1.0]]) for lag in range(LAGS)]


class Blanks(NamedTuple):
    counts: Floats  # one row a spectrum
    unit: float  # what one count is worth in the stack's values


def blanks_like(prepared: Prepared, lag_gains: Floats) -> Blanks:
    """Return flat spectra with the stack's spread of levels, and these gains for LAG_FILTERS."""
    covariance = 1 - np.append(0, lag_gains[:-1]) / lag_gains[-1]
    smoothing = _smoothing_with(covariance)
    unit = float(lag_gains[-1] * smoothing.sum() ** 2)
    reach = len(smoothing) - 1
    channels = len(prepared.stack.energy)
    spectra = math.ceil(BLANK_CHANNELS / max(channels, LEVEL_CHANNELS))
    with np.errstate(over="ignore"):
        levels = np.clip(_levels(prepared) / unit, 0, MOST_COUNTS)
    means = np.quantile(levels, (np.arange(spectra) + 0.5) / spectra)
    counts = _poisson(means, channels + reach)
    if not reach:
        return Blanks(counts, unit)
    smoothed = np.convolve(np.append(counts, 0), smoothing / smoothing.sum())[: counts.size]
    return Blanks(smoothed.reshape(counts.shape)[:, reach:], unit)


def _poisson(means: Floats, channels: int) -> Floats:
    """Draw a row for each of the rising means. Skewed normal draws give high counts faster."""
    random = np.random.default_rng(SEED)
    low = int(np.searchsorted(means, FEW_COUNTS))
    counts = np.empty((len(means), channels))
    counts[:low] = random.poisson(means[:low, None], (low, channels))
    mean = means[low:, None]
    z = random.standard_normal(out=counts[low:])
    # Cornish and Fisher's mean + z sqrt(mean) + (z² - 1) / 6, as a square, and so in place.
    z += 3 * np.sqrt(mean)
    z *= z
    z -= 3 * mean + 1
    z /= 6
    np.rint(z, out=z)
    return counts


def _smoothing_with(covariance: Floats) -> Floats:
    """Return symmetric weights that give white noise this covariance by lag."""
    if not covariance[1:].any():
        return np.ones(1)
    power = np.fft.hfft(covariance, 8 * LAGS)
    half = np.fft.ifft(np.sqrt(np.maximum(power, 0))).real[:LAGS]
    return np.concatenate([half[:0:-1], half])


def _levels(prepared: Prepared) -> Floats:
    fractions = golden_fractions(SAMPLED_SPECTRA)
    rows = prepared.take(np.unique((fractions * prepared.stack.n_spectra).astype(np.int64)))
    parts = np.array_split(rows, max(1, rows.shape[1] // LEVEL_CHANNELS), axis=1)
    with np.errstate(all="ignore"):
        levels = np.ravel([part.sum(axis=1, dtype=float) / part.shape[1] for part in parts])
    return levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
