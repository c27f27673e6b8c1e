"""Which of the peaks that were seen are one line. Positions and widths are in channels.

Peaks that follow each other at less than their width are a line that drifts. Two that stand side by
side in one spectrum are two lines, however close they are.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sightings import Sightings

Table = NDArray[Any]

SCATTER = 3.5  # noise moves a peak by less than this times fwhm / significance
STRONGER = 1.5  # the ratio of significance at which a peak accounts for weaker ones nearby
WIDTH_SCATTER = 4.0  # and widens it by less than this share, over its significance
CLEAR = 10.0  # significance at which a peak is never missed
SPIKE, WELL_SAMPLED = 1.2, 2.5  # FWHM
WIDER = 1.4  # the ratio at which two widths differ
BLEND_REACH = 0.6  # of a blend's FWHM, within which its parts lie
OFTEN = 0.1  # the share of a line's peaks that must be in pairs for it to be two lines
LEFT_OVER = 0.5  # a further cut must part this share of the pairs that the last one parted


class Track(NamedTuple):
    """A line, and the range over which it moves."""

    position: float  # where it is most significant
    significance: float
    fwhm: float  # as little widened by drift as can be seen
    centres: tuple[float, float]  # lowest and highest position
    core: tuple[float, float]  # lowest and highest point at half height


def find_tracks(sightings: Sightings) -> list[Track]:
    """The lines, by rising energy."""
    peaks = sightings.peaks[np.argsort(sightings.peaks["position"], kind="stable")]
    anchors = _without_blends(_without_spikes(_anchors(peaks)))
    tracks = []
    for chain in _chains(anchors):
        members = _near(peaks, chain)
        cuts = _cuts(members, _true_pairs(members, sightings.pairs), least=0)
        for low, high in pairwise([-np.inf, *cuts, np.inf]):
            own = chain[(low < chain["channel"]) & (chain["channel"] < high)]
            if len(own):
                inside = (low < members["channel"]) & (members["channel"] < high)
                tracks.append(_track(own, members[inside]))
    return tracks


def _anchors(peaks: Table) -> Table:
    """The best peak at each channel, unless it may be a stronger one that noise has moved."""
    order = np.lexsort((-peaks["significance"], peaks["channel"]))
    best = peaks[order[np.unique(peaks["channel"][order], return_index=True)[1]]]
    position, fwhm, significance = best["position"], best["fwhm"], best["significance"]
    kept = np.ones(len(best), np.bool_)
    for i, near in enumerate(_within(position, 2 * SCATTER * fwhm / significance)):
        # A weak peak may also look narrower than it is.
        reach = SCATTER * np.clip(fwhm[near], fwhm[i], 2 * fwhm[i]) / significance[i]
        accounts = significance[near] > STRONGER * significance[i]
        kept[i] = not (accounts & (np.abs(position[near] - position[i]) < reach)).any()
    return best[kept]


def _without_spikes(anchors: Table) -> Table:
    """One channel alone is a fault of the detector, unless the lines are nearly as narrow."""
    wide = anchors[anchors["fwhm"] > SPIKE]
    return anchors if len(wide) and np.median(wide["fwhm"]) < WELL_SAMPLED else wide


def _without_blends(anchors: Table) -> Table:
    """A wide peak with narrower ones on both of its flanks is those two, unresolved."""
    position, fwhm = anchors["position"], anchors["fwhm"]
    kept = np.ones(len(anchors), np.bool_)
    for i, near in enumerate(_within(position, BLEND_REACH * fwhm)):
        narrower = position[near][WIDER * fwhm[near] < fwhm[i]]
        kept[i] = not ((narrower < position[i]).any() and (narrower > position[i]).any())
    return anchors[kept]


def _chains(anchors: Table) -> list[Table]:
    """Runs of peaks that are linked by steps of less than the narrower one's width."""
    position, fwhm = anchors["position"], anchors["fwhm"]
    farthest = np.arange(len(anchors))
    for i, near in enumerate(_within(position, fwhm)):
        farthest[i] = near.start + np.flatnonzero(position[near] - position[i] < fwhm[near])[-1]
    ends = np.flatnonzero(np.maximum.accumulate(farthest) == np.arange(len(anchors)))
    return np.split(anchors, ends + 1)[:-1]


def _within(position: NDArray[np.float64], reach: NDArray[np.float64]) -> list[slice]:
    starts = np.searchsorted(position, position - reach)
    return list(map(slice, starts, np.searchsorted(position, position + reach, "right")))


def _near(peaks: Table, chain: Table) -> Table:
    """The peaks, of any side and strength, that lie along a chain."""
    margin = np.maximum(1, chain["fwhm"][[0, -1]] / 4)
    low, high = chain["position"][[0, -1]] + [-margin[0], margin[1]]
    return peaks[slice(*np.searchsorted(peaks["position"], [low, high]))]


def _true_pairs(members: Table, pairs: Table) -> Table:
    """The pairs among these peaks, but for those that summing made.

    A line that jumps is a doublet in the sum. Its two places then show in smaller neighbourhoods.
    """
    first, last = members["channel"].min(), members["channel"].max()
    pairs = pairs[(pairs["low"] >= first) & (pairs["high"] <= last)]
    if not len(pairs):
        return pairs
    side, fwhm, is_clear = members["side"], members["fwhm"], members["significance"] > CLEAR
    is_new = np.empty(len(members), np.bool_)
    for i, near in enumerate(_within(members["position"], fwhm / 3)):
        alike = is_clear[near] & (fwhm[near] < WIDER * fwhm[i])
        is_new[i] = not (alike & (side[near] < side[i])).any()
    new = (side * (last + 1) + members["channel"])[is_new]
    low, high = (np.isin(pairs["side"] * (last + 1) + pairs[end], new) for end in ("low", "high"))
    return pairs[low | high]


def _cuts(members: Table, pairs: Table, least: float) -> list[float]:
    """Places between channels, in rising order, that part the pairs."""
    if not len(pairs):
        return []
    # Each pair counts as a share of the peaks in the sums of its size.
    sides, place = np.unique(pairs["side"], return_inverse=True)
    seen = np.array([members["count"][members["side"] == side].sum() for side in sides])
    parted = np.zeros((len(sides), pairs["high"].max() + 1))
    np.add.at(parted, (place, pairs["low"]), pairs["count"])
    np.add.at(parted, (place, pairs["high"]), -pairs["count"])
    shares = (parted.cumsum(axis=1) / np.maximum(seen, 1)[:, None]).max(axis=0)
    if shares.max() < max(OFTEN, least):
        return []
    start = int(shares.argmax())
    plateau = int(np.argmax(shares[start:] < shares[start]))
    cut = start + (plateau - 1) // 2 + 0.5
    below, above = pairs[pairs["high"] < cut], pairs[pairs["low"] > cut]
    least = LEFT_OVER * shares.max()
    return [*_cuts(members, below, least), cut, *_cuts(members, above, least)]


def _track(anchors: Table, members: Table) -> Track:
    top = anchors[anchors["significance"].argmax()]
    # The strongest peak of each size has the surest width; sums can only have widened it.
    order = np.lexsort((-members["significance"], members["side"]))
    best = members[order[np.unique(members["side"][order], return_index=True)[1]]]
    fwhm = best["fwhm"][np.argmin(best["fwhm"] * (1 + WIDTH_SCATTER / best["significance"]))]
    position, half = anchors["position"], anchors["fwhm"] / 2
    core = (position - half).min(), (position + half).max()
    return Track(top["position"], top["significance"], fwhm, (position[0], position[-1]), core)
