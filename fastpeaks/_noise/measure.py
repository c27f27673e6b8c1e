"""From a sample of spectra to a fitted noise model, or to the reason why there is none."""

import math
from typing import NamedTuple

import numpy as np

from .bands import BandPowers, Floats, split_into_bands
from .fit import NoiseFit, fit_bands
from .quantum import find_quantum
from .quiet import QuietPower, quiet_power

# Relative errors of the gain.
GOOD_ENOUGH = 0.04
HOPELESS = 0.7

UNSHARED = 1.2  # noise that falls by more than this in every band was shared between spectra
NOISY_SHARE = 0.25  # of the windows; with fewer, what seems noise is the edge of a peak
SUBTRACTED = 6.0  # times the gain elsewhere, in the dimmest windows; counts stay far below it
NOISE_FREE_COUNTS = 1e6  # what the highest value of noise-free data is taken to be worth
COMPONENT_GROUP = 24  # spectra; few enough that no principal component of their noise stands out
STANDS_OUT = 9.0  # times the power of the median component


class NoiseMeasurement(NamedTuple):
    fit: NoiseFit
    quantum: float | None
    bright_over_dim: float  # ratio of the gains there; 1 unless it differs beyond chance

    @property
    def is_counts(self) -> bool:
        """Whether the quantum is the gain. Lowering a gain takes more evidence than raising it."""
        lowers = (self.quantum or 0.0) < self.fit.gain()[0]
        return self.fit.counts_probability > (0.8 if lowers else 0.2)


def measure(rows: Floats) -> NoiseMeasurement | None:
    """Fit the noise of these spectra. Return None if they show none."""
    if not rows.size:
        return None
    bands = split_into_bands(rows, np.maximum(rows, 0) if (rows < 0).any() else rows)
    if bands is None or bands.noisy.sum() <= NOISY_SHARE * (bands.noisy | bands.smooth).sum():
        return None
    quiet = quiet_power(bands)
    quantum = find_quantum(rows, float(quiet.power[len(quiet.power) // 2 :].min()))
    fit = fit_bands(quiet, bands.window, quantum)
    if fit.gain()[1] > GOOD_ENOUGH and len(rows) > 2:
        bands, fit = _refit_on_residuals(rows, quiet, fit, bands.window, quantum) or (bands, fit)
    gain, error = fit.gain()
    if error > HOPELESS and gain < noise_free_gain(rows):  # it was the edge of the signal
        return None
    return NoiseMeasurement(fit, quantum, _bright_over_dim(bands))


def noise_free_gain(rows: Floats) -> float:
    """Return a gain in proportion to the data, so that scaling them changes no peak."""
    return float(np.fmax.reduce(np.abs(rows), axis=None, initial=0.0)) / NOISE_FREE_COUNTS or 1.0


def _refit_on_residuals(
    rows: Floats, quiet: QuietPower, first: NoiseFit, window: int, quantum: float | None
) -> tuple[BandPowers, NoiseFit] | None:
    """Fit again without the signal that spectra share, which frees scans that are all peak.

    Return None if the first fit is to be kept.
    """
    groups = np.array_split(rows, math.ceil(len(rows) / COMPONENT_GROUP))
    residuals, means = zip(*map(_without_shared_signal, groups), strict=True)
    bands = split_into_bands(np.concatenate(residuals), np.concatenate(means))
    if bands is None or bands.window != window or not bands.noisy.any():
        return None
    quieter = quiet_power(bands)
    second = fit_bands(quieter, window, quantum)
    error = first.gain()[1]
    # A detector's fixed pattern makes false peaks too, so it must stay in the noise.
    has_pattern = (quiet.power / quieter.power).min() > UNSHARED and error < HOPELESS
    return (bands, second) if not has_pattern and second.gain()[1] < 1.5 * error else None


def _without_shared_signal(rows: Floats) -> tuple[Floats, Floats]:
    """Return the residuals, and the means to which their variance is proportional.

    Principal components take up changes of intensity, composition and position alike.
    """
    means = np.maximum(rows, 0)
    scaled = rows / np.sqrt(means.mean(axis=0))
    scaled = scaled[:, np.isfinite(scaled).all(axis=0)]
    scaled /= np.abs(scaled).max(initial=np.finfo(np.float64).tiny)
    power, components = np.linalg.eigh(scaled @ scaled.T)
    shared = max(1, int((power > STANDS_OUT * power[(len(rows) - 1) // 2]).sum()))
    rest = components[:, :-shared]
    projection = rest @ rest.T
    return projection @ rows, projection**2 @ means


def _bright_over_dim(bands: BandPowers) -> float:
    """Return the gain of bright windows over that of dim ones, which is 1 for counts."""
    level = bands.level[bands.noisy]
    least_signal = bands.power[len(bands.power) * 2 // 3 :]
    power = least_signal.mean(axis=0)[bands.noisy]
    power = power[np.argsort(level)]
    third = len(power) // 3
    eighth = len(power) // 8
    if eighth >= 3:  # a subtracted background leaves its noise where next to nothing is left
        ratio = float(np.median(power[eighth:]) / np.median(power[:eighth]))
        if ratio < 1 / SUBTRACTED:
            return ratio
    if third < 20:
        return 1.0
    # Lower quartiles, since the brightest windows hold the peaks.
    dim, bright = (np.sort(part)[third // 4] for part in (power[:third], power[-third:]))
    ratio = float(bright / dim)
    return ratio if abs(np.log(ratio)) > 6 / np.sqrt(third) else 1.0
