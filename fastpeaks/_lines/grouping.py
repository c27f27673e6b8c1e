"""Which of the peaks that were seen are one line. Positions and widths are in channels.

Peaks that follow each other at less than their width are a line that drifts. Two that stand side by
side in one spectrum are two lines, however close they are.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._simd.scratch import Floats
from .candidates import PeakTally, Records

SCATTER = 3.5  # noise moves a peak by less than this times fwhm / significance
STRONGER = 1.5  # the ratio of significance at which a peak accounts for weaker ones nearby
CLEAR = 10.0  # significance at which a peak is beyond doubt, and its width is known
SAME_PLACE = 0.2  # of the FWHM
WIDER = 1.3  # the ratio at which two widths differ
BLEND_REACH = 0.7  # of a blend's FWHM, within which its parts lie
OFTEN = 0.1  # the share of a line's peaks that must be in pairs for it to be two lines
LEFT_OVER = 0.5  # a further cut must part this share of the pairs that the last one parted
UNLIKE = 1.6  # the ratio of widths from which the ends of a chain are two lines,
UNLIKE_APART = 0.8  # if they lie so many of the narrower FWHM apart


class Track(NamedTuple):
    """A line, and the peaks that show where it has been."""

    position: float  # where it is on average
    fwhm: float  # as little widened by drift as can be seen
    significance: float  # the highest in any spectrum or sum
    side: int  # of that sum
    seeds: Records  # its best peak at each place, by rising position

    @property
    def lowest(self) -> float:
        return self.seeds["position"][0]

    @property
    def highest(self) -> float:
        return self.seeds["position"][-1]


def find_tracks(candidates: PeakTally) -> list[Track]:
    """Return the lines, by rising energy."""
    peaks = np.sort(candidates.peaks, order="position")
    pairs = np.sort(candidates.pairs, order="low")
    return _tracks_among(peaks[peaks["height"] > 0], pairs)


def _tracks_among(peaks: Records, pairs: Records) -> list[Track]:
    seeds = _strongest_per_channel(peaks)
    seeds = _drop_strays(seeds)
    seeds = _use_median_widths(seeds, peaks)
    seeds = _drop_unresolved_blends(seeds)

    tracks = []
    for chain in _chains(seeds):
        for own_seeds, own_peaks in _split_at_pairs(chain, _along(chain, peaks), pairs):
            if ends := _unlike_ends(own_peaks):
                tracks += [track for end in ends for track in _tracks_among(end, pairs)]
            else:
                tracks.append(_track(own_seeds, own_peaks))
    return tracks


def _split_at_pairs(
    chain: Records, members: Records, pairs: Records
) -> Iterator[tuple[Records, Records]]:
    """Cut a chain between peaks that were seen side by side. Yield each piece's seeds and peaks."""
    pairs = _between(pairs, members["channel"].min(), members["channel"].max())
    pairs = _drop_pairs_made_by_summing(pairs, members)
    cuts = _cuts(members, sharpest(pairs), OFTEN) if len(pairs) else []
    for low, high in pairwise([-np.inf, *cuts, np.inf]):
        seeds = chain[(low < chain["channel"]) & (chain["channel"] < high)]
        peaks = members[(low < members["channel"]) & (members["channel"] < high)]
        if len(seeds):
            yield seeds, _along(seeds, peaks)


def _unlike_ends(members: Records) -> list[Records]:
    """Return the peaks of both ends of a chain if they are two lines, and otherwise nothing.

    A line keeps its width as it drifts. Where one line takes over from another, as at an interface,
    the width changes on the way, and the peaks in between are blends.
    """
    clear = members[members["significance"] > CLEAR]
    if not len(clear):
        return []
    clear = sharpest(clear)
    middle = clear["position"][[0, -1]].mean()
    halves = clear[clear["position"] <= middle], clear[clear["position"] >= middle]
    low, high = (np.average(half["position"], weights=_weights(half)) for half in halves)
    narrower, wider = sorted(map(_median_width, halves))
    if wider < UNLIKE * narrower or high - low < UNLIKE_APART * narrower:
        return []
    margin = (high - low) / 4
    return [
        members[members["position"] < low + margin],
        members[members["position"] > high - margin],
    ]


def sharpest(records: Records) -> Records:
    """Return the peaks or pairs of the smallest sums that show them clearly; larger sums blur."""
    significance = records["significance"]
    clear = records[significance >= min(CLEAR, significance.max() / STRONGER)]
    return clear[clear["side"] <= 2 * clear["side"].min()]


def _strongest_per_channel(peaks: Records) -> Records:
    order = np.lexsort((-peaks["significance"], peaks["channel"]))
    return peaks[order[np.unique(peaks["channel"][order], return_index=True)[1]]]


def _drop_strays(seeds: Records) -> Records:
    """Drop those that may be a stronger one, which noise has moved."""
    position, fwhm, significance = seeds["position"], seeds["fwhm"], seeds["significance"]
    is_kept = np.ones(len(seeds), np.bool_)
    for i, near in enumerate(_within(position, position, 2 * SCATTER * fwhm / significance)):
        # A weak peak may also look narrower than it is.
        reach = SCATTER * np.clip(fwhm[near], fwhm[i], 2 * fwhm[i]) / significance[i]
        is_stronger = significance[near] > STRONGER * significance[i]
        is_kept[i] = not (is_stronger & (np.abs(position[near] - position[i]) < reach)).any()
    return seeds[is_kept]


def _use_median_widths(seeds: Records, peaks: Records) -> Records:
    """Give each the usual width at its place. The strongest peak there may be a fault."""
    seeds = seeds.copy()
    reach = np.maximum(1, SAME_PLACE * seeds["fwhm"])
    for i, near in enumerate(_within(peaks["position"], seeds["position"], reach)):
        seeds["fwhm"][i] = _median_width(peaks[near])
    return seeds


def _drop_unresolved_blends(seeds: Records) -> Records:
    """Drop a wide peak with narrower ones on both of its flanks: it is those two, unresolved."""
    position, fwhm = seeds["position"], seeds["fwhm"]
    is_kept = np.ones(len(seeds), np.bool_)
    for i, near in enumerate(_within(position, position, BLEND_REACH * fwhm)):
        is_narrower = WIDER * fwhm[near] < fwhm[i]
        offsets = (position[near][is_narrower] - position[i]) / fwhm[i]
        below = -offsets.min(initial=0)
        above = offsets.max(initial=0)
        is_kept[i] = not (below and above and below + above > 2 * SAME_PLACE)
    return seeds[is_kept]


def _chains(seeds: Records) -> list[Records]:
    """Return the runs of peaks that are linked by steps of less than the narrower one's width."""
    position, fwhm = seeds["position"], seeds["fwhm"]
    farthest = np.arange(len(seeds))
    for i, near in enumerate(_within(position, position, fwhm)):
        farthest[i] = near.start + np.flatnonzero(position[near] - position[i] < fwhm[near])[-1]
    ends = np.flatnonzero(np.maximum.accumulate(farthest) == np.arange(len(seeds)))
    return np.split(seeds, ends + 1)[:-1]


def _along(chain: Records, peaks: Records) -> Records:
    """Return the peaks, of any side and strength, that lie along a chain."""
    below, above = np.maximum(1, SAME_PLACE * chain["fwhm"][[0, -1]])
    ends = [chain["position"][0] - below, chain["position"][-1] + above]
    return peaks[slice(*np.searchsorted(peaks["position"], ends))]


def _between(pairs: Records, first: int, last: int) -> Records:
    """Return those of the sorted pairs that have both peaks in this range of channels."""
    pairs = pairs[slice(*np.searchsorted(pairs["low"], [first, last]))]
    return pairs[pairs["high"] <= last]


def _drop_pairs_made_by_summing(pairs: Records, members: Records) -> Records:
    """Drop the pairs that a drifting line makes in a sum.

    Smaller sums then show it all along the way, and no wider than usual.
    """
    if not len(pairs):
        return pairs
    fwhm = _median_width(members)
    sharp = members[(members["significance"] > CLEAR) & (members["fwhm"] < WIDER * fwhm)]
    slack = (pairs["high"] - pairs["low"]) / 4
    is_kept = np.ones(len(pairs), np.bool_)
    for side in np.unique(pairs["side"]):
        steps = sharp["position"][sharp["side"] < side]
        for way in np.split(steps, np.flatnonzero(np.diff(steps) > fwhm) + 1) if len(steps) else ():
            is_along = (way[0] < pairs["low"] + slack) & (pairs["high"] - slack < way[-1])
            is_kept &= ~(is_along & (pairs["side"] == side))
    return pairs[is_kept]


def _cuts(members: Records, pairs: Records, least_share: float) -> list[float]:
    """Return the places between channels, in rising order, that part the pairs."""
    if not len(pairs):
        return []
    # Each pair counts as a share of the peaks in the sums of its size.
    first = pairs["low"].min()
    sides, side_index = np.unique(pairs["side"], return_inverse=True)
    seen = np.array([members["count"][members["side"] == side].sum() for side in sides])
    changes = np.zeros((len(sides), pairs["high"].max() + 1 - first))
    np.add.at(changes, (side_index, pairs["low"] - first), pairs["count"])
    np.add.at(changes, (side_index, pairs["high"] - first), -pairs["count"])
    parted = (changes.cumsum(axis=1) / np.maximum(seen, 1)[:, None]).max(axis=0)
    if parted.max() < least_share:
        return []

    start = int(parted.argmax())
    plateau = int(np.argmax(parted[start:] < parted[start]))
    cut = first + start + (plateau - 1) // 2 + 0.5
    least_share = LEFT_OVER * parted.max()
    below = _cuts(members, pairs[pairs["high"] < cut], least_share)
    above = _cuts(members, pairs[pairs["low"] > cut], least_share)
    return [*below, cut, *above]


def _track(seeds: Records, members: Records) -> Track:
    sharp = sharpest(members)
    mean = np.average(sharp["position"], weights=_weights(sharp))
    position = np.clip(mean, seeds["position"][0], seeds["position"][-1])
    best = members[members["significance"].argmax()]
    return Track(position, _median_width(members), best["significance"], best["side"], seeds)


def _median_width(peaks: Records) -> float:
    sharp = sharpest(peaks)
    order = np.argsort(sharp["fwhm"])
    weight_so_far = _weights(sharp)[order].cumsum()
    return float(sharp["fwhm"][order[np.searchsorted(weight_so_far, weight_so_far[-1] / 2)]])


def _weights(peaks: Records) -> Floats:
    """Let all clear peaks count alike, so that one strong spectrum cannot outvote the others."""
    return peaks["count"] * np.minimum(peaks["significance"], CLEAR) ** 2


def _within(positions: Floats, centres: Floats, reach: Floats) -> list[slice]:
    """Return for each centre those of the sorted positions that are within its reach."""
    starts = np.searchsorted(positions, centres - reach)
    stops = np.searchsorted(positions, centres + reach, "right")
    return list(map(slice, starts, stops))
