"""Valleys of the summed spectrum to which a group's straight background must be pinned.

It can fail in two ways. It may pass above a dip, and so take area from the lines. Or it may pass
far under a valley that their tails do not explain, and so count a plateau of losses as their area.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .grouping import Track

Floats = NDArray[np.float64]
Range = tuple[int, int]  # start and stop, in channels by rising energy

SIGMAS = 3.0  # a valley must be off the background by so much of its noise,
DIP = 0.1  # and under it by this share of the height of the lower line beside it,
PLATEAU = 0.12  # or over it by this share of the higher one's
TAILS = 0.04  # of the higher line; where the lines may reach more, there is no telling a plateau
WIDENING = 1.5  # for that test, since close neighbours look narrower than they are
CLEARANCE = 0.25  # FWHM, between a line's point at half height and a dip
LEAST_PIN = 3  # channels, where there is room


class _Valley(NamedTuple):
    pin: Range
    net: float  # its height over the background
    noise: float


class _Shape(NamedTuple):
    """A group in the summed spectrum. The arrays have a value for each channel."""

    net: Floats
    variance: Floats
    band: int  # channels in the shorter one

    def valley(self, is_allowed: NDArray[np.bool_], fwhm: float) -> _Valley | None:
        """The lowest few channels among those that are allowed."""
        size = min(max(LEAST_PIN, round(fwhm / 2)), int(is_allowed.sum()))
        if not size:
            return None
        means = sliding_window_view(np.where(is_allowed, self.net, np.inf), size).mean(axis=1)
        at = int(means.argmin())
        noise = math.sqrt(self.variance[at] * (1 / size + 0.5 / self.band))
        return _Valley((at, at + size), means[at], noise) if np.isfinite(means[at]) else None


def next_pin(
    tracks: list[Track], below: Range, above: Range, total: Floats, gain: float
) -> Range | None:
    """The deepest dip, or else the highest plateau, of the lines between these two bands."""
    channel, bands = np.arange(len(total)), (slice(*below), slice(*above))
    ends = [channel[band].mean() for band in bands], [total[band].mean() for band in bands]
    background = np.interp(channel, *ends)
    shortest = min(below[1] - below[0], above[1] - above[0])
    shape = _Shape(total - background, gain * np.abs(background), shortest)
    # A line that is strong in only a few spectra matters as much as it does there.
    heights = [track.contrast * abs(total[round(track.position)]) for track in tracks]
    inside = (below[1] <= channel) & (channel < above[0])
    faults = _dips(tracks, heights, shape, inside) or _plateaus(tracks, heights, shape)
    return max(faults)[1] if faults else None


def _dips(
    tracks: list[Track], heights: list[float], shape: _Shape, inside: NDArray[np.bool_]
) -> list[tuple[float, Range]]:
    channel, dips = np.arange(len(inside)), []
    for i in range(len(tracks) + 1):
        low = max((t.core[1] + CLEARANCE * t.fwhm for t in tracks[:i]), default=-1)
        high = min((t.core[0] - CLEARANCE * t.fwhm for t in tracks[i:]), default=len(inside))
        beside = slice(max(0, i - 1), i + 1)
        is_clear = inside & (low < channel) & (channel < high)
        valley = shape.valley(is_clear, min(track.fwhm for track in tracks[beside]))
        if valley and -valley.net > SIGMAS * valley.noise + DIP * min(heights[beside]):
            dips.append((-valley.net, valley.pin))
    return dips


def _plateaus(
    tracks: list[Track], heights: list[float], shape: _Shape
) -> list[tuple[float, Range]]:
    channel, plateaus = np.arange(len(shape.net)), []
    tails = np.zeros(len(channel))
    for track, height in zip(tracks, heights, strict=True):
        distance = channel - np.clip(channel, *track.centres)
        tails += height * np.exp2(-((2 * distance / (WIDENING * track.fwhm)) ** 2))
    for i in range(1, len(tracks)):
        low, high, height = tracks[i - 1], tracks[i], max(heights[i - 1 : i + 1])
        is_clear = low.centres[1] + low.fwhm / 2 < channel
        is_clear &= channel < high.centres[0] - high.fwhm / 2
        valley = shape.valley(is_clear & (tails < TAILS * height), min(low.fwhm, high.fwhm))
        if valley and valley.net > SIGMAS * valley.noise + PLATEAU * height:
            plateaus.append((valley.net / height, valley.pin))
    return plateaus
