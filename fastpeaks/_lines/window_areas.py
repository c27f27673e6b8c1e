"""The second pass for named windows: the sum over each, less a linear or Shirley background.

The background runs from the mean of a band of channels below to the mean of a band above:

    B = low + (high − low)·rise

where `rise` goes from 0 to 1 with energy (linear), or with the net area passed so far (Shirley).
Channels are by rising energy, and ranges of them are (start, stop).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._methods.driver import on_axis
from .._methods.found import FWHM_PER_SIGMA
from .._methods.stretches import SpectrumBuffer, new_spectrum
from .._simd.jit import helper, inline, kernel
from .._simd.rows import Rows, as_rows
from .._simd.scratch import Floats, Integers, scratch
from .measures import SIGNIFICANT, Measures, channel_edges, new_measures, trimmed
from .reading import UNMEASURED, read_marked

SMOOTHING = 0.14  # of a window: the half base of the triangle that finds the top
PROMINENT = 2.0  # standard deviations by which a top must stand over both ends of its window
WIDTH_ROUNDS = 3
NARROWEST = 0.2  # the variance of a peak that is about one channel wide
SHIRLEY_ROUNDS = 30
SHIRLEY_TOLERANCE = 1e-4  # of the background's step


class Window(NamedTuple):
    """A range to be summed, and the bands that fix its background. Windows may share those."""

    channels: tuple[int, int]
    below: tuple[int, int]
    above: tuple[int, int]


class _Setup(NamedTuple):
    energy: Floats
    step: Floats  # the width of each channel
    ranges: Integers  # (window, 6): the fields of `Window`
    smoothing: Integers  # for each window
    gains: Floats  # for each window
    gain: float  # for the rule on unmeasured ends
    zeros_are_unmeasured: bool  # of a spectrum that has nothing else
    shirley: bool


class _Band(NamedTuple):
    start: int
    stop: int
    level: float
    variance: float  # of the level, at a gain of 1
    energy: float


class WindowMeter:
    """Measures windows in blocks of spectra."""

    def __init__(
        self,
        windows: Sequence[Window],
        energy: Floats,
        gains: Floats,
        gain: float,
        *,
        shirley: bool,
        zeros_are_unmeasured: bool,
    ) -> None:
        """`energy` rises, and `gains` has one value a window."""
        ranges = np.array(windows, np.int64).reshape(-1, 6)
        smoothing = np.maximum(2, np.rint(SMOOTHING * (ranges[:, 1] - ranges[:, 0])))
        self._setup = _Setup(
            energy,
            np.diff(channel_edges(energy)),
            ranges,
            smoothing.astype(np.int64),
            np.array(gains, np.float64),
            float(gain),
            bool(zeros_are_unmeasured),
            bool(shirley),
        )

    def __call__(self, block: NDArray[Any], falling: bool) -> Measures:
        spectra, channels = block.shape
        measures = new_measures(len(self._setup.ranges), spectra)
        work = new_spectrum(channels), scratch(channels), scratch(channels), scratch(4 * channels)
        for first, rows in as_rows(block, falling):
            _measure(rows, self._setup, *work, measures, first)
        return trimmed(measures)


def background_under(windows: Sequence[Window], y: Floats, energy: Floats, shirley: bool) -> Floats:
    """Return the background of one spectrum between the windows' bands, and NaN elsewhere."""
    background = np.full(len(y), np.nan)
    step = np.diff(channel_edges(energy))
    rise, passed = np.zeros((2, len(y)))
    for _, below, above in windows:
        with np.errstate(all="ignore"):
            low = _band(y, energy, *below)
            high = _band(y, energy, *above)
            _straight_rise(energy, low, high, rise)
            if shirley:
                _shirley_rise(y, step, low, high, rise, passed)
        between = slice(low.start, high.stop)
        background[between] = low.level + (high.level - low.level) * rise[between]
    return background


@kernel
def _measure(
    rows: Rows,
    setup: _Setup,
    buffer: SpectrumBuffer,
    rise: Floats,
    net: Floats,
    sums: Floats,
    out: Measures,
    first: int,
) -> None:
    """Fill the measures of spectra `first` and on. `rise`, `net` and `sums` are scratch."""
    y, ranges = buffer.exact, setup.ranges
    for row in range(rows.spectra):
        spectrum = first + row
        status, is_zero = read_marked(rows, row, setup.gain, buffer)
        if is_zero and setup.zeros_are_unmeasured:
            status = UNMEASURED
            for i in range(rows.channels):
                y[i] = np.nan
        out.status[spectrum] = status

        for window in range(len(ranges)):
            is_new_background = window == 0
            for end in range(2, 6):
                is_new_background |= ranges[window, end] != ranges[window - 1, end]
            if is_new_background:
                low = _band(y, setup.energy, ranges[window, 2], ranges[window, 3])
                high = _band(y, setup.energy, ranges[window, 4], ranges[window, 5])
                _straight_rise(setup.energy, low, high, rise)
                if setup.shirley:
                    _shirley_rise(y, setup.step, low, high, rise, net)

            start, stop = ranges[window, 0], ranges[window, 1]
            area, variance = _area(y, setup.step, start, stop, low, high, rise, net)
            error = np.nan if math.isnan(area) else math.sqrt(setup.gains[window] * variance)
            position = position_error = fwhm = np.nan
            if area > SIGNIFICANT * error:
                own = slice(start, stop)
                reach, gain = setup.smoothing[window], setup.gains[window]
                top = _top(y[own], net[own], reach, gain, sums)
                if not math.isnan(top):
                    position, step = on_axis(setup.energy, start + top)
                    top_error, fwhm = _error_and_width(y[own], net[own], top, reach, gain)
                    position_error = step * top_error
                    fwhm *= step
            out.area[window, spectrum] = area
            out.area_error[window, spectrum] = error
            out.position[window, spectrum] = position
            out.position_error[window, spectrum] = position_error
            out.fwhm[window, spectrum] = fwhm


@inline
def _band(y: Floats, energy: Floats, start: int, stop: int) -> _Band:
    total = counts = centre = 0.0
    for i in _channels(start, stop):
        total += y[i]
        counts += max(y[i], 0.0)
        centre += energy[i]
    share = 1 / (stop - start)
    return _Band(start, stop, total * share, counts * share * share, centre * share)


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
        share = 1 / total
        has_changed = False
        for i in _channels(low.start, high.stop):
            has_changed |= abs(passed[i] * share - rise[i]) > SHIRLEY_TOLERANCE
            rise[i] = passed[i] * share
        if not has_changed:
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
    """Fill `net` with y − B. Return its area, and the variance of that at a gain of 1."""
    area = variance = width = on_high = 0.0
    for i in _channels(start, stop):
        net[i] = y[i] - low.level - (high.level - low.level) * rise[i]
        area += step[i] * net[i]
        variance += step[i] * step[i] * max(y[i], 0.0)
        width += step[i]
        on_high += step[i] * rise[i]
    variance += _band_variance(y, step, start, stop, low, width - on_high)
    variance += _band_variance(y, step, start, stop, high, on_high)
    return area, max(variance, 0.0)


@inline
def _band_variance(
    y: Floats, step: Floats, start: int, stop: int, band: _Band, weight: float
) -> float:
    """Return what subtracting `weight` times a band's level adds to a window's variance."""
    in_both = 0.0
    for i in _channels(max(start, band.start), min(stop, band.stop)):
        in_both += step[i] * max(y[i], 0.0)
    return weight * (weight * band.variance - 2 * in_both / (band.stop - band.start))


@helper
def _top(y: Floats, net: Floats, reach: int, gain: float, sums: Floats) -> float:
    """Return where in a window its net signal is highest, once smoothed by a triangle.

    That is the second difference, `reach` apart, of a running total of running totals. It is NaN if
    an end of the window is not clearly lower, for then it is a neighbour's tail or a step.
    """
    size = len(net)
    margin = reach + 1
    once = twice = 0.0
    for k in range(size + 2 * margin):
        sums[k] = twice
        if margin <= k < margin + size:
            once += net[k - margin]
        twice += once
    top = 0
    highest = -math.inf
    for i in range(size):
        if _smoothed(sums, margin + i, reach) > highest:
            top = i
            highest = _smoothed(sums, margin + i, reach)

    box = min(max(1, reach // 2), size)
    centred = min(max(top - box // 2, 0), size - box)
    for end in (0, size - box):
        drop = counts = 0.0
        for i in range(box):
            drop += net[centred + i] - net[end + i]
            counts += max(y[centred + i], 0.0) + max(y[end + i], 0.0)
        if drop <= PROMINENT * math.sqrt(gain * counts):
            return np.nan

    below = highest - _smoothed(sums, margin + top - 1, reach)
    above = highest - _smoothed(sums, margin + top + 1, reach)
    if 0 < top < size - 1 and below + above > 0:
        return top + (below - above) / (2 * (below + above))  # the vertex of a parabola
    return float(top)


@helper
def _error_and_width(
    y: Floats, net: Floats, top: float, reach: int, gain: float
) -> tuple[float, float]:
    """Return the error of a top and the FWHM of its peak, in channels, as for a Gaussian.

    Under a Gaussian window of its own width, a Gaussian has half the window's variance. So the
    window is given twice the variance that the peak has under it, a few times over.
    """
    variance = reach * reach / 4
    height = 0.0
    for _ in range(WIDTH_ROUNDS):
        total, second = _moments(net, top, variance)
        height = total / math.sqrt(math.pi * variance)
        seen = min(max(second / (total * variance), 0.1), 0.8)
        variance = max(variance * seen / (1 - seen), NARROWEST)
    # Noise tilts the smoothed signal, and its curvature turns the tilt into a shift.
    counts = 0.0
    for i in _channels(max(0, round(top) - reach + 1), min(len(y), round(top) + reach)):
        counts += max(y[i], 0.0)
    curvature = 2 * height * (1 - math.exp(-reach * reach / (2 * variance)))
    fwhm = FWHM_PER_SIGMA * math.sqrt(variance)
    return math.sqrt(gain * counts) / abs(curvature), fwhm if fwhm < len(net) else np.nan


@helper
def _moments(net: Floats, centre: float, variance: float) -> tuple[float, float]:
    """Return Σ g·net and Σ g·net·d², where g is a Gaussian in the distance d from the centre."""
    extent = 4 * math.sqrt(variance)
    start = max(0, round(centre - extent))
    distance = start - centre
    # From one channel to the next, g changes by a factor that itself changes by a fixed one.
    g = math.exp(-distance * distance / (2 * variance))
    factor = math.exp(-(distance + 0.5) / variance)
    change = math.exp(-1 / variance)
    total = second = 0.0
    for i in _channels(start, min(len(net), round(centre + extent) + 1)):
        total += g * net[i]
        second += g * net[i] * distance * distance
        g *= factor
        factor *= change
        distance += 1
    return total, second


@inline
def _smoothed(sums: Floats, k: int, reach: int) -> float:
    return sums[np.uint64(k + reach)] - 2 * sums[np.uint64(k)] + sums[np.uint64(k - reach)]


@inline
def _channels(start: int, stop: int) -> range:
    """Return unsigned indices, which spare the test for negative ones at each access."""
    return range(np.uint64(start), np.uint64(stop))
