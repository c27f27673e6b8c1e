"""From a sample of spectra to a fitted noise model, or to the reason why there is none."""

from typing import NamedTuple

import numpy as np

from .bands import Bands, Floats, split_into_bands
from .fit import Fit, fit_bands
from .quantum import find_quantum
from .quiet import quiet_power
from .shared import without_shared_signal

GOOD_ENOUGH, HOPELESS = 0.04, 0.7  # relative errors
UNSHARED = 1.2  # noise that falls by more than this in every band was shared between spectra
NOISY_SHARE = 0.25  # of the windows; with fewer, what seems noise is the edge of a peak
SUBTRACTED = 6.0  # times the gain elsewhere, in the dimmest windows; counts stay far below it
NOISE_FREE_COUNTS = 1e6  # what the highest value of noise-free data is taken to be worth


class Measurement(NamedTuple):
    fit: Fit
    quantum: float | None
    bright_over_dim: float  # ratio of the gains there; 1 unless it differs beyond chance

    @property
    def is_counts(self) -> bool:
        """Whether the quantum is the gain. Lowering a gain takes more evidence than raising it."""
        lowers = (self.quantum or 0.0) < self.fit.gain()[0]
        return self.fit.counts_probability > (0.8 if lowers else 0.2)


def measure(rows: Floats) -> Measurement | None:
    """None if the rows show no noise."""
    if not rows.size:
        return None
    bands = split_into_bands(rows, np.maximum(rows, 0) if (rows < 0).any() else rows)
    if bands is None or bands.noisy.sum() <= NOISY_SHARE * (bands.noisy | bands.smooth).sum():
        return None
    quiet = quiet_power(bands)
    quantum = find_quantum(rows, float(quiet.power[len(quiet.power) // 2 :].min()))
    fit = fit_bands(quiet, bands.window, quantum)
    error = fit.gain()[1]
    if error > GOOD_ENOUGH and len(rows) > 2:
        residual = split_into_bands(*without_shared_signal(rows))
        if residual and residual.window == bands.window and residual.noisy.any():
            quieter = quiet_power(residual)
            second = fit_bands(quieter, bands.window, quantum)
            # A detector's fixed pattern makes false peaks too, so it must stay in the noise.
            pattern = (quiet.power / quieter.power).min() > UNSHARED and error < HOPELESS
            if not pattern and second.gain()[1] < 1.5 * error:
                bands, fit = residual, second
    gain, error = fit.gain()
    if error > HOPELESS and gain < noise_free_gain(rows):  # it was the edge of the signal
        return None
    return Measurement(fit, quantum, _bright_over_dim(bands))


def noise_free_gain(rows: Floats) -> float:
    """In proportion to the data, so that scaling them still changes no peak."""
    return float(np.fmax.reduce(np.abs(rows), axis=None, initial=0.0)) / NOISE_FREE_COUNTS or 1.0


def _bright_over_dim(bands: Bands) -> float:
    """Checks that variance is proportional to the mean, in the bands that signal reaches least."""
    level = bands.level[bands.noisy]
    power = bands.power[len(bands.power) * 2 // 3 :].mean(axis=0)[bands.noisy]
    power = power[np.argsort(level)]
    third, eighth = len(power) // 3, len(power) // 8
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
