"""`bgd`: the spectrum against a rough background, its moving average (docs/methods.md)."""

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
class RoughBackground(Method):
    points: int = parameter(int, POINTS_HELP)
    k: float = parameter(float, K_HELP)
    min_area: float = parameter(float, "area of a broad peak over the threshold's height, in eV")

    name = "bgd"
    statistic = "net intensity"
    presets: ClassVar[Presets] = {
        "xps": {"points": 31, "k": 5.0, "min_area": 1.0},  # the paper's 2 channels of 0.5 eV
        "xps-2008": {"points": 21, "k": 3.0, "min_area": 5.0},
        "xps-1ev": {"points": 31, "k": 3.0, "min_area": 10.0},
        "aes": {"points": 31, "k": 2.5, "min_area": 20.0},
    }
    # The 2016 paper, section 4.2.
    sweep_ranges: ClassVar[SweepRanges] = {
        "points": range(11, 52, 10),
        "k": (2, 2.5, 3, 3.5, 4, 5, 6),
        "min_area": (1, 2, 5, 10),
    }
    thresholds = ("k", "min_area")

    def filters(self, grid: Grid) -> list[Floats]:
        is_centre = np.arange(self.points) == self.points // 2
        return [is_centre - 1 / self.points]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .fast import find, new_settings

        settings = new_settings(
            grid.channels, self.points, self.k, self.min_area, grid.step, gains[0]
        )
        return Finder(find, settings)

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        from .sweep import pick

        return Sweeper(pick, self.finder(grid, gains).settings)

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Return net, k·σ and the moving average."""
        channel = np.arange(len(y))
        half_width = np.minimum(self.points // 2, np.minimum(channel, channel[::-1]))
        points = 2.0 * half_width + 1

        def window_sums(values: Floats) -> Floats:
            ends = np.stack([channel - half_width, channel + half_width + 1], axis=1).ravel()
            return np.add.reduceat(np.append(values, 0), ends)[::2]

        box = window_sums(y)
        variance = gains[0] * np.maximum(y, 0)
        sigma = np.sqrt(variance + window_sums(variance) / points**2)
        return Decision((points * y - box) / points, self.k * sigma, box / points)
