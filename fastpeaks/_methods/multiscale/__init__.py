"""The default method, which needs no peak width and is set by its rate of false peaks."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._errors import FastpeaksError
from ..._simd.scratch import Floats
from ..base import Decision, Finder, Grid, Method, Sweeper, SweepRanges, parameter
from .ladder import Filter, filter_at, rungs_for, threshold_for

DEFAULT_WIDTH_CHANNELS, DEFAULT_WIDTH_EV = 40, 10.0  # whichever is wider
MAX_FALSE_ALARMS = 100  # noise has few more maxima than this to offer


@dataclass(frozen=True)
class Multiscale(Method):
    name = "multiscale"
    statistic = "best response / noise"
    sweep_ranges: ClassVar[SweepRanges] = {"false_alarms": (0.002, 0.01, 0.05, 0.2, 1, 5)}
    thresholds = ("false_alarms",)

    false_alarms: float = parameter(
        float, "false peaks to expect in 1,000 channels (default: 0.05)", default=0.05
    )
    max_width: float | None = parameter(
        float,
        "FWHM in eV that the widest filter suits (default: 10, or 40 channels if that is more)",
        default=None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.false_alarms > MAX_FALSE_ALARMS:
            raise FastpeaksError(
                f"false_alarms is {self.false_alarms:g} in 1,000 channels; "
                f"give at most {MAX_FALSE_ALARMS}"
            )

    def filters(self, grid: Grid) -> list[Floats]:
        return [rung.weights for rung in self._ladder(grid)]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .rule import SCALE, find, new_ladder

        ladder = self._ladder(grid)
        scales = np.zeros(len(ladder), SCALE)
        for index, (rung, gain) in enumerate(zip(ladder, gains, strict=True)):
            # Looking further for its flanks, the widest filter would list humps of background.
            reach = rung.lag if index == self._rungs(grid) - 1 else rung.lag + 3
            squares = rung.weights @ rung.weights
            sizes = rung.width, squares**-0.5, 1 / rung.weights.max()
            powers = gain * squares, (rung.valley_weights**2).sum() / squares
            scales[index] = index + 1, rung.stride, rung.lag, reach, *sizes, *powers
        threshold = threshold_for(self.false_alarms, ladder)
        return Finder(find, new_ladder(grid.channels, scales, threshold))

    def threshold_values(self, grid: Grid) -> list[float]:
        return [threshold_for(self.false_alarms, self._ladder(grid))]

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        from .sweep import new_ladders, pick

        return Sweeper(pick, new_ladders(self.finder(grid, gains).settings, members, grid.channels))

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """The highest z of any filter, at every channel rather than every stride."""
        from .fast import variance

        ladder, counts = self._ladder(grid), np.maximum(y, 0.0)
        best = np.full(len(y), np.nan)
        for rung, gain in zip(ladder, gains, strict=True):
            if not rung.fits(len(y)):
                break
            padded = np.pad(counts, len(rung.weights) // 2, "reflect")
            level, lag = np.convolve(padded, rung.smoothing, "valid"), rung.lag * rung.stride
            centre, sides = level[lag:-lag], level[: -2 * lag] + level[2 * lag :]
            response, mean = 2 * centre - sides, (centre + sides) / 3
            with np.errstate(invalid="ignore"):
                z = response / np.sqrt(variance(response, mean, gain * (rung.weights**2).sum()))
            inner = slice(lag // 2, -(lag // 2))
            best[inner] = np.fmax(best, np.where(mean > 0, z, 0.0))[inner]
        threshold = threshold_for(self.false_alarms, ladder)
        return Decision(best, np.where(np.isnan(best), np.nan, threshold))

    def _rungs(self, grid: Grid) -> int:
        """How many filters the width limit asks for."""
        if self.max_width is None:
            return rungs_for(max(DEFAULT_WIDTH_CHANNELS, DEFAULT_WIDTH_EV / grid.step))
        return rungs_for(self.max_width / grid.step)

    def _ladder(self, grid: Grid) -> list[Filter]:
        """Those of them that fit the axis, but always the first."""
        ladder = [filter_at(0)]
        while len(ladder) < self._rungs(grid) and filter_at(len(ladder)).fits(grid.channels):
            ladder.append(filter_at(len(ladder)))
        return ladder
