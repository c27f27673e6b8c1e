"""`der`: the Savitzky-Golay second derivative against its noise curve (docs/methods.md)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._simd.scratch import Floats
from ..base import (
    K_HELP,
    POINTS_HELP,
    Decision,
    Finder,
    Grid,
    Method,
    Presets,
    Sweeper,
    SweepRanges,
    parameter,
)


@dataclass(frozen=True)
class SecondDerivative(Method):
    points: int = parameter(int, POINTS_HELP)
    k: float = parameter(float, K_HELP)

    name = "der"
    statistic = "negative second derivative"
    presets: ClassVar[Presets] = {
        "xps": {"points": 11, "k": 3.0},
        "xps-2008": {"points": 9, "k": 3.0},
        "xps-1ev": {"points": 7, "k": 2.5},
        "aes": {"points": 13, "k": 1.4},
    }
    # The 2016 paper, section 4.2.
    sweep_ranges: ClassVar[SweepRanges] = {"points": range(5, 18, 2), "k": (2, 2.5, 3, 3.5)}
    thresholds = ("k",)

    def least_channels(self) -> int:
        return self.points + 2

    def filters(self, grid: Grid) -> list[Floats]:
        """Return the whole numbers g[j] = 3j² - n(n+1), for j = -n..n."""
        n = self.points // 2
        j = np.arange(-n, n + 1)
        return [3.0 * j**2 - n * (n + 1)]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .fast import find, new_settings

        (g,) = self.filters(grid)
        return Finder(find, new_settings(grid.channels, g, self.k, gains[0]))

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        from .sweep import pick

        return Sweeper(pick, self.finder(grid, gains).settings)

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Return -d and k·σ, scaled so that d is the derivative with respect to the channel."""
        n = self.points // 2
        (g,) = self.filters(grid)
        g = 2 * g / (g @ np.arange(-n, n + 1) ** 2)
        sigma = np.sqrt(gains[0] * _filtered(np.maximum(y, 0), g * g))
        return Decision(-_filtered(y, g), self.k * sigma)


def _filtered(y: Floats, weights: Floats) -> Floats:
    """Apply the weights with no padding, leaving NaN where they do not fit."""
    n = len(weights) // 2
    result = np.full(len(y), np.nan)
    if len(y) >= len(weights):
        result[n:-n] = np.correlate(y, weights)
    return result
