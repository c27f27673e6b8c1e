"""The list of a stretch's peaks, in which each stands once however many filters see it.

Filters report from narrow to wide. The list is a mark at each peak's channel, so it stays sorted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .flags import trailing_zeros
from .jit import inline
from .measure import Found
from .simd import load, scratch

FAR_NARROWER = 3  # octaves
FAR_SMALLER = 1 / 8  # of the area
LANES = 64

_ENTRY = np.dtype([(name, np.float64) for name in ("significance", "width", "strength", "area")])


class Sighting(NamedTuple):
    """A peak as one filter sees it."""

    channel: int
    rung: int  # of the filter, from 1
    lag: int  # channels from the filter's centre to its side lobes
    significance: float
    width: float
    strength: float  # response over the filter's norm; highest at the peak's own width
    area: float


class Listing(NamedTuple):
    marks: NDArray[np.uint8]  # the rung of the peak at each channel, or 0
    entries: NDArray[Any]  # valid at the marked channels


def new_listing(channels: int) -> Listing:
    return Listing(scratch(channels, np.uint8), np.zeros(channels, _ENTRY))


@inline
def add_sighting(listing: Listing, channels: int, seen: Sighting) -> None:
    """List a new peak, widen a listed one, or drop what is only a blur of listed ones."""
    marks, entries = listing
    channel, small = seen.channel, FAR_SMALLER * seen.area
    claims, claimant = _claims(listing, channels, seen)
    if claims > 1:
        return
    if claims:
        listed = entries[claimant]
        if abs(np.int64(claimant) - channel) <= max(seen.lag // 4, 1):  # the same peak
            if seen.strength <= listed.strength:
                return
            # A position's error goes as width over strength.
            if seen.strength * listed.width < listed.strength * seen.width:
                channel = np.int64(claimant)
            marks[claimant] = 0
        elif listed.area >= small:
            return
    while marks[np.uint64(channel)]:  # a spike on the very top of a wide peak
        channel += 1
    marks[np.uint64(channel)] = seen.rung
    entry = entries[np.uint64(channel)]
    entry.significance, entry.width = seen.significance, seen.width
    entry.strength, entry.area = seen.strength, seen.area


@inline
def _claims(listing: Listing, channels: int, seen: Sighting) -> tuple[int, np.uint64]:
    """How many listed peaks could be the cause of a sighting, and the last of them."""
    marks, entries = listing
    core = 3 * seen.lag // 4  # further out, a narrow peak makes the response negative
    stop, claims, claimant = min(seen.channel + core + 1, channels), 0, np.uint64(0)
    for start in range(max(seen.channel - core, 0), stop, LANES):
        marked = load(marks, start, LANES) > 0
        marked &= ~(-2 << min(stop - start, LANES) - 1)
        while marked:
            at = np.uint64(start + trailing_zeros(marked))
            marked &= marked - 1
            if marks[at] + FAR_NARROWER > seen.rung or entries[at].area >= FAR_SMALLER * seen.area:
                if claims:  # peaks that are barely resolved hold more area than they showed
                    entries[at].area = max(entries[at].area, seen.area)
                    entries[claimant].area = max(entries[claimant].area, seen.area)
                claims, claimant = claims + 1, at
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
