"""The second pass: the area of each signal, in the sum of a region or in each of its spectra."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._lines.measures import Measures, MeasureTask, gain_for
from ..._lines.window_areas import Window, WindowMeter, background_under
from ..._methods.bad_channels import Census
from ..._simd.scratch import Floats
from ..._stack import is_falling
from .leaks import BAND, EnergyRange
from .scans import NamedScan, Opener
from .signals import ElementSignal

CURVE_POINTS = 160
LEAST_BAND = 3  # channels
FAINT = 10.0  # area over its error, up to which the background is straight
CLEAR = 20.0  # and from which it is wholly Shirley's
MOST_RATIO = 1.5  # between the two areas, beyond which the sum is no guide to faint spectra


@dataclass(frozen=True, eq=False)
class _Meter:
    """Measures above a Shirley background where a line causes a step, and else a straight one.

    With no line, Shirley would put the step wherever the noise is, and make an area of any slope.
    """

    straight: WindowMeter
    shirley: WindowMeter
    has_step: NDArray[np.bool_]  # for each window
    usual_ratio: Floats  # for each window: Shirley's area over the straight one, for faint spectra

    def __call__(self, block: NDArray[Any], falling: bool) -> Measures:
        measures = self.straight(block, falling)
        area = measures.area
        error = measures.area_error
        strength = np.nan_to_num(area / np.where(error > 0, error, np.inf))
        weight = self.has_step[:, None] * ((strength - FAINT) / (CLEAR - FAINT)).clip(0, 1)
        area *= (1 - weight) * self.usual_ratio[:, None]
        error *= (1 - weight) * self.usual_ratio[:, None] + weight
        if len(clear := np.flatnonzero(weight.any(axis=0))):
            stepped = self.shirley(
                block if len(clear) == len(block) else block[clear], falling
            ).area
            area[:, clear] += np.where(weight[:, clear] > 0, weight[:, clear] * stepped, 0)
        return measures


def areas_by_block(
    signals: Sequence[ElementSignal], shirley: bool, opener: Opener
) -> Iterator[tuple[int, Floats]]:
    """Yield each block's first spectrum, and (area or error, signal, spectrum) for one region."""
    scan = signals[0].scan
    task = MeasureTask(
        _meter(signals, shirley), scan.first_pass.repair, is_falling(scan.stack.energy)
    )
    census = Census()
    with opener(scan.given) as prepared:
        for start, measures, bad_channels in prepared.map(task):
            census += bad_channels
            values = np.stack([measures.area, measures.area_error])
            prepared.restore_intensities(values, slice(start, start + values.shape[-1]))
            yield start, values
        census.warn(prepared.stack, bridged=True)


def area_in_sum(signal: ElementSignal, shirley: bool) -> tuple[float, float]:
    """Return a signal's area in the mean spectrum of its region, and the error of that."""
    scan = signal.scan
    total = scan.first_pass.summed.total
    measures = _meter([signal], shirley)(total[None], is_falling(scan.stack.energy))
    spectra = max(scan.first_pass.spectra, 1)
    return float(measures.area[0, 0]) / spectra, float(measures.area_error[0, 0]) / spectra


def channel_window(signal: ElementSignal) -> Window:
    """Return the signal's channels, by rising energy as stored. Bands straddle the span's ends."""
    scan = signal.scan
    channels = len(scan.stack.energy)
    start, stop = _channels(signal.window, scan)
    first, last = _channels(signal.layout.span, scan)
    band = max(LEAST_BAND, round(BAND * signal.fwhm / scan.found.seen.step))
    band = max(1, min(band, (last - first) // 5))
    low = max(0, first - band // 2)
    high = min(channels, last + band // 2)
    return Window((start, stop), (low, low + band), (high - band, high))


def _channels(ends: EnergyRange, scan: NamedScan) -> tuple[int, int]:
    energy = np.sort(scan.stack.energy)
    low, high = np.sort(scan.found.scale.stored(np.array(ends)))
    slack = 0.01 * (energy[-1] - energy[0]) / (len(energy) - 1)
    return int(np.searchsorted(energy, low - slack)), int(np.searchsorted(energy, high + slack))


def _meter(signals: Sequence[ElementSignal], shirley: bool) -> _Meter:
    scan = signals[0].scan
    windows = [channel_window(signal) for signal in signals]
    noise = scan.first_pass.noise
    gains = np.array([gain_for(window.above[1] - window.below[0], noise) for window in windows])
    energy = np.sort(scan.stack.energy)
    meter = partial(WindowMeter, windows, energy, gain=noise.gain, zeros_are_unmeasured=False)
    straight = meter(gains, shirley=False)
    # Only its areas are used. With no finite error, it spends no time on positions and widths.
    stepped = meter(np.full_like(gains, np.inf), shirley=True)
    is_stepped = np.array([shirley and has_step(signal) for signal in signals])

    total = scan.first_pass.summed.total[None], is_falling(scan.stack.energy)
    in_sum = straight(*total)
    is_clear = is_stepped & (in_sum.area > CLEAR * in_sum.area_error)[:, 0]
    ratio = np.ones(len(signals))
    np.divide(stepped(*total).area[:, 0], in_sum.area[:, 0], out=ratio, where=is_clear)
    return _Meter(straight, stepped, is_stepped, ratio.clip(1 / MOST_RATIO, MOST_RATIO))


def has_step(signal: ElementSignal) -> bool:
    """Whether the sum is higher behind the line than before it, as inelastic losses make it."""
    seen = signal.scan.found.seen
    band = signal.fwhm * np.linspace(-0.5, 0.5, 9)
    before, behind = (np.interp(end + band, seen.axis, seen.counts) for end in signal.layout.span)
    return bool(behind.mean() > before.mean())


def curves_of(signal: ElementSignal, shirley: bool) -> Floats:
    """Return energies as shown, and the mean spectrum and its background there, around a signal."""
    scan = signal.scan
    seen = signal.scan.found.seen
    low, high = signal.layout.span
    margin = 0.25 * (high - low)
    energy = np.linspace(
        max(low - margin, seen.axis[0]), min(high + margin, seen.axis[-1]), CURVE_POINTS
    )
    rising = np.argsort(scan.stack.energy)
    stored = scan.stack.energy[rising]
    mean = scan.first_pass.summed.total[rising] / max(scan.first_pass.spectra, 1)
    background = background_under(
        [channel_window(signal)], mean, stored, shirley and has_step(signal)
    )
    at = scan.found.scale.stored(energy)
    curves = [np.interp(at, stored, values) for values in (mean, background)]
    return np.array([scan.found.scale.shown(energy), *curves])
