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


def weights(rung, lag_share=1):
    def spaced(taps, spacing):
        return np.kron(taps, np.eye(spacing)[0])[: (len(taps) - 1) * spacing + 1]

    stride, lag = geometry(rung)
    smoothing = np.array([1, 2, 1]) / 4 if rung == 0 else np.ones(1)
    for earlier in range(rung):
        smoothing = np.convolve(smoothing, spaced(np.array([1, 4, 6, 4, 1]) / 16, 2**earlier))
    return np.convolve(smoothing, spaced([-1, 2, -1], int(lag * lag_share) * stride))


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
    """A level through a filter, or with a share of 0.5 through the same at half the lag."""

    def __init__(self, level, rung, gain, lag_share=1):
        self.padded, self.last = np.pad(level, 12, "reflect"), len(level) - 1
        self.lag = int(geometry(rung)[1] * lag_share)
        self.power = gain * (weights(rung, lag_share) ** 2).sum()

    def s(self, i):
        return self.padded[i + 12]

    def r(self, i):
        return 2 * self.s(i) - self.s(i - self.lag) - self.s(i + self.lag)

    def mean(self, i):
        return (self.s(i - self.lag) + self.s(i) + self.s(i + self.lag)) / 3

    def rises_to(self, i):
        return self.r(i) - self.r(i - 1) > ROUNDING * self.s(i)

    def z(self, i):
        mean = self.mean(i)
        t = self.r(i) / (6 * mean) if mean else 0
        variance = self.power * mean * (1 + t / 3 - 7 * t**2 / 18) + (ROUNDING * mean) ** 2
        return self.r(i) / math.sqrt(variance) if mean else 0

    def deep(self, samples, top):
        return {j for j in samples if self.r(j) < -0.1 * top}

    def significant(self, samples, sigmas):
        return {j for j in samples if -self.r(j) > sigmas * math.sqrt(self.power * self.mean(j))}

    def has_flanks(self, i, reach):
        sides = range(max(i - reach, 0), i), range(i, min(i + reach, self.last) + 1)
        return all(self.deep(side, self.r(i)) for side in sides)

    def is_peak(self, i, reach, u, half, on_arc):
        lag, top, sigmas, has_real_flank = self.lag, self.r(i), max(u - 1, 0), False
        for side, end in ((-1, 0), (1, self.last)):
            nearby = [i + side * k for k in range(1, min(reach, abs(end - i)) + 1)]
            valleys = half.significant(half.deep(nearby, top), sigmas)
            flanks = self.deep(nearby, top) | valleys
            sure = self.significant(self.deep(nearby, top), sigmas) | valleys
            has_real_flank |= any(abs(j - end) >= lag for j in flanks)
            if self.s(i) - self.s(end) <= 0.2 * top:
                flanks = {j for j in flanks if abs(j - end) >= lag}
            _, line = np.polyfit([1, 2, 3], [self.s(i + side * k * lag) for k in (1, 2, 3)], 1)
            needed = min(0.38 * top, sigmas * math.sqrt(5 / 9 * self.power * self.s(i)))
            if not (flanks & sure or (flanks and self.s(i) - line > needed)):
                return False
        return has_real_flank or not on_arc


def is_arc(y):
    length = len(y) // 7
    spacing = (len(y) - length) // 6
    first = (len(y) - length - 6 * spacing) // 2
    bends = -np.diff([y[first + part * spacing :][:length].sum() for part in range(7)], 2)
    return bends.min() >= 0.5 * max(bends.max(), 0)


def add(peaks, new, lag, has_flanks, is_peak):
    near = [p for p in peaks if abs(p.channel - new.channel) <= 3 * lag // 4]
    causes = [p for p in near if new.rung - p.rung < 3 or p.area >= new.area / 8]
    if len(causes) > 1:
        for peak in causes:
            peak.area = max(peak.area, new.area)
        return
    old = causes[0] if causes else None
    if old and abs(old.channel - new.channel) <= max(lag // 4, 1) and new.rung - old.rung < 3:
        if new.strength <= old.strength or not has_flanks:
            return
        if new.strength / 2**new.rung < old.strength / 2**old.rung:
            new.channel = old.channel
        peaks.remove(old)
    elif (old and old.area >= new.area / 8) or not is_peak:
        return
    while any(p.channel == new.channel for p in peaks):
        new.channel += 1
    peaks.append(new)


def multiscale(y, gain, false_alarms, rungs):
    """The z of each peak, by rising channel. `rungs` is what the width limit asks for."""
    fitting = sum(len(y) > 2 * math.prod(geometry(rung)) for rung in range(rungs))
    peaks = []
    for rung, level in zip(range(fitting), levels(y), strict=False):
        (stride, lag), w, u = geometry(rung), weights(rung), threshold(false_alarms, fitting)
        view, half = View(level, rung, gain), View(level, rung, gain, 0.5)
        reach = lag if rung == rungs - 1 else lag + 3
        for i in range(lag // 2, len(level) - lag // 2):
            if view.rises_to(i) and not view.rises_to(i + 1) and view.z(i) > u:
                rise, fall = view.r(i) - view.r(i - 1), max(view.r(i) - view.r(i + 1), 0)
                channel = int((i - 0.5 + rise / (rise + fall)) * stride + 0.499)
                sizes = view.r(i) / math.sqrt(w @ w), view.r(i) / w.max()
                shape = view.has_flanks(i, reach), view.is_peak(i, reach, u, half, is_arc(y))
                add(peaks, Peak(channel, rung, view.z(i), *sizes), lag * stride, *shape)
    return dict(sorted((p.channel, p.z) for p in peaks))
