"""Which of the peaks that were seen are one line. Positions and widths are in channels.

Peaks that follow each other at less than their width are a line that drifts. Two that stand side by
side in one spectrum are two lines, however close they are.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sightings import Sightings, Table

Floats = NDArray[np.float64]

SCATTER = 3.5  # noise moves a peak by less than this times fwhm / significance
STRONGER = 1.5  # the ratio of significance at which a peak accounts for weaker ones nearby
CLEAR = 10.0  # significance at which a peak is beyond doubt, and its width is known
SPIKE, WELL_SAMPLED = 1.2, 2.5  # FWHM
# Steps in eV from which the narrowest lines, and from which most lines, fall within one channel.
COARSE_STEP, VERY_COARSE_STEP = 0.4, 1.5
SAME_PLACE = 0.2  # of the FWHM
WIDER = 1.3  # the ratio at which two widths differ
WIDTH_SCATTER = 2.0  # noise adds this to that ratio, over the significance
CRAMPED = 2.5  # FWHM between two lines, in which a third would not be resolved
BLEND_REACH = 0.7  # of a blend's FWHM, within which its parts lie
OFTEN = 0.1  # the share of a line's peaks that must be in pairs for it to be two lines
RARE = 0.01  # or this share, if a pair is beyond all doubt
LEFT_OVER = 0.5  # a further cut must part this share of the pairs that the last one parted


class Track(NamedTuple):
    """A line, and the range over which it moves."""

    position: float  # where it is on average
    significance: float  # the highest in any spectrum or sum
    side: int  # of that sum
    fwhm: float  # as little widened by drift as can be seen
    contrast: float  # where it is strongest; as in `Sightings`
    centres: tuple[float, float]  # lowest and highest position
    core: tuple[float, float]  # lowest and highest point at half height


def find_tracks(sightings: Sightings, step: float) -> list[Track]:
    """The lines, by rising energy. A channel is `step` eV wide."""
    peaks = sightings.peaks[np.argsort(sightings.peaks["position"], kind="stable")]
    anchors = _without_blends(_without_spikes(_with_usual_widths(_anchors(peaks), peaks), step))
    tracks = []
    for chain in _chains(anchors):
        members = _near(peaks, chain)
        cuts = _cuts(members, _true_pairs(members, sightings.pairs), least=0)
        for low, high in pairwise([-np.inf, *cuts, np.inf]):
            own, seen = (t[(low < t["channel"]) & (t["channel"] < high)] for t in (chain, members))
            if len(own):
                tracks.append(_track(own, _near(seen, own)))
    middles = zip(tracks, tracks[1:], tracks[2:], strict=False)
    blends = [three[1] for three in middles if _is_blend(*three, peaks, sightings.pairs)]
    return [track for track in tracks if track not in blends]


def _anchors(peaks: Table) -> Table:
    """The best peak at each channel, unless it may be a stronger one that noise has moved."""
    order = np.lexsort((-peaks["significance"], peaks["channel"]))
    best = peaks[order[np.unique(peaks["channel"][order], return_index=True)[1]]]
    position, fwhm, significance = best["position"], best["fwhm"], best["significance"]
    kept = np.ones(len(best), np.bool_)
    for i, near in enumerate(_within(position, position, 2 * SCATTER * fwhm / significance)):
        # A weak peak may also look narrower than it is.
        reach = SCATTER * np.clip(fwhm[near], fwhm[i], 2 * fwhm[i]) / significance[i]
        accounts = significance[near] > STRONGER * significance[i]
        kept[i] = not (accounts & (np.abs(position[near] - position[i]) < reach)).any()
    return best[kept]


def _with_usual_widths(anchors: Table, peaks: Table) -> Table:
    """One width alone can be far off, as on the flat top of a blend."""
    anchors, reach = anchors.copy(), np.maximum(1, SAME_PLACE * anchors["fwhm"])
    for i, near in enumerate(_within(peaks["position"], anchors["position"], reach)):
        anchors["fwhm"][i] = _usual_width(peaks[near])
    return anchors


def _sharpest(peaks: Table) -> tuple[Table, Floats]:
    """Those in the smallest sums that show them clearly, as larger ones blur; and their weights."""
    sure = peaks[peaks["significance"] >= min(CLEAR, peaks["significance"].max() / STRONGER)]
    sure = np.sort(sure[sure["side"] <= 2 * sure["side"].min()], order="fwhm")
    return sure, sure["count"] * sure["significance"] ** 2


def _usual_width(peaks: Table) -> float:
    """The weighted median."""
    sure, weights = _sharpest(peaks)
    return float(sure["fwhm"][np.searchsorted(weights.cumsum(), weights.sum() / 2)])


def _usual_position(peaks: Table, fwhm: float) -> float:
    """The weighted mean, which does not jump between the ends of a drift as a median would."""
    sure, weights = _sharpest(peaks)
    mean = np.average(sure["position"], weights=weights)
    # A larger sum that has its peak there gives the place more precisely.
    there = peaks[np.abs(peaks["position"] - mean) <= SAME_PLACE * fwhm / 2]
    return float(there["position"][there["significance"].argmax()] if len(there) else mean)


def _without_spikes(anchors: Table, step: float) -> Table:
    """One channel alone is a fault of the detector, unless a line could be as narrow."""
    is_wide = anchors["fwhm"] > SPIKE
    widths = anchors["fwhm"][is_wide]
    if step >= VERY_COARSE_STEP or (len(widths) and np.median(widths) < WELL_SAMPLED):
        return anchors
    return anchors[is_wide | ((step >= COARSE_STEP) & (anchors["significance"] > CLEAR))]


def _without_blends(peaks: Table) -> Table:
    """A wide peak with narrower ones on both of its flanks is those two, unresolved."""
    position, fwhm = peaks["position"], peaks["fwhm"]
    kept = np.ones(len(peaks), np.bool_)
    for i, near in enumerate(_within(position, position, BLEND_REACH * fwhm)):
        is_narrower = (WIDER + WIDTH_SCATTER / peaks["significance"][i]) * fwhm[near] < fwhm[i]
        offsets = (position[near][is_narrower] - position[i]) / fwhm[i]
        below, above = -offsets.min(initial=0), offsets.max(initial=0)
        kept[i] = not (below and above and below + above > 2 * SAME_PLACE)
    return peaks[kept]


def _chains(peaks: Table) -> list[Table]:
    """Runs of peaks that are linked by steps of less than the narrower one's width."""
    position, fwhm = peaks["position"], peaks["fwhm"]
    farthest = np.arange(len(peaks))
    for i, near in enumerate(_within(position, position, fwhm)):
        farthest[i] = near.start + np.flatnonzero(position[near] - position[i] < fwhm[near])[-1]
    ends = np.flatnonzero(np.maximum.accumulate(farthest) == np.arange(len(peaks)))
    return np.split(peaks, ends + 1)[:-1]


def _within(positions: Floats, centres: Floats, reach: Floats) -> list[slice]:
    """For each centre, those of the sorted positions that are within its reach."""
    starts = np.searchsorted(positions, centres - reach)
    return list(map(slice, starts, np.searchsorted(positions, centres + reach, "right")))


def _near(peaks: Table, chain: Table) -> Table:
    """The peaks, of any side and strength, that lie along a chain."""
    margin = np.maximum(1, SAME_PLACE * chain["fwhm"][[0, -1]])
    low, high = chain["position"][[0, -1]] + [-margin[0], margin[1]]
    return peaks[slice(*np.searchsorted(peaks["position"], [low, high]))]


def _true_pairs(members: Table, pairs: Table) -> Table:
    """The pairs among these peaks, but for those that summing made.

    A line that drifts can be a doublet in the sum. Smaller sums then show it all along the way, and
    no wider than usual.
    """
    first, last = members["channel"].min(), members["channel"].max()
    pairs = pairs[(pairs["low"] >= first) & (pairs["high"] <= last)]
    if not len(pairs):
        return pairs
    fwhm = _usual_width(members)
    sharp = members[(members["significance"] > CLEAR) & (members["fwhm"] < WIDER * fwhm)]
    slack, kept = (pairs["high"] - pairs["low"]) / 4, np.ones(len(pairs), np.bool_)
    for side in np.unique(pairs["side"]):
        steps = sharp["position"][sharp["side"] < side]
        for way in np.split(steps, np.flatnonzero(np.diff(steps) > fwhm) + 1) if len(steps) else ():
            is_along = (way[0] < pairs["low"] + slack) & (pairs["high"] - slack < way[-1])
            kept &= ~(is_along & (pairs["side"] == side))
    return pairs[kept]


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
    if shares.max() < max(least, RARE if pairs["significance"].max() > 2 * CLEAR else OFTEN):
        return []
    start = int(shares.argmax())
    plateau = int(np.argmax(shares[start:] < shares[start]))
    cut = start + (plateau - 1) // 2 + 0.5
    below, above = pairs[pairs["high"] < cut], pairs[pairs["low"] > cut]
    least = LEFT_OVER * shares.max()
    return [*_cuts(members, below, least), cut, *_cuts(members, above, least)]


def _track(anchors: Table, members: Table) -> Track:
    fwhm, top = _usual_width(members), members[members["significance"].argmax()]
    position, half = anchors["position"], anchors["fwhm"] / 2
    return Track(
        np.clip(_usual_position(members, fwhm), position[0], position[-1]),
        top["significance"],
        top["side"],
        fwhm,
        top["contrast"],
        (position[0], position[-1]),
        ((position - half).min(), (position + half).max()),
    )


def _is_blend(below: Track, middle: Track, above: Track, peaks: Table, pairs: Table) -> bool:
    """Whether it lies between two close, stronger lines that often show nothing between them."""
    if above.centres[0] - below.centres[1] > CRAMPED * max(below.fwhm, above.fwhm):
        return False
    first = (below.centres[1] + middle.centres[0]) / 2
    last = (middle.centres[1] + above.centres[0]) / 2
    around = (below.core[0] < pairs["low"]) & (pairs["low"] < first)
    around &= (last < pairs["high"]) & (pairs["high"] < above.core[1])
    between = (first < peaks["position"]) & (peaks["position"] < last)
    is_weakest = middle.significance < min(below.significance, above.significance)
    return bool(is_weakest and 2 * pairs["count"][around].sum() > peaks["count"][between].sum())
