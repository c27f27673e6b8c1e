"""`multiscale` for many thresholds. They share the filtering, and each keeps its own list."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats
from ..found import Found, new_found
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick
from .fast import Search, find_maxima, list_maxima, report_peaks
from .pyramid import smooth_further, start_pyramid
from .rule import Filtered, PeakList, fits


class FamilySearch(NamedTuple):
    """The settings and scratch of one thread."""

    loosest: Search  # its screen passes the candidates of every member
    marks: NDArray[np.uint8]  # with `entries`, the `PeakList` of each member, one a row
    entries: NDArray[Any]
    found: Found


def new_family_search(loosest: Search, members: int, channels: int) -> FamilySearch:
    marks, entries = (np.tile(part, (members, 1)) for part in loosest.peaks)
    return FamilySearch(loosest, marks, entries, new_found(channels))


@helper
def pick(stretch: Stretch, family: FamilySearch, thresholds: Floats, picks: Picks) -> None:
    """Do as `fast.find` does, for each row of `thresholds`."""
    search = family.loosest
    found = family.found
    units = start_pyramid(stretch, search.s)
    for octave in range(len(search.scales)):
        scale = search.scales[octave]
        if not fits(scale, stretch.size):
            break
        size = smooth_further(search.s, stretch.size, scale.stride)
        filtered = Filtered(stretch, scale, search.s, search.r, size, units * scale.power)
        count = find_maxima(filtered, search.threshold, search.maxima)
        for member in range(len(thresholds)):
            peaks = _peaks_of(family, member)
            list_maxima(filtered, search.maxima, count, thresholds[member, 0], peaks)
    for member in range(len(thresholds)):
        for peak in range(report_peaks(_peaks_of(family, member), stretch.size, found)):
            add_pick(picks, member, found.channel[peak], found.width[peak], True)


@inline
def _peaks_of(family: FamilySearch, member: int) -> PeakList:
    return PeakList(family.marks[member], family.entries[member])
