"""The list of a stretch's peaks, in which each stands once however many filters see it.

Filters report from narrow to wide. The list is a mark at each peak's channel, so it stays sorted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import trailing_zeros
from ..._simd.jit import inline
from ..._simd.scratch import scratch
from ..._simd.vectors import load
from ..found import Found
from .fast import Candidates
from .pyramid import PAD, View
from .shape import has_flanks, is_peak

FAR_NARROWER = 3  # octaves
FAR_SMALLER = 1 / 8  # of the area
LANES = 32

_ENTRY = np.dtype([(name, np.float64) for name in ("significance", "width", "strength", "area")])


class Listing(NamedTuple):
    marks: NDArray[np.uint8]  # the rung of the peak at each channel, or 0
    entries: NDArray[Any]  # valid at the marked channels


def new_listing(channels: int) -> Listing:
    return Listing(scratch(channels, np.uint8), np.zeros(channels, _ENTRY))


@inline
def list_candidates(
    view: View, candidates: Candidates, count: int, threshold: float, listing: Listing
) -> None:
    """Each widens a listed peak, is dropped as a blur of listed ones, or may be a new peak.

    The threshold may be higher than that at which the candidates were screened.
    """
    (marks, entries), scale, response = listing, view.scale, candidates.response
    rung, stride, lag = scale.rung, scale.stride, scale.lag * scale.stride
    first, stop = PAD + scale.lag // 2, PAD + view.size - scale.lag // 2
    for index in range(np.uint64(count)):
        at, top, z = candidates.sample[index], candidates.top[index], candidates.z[index]
        if not (z > threshold and first <= at < stop):
            continue
        channel = (at - PAD) * stride + int(candidates.offset[index])
        strength, area = top * scale.strength, top * scale.area
        claims, claimant = _claims(listing, channel, lag, rung, area)
        if claims > 1:
            continue
        listed = entries[np.uint64(claimant)]
        is_close = abs(claimant - channel) <= max(lag // 4, 1)
        if (
            claims and is_close and marks[np.uint64(claimant)] + FAR_NARROWER > rung
        ):  # the same peak
            if strength <= listed.strength or not has_flanks(view, response, at, top):
                continue
            # A position's error goes as width over strength.
            if strength * listed.width < listed.strength * scale.width:
                channel = claimant
            marks[np.uint64(claimant)] = 0
        else:
            is_blur = claims > 0 and listed.area >= FAR_SMALLER * area
            if is_blur or not is_peak(view, response, at, top, threshold):
                continue
        while marks[np.uint64(channel)]:  # a spike on the very top of a wide peak
            channel += 1
        marks[np.uint64(channel)] = rung
        entry = entries[np.uint64(channel)]
        entry.significance, entry.width, entry.strength, entry.area = z, scale.width, strength, area


@inline
def _claims(listing: Listing, channel: int, lag: int, rung: int, area: float) -> tuple[int, int]:
    """How many listed peaks could be the cause of a candidate, and the last of them."""
    marks, entries = listing
    core = 3 * lag // 4  # further out, a narrow peak makes the response negative
    start, last = max(channel - core, 0), min(channel + core, len(entries) - 1)
    claims, claimant = 0, 0
    while True:
        marked = (load(marks, start, LANES) > 0) & ~(-2 << min(last - start, LANES - 1))
        while marked:
            place = start + trailing_zeros(marked)
            at = np.uint64(place)
            marked &= marked - 1
            if marks[at] + FAR_NARROWER > rung or entries[at].area >= FAR_SMALLER * area:
                if claims:  # peaks that are barely resolved hold more area than they showed
                    entries[at].area = max(entries[at].area, area)
                    entries[np.uint64(claimant)].area = max(entries[np.uint64(claimant)].area, area)
                claims, claimant = claims + 1, place
        start += LANES
        if start > last:
            return claims, claimant


@inline
def hand_over(listing: Listing, channels: int, found: Found) -> int:
    """Move the peaks to `found`, which leaves the list empty, and return their number."""
    count = 0
    for start in range(0, channels, LANES):
        marked = load(listing.marks, start, LANES) > 0
        while marked:
            channel = start + trailing_zeros(marked)
            marked &= marked - 1
            entry, row = listing.entries[np.uint64(channel)], np.uint64(count)
            found.channel[row], found.width[row] = channel, entry.width
            found.significance[row] = entry.significance
            listing.marks[np.uint64(channel)] = 0
            count += 1
    return count
