"""Where the windows and background bands of found lines go, in channels by rising energy."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .grouping import Track

Floats = NDArray[np.float64]
Range = tuple[int, int]  # start and stop

# In FWHM, beyond a line's points at half height:
MARGIN = 2.0  # the window; it then misses 4% of a line that is a fifth Lorentzian
OVERLAP = 3.5  # of the narrower one; neighbours with less room between them share a background
BAND = 2.0  # the length of a band
BAND_SHARE = 0.25  # of the room beside a line, where there is too little for both
LEAST_BAND = 3  # channels, where there is room
DIP_SIGMAS, DIP_SHARE = 4.0, 0.02  # by which a valley must lie under a shared background to part it


class Group(NamedTuple):
    """Lines that share a background, and the bands that fix it."""

    below: Range
    windows: list[Range]
    widths: list[float]  # FWHM
    above: Range


class _Flank(NamedTuple):
    """The outer point at half height of a group, and the width of the line that has it."""

    at: float
    fwhm: float


def lay_out(tracks: Sequence[Track], total: Floats, gain: float) -> list[Group]:
    """`total` is the summed spectrum. It shows the valleys, and as NaN the channels to avoid."""
    clusters = _overlapping(tracks)
    while True:
        groups = _groups(clusters, total)
        parted = [p for c, g in zip(clusters, groups, strict=True) for p in _parted(c, g, total, gain)]
        if len(parted) == len(clusters):
            return groups
        clusters = parted


def _groups(clusters: list[list[Track]], total: Floats) -> list[Group]:
    lows, highs = [_low_flank(c) for c in clusters], [_high_flank(c) for c in clusters]
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(total)), [len(total)]])
    # A gap within a line is not avoided, so that its area is NaN rather than a part.
    floors = [gaps[max(0, np.searchsorted(gaps, low.at - 1) - 1)] + 1 for low in lows]
    ceilings = [gaps[min(np.searchsorted(gaps, high.at + 1), len(gaps) - 1)] for high in highs]

    starts, stops = [], []
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        below = _margin(low.at - floors[i] + 0.5, low.fwhm, 0)
        above = _margin(ceilings[i] - 0.5 - high.at, high.fwhm, 0)
        if i > 0:
            below = min(below, _margin(low.at - highs[i - 1].at, low.fwhm, highs[i - 1].fwhm))
        if i + 1 < len(clusters):
            above = min(above, _margin(lows[i + 1].at - high.at, high.fwhm, lows[i + 1].fwhm))
        starts.append(max(floors[i] + 1, int(np.ceil(low.at - below))))
        stops.append(min(ceilings[i] - 1, int(np.floor(high.at + above)) + 1))

    groups = []
    for i, (cluster, start, stop) in enumerate(zip(clusters, starts, stops, strict=True)):
        first = max(start - _band(lows[i].fwhm), floors[i], stops[i - 1] if i else 0)
        last = min(stop + _band(highs[i].fwhm), ceilings[i], *starts[i + 1 : i + 2])
        windows = _divided(cluster, start, stop, total)
        groups.append(Group((first, start), windows, [t.fwhm for t in cluster], (stop, last)))
    return groups


def valley(total: Floats, first: float, last: float, smoothing: float) -> int:
    """The channel in this range just above the lowest point of the smoothed sum."""
    cuts = np.arange(round(first), round(last) + 1)
    reach = max(1, round(smoothing / 2))
    around = total[np.clip(cuts[:, None] + np.arange(-reach, reach), 0, len(total) - 1)].sum(axis=1)
    return int(cuts[len(cuts) // 2 if np.isnan(around).any() else around.argmin()])


def _overlapping(tracks: Sequence[Track]) -> list[list[Track]]:
    clusters: list[list[Track]] = []
    for track in tracks:
        clusters.append([track])
        while len(clusters) > 1:
            high, low = _high_flank(clusters[-2]), _low_flank(clusters[-1])
            if low.at - high.at > OVERLAP * min(low.fwhm, high.fwhm) + LEAST_BAND:
                break
            clusters[-2:] = [clusters[-2] + clusters[-1]]
    return clusters


def _parted(cluster: list[Track], group: Group, total: Floats, gain: float) -> list[list[Track]]:
    """In two at the valley that lies deepest under the shared background, if any does."""
    ends = [(np.mean(band), total[slice(*band)].mean()) for band in (group.below, group.above)]
    depths = [0.0]
    for i, (cut, _) in enumerate(group.windows[1:], 1):
        high, low = _high_flank(cluster[:i]), _low_flank(cluster[i:])
        floor = total[max(0, cut - 2) : cut + 2]
        background = np.interp(cut, *zip(*ends, strict=True))
        least = DIP_SIGMAS * np.sqrt(gain * abs(background) / 2) + DIP_SHARE * abs(background)
        has_room = low.at - high.at > min(low.fwhm, high.fwhm) + LEAST_BAND
        depths.append(background - floor.mean() - least if has_room else 0.0)
    at = int(np.nanargmax(depths))
    return [cluster[:at], cluster[at:]] if at else [cluster]


def _low_flank(cluster: list[Track]) -> _Flank:
    return min(_Flank(track.core[0], track.fwhm) for track in cluster)


def _high_flank(cluster: list[Track]) -> _Flank:
    return max(_Flank(track.core[1], track.fwhm) for track in cluster)


def _margin(room: float, fwhm: float, neighbours_fwhm: float) -> float:
    """How far a window reaches into the room that it shares with a band, and maybe a neighbour."""
    left = room - max(BAND_SHARE * room, 1.5)
    return min(MARGIN * fwhm, max(left / 2, left - MARGIN * neighbours_fwhm))


def _band(fwhm: float) -> int:
    return max(LEAST_BAND, round(BAND * fwhm))


def _divided(cluster: list[Track], start: int, stop: int, total: Floats) -> list[Range]:
    """A line that the sum does not show has no valley, so one is sought only where it could be."""
    edges = [start]
    for low, high in pairwise(cluster):
        origin, gap = low.centres[1] + 0.5, high.centres[0] - low.centres[1]
        first, last = (origin + gap * low.fwhm / (low.fwhm + r * high.fwhm) for r in (2, 0.5))
        edges.append(valley(total, first, last, min(low.fwhm, high.fwhm) / 2))
    edges = np.clip([*edges, stop], start, stop).tolist()
    return list(pairwise(edges))
