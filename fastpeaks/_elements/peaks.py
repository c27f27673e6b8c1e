"""The peaks from which elements are named: those of the sum, and the lines that it hides."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._detect.task import PeakTask
from .._methods import Grid, choose_method
from .._simd.scratch import Floats
from .._stack import Stack
from .naming.observed import GAUSSIAN_AREA, Observed, noise_area
from .scales import AxisReading
from .summed import Summed

FALSE_ALARMS = 1.0  # in 1,000 channels: lenient, since a faint peak can confirm a strong one
SHARP = 5.0  # eV; the significance of a broader peak depends on the filter that finds it
LEAST_CHANNELS = 8
UNDERMEASURED = 1.4  # significance over what a peak's area implies, from which it is widened
LOCAL = 2.0  # significance in part of a stack over that in the sum, from which a line is local


class _Peaks(NamedTuple):
    energy: Floats
    area: Floats
    fwhm: Floats
    significance: Floats


def observe(summed: Summed, scale: AxisReading) -> Observed | None:
    """Return the sum and its peaks on this scale, or None if too few channels were measured."""
    axis = scale.of(summed.region.energy)
    rising = np.argsort(axis)
    axis = axis[rising]
    total = summed.total[rising]
    is_known = np.isfinite(total)
    if is_known.sum() < LEAST_CHANNELS:
        return None
    counts = np.interp(axis, axis[is_known], total[is_known])
    gain = float(np.median(summed.gains))
    peaks = _widened(_detected(axis, total, summed), axis, counts, gain)
    seen = Observed(axis, counts, gain, *peaks, np.zeros(len(peaks.energy), bool))
    return _with_local_lines(seen, summed, scale) if len(summed.line_energy) else seen


def _detected(axis: Floats, total: Floats, summed: Summed) -> _Peaks:
    method = choose_method("multiscale", None, {"false_alarms": FALSE_ALARMS})
    grid = Grid.of(Stack(total, axis))
    gains = summed.gains[np.minimum(range(len(method.filters(grid))), len(summed.gains) - 1)]
    task = PeakTask(method, axis, grid, gains, float(np.median(gains)))
    found = task(total[None], 0).columns
    is_peak = found["height"] > 0
    energy, height, fwhm, significance = (
        found[name][is_peak].astype(np.float64)
        for name in ("energy", "height", "fwhm", "significance")
    )
    return _Peaks(energy, GAUSSIAN_AREA * height * fwhm, fwhm, significance)


def _widened(peaks: _Peaks, axis: Floats, counts: Floats, gain: float) -> _Peaks:
    """Enlarge the peaks whose measurement has locked onto a ripple on top of them.

    Height and width grow alike, until the area is worth the significance.
    """
    level = np.interp(peaks.energy, axis, counts) - 0.6 * peaks.area / peaks.fwhm
    step = (axis[-1] - axis[0]) / (len(axis) - 1)
    implied = peaks.significance * noise_area(level, gain, peaks.fwhm, step)
    growth = np.maximum(implied / peaks.area / UNDERMEASURED, 1) ** (2 / 3)
    return peaks._replace(area=peaks.area * growth**2, fwhm=peaks.fwhm * growth)


def _with_local_lines(seen: Observed, summed: Summed, scale: AxisReading) -> Observed:
    """Mark the peaks that are far clearer in part of the stack, and add those seen only there."""
    energy = scale.of(summed.line_energy)
    significance = summed.line_significance
    fwhm = np.abs(scale.of(summed.line_energy + summed.line_fwhm) - energy)
    fwhm = np.where(np.isfinite(fwhm), fwhm, seen.resolution)
    peak = nearest_peaks(seen, energy, fwhm)
    is_shown = peak >= 0
    best = seen.significance.copy()
    np.maximum.at(best, peak[is_shown], significance[is_shown])
    # A local line is given the area that would make it as significant in the sum as it is in its
    # own place. Then the lines of its element keep their ratios, and a missing one counts.
    clearer = best / seen.significance
    is_local = (clearer > LOCAL) & (seen.fwhm < SHARP)
    energy = energy[~is_shown]
    significance = significance[~is_shown]
    fwhm = fwhm[~is_shown]
    level = np.interp(energy, seen.axis, seen.counts)
    area = np.where(fwhm < SHARP, significance, 1.0) * noise_area(level, seen.gain, fwhm, seen.step)
    columns: tuple[NDArray[Any], ...] = (
        np.append(seen.energy, energy),
        np.append(seen.area * np.where(is_local, clearer, 1), area),
        np.append(seen.fwhm, fwhm),
        np.append(best, significance),
        np.append(is_local, fwhm < SHARP),
    )
    order = np.argsort(columns[0])
    return Observed(seen.axis, seen.counts, seen.gain, *(column[order] for column in columns))


def nearest_peaks(seen: Observed, energy: Floats, fwhm: Floats) -> NDArray[np.intp]:
    """Return for each line the index of the peak that it is, or -1."""
    if not len(seen.energy):
        return np.full(len(energy), -1)
    distance = np.abs(energy[:, None] - seen.energy)
    reach = 0.6 * np.maximum(seen.fwhm, fwhm[:, None]) + seen.step
    distance[distance > reach] = np.inf
    return np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1), -1)
