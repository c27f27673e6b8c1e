"""`pb`: each candidate from `der` against the background on both sides (docs/methods.md)."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..._simd.scratch import Floats
from ..base import Decision, Finder, Grid, Presets, Sweeper, SweepRanges, parameter
from ..der import SecondDerivative

CANDIDATE_DIVISOR = 3  # a candidate needs -d > k·σ / 3


@dataclass(frozen=True)
class PeakBackground(SecondDerivative):
    fwhm: float = parameter(float, "typical peak width in eV, which limits the background search")

    name = "pb"
    presets: ClassVar[Presets] = {
        "xps": {"points": 9, "k": 2.0, "fwhm": 10.0},
        "xps-2008": {"points": 9, "k": 2.0, "fwhm": 10.0},
        "xps-1ev": {"points": 11, "k": 3.0, "fwhm": 10.0},
        "aes": {"points": 13, "k": 2.5, "fwhm": 20.0},
    }
    # The 2016 paper, section 4.2.
    sweep_ranges: ClassVar[SweepRanges] = {"points": range(5, 18, 2), "k": (1.5, 2, 2.5, 3)}

    def width(self, grid: Grid) -> int:
        """Return W, which is `fwhm` in whole channels."""
        return max(1, math.floor(min(self.fwhm / grid.step, grid.channels) + 0.5))

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .fast import find, new_settings

        derivative = super().finder(grid, gains).settings
        return Finder(find, new_settings(grid.channels, derivative, self.width(grid)))

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        from .sweep import pick

        return Sweeper(pick, self.finder(grid, gains).settings)

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Return the curves that choose the candidates."""
        derivative = super().curves(y, grid, gains)
        return Decision(derivative.statistic, derivative.threshold / CANDIDATE_DIVISOR)
