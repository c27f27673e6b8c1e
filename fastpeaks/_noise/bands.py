"""Variance over mean in each frequency band of each short window of the spectra."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WINDOWS = (32, 16, 8, 5)  # channels; the shorter ones are for short or NaN-ridden spectra
MOST_WINDOWS = 3000
OVERLAP = 2.9  # windows over each channel; with this taper they are still nearly independent
BANDS_AS_ONE = 2.6  # the taper blurs this many neighbouring bands into one measurement
SMOOTH = 1e-12  # variance over squared mean below which there is only rounding


class BandPowers(NamedTuple):
    """The power in each band of each window. A window is indexed by spectrum and place."""

    window: int
    power: Floats  # by band, then window; noise alone gives the gain of the band's filters
    level: Floats  # the mean counts of each window
    noisy: NDArray[np.bool_]  # the windows that can be used; the power of the others is 0
    smooth: NDArray[np.bool_]  # the windows that have counts but no noise


@cache
def band_filters(window: int) -> Floats:
    """Return a tapered cosine and sine for each band, by rising frequency, blind to a parabola.

    The shape is (2, band, channel), and the squares of each pair sum to 1.
    """
    taper = _taper(window)
    x = np.arange(window) - (window - 1) / 2
    phase = np.outer(2 * np.pi * np.arange(2, (window + 1) // 2) / window, x)
    waves = np.stack([np.cos(phase), np.sin(phase)])
    parabolas = np.linalg.qr(taper[:, None] * np.vander(x, 3))[0]
    filters = (waves - waves @ parabolas @ parabolas.T) * taper
    return filters / np.sqrt(2 * (filters**2).sum(axis=2, keepdims=True))


def split_into_bands(values: Floats, means: Floats) -> BandPowers | None:
    """Compute power = (cosine·values)² + (sine·values)², over Σ (cosine² + sine²)·means.

    If the variance of `values` is a gain times `means`, that gain is the expected power.
    Return None if no window fits between the gaps in the values.
    """
    layout = _layout(np.isfinite(values))
    if layout is None:
        return None
    window, starts = layout
    filters = band_filters(window)
    channels = starts[:, None] + np.arange(window)
    pieces = values.take(channels, axis=1).mT
    counts = pieces if means is values else means.take(channels, axis=1).mT
    # One small product a spectrum, which BLAS does not hand to its threads.
    cosine = filters[0] @ pieces
    sine = filters[1] @ pieces
    variance = (filters**2).sum(axis=0) @ counts
    cosine *= cosine
    cosine += np.square(sine, out=sine)
    power = np.divide(cosine.swapaxes(0, 1), variance.swapaxes(0, 1), order="C")
    level = variance[:, len(power) // 2]
    # Counts under the very edge of the taper are a step or a tail, not noise.
    has_counts = level > np.full(window, 0.02 / window) @ counts
    upper = power[len(power) // 3 :].mean(axis=0)
    smooth = has_counts & (upper <= SMOOTH * level)
    noisy = has_counts & np.isfinite(power.sum(axis=0)) & ~smooth
    if not noisy.all():
        power[:, ~noisy] = 0.0
    return BandPowers(window, power, level, noisy, smooth)


def _taper(window: int) -> Floats:
    # A fourth power, so that a peak a thousand times the noise stays in the low bands.
    return np.sin(np.pi * (np.arange(window) + 0.5) / window) ** 4


def _layout(finite: NDArray[np.bool_]) -> tuple[int, NDArray[np.int64]] | None:
    """Return the longest window that mostly fits between the gaps, and where each one starts."""
    spectra, channels = finite.shape
    for window in (window for window in WINDOWS if window <= channels):
        last = channels - window
        # Pairs of places that mirror each other, so that the axis may run either way.
        pairs = min(int(last * OVERLAP / window / 2 + 1.25), max(1, MOST_WINDOWS // spectra // 2))
        half = np.rint(np.linspace(0, last, 2 * pairs)[:pairs]).astype(np.int64)
        starts = np.unique(np.concatenate([half, last - half]))
        if finite.all():
            return window, starts
        share = finite[:, starts[:, None] + np.arange(window)].all(axis=2).mean()
        if share > (0.25 * finite.mean() if window > WINDOWS[-1] else 0):
            return window, starts
    return None
