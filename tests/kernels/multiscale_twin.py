"""The multiscale method as docs/multiscale.md states it, slowly and in double precision."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import owens_t

ROUNDING = 2.0**-20


@dataclass
class Peak:
    channel: int
    rung: int
    z: float
    strength: float
    area: float


def geometry(rung):
    """The stride in channels, and the lag in samples."""
    return (1, 2) if rung == 0 else (2 ** (rung - 1), 4)


def weights(rung):
    def spaced(taps, spacing):
        return np.kron(taps, np.eye(spacing)[0])[: (len(taps) - 1) * spacing + 1]

    stride, lag = geometry(rung)
    smoothing = np.array([1, 2, 1]) / 4 if rung == 0 else np.ones(1)
    for earlier in range(rung):
        smoothing = np.convolve(smoothing, spaced(np.array([1, 4, 6, 4, 1]) / 16, 2**earlier))
    return np.convolve(smoothing, spaced([-1, 2, -1], lag * stride))


def threshold(false_alarms, rungs):
    def upcrossings(u, rung):
        w, (stride, _) = weights(rung), geometry(rung)
        correlation = w[stride:] @ w[:-stride] / (w @ w)
        return 2 * owens_t(u, math.sqrt((1 - correlation) / (1 + correlation))) / stride

    def excess(u):
        return math.log(1000 * sum(upcrossings(u, rung) for rung in range(rungs)) / false_alarms)

    return brentq(excess, 0, 12)


def levels(y):
    def smoothed(values, taps):
        return np.convolve(np.pad(values, len(taps) // 2, "reflect"), taps, "valid") / sum(taps)

    level = np.maximum(y, 0)
    yield smoothed(level, [1, 2, 1])
    while True:
        level = smoothed(level, [1, 4, 6, 4, 1])
        yield level
        level = level[::2]


class View:
    def __init__(self, level, lag, power):
        self.padded, self.last = np.pad(level, 3 * lag, "reflect"), len(level) - 1
        self.lag, self.power = lag, power

    def s(self, i):
        return self.padded[i + 3 * self.lag]

    def r(self, i):
        return 2 * self.s(i) - self.s(i - self.lag) - self.s(i + self.lag)

    def rises_to(self, i):
        return self.r(i) - self.r(i - 1) > ROUNDING * self.s(i)

    def z(self, i):
        mean = (self.s(i - self.lag) + self.s(i) + self.s(i + self.lag)) / 3
        t = self.r(i) / (6 * mean) if mean else 0
        variance = self.power * mean * (1 + t / 3 - 7 * t**2 / 18) + (ROUNDING * mean) ** 2
        return self.r(i) / math.sqrt(variance) if mean else 0

    def is_peak(self, i, reach, u):
        lag, top, has_real_flank = self.lag, self.r(i), False
        for side, end in ((-1, 0), (1, self.last)):
            nearby = [j for j in range(i, i + side * (reach + 1), side) if 0 <= j <= self.last]
            flanks = [j for j in nearby if self.r(j) < -0.1 * top]
            has_real_flank |= any(lag <= j <= self.last - lag for j in flanks)
            if self.s(i) - self.s(end) <= 0.2 * top:
                flanks = [j for j in flanks if abs(j - end) >= lag]
            _, line = np.polyfit([1, 2, 3], [self.s(i + side * k * lag) for k in (1, 2, 3)], 1)
            needed = min(0.38 * top, (u - 1) * math.sqrt(5 / 9 * self.power * self.s(i)))
            is_clear = self.s(i) - line > needed or any(-self.z(j) > u - 1 for j in flanks)
            if not (flanks and is_clear):
                return False
        return has_real_flank


def add(peaks, new, lag):
    near = [p for p in peaks if abs(p.channel - new.channel) <= 3 * lag // 4]
    causes = [p for p in near if new.rung - p.rung < 3 or p.area >= new.area / 8]
    if len(causes) > 1:
        for peak in causes:
            peak.area = max(peak.area, new.area)
        return
    for old in causes:
        if abs(old.channel - new.channel) > max(lag // 4, 1):
            if old.area >= new.area / 8:
                return
        elif new.strength <= old.strength:
            return
        else:
            if new.strength / 2**new.rung < old.strength / 2**old.rung:
                new.channel = old.channel
            peaks.remove(old)
    while any(p.channel == new.channel for p in peaks):
        new.channel += 1
    peaks.append(new)


def multiscale(y, gain, false_alarms, rungs):
    """The z of each peak, by rising channel. `rungs` is what the width limit asks for."""
    fitting = sum(len(y) > 2 * math.prod(geometry(rung)) for rung in range(rungs))
    peaks = []
    for rung, level in zip(range(fitting), levels(y), strict=False):
        (stride, lag), w, u = geometry(rung), weights(rung), threshold(false_alarms, fitting)
        view = View(level, lag, gain * (w @ w))
        reach = lag if rung == rungs - 1 else lag + 3
        for i in range(lag // 2, len(level) - lag // 2):
            is_maximum = view.rises_to(i) and not view.rises_to(i + 1)
            if is_maximum and view.z(i) > u and view.is_peak(i, reach, u):
                rise, fall = view.r(i) - view.r(i - 1), max(view.r(i) - view.r(i + 1), 0)
                channel = int((i - 0.5 + rise / (rise + fall)) * stride + 0.499)
                sizes = view.r(i) / math.sqrt(w @ w), view.r(i) / w.max()
                add(peaks, Peak(channel, rung, view.z(i), *sizes), lag * stride)
    return dict(sorted((p.channel, p.z) for p in peaks))
