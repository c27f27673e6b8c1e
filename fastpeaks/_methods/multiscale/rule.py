"""`multiscale`: matched filters an octave apart, a test of shape, and one entry for each peak."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import helper
from ..found import Found
from ..stretches import Stretch
from .fast import Candidates, new_candidates, screen
from .listing import Listing, hand_over, list_candidates, new_listing
from .pyramid import Level, View, new_level, next_level, read_level

SCALE = np.dtype(
    [
        ("rung", np.int64),  # from 1
        ("stride", np.int64),  # channels a sample
        ("lag", np.int64),  # samples
        ("reach", np.int64),  # samples within which a flank must lie; under 8
        ("width", np.float64),  # FWHM in channels of the peak that the filter suits
        ("strength", np.float64),  # for a response of 1: one over the filter's norm
        ("area", np.float64),  # of a narrow peak whose response is 1
        ("power", np.float64),  # variance of the response, over the level
        ("valley_power", np.float64),  # that at half the lag, as a share of `power`
    ]
)


class Ladder(NamedTuple):
    scales: NDArray[Any]  # of SCALE, from narrow to wide
    threshold: float
    level: Level
    candidates: Candidates
    listing: Listing


def new_ladder(channels: int, scales: NDArray[Any], threshold: float) -> Ladder:
    room = new_level(channels), new_candidates(channels), new_listing(channels)
    return Ladder(scales, float(threshold), *room)


@helper
def find(stretch: Stretch, ladder: Ladder, found: Found) -> int:
    """From narrow to wide, list the significant maxima of the response that look like peaks."""
    scales, threshold, level, candidates, listing = ladder
    units = read_level(stretch, level)
    for index in range(len(scales)):
        scale = scales[index]
        if stretch.size <= 2 * scale.lag * scale.stride:
            break
        view = View(
            scale, level, next_level(level, stretch.size, scale.stride), units * scale.power
        )
        count = screen(stretch, view, threshold, candidates)
        list_candidates(view, candidates, count, threshold, listing)
    return hand_over(listing, stretch.size, found)
