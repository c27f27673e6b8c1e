"""What a spectrum shows: its peaks, and how large a line could hide at any energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._simd.scratch import Floats

GAUSSIAN_AREA = 1.0645  # over height times FWHM
WIDEST_RESOLUTION = 4.0  # eV; if all peaks are wider, that is their nature and not the analyser's
LOCAL_PROMINENCE = 0.4  # the least that a line of one layer or particle has there
WIDEST_MEASURED = 12.0  # eV
CROWDED_AREA = 0.7  # of ln(area), which a peak loses to a close neighbour
HIDING_WIDTHS = np.array([1.0, 2.0, 4.0, 8.0])  # in units of the resolution
HIDING_NOISE = 4.0  # standard deviations of a peak that can go unlisted


@dataclass(frozen=True, eq=False)
class Observed:
    """One spectrum and its peaks. Energies are in eV, and losses lie toward higher ones.

    So they are binding energies, or kinetic energies with a minus sign.
    """

    axis: Floats  # rising
    counts: Floats  # one a channel, with no gaps
    gain: float
    # One value a peak:
    energy: Floats
    area: Floats
    fwhm: Floats
    significance: Floats
    is_local: NDArray[np.bool_]  # whether it is far clearer in part of a stack than in the sum

    @cached_property
    def step(self) -> float:
        return float(self.axis[-1] - self.axis[0]) / (len(self.axis) - 1)

    @cached_property
    def height(self) -> Floats:
        return self.area / self.fwhm / GAUSSIAN_AREA

    @cached_property
    def prominence(self) -> Floats:
        """From 0 to 1: each peak's height against both the tallest peak and its own background."""
        contrast = self.height / np.maximum(
            np.interp(self.energy, self.axis, self.counts), self.height
        )
        in_sum = np.sqrt(contrast * self.height / self.height.max(initial=0))
        return np.maximum(in_sum, LOCAL_PROMINENCE * self.is_local)

    @cached_property
    def crowding(self) -> Floats:
        """From 0 to 1: how much its neighbours hide of each peak, which then measures too small."""
        gap = np.abs(self.energy[:, None] - self.energy)
        np.fill_diagonal(gap, np.inf)
        reach = np.maximum(1.2 * (self.fwhm[:, None] + self.fwhm), 4 * self.step)
        weight = np.minimum(self.height / self.height[:, None], 1)
        return (weight * np.exp2(-((gap / reach) ** 4))).max(axis=1, initial=0)

    @cached_property
    def log_area(self) -> Floats:
        """The logarithm of the area that each peak would show if it stood alone."""
        return np.log(self.area) + CROWDED_AREA * self.crowding

    @cached_property
    def log_fwhm(self) -> Floats:
        """The same for its width."""
        return np.log(self.fwhm) + CROWDED_AREA / 2 * self.crowding

    @cached_property
    def energy_error(self) -> Floats:
        """The standard deviation of each peak's energy, from its shape and from noise."""
        return self.fwhm * np.hypot(0.08, 0.7 / self.significance)

    @cached_property
    def size_error(self) -> Floats:
        """The standard deviation of the logarithm of each peak's area, and of its width."""
        too_wide = np.log(np.maximum(self.fwhm / WIDEST_MEASURED, 1))  # to tell from background
        return np.hypot(1.5 / self.significance, 0.5 * self.crowding + too_wide)

    @cached_property
    def resolution(self) -> float:
        """The FWHM of the narrowest of the main peaks."""
        fwhm = self.fwhm * (1 + self.crowding)
        is_main = self.height >= 0.2 * self.height.max(initial=0)
        is_main &= self.significance >= 0.2 * self.significance[is_main].max(initial=0)
        return max(self.step, float(fwhm[is_main].min(initial=WIDEST_RESOLUTION)))

    def room(
        self, energy: Floats, fwhm: Floats, tolerance: Floats, is_local: ArrayLike = False
    ) -> Floats:
        """Return the largest area that lines of these widths could have at these energies.

        A line can be in a listed peak, or in what the peaks leave. Off the axis it can be anything.
        Only noise hides the lines of a particle, since the sum's bends are slight in a few spectra.
        """
        distance = np.maximum(np.abs(energy[..., None] - self.energy) - tolerance[..., None], 0)
        reach = 0.6 * np.maximum(self.fwhm, fwhm[..., None])
        hidden = np.minimum(2 * fwhm[..., None] / self.fwhm, 1)  # a broad hump hides no sharp line
        in_peaks = (
            hidden * np.exp(-np.square(distance / reach)) @ np.exp(self.log_area + self.crowding)
        )
        scale = np.abs(np.log(fwhm[..., None] / self.resolution / HIDING_WIDTHS)).argmin(axis=-1)
        channel = np.searchsorted(self.axis, energy).clip(max=len(self.axis) - 1)
        is_inside = (self.axis[0] + fwhm < energy) & (energy < self.axis[-1] - fwhm)
        in_bends, in_noise = self._unlisted[:, scale, channel]
        unlisted = np.where(is_local, in_noise, np.hypot(in_bends, in_noise))
        return np.where(is_inside, in_peaks + unlisted, np.inf)

    @cached_property
    def _unlisted(self) -> Floats:
        """The areas that the bends between peaks and the noise could hold: (2, width, channel)."""
        shapes = np.exp2(-np.square(2 * (self.axis[:, None] - self.energy) / self.fwhm))
        rest = self.counts - shapes @ self.height
        areas = []
        for fwhm in HIDING_WIDTHS * self.resolution:
            lag = max(1, round(fwhm / self.step))
            smooth = np.pad(_windows(rest, lag // 2).mean(axis=1), lag, "edge")
            bend = np.abs(smooth[lag:-lag] - (smooth[: -2 * lag] + smooth[2 * lag :]) / 2)
            highest_bend = _windows(bend, (lag + 1) // 2).max(axis=1)
            noise = noise_area(self.counts, self.gain, fwhm, self.step)
            areas.append((1.5 * fwhm * highest_bend, HIDING_NOISE * noise))
        return np.array(areas).swapaxes(0, 1)


def noise_area(counts: Floats, gain: float, fwhm: float | Floats, step: float) -> Floats:
    """Return the area of a peak whose significance is 1, on a background of these counts."""
    return 1.5 * np.sqrt(gain * np.maximum(counts, gain) * fwhm * step)


def _windows(values: Floats, reach: int) -> Floats:
    """Return for each channel the values within `reach` channels of it."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)
