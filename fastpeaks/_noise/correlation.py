"""The ways in which an instrument or its software may have correlated neighbouring channels."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .bands import Floats, band_filters

LAGS = 24
WHITE = 0  # the index of independent channels
PRIOR_WHITE = 0.65
PRIOR_INTERPOLATED = 0.2  # the rest goes to longer smoothing
UNSMOOTHED = (0.0, 0.01, 0.03, 0.06, 0.1, 0.17, 0.25, 0.35, 0.5)  # share of the noise left white


class Correlations(NamedTuple):
    """Candidates, each scaled so that a very wide filter has a gain of 1."""

    autocovariance: Floats  # by candidate and lag
    log_prior: Floats


def gains_of(weights: Floats) -> Floats:
    """Return the exact gain of a filter under each candidate."""
    products = _lag_products(weights)
    return correlations().autocovariance @ np.append(1.0, 2 * products[1:] / products[0])


@cache
def band_gains(window: int) -> Floats:
    """Return the gain of each band's filters, by candidate and band."""
    return np.mean([[gains_of(w) for w in waves] for waves in band_filters(window)], axis=0).T


@cache
def correlations() -> Correlations:
    white = _lag_products(np.ones(1))
    # Resampling shares each count between two channels; at random, the first lag is 1/6.
    first_lags = np.array([0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.155, 1 / 6, 0.18, 0.2, 0.225])
    interpolated = white + np.outer(first_lags, np.roll(white, 1) - 2 * white)
    interpolated_prior = np.where(first_lags == 1 / 6, 6.0, 1.0)
    smoothed = []
    smoothed_prior = []
    for kernel, weight in _smoothing_kernels():
        products = _lag_products(kernel / kernel.sum())
        # More white noise than this would leave a bump in the low bands, just as weak peaks do.
        for share in (share for share in UNSMOOTHED if share <= 1.3 * products[0]):
            smoothed.append((1 - share) * products + share * white)
            smoothed_prior.append(weight * (1 if share else 4) * products[0] ** 2)
    prior = [
        [PRIOR_WHITE],
        PRIOR_INTERPOLATED * interpolated_prior / interpolated_prior.sum(),
        (1 - PRIOR_WHITE - PRIOR_INTERPOLATED) * np.array(smoothed_prior) / sum(smoothed_prior),
    ]
    return Correlations(np.vstack([white, interpolated, smoothed]), np.log(np.hstack(prior)))


def _smoothing_kernels() -> Iterator[tuple[Floats, float]]:
    """Yield Gaussian, box, binomial, Savitzky-Golay and exponential kernels, each with a prior."""
    x = np.arange(-10, 11)
    for sigma in np.geomspace(0.52, 2.5, 18):
        yield np.exp(-0.5 * (x / sigma) ** 2), 1.0
    for points in (2, 3, 4, 5, 7):
        yield np.ones(points), 2.0
    yield np.array([1.0, 2.0, 1.0]), 2.0
    for n in (2, 3, 4, 5):
        yield 3 * (3 * n * n + 3 * n - 1) - 15 * np.arange(-n, n + 1, dtype=np.float64) ** 2, 0.5
    for ratio in np.linspace(0.3, 0.75, 10):
        yield ratio ** np.arange(LAGS), 2.0


def _lag_products(weights: Floats) -> Floats:
    """Return Σ w[i] w[i + lag] for each lag."""
    return np.correlate(np.concatenate([weights, np.zeros(LAGS - 1)]), weights)
