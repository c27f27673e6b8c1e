"""Net area, its error and the position of each line in each spectrum.

Lines come in groups that share a background. It runs from the mean of a band of channels below the
group to the mean of a band above it: B = low + (high - low) · rise, where `rise` goes from 0 to 1
with energy (linear), or with the net area passed so far (Shirley). Channels are by rising energy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.stretches import Spectrum, new_spectrum
from .._simd.jit import helper, inline, kernel
from .._simd.rows import Rows
from .._simd.scratch import scratch
from .sum_kernel import read_marked

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

SIGNIFICANT = 3.0  # area over its error, from which a line has a position
PROMINENT = 2.0  # standard deviations by which its top must stand over both ends of its window
SHIRLEY_ROUNDS = 30
SHIRLEY_TOLERANCE = 1e-4  # of the background's step


class Plan(NamedTuple):
    """How to measure the spectra of a stack. Ranges of channels are (start, stop)."""

    energy: Floats
    step: Floats  # the width of each channel
    bands: Integers  # (group, 4): the range below the group, then the one above
    group: Integers  # of each line
    windows: Integers  # (line, 2), where they do not follow a drift
    smoothing: Integers  # for each line, the half base of the triangle that finds its position
    gains: Floats  # for each line
    gain: float  # for the rule on unmeasured ends
    zeros_are_unmeasured: bool  # of a spectrum that has nothing else
    shirley: bool


class Scratch(NamedTuple):
    spectrum: Spectrum
    rise: Floats
    net: Floats  # area of each channel above the background
    sums: Floats


class _Band(NamedTuple):
    start: int
    stop: int
    level: float
    variance: float  # of the level, at a gain of 1
    energy: float


def new_scratch(channels: int) -> Scratch:
    return Scratch(new_spectrum(channels), *(scratch(n * channels) for n in (1, 1, 4)))


@kernel
def measure_lines(
    rows: Rows, plan: Plan, windows: Integers, work: Scratch, out: Floats, first: int
) -> None:
    """Fill `out[:, line, first + row]` with area, error and position.

    `windows` is (first + row, line, 2), or has one set for all rows.
    """
    y = work.spectrum.exact
    for row in range(rows.spectra):
        _, is_zero = read_marked(rows, row, plan.gain, work.spectrum)
        if is_zero and plan.zeros_are_unmeasured:
            for i in range(rows.channels):
                y[i] = np.nan
        own = min(first + row, len(windows) - 1)
        for line in range(len(plan.group)):
            group = plan.group[line]
            if line == 0 or group != plan.group[line - 1]:
                low = _band(y, plan.energy, plan.bands[group, 0], plan.bands[group, 1])
                high = _band(y, plan.energy, plan.bands[group, 2], plan.bands[group, 3])
                _straight_rise(plan.energy, low, high, work.rise)
                if plan.shirley:
                    _shirley_rise(y, plan.step, low, high, work.rise, work.net)
            start, stop = windows[own, line, 0], windows[own, line, 1]
            area, variance = _area(y, plan.step, start, stop, low, high, work.rise, work.net)
            error, position = math.sqrt(plan.gains[line] * variance), np.nan
            if area > SIGNIFICANT * error:
                position = _top(y, work.net, plan, line, start, stop, work.sums)
            out[0, line, first + row] = area
            out[1, line, first + row] = np.nan if math.isnan(area) else error
            out[2, line, first + row] = position


def background_curve(
    y: Floats, energy: Floats, step: Floats, bands: Integers, shirley: bool
) -> Floats:
    """The same background, from the start of one band to the end of the other, uncompiled."""
    low, high = _band(y, energy, *bands[:2]), _band(y, energy, *bands[2:])
    rise, passed = np.zeros((2, len(y)))
    with np.errstate(all="ignore"):
        _straight_rise(energy, low, high, rise)
        if shirley:
            _shirley_rise(y, step, low, high, rise, passed)
        return low.level + (high.level - low.level) * rise[low.start : high.stop]


@inline
def _band(y: Floats, energy: Floats, start: int, stop: int) -> _Band:
    total = counts = centre = 0.0
    for i in _channels(start, stop):
        total += y[i]
        counts += max(y[i], 0.0)
        centre += energy[i]
    share = 1 / (stop - start)
    return _Band(start, stop, total * share, counts * share**2, centre * share)


@inline
def _straight_rise(energy: Floats, low: _Band, high: _Band, rise: Floats) -> None:
    slope = 1 / (high.energy - low.energy)
    for i in _channels(low.start, high.stop):
        rise[i] = (energy[i] - low.energy) * slope


@helper
def _shirley_rise(
    y: Floats, step: Floats, low: _Band, high: _Band, rise: Floats, passed: Floats
) -> None:
    """Iterate from a straight rise (Shirley, Phys. Rev. B 5, 4709), between the two bands.

    Only area above the background counts, so that the rise stays within 0 and 1 in any noise.
    """
    for _ in range(SHIRLEY_ROUNDS):
        total = 0.0
        for i in _channels(low.start, high.stop):
            net = step[i] * (y[i] - low.level - (high.level - low.level) * rise[i])
            above = 0.0 if net < 0 or not low.stop <= i < high.start else net  # NaN stays
            passed[i] = total + above / 2
            total += above
        if total == 0:
            return
        change = 0.0
        for i in _channels(low.start, high.stop):
            change = max(change, abs(passed[i] / total - rise[i]))
            rise[i] = passed[i] / total
        if not change > SHIRLEY_TOLERANCE:
            return


@inline
def _area(
    y: Floats,
    step: Floats,
    start: int,
    stop: int,
    low: _Band,
    high: _Band,
    rise: Floats,
    net: Floats,
) -> tuple[float, float]:
    """The net area of a window, and its variance at a gain of 1 for a fixed `rise`."""
    area = variance = width = on_high = 0.0
    for i in _channels(start, stop):
        net[i] = step[i] * (y[i] - low.level - (high.level - low.level) * rise[i])
        area += net[i]
        variance += step[i] ** 2 * max(y[i], 0.0)
        width += step[i]
        on_high += step[i] * rise[i]
    variance += _band_variance(y, step, start, stop, low, width - on_high)
    variance += _band_variance(y, step, start, stop, high, on_high)
    return area, max(variance, 0.0)


@inline
def _band_variance(
    y: Floats, step: Floats, start: int, stop: int, band: _Band, weight: float
) -> float:
    """What subtracting `weight` times a band's level adds to the variance of a window's sum."""
    in_both = 0.0
    for i in _channels(max(start, band.start), min(stop, band.stop)):
        in_both += step[i] * max(y[i], 0.0)
    return weight * (weight * band.variance - 2 * in_both / (band.stop - band.start))


@helper
def _top(
    y: Floats, net: Floats, plan: Plan, line: int, start: int, stop: int, sums: Floats
) -> float:
    """The energy at which a window's net signal is highest, once smoothed by a triangle.

    That is the second difference, `reach` apart, of a running total of running totals. It is NaN if
    an end of the window is not clearly lower, for then it is a neighbour's tail or a step.
    """
    reach = plan.smoothing[line]
    size, margin = stop - start, reach + 1
    once = twice = 0.0
    for k in range(size + 2 * margin):
        sums[k] = twice
        if margin <= k < margin + size:
            once += net[start + k - margin] / plan.step[start + k - margin]
        twice += once
    top, highest = margin, -math.inf
    for k in range(margin, margin + size):
        if _smoothed(sums, k, reach) > highest:
            top, highest = k, _smoothed(sums, k, reach)
    box = min(max(1, reach // 2), size)
    centred = min(max(top - box // 2, margin), margin + size - box)
    for end in (margin, margin + size - box):
        counts = 0.0
        for i in range(start - margin, start - margin + box):
            counts += max(y[i + centred], 0.0) + max(y[i + end], 0.0)
        drop = _boxed(sums, centred, box) - _boxed(sums, end, box)
        if drop <= PROMINENT * math.sqrt(plan.gains[line] * counts):
            return np.nan
    below = highest - _smoothed(sums, top - 1, reach)
    above = highest - _smoothed(sums, top + 1, reach)
    channel = start + top - margin
    if not (start < channel < stop - 1 and below + above > 0):
        return plan.energy[channel]
    offset = (below - above) / (2 * (below + above))  # the vertex of a parabola
    neighbour = plan.energy[channel + (1 if offset > 0 else -1)]
    return plan.energy[channel] + abs(offset) * (neighbour - plan.energy[channel])


@inline
def _smoothed(sums: Floats, k: int, reach: int) -> float:
    return sums[np.uint64(k + reach)] - 2 * sums[np.uint64(k)] + sums[np.uint64(k - reach)]


@inline
def _boxed(sums: Floats, k: int, box: int) -> float:
    """The plain sum of `box` channels from `k` on."""
    return (sums[k + box] - sums[k + box - 1]) - (sums[k] - sums[k - 1])


@inline
def _channels(start: int, stop: int) -> range:
    """Unsigned indices, which spare the test for negative ones at each access."""
    return range(np.uint64(start), np.uint64(stop))
