"""The filters of `multiscale` as weights on the channels, and the threshold that they share.

The kernels apply the filters step by step (pyramid.py). The weights are for the noise model.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._simd.scratch import Floats

FWHM_PER_LAG = 0.58  # of the Gaussian peak that a filter suits best
_BINOMIAL = np.array([0.25, 0.5, 0.25])
_SECOND_DIFFERENCE = np.array([-1.0, 2.0, -1.0])
_MIDPOINTS = (np.arange(32) + 0.5) / 32  # of an integral's parts, as shares of its range


class Filter(NamedTuple):
    """A smoothing s, followed by the response r[i] = 2·s[i] − s[i − lag] − s[i + lag]."""

    stride: int  # channels a sample
    lag: int  # samples
    smoothing: Floats  # from channels to s; sums to 1
    weights: Floats  # from channels to r

    @property
    def width(self) -> float:
        """The FWHM in channels of the peak that it suits best."""
        return FWHM_PER_LAG * self.lag * self.stride

    @property
    def half_lag_weights(self) -> Floats:
        """The weights of the response at half the lag, which fits between two close peaks."""
        return _convolve(self.smoothing, _SECOND_DIFFERENCE, self.lag * self.stride // 2)

    @property
    def correlation(self) -> float:
        """The correlation of its responses to white noise at neighbouring samples."""
        weights = self.weights
        return float(weights[self.stride :] @ weights[: -self.stride] / (weights @ weights))

    def fits(self, channels: int) -> bool:
        """Tell whether so many channels hold its centre and both side lobes."""
        return channels > 2 * self.lag * self.stride


@functools.cache
def filter_at(octave: int) -> Filter:
    """Return a filter. That of octave 0 suits one channel, and each next one twice the width."""
    stride = 2 ** max(octave - 1, 0)
    lag = 4 if octave else 2
    smoothing = filter_at(octave - 1).smoothing if octave else np.ones(1)
    for _ in range(2 if stride > 1 else 1):  # 1-2-1 twice is 1-4-6-4-1
        smoothing = _convolve(smoothing, _BINOMIAL, stride)
    weights = _convolve(smoothing, _SECOND_DIFFERENCE, lag * stride)
    smoothing.flags.writeable = weights.flags.writeable = False
    return Filter(stride, lag, smoothing, weights)


def octave_for(width: float) -> int:
    """Return the octave of the filter that is nearest to this FWHM in channels."""
    ratio = width / filter_at(0).width
    return round(math.log2(min(max(ratio, 1), 2**63)))


def threshold_for(false_alarms: float, filters: Sequence[Filter]) -> float:
    """Return the z that noise rises through `false_alarms` times in 1,000 channels, in all filters.

    From one sample to the next, a normal sequence of correlation c rises through u with the
    probability 1/π ∫ exp(−u² / (2 cos² a)) da, for a from 0 to arccos(c) / 2. That is Rice's rate
    in discrete form.
    """
    ranges = np.arccos([f.correlation for f in filters]) / 2
    shares = ranges / (math.pi * np.array([f.stride for f in filters]))
    squared_tangents = np.tan(np.outer(ranges, _MIDPOINTS)) ** 2
    log_rate = math.log(false_alarms) - math.log(1000)
    half_square = 0.0  # u² / 2
    for _ in range(12):  # exp(−u²/2) holds nearly all the dependence on u, so this converges fast
        rest = shares @ np.exp(-half_square * squared_tangents).mean(axis=1)
        half_square = math.log(rest) - log_rate
    return math.sqrt(2 * half_square)


def _convolve(weights: Floats, three_taps: Floats, spacing: int) -> Floats:
    """Convolve with three taps that lie `spacing` channels apart."""
    convolved = np.zeros(len(weights) + 2 * spacing)
    for i, tap in enumerate(three_taps):
        convolved[i * spacing :][: len(weights)] += tap * weights
    return convolved
