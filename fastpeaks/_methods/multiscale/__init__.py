"""The default method, which needs no peak width and is set by its rate of false peaks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..._errors import FastpeaksError
from ..._simd.scratch import Floats
from ..base import Decision, Finder, Grid, Method, Sweeper, SweepRanges, parameter
from .filters import Filter, filter_at, octave_for, threshold_for

if TYPE_CHECKING:
    from .fast import Search

DEFAULT_WIDTH_EV = 20.0  # Auger peaks are this wide, whatever the step
DEFAULT_WIDTH_CHANNELS = 40  # instead, if that is wider
MAX_FALSE_ALARMS = 100  # noise has few more maxima than this to offer


@dataclass(frozen=True)
class Multiscale(Method):
    """Matched filters an octave apart, a test of shape, and one entry for each peak (rule.py)."""

    name = "multiscale"
    statistic = "best response / noise"
    bridges_bad_channels = True
    sweep_ranges: ClassVar[SweepRanges] = {"false_alarms": (0.002, 0.01, 0.05, 0.2, 1, 5)}
    thresholds = ("false_alarms",)

    false_alarms: float = parameter(
        float, "false peaks to expect in 1,000 channels (default: 0.05)", default=0.05
    )
    max_width: float | None = parameter(
        float,
        "FWHM in eV that the widest filter suits (default: 20, or 40 channels if that is more)",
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
        return [each.weights for each in self._fitting_filters(grid)]

    def finder(self, grid: Grid, gains: Floats) -> Finder:
        from .fast import find

        return Finder(find, self._search(grid, gains, together=False))

    def threshold_values(self, grid: Grid) -> list[float]:
        return [self._threshold(grid)]

    def sweeper(self, grid: Grid, gains: Floats, members: int) -> Sweeper:
        from ..found import new_found
        from .sweep import FamilySearch, pick

        loosest = self._search(grid, gains, together=True)
        return Sweeper(pick, FamilySearch(loosest, new_found(grid.channels)))

    def curves(self, y: Floats, grid: Grid, gains: Floats) -> Decision:
        """Return the highest z of any filter, at every channel rather than every sample."""
        best = np.full(len(y), np.nan)
        for each, gain in zip(self._fitting_filters(grid), gains, strict=True):
            if each.fits(len(y)):
                best = np.fmax(best, _significance(y, each, gain))
        return Decision(best, np.where(np.isnan(best), np.nan, self._threshold(grid)))

    def _search(self, grid: Grid, gains: Floats, together: bool) -> "Search":
        from .fast import new_search
        from .rule import new_scales

        scales = new_scales(self._fitting_filters(grid), gains, self._widest_octave(grid))
        return new_search(grid.channels, scales, self._threshold(grid), together)

    def _threshold(self, grid: Grid) -> float:
        return threshold_for(self.false_alarms, self._fitting_filters(grid))

    def _widest_octave(self, grid: Grid) -> int:
        """Return the octave that `max_width` asks for, whether or not its filter fits the axis."""
        if self.max_width is None:
            return octave_for(max(DEFAULT_WIDTH_CHANNELS, DEFAULT_WIDTH_EV / grid.step))
        return octave_for(self.max_width / grid.step)

    def _fitting_filters(self, grid: Grid) -> list[Filter]:
        """Return the filters up to `max_width` that fit the axis, but always the first."""
        filters = [filter_at(0)]
        for octave in range(1, self._widest_octave(grid) + 1):
            if not filter_at(octave).fits(grid.channels):
                break
            filters.append(filter_at(octave))
        return filters


def _significance(y: Floats, through: Filter, gain: float) -> Floats:
    """Return one filter's z at each channel; NaN within half a lag of the ends."""
    from .rule import variance

    lag = through.lag * through.stride
    padded = np.pad(np.maximum(y, 0.0), len(through.weights) // 2, "reflect")
    s = np.convolve(padded, through.smoothing, "valid")  # a lag longer at each end
    centre = s[lag:-lag]
    sides = s[: -2 * lag] + s[2 * lag :]
    r = 2 * centre - sides
    mean = (centre + sides) / 3
    with np.errstate(invalid="ignore"):
        z = r / np.sqrt(variance(r, mean, gain * (through.weights**2).sum()))
    z[mean <= 0] = 0.0
    z[: lag // 2] = z[-(lag // 2) :] = np.nan
    return z
