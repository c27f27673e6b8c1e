"""Lines that drift so far, as by charging, that a fixed divide between them would trade area.

Positions are in channels by rising energy.
"""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .follow_kernel import Comb
from .grouping import CLEAR, STRONGER, Track
from .layout import Group
from .sightings import Table

LEAK = 0.03  # of the weaker line's area; where drift takes more across a divide, that must move
LEAST_DRIFT = 0.4  # FWHM; noise and changes of shape move a peak by less
RIGID = 0.75  # FWHM; lines whose spacing varies by less move together
ALIKE = 0.3  # of the larger drift, which the smaller must reach for that
BOX = 0.8  # FWHM


class Convoy(NamedTuple):
    """Neighbours that move together, so that their divides can follow them."""

    lines: range
    comb: Comb
    divides: NDArray[np.int64]  # at a shift of 0


class Drift(NamedTuple):
    convoys: list[Convoy]
    doubtful: list[range]  # neighbours that drift in a way that divides cannot be sure to follow


def find_drift(
    tracks: Sequence[Track], groups: Sequence[Group], pairs: Table, gain: float
) -> Drift:
    group_of = [i for i, group in enumerate(groups) for _ in group.windows]
    ends = [stop - 0.5 for group in groups for _, stop in group.windows]
    spacings, doubtful = {}, []
    for i, (low, high) in enumerate(pairwise(tracks)):
        if group_of[i] == group_of[i + 1] and len(seen := _side_by_side(low, high, pairs)):
            gaps = np.repeat(seen["high"] - seen["low"], np.minimum(seen["count"], 1000))
            least, usual, most = np.percentile(gaps, [10, 50, 90])
            if not _leaks(low, high, usual, ends[i]):
                continue
            is_rigid = most - least <= 1 + RIGID * (low.fwhm + high.fwhm) / 2
            smaller, larger = sorted([_range(low), _range(high)])
            if is_rigid and smaller >= ALIKE * larger and usual >= 2:
                spacings[i] = usual
            else:
                doubtful.append(range(i, i + 2))
    convoys = []
    for moves, run in groupby(range(len(tracks)), spacings.__contains__):
        if moves:
            divides = list(run)
            lines = range(divides[0], divides[-1] + 2)
            own = [tracks[i] for i in lines]
            convoys.append(_convoy(lines, own, [spacings[i] for i in divides], gain))
            # A doublet that drifts by well over its splitting is taken for more lines.
            if any(_range(t) + t.fwhm > spacings[i] for i, t in enumerate(own[1:-1], lines[0])):
                doubtful.append(lines)
    return Drift(convoys, doubtful)


def _range(track: Track) -> float:
    return track.centres[1] - track.centres[0]


def _side_by_side(low: Track, high: Track, pairs: Table) -> Table:
    """The pairs of these two, in the smallest sums that show them clearly."""
    for end, track in (("low", low), ("high", high)):
        pairs = pairs[(track.centres[0] - 1 <= pairs[end]) & (pairs[end] <= track.centres[1] + 1)]
    if not len(pairs):
        return pairs
    pairs = pairs[pairs["significance"] >= min(CLEAR, pairs["significance"].max() / STRONGER)]
    return pairs[pairs["side"] <= 2 * pairs["side"].min()]


def _leaks(low: Track, high: Track, spacing: float, divide: float) -> bool:
    """Whether either line, as a Gaussian, loses more at its nearest than it would without drift."""

    def share_beyond(widths: float) -> float:
        return math.erfc(2 * math.sqrt(math.log(2)) * widths) / 2

    at_rest = share_beyond(spacing / (low.fwhm + high.fwhm))
    return any(
        _range(track) > max(1, LEAST_DRIFT * track.fwhm)
        and share_beyond(distance / track.fwhm) - at_rest
        > LEAK * min(1, other.significance / track.significance)
        for track, other, distance in (
            (low, high, divide - low.centres[1]),
            (high, low, high.centres[0] - divide),
        )
    )


def _convoy(lines: range, tracks: list[Track], spacings: list[float], gain: float) -> Convoy:
    offsets, widths = np.cumsum([0, *spacings]), np.array([track.fwhm for track in tracks])
    ranges = np.array([track.centres for track in tracks])
    crossing = bool((ranges[1:, 0] - ranges[:-1, 1] < np.minimum(widths[1:], widths[:-1])).any())
    lowest, highest = (ranges[:, 0] - offsets).min(), (ranges[:, 1] - offsets).max()
    slack = widths.min() / 2
    centres = lowest - slack + offsets
    boxes = np.clip(np.rint(BOX * widths), 1, min(spacings) // 2 + 1).astype(np.int64)
    starts = np.rint(centres - (boxes - 1) / 2).astype(np.int64)
    divides = centres[:-1] + np.diff(centres) * widths[:-1] / (widths[:-1] + widths[1:])
    comb = Comb(starts, boxes, math.ceil(highest - lowest + 2 * slack) + 1, crossing, float(gain))
    return Convoy(lines, comb, np.ceil(divides).astype(np.int64))
