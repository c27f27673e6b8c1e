"""The filters of `multiscale`, and the threshold at which they keep the false-alarm promise."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WIDTH_PER_LAG = 0.58
_BINOMIAL = np.array([0.25, 0.5, 0.25])
_SECOND_DIFFERENCE = np.array([-1.0, 2.0, -1.0])
_ANGLES = (np.arange(32) + 0.5) / 32  # midpoints of an integral, as shares of its range


class Filter(NamedTuple):
    """One rung of the ladder, as weights on the spectrum's own channels."""

    stride: int  # channels between the places at which it is applied
    lag: int  # strides from its centre to each side lobe
    smoothing: Floats  # sums to 1
    weights: Floats  # twice the smoothing, less a copy of it on each side

    @property
    def width(self) -> float:
        """FWHM in channels of the peak to which it is best suited."""
        return WIDTH_PER_LAG * self.lag * self.stride

    @property
    def valley_weights(self) -> Floats:
        """The same filter at half the lag, which fits between two close peaks."""
        return _spread(self.smoothing, _SECOND_DIFFERENCE, self.lag * self.stride // 2)

    @property
    def correlation(self) -> float:
        """Of its responses to white noise, a stride apart."""
        weights = self.weights
        return float(weights[self.stride :] @ weights[: -self.stride] / (weights @ weights))

    def fits(self, channels: int) -> bool:
        """Whether so many channels hold its centre and both side lobes."""
        return channels > 2 * self.lag * self.stride


@functools.cache
def filter_at(index: int) -> Filter:
    """Filter 0 suits a spike, and each of the others is twice as wide as the one before."""
    stride, lag = 2 ** max(index - 1, 0), 4 if index else 2
    smoothing = filter_at(index - 1).smoothing if index else np.ones(1)
    for _ in range(2 if stride > 1 else 1):
        smoothing = _spread(smoothing, _BINOMIAL, stride)
    weights = _spread(smoothing, _SECOND_DIFFERENCE, lag * stride)
    smoothing.flags.writeable = weights.flags.writeable = False
    return Filter(stride, lag, smoothing, weights)


def _spread(weights: Floats, three_taps: Floats, spacing: int) -> Floats:
    """Convolve with three taps that lie `spacing` channels apart."""
    copies = (np.pad(weights, (i * spacing, (2 - i) * spacing)) for i in range(3))
    return three_taps @ np.array(list(copies))


def rungs_for(width: float) -> int:
    """How many filters it takes for the widest to be within half an octave of this FWHM."""
    return 1 + round(math.log2(min(max(width / filter_at(0).width, 1), 2**63)))


def threshold_for(false_alarms: float, filters: list[Filter]) -> float:
    """The level through which noise rises `false_alarms` times in 1,000 channels, in all filters.

    From one sample to the next, a normal sequence of correlation c rises through u with the
    probability 1/pi * integral of exp(-u² / (2 cos² a)), for a from 0 to arccos(c) / 2. That is
    Rice's rate in discrete form.
    """
    ranges = np.arccos([f.correlation for f in filters]) / 2
    shares = ranges / (math.pi * np.array([f.stride for f in filters]))
    squared_tangents = np.tan(np.outer(ranges, _ANGLES)) ** 2
    log_rate, half_square = math.log(false_alarms) - math.log(1000), 0.0
    for _ in range(12):  # exp(-u²/2) holds nearly all the dependence on u, so this converges fast
        rest = shares @ np.exp(-half_square * squared_tangents).mean(axis=1)
        half_square = math.log(rest) - log_rate
    return math.sqrt(2 * half_square)
