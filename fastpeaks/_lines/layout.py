"""Where the windows and background bands of found lines go, in channels by rising energy."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .gaps import inner_gaps
from .grouping import Track
from .pins import Range, next_pin

Floats = NDArray[np.float64]

# In FWHM, beyond a line's points at half height:
MARGIN = 2.0  # the window; it then misses 4% of a line that is a fifth Lorentzian
CLEAR_OF_GAP = 1.5  # a gap that is nearer lies in the window, and makes the area NaN
BAND = 2.0  # the length of a band
# Of the narrower one. Neighbours with less room share a background, as a band would lie on a tail.
OVERLAP = 2 * MARGIN + BAND
BAND_SHARE = 0.25  # of the room beside a line, where there is too little for both
LEAST_BAND = 3  # channels, where there is room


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
    """`total` is the summed spectrum. It shows the valleys, and as NaN the channels to avoid.

    Where a straight background does not suit the sum, it is pinned to a valley, which ends a window
    or parts a group. That is repeated until all backgrounds suit.
    """
    pins: list[Range] = []
    while True:
        clusters = _overlapping(tracks, pins)
        groups = _groups(clusters, total, pins)
        new = {
            next_pin(cluster, group.below, group.above, total, gain)
            for cluster, group in zip(clusters, groups, strict=True)
        }
        if not (added := [pin for pin in new if pin and pin not in pins]):
            return groups
        pins = sorted(pins + added)
        tracks = [_confined(track, pins) for track in tracks]


def _confined(track: Track, pins: list[Range]) -> Track:
    """With a core that reaches across no pin."""
    low = max([track.core[0], *(stop - 0.5 for _, stop in pins if stop <= track.position)])
    high = min([track.core[1], *(start - 0.5 for start, _ in pins if start > track.position)])
    return track._replace(core=(low, high))


def _overlapping(tracks: Sequence[Track], pins: list[Range]) -> list[list[Track]]:
    clusters: list[list[Track]] = []
    for track in tracks:
        clusters.append([track])
        while len(clusters) > 1:
            high, low = _high_flank(clusters[-2]), _low_flank(clusters[-1])
            has_room = low.at - high.at > OVERLAP * min(low.fwhm, high.fwhm) + LEAST_BAND
            if has_room or _between(pins, high, low):
                break
            clusters[-2:] = [clusters[-2] + clusters[-1]]
    return clusters


def _groups(clusters: list[list[Track]], total: Floats, pins: list[Range]) -> list[Group]:
    lows, highs = [_low_flank(c) for c in clusters], [_high_flank(c) for c in clusters]
    gaps = _avoided(total, [track for cluster in clusters for track in cluster])
    extents, limits = [], []
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        floor = gaps[max(0, int(np.searchsorted(gaps, low.at - 1)) - 1)] + 1
        ceiling = gaps[min(int(np.searchsorted(gaps, high.at + 1)), len(gaps) - 1)]
        before = max([*highs[:i][-1:], _Flank(floor - 0.5, 0)])
        after = min([*lows[i + 1 : i + 2], _Flank(ceiling - 0.5, 0)])
        start = math.ceil(low.at - _margin(low.at - before.at, low.fwhm, before.fwhm))
        stop = math.floor(high.at + _margin(after.at - high.at, high.fwhm, after.fwhm)) + 1
        for first, last in _between(pins, before, low)[-1:]:
            floor, start = first, max(last, math.ceil(low.at - MARGIN * low.fwhm))
        for first, last in _between(pins, high, after)[:1]:
            ceiling, stop = last, min(first, math.floor(high.at + MARGIN * high.fwhm) + 1)
        extents.append((max(floor + 1, start), min(ceiling - 1, stop)))
        limits.append((floor, ceiling))

    groups = []
    for i, cluster in enumerate(clusters):
        (start, stop), (floor, ceiling) = extents[i], limits[i]
        first = max(start - _band(lows[i].fwhm), floor, extents[i - 1][1] if i else 0)
        last = min(stop + _band(highs[i].fwhm), ceiling, *(e[0] for e in extents[i + 1 : i + 2]))
        below, above = (min(first, start - 1), start), (stop, max(last, stop + 1))
        windows = _divided(cluster, start, stop, total)
        groups.append(Group(below, windows, [track.fwhm for track in cluster], above))
    return groups


def _avoided(total: Floats, tracks: list[Track]) -> NDArray[np.intp]:
    """The missing channels at which windows and bands end, and one beyond each end of the axis.

    A gap on a line or its flanks is not avoided, so that its area is NaN rather than a part.
    """
    is_avoided = np.isnan(total)
    for start, stop in inner_gaps(is_avoided):
        is_avoided[start:stop] = all(
            max(track.core[0] - stop + 1, start - track.core[1]) > CLEAR_OF_GAP * track.fwhm + 1
            for track in tracks
        )
    return np.concatenate([[-1], np.flatnonzero(is_avoided), [len(total)]])


def _between(pins: list[Range], below: _Flank, above: _Flank) -> list[Range]:
    return [pin for pin in pins if below.at < pin[0] and pin[1] - 1 < above.at]


def valley(total: Floats, first: float, last: float, smoothing: float) -> int:
    """The channel in this range just above the lowest point of the smoothed sum."""
    cuts = np.arange(round(first), round(last) + 1)
    reach = max(1, round(smoothing / 2))
    around = total[np.clip(cuts[:, None] + np.arange(-reach, reach), 0, len(total) - 1)].sum(axis=1)
    return int(cuts[len(cuts) // 2 if np.isnan(around).any() else around.argmin()])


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
        lower, upper = low.centres[1], high.centres[0]
        if upper - lower < min(low.fwhm, high.fwhm) / 2:  # blends of the two fill the gap
            lower, upper = low.position, high.position
        origin, gap = lower + 0.5, upper - lower
        first, last = (origin + gap * low.fwhm / (low.fwhm + r * high.fwhm) for r in (2, 0.5))
        edges.append(valley(total, first, last, min(low.fwhm, high.fwhm) / 2))
    edges = np.clip([*edges, stop], start, stop).tolist()
    return list(pairwise(edges))
