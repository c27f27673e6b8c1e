"""`multiscale` for many thresholds, which share the filtering and the search for maxima."""

from typing import NamedTuple

from ..._simd.jit import helper
from ..._simd.scratch import Floats
from ..found import Found
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick
from .fast import Search, count_fitting, find_maxima, list_maxima, report_peaks
from .pyramid import start_pyramid


class FamilySearch(NamedTuple):
    """The settings and scratch of one thread."""

    loosest: Search  # its screen passes the candidates of every member
    found: Found


@helper
def pick(stretch: Stretch, family: FamilySearch, thresholds: Floats, picks: Picks) -> None:
    """Do as `fast.find` does, for each row of `thresholds`."""
    search, found = family
    fitting = count_fitting(search.scales, stretch.size)
    if not fitting:
        return
    units = start_pyramid(stretch, search.s, search.scales[0].source)
    count = find_maxima(stretch, search, units, 0, fitting)
    for member in range(len(thresholds)):
        list_maxima(stretch, search, count, thresholds[member, 0])
        for peak in range(report_peaks(search.peaks, stretch.size, found)):
            add_pick(picks, member, found.channel[peak], found.width[peak], True)
