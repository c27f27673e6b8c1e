"""`multiscale` for many thresholds. They share the pyramid, and each keeps its own list."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper, inline
from ..found import Found, new_found
from ..stretches import Stretch
from ..sweeping.picks import Picks, add_pick
from .fast import screen
from .listing import Listing, hand_over, list_candidates, new_listing
from .pyramid import View, next_level, read_level
from .rule import Ladder


class Ladders(NamedTuple):
    loosest: Ladder
    marks: NDArray[np.uint8]  # a row of each part of a `Listing` for each member
    entries: NDArray[Any]
    found: Found


def new_ladders(loosest: Ladder, members: int, channels: int) -> Ladders:
    marks, entries = (np.zeros((members, len(a)), a.dtype) for a in new_listing(channels))
    return Ladders(loosest, marks, entries, new_found(channels))


@helper
def pick(stretch: Stretch, ladders: Ladders, thresholds: NDArray[np.float64], picks: Picks) -> None:
    loosest, found = ladders.loosest, ladders.found
    level, candidates = loosest.level, loosest.candidates
    units = read_level(stretch, level)
    for index in range(len(loosest.scales)):
        scale = loosest.scales[index]
        if stretch.size <= 2 * scale.lag * scale.stride:
            break
        size = next_level(level, stretch.size, scale.stride)
        view = View(scale, level, size, units * scale.power)
        count = screen(stretch, view, loosest.threshold, candidates)
        for member in range(len(thresholds)):
            listing = _listing_of(ladders, member)
            list_candidates(view, candidates, count, thresholds[member, 0], listing)
    for member in range(len(thresholds)):
        for peak in range(hand_over(_listing_of(ladders, member), stretch.size, found)):
            add_pick(picks, member, found.channel[peak], found.width[peak], True)


@inline
def _listing_of(ladders: Ladders, member: int) -> Listing:
    return Listing(ladders.marks[member], ladders.entries[member])
