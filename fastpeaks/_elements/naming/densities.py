"""The few probability laws that the score is made of."""

import math

import numpy as np

from ..._simd.scratch import Floats


def normal(deviation: float | Floats, sigma: float | Floats) -> Floats:
    """Return the normal density."""
    return np.exp(-0.5 * np.square(np.divide(deviation, sigma))) / (math.sqrt(2 * math.pi) * sigma)


def tolerant(deviation: float | Floats, sigma: float | Floats) -> Floats:
    """Return Student's density with 5 degrees of freedom, whose tails forgive a poor table."""
    spread = 1 + np.square(np.divide(deviation, sigma)) / 5
    return 0.3796 / (spread * spread * spread * sigma)


def chance_below(deviation: float | Floats, sigma: float | Floats) -> Floats:
    """Return the logistic approximation to the normal distribution function."""
    return (1 + np.tanh(0.85 * np.divide(deviation, sigma))) / 2
