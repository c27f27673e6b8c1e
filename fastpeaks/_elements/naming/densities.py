"""The few probability laws that the score is made of."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def normal(deviation: ArrayLike, sigma: ArrayLike) -> Floats:
    """Return the normal density."""
    return np.exp(-0.5 * np.square(np.divide(deviation, sigma))) / np.multiply(sigma, 2.5066)


def tolerant(deviation: ArrayLike, sigma: ArrayLike) -> Floats:
    """Return Student's density with 5 degrees of freedom, whose tails forgive a poor table."""
    spread = 1 + np.square(np.divide(deviation, sigma)) / 5
    return 0.3796 / (spread * spread * spread * sigma)


def chance_below(deviation: ArrayLike, sigma: ArrayLike) -> Floats:
    """Return the logistic approximation to the normal distribution function."""
    return (1 + np.tanh(0.85 * np.divide(deviation, sigma))) / 2
