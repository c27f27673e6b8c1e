"""The three methods of Furukawa et al. Their kernels are imported when first needed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .base import Decision, Finder, Floats, Grid, Method, parameter

_POINTS = "channels in the filter; odd, and at least 5"
_K = "threshold, in standard deviations of the noise"

Presets = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class SecondDerivative(Method):
    """The Savitzky-Golay second derivative against its noise curve."""

    points: int = parameter(int, _POINTS)
    k: float = parameter(float, _K)

    name = "der"
    statistic = "negative second derivative"
    presets: ClassVar[Presets] = {
        "xps": {"points": 11, "k": 3.0},
        "xps-2008": {"points": 9, "k": 3.0},
        "xps-1ev": {"points": 7, "k": 2.5},
        "aes": {"points": 13, "k": 1.4},
    }

    def least_channels(self) -> int:
        return self.points + 2

    def filters(self, grid: Grid) -> list[Floats]:
        """The whole numbers g[j] = 3j² - n(n+1), for j = -n..n."""
        n = self.points // 2
        return [3.0 * np.arange(-n, n + 1) ** 2 - n * (n + 1)]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .der import rule as der

        (g,) = self.filters(grid)
        return Finder(der.detect, der.new_derivative(grid.channels, g, self.k, gains[0]))

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Scaled so that the statistic is the derivative with respect to the channel."""
        (g,), n = self.filters(grid), self.points // 2
        g = 2 * g / (g @ np.arange(-n, n + 1) ** 2)
        sigma = np.sqrt(gains[0] * _filtered(np.maximum(y, 0), g * g))
        return Decision(-_filtered(y, g), self.k * sigma)


@dataclass(frozen=True)
class PeakBackground(SecondDerivative):
    """Each candidate from the second derivative, against the background on both sides."""

    fwhm: float = parameter(float, "typical peak width in eV, which limits the background search")

    name = "pb"
    presets: ClassVar[Presets] = {
        "xps": {"points": 9, "k": 2.0, "fwhm": 10.0},
        "xps-2008": {"points": 9, "k": 2.0, "fwhm": 10.0},
        "xps-1ev": {"points": 11, "k": 3.0, "fwhm": 10.0},
        "aes": {"points": 13, "k": 2.5, "fwhm": 20.0},
    }

    def width(self, grid: Grid) -> int:
        """W, in channels."""
        return max(1, math.floor(min(self.fwhm / grid.step, grid.channels) + 0.5))

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .pb import fast as pb_landmarks
        from .pb import rule as pb

        derivative = super().finder(grid, gains).settings
        settings = pb_landmarks.new_peak_background(grid.channels, derivative, self.width(grid))
        return Finder(pb.detect, settings)

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Those that choose the candidates, whose threshold is a third of that of `der`."""
        derivative, threshold, _ = super().curves(y, grid, gains)
        return Decision(derivative, threshold / 3)


@dataclass(frozen=True)
class RoughBackground(Method):
    """The spectrum against its moving average."""

    points: int = parameter(int, _POINTS)
    k: float = parameter(float, _K)
    min_area: float = parameter(float, "area of a broad peak over the threshold's height, in eV")

    name = "bgd"
    statistic = "net intensity"
    presets: ClassVar[Presets] = {
        "xps": {"points": 31, "k": 5.0, "min_area": 2.0},
        "xps-2008": {"points": 21, "k": 3.0, "min_area": 5.0},
        "xps-1ev": {"points": 31, "k": 3.0, "min_area": 10.0},
        "aes": {"points": 31, "k": 2.5, "min_area": 20.0},
    }

    def filters(self, grid: Grid) -> list[Floats]:
        return [(np.arange(self.points) == self.points // 2) - 1 / self.points]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .bgd import rule as bgd

        settings = bgd.new_moving_average(
            grid.channels, self.points, self.k, self.min_area, grid.step, gains[0]
        )
        return Finder(bgd.detect, settings)

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        channel = np.arange(len(y))
        half = np.minimum(self.points // 2, np.minimum(channel, channel[::-1]))
        points, variance = 2.0 * half + 1, gains[0] * np.maximum(y, 0)

        def window_sums(values: Floats) -> Floats:
            ends = np.stack([channel - half, channel + half + 1], axis=1).ravel()
            return np.add.reduceat(np.append(values, 0), ends)[::2]

        box, sigma = window_sums(y), np.sqrt(variance + window_sums(variance) / points**2)
        return Decision((points * y - box) / points, self.k * sigma, box / points)


def _filtered(y: Floats, weights: Floats) -> Floats:
    """With no padding: NaN where the window does not fit."""
    result, n = np.full(len(y), np.nan), len(weights) // 2
    if len(y) >= len(weights):
        result[n:-n] = np.correlate(y, weights)
    return result
