"""`multiscale`: matched filters an octave apart, a test of shape, and one entry for each peak.

On each level s of a pyramid, the filter's response is r[i] = 2 s[i] - s[i - lag] - s[i + lag].
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .driver import detector
from .flags import trailing_zeros
from .jit import helper, inline
from .measure import Found
from .multiscale_listing import Listing, Sighting, add_sighting, hand_over, new_listing
from .multiscale_pyramid import PAD, Level, halve, mirror_ends, new_level, read_level, smooth
from .simd import load, maximum, one_earlier, repeated, scratch, store
from .stretches import Stretch

ROUNDING = 2.0**-20  # bounds the error of a response, relative to the level
LEAST_SKEW_FACTOR = 0.94  # in `variance`, for a positive response

FLANK_DEPTH = 0.1  # of the response; a Gaussian's flanks reach 0.45, and a step has only one
CLEARANCE = 0.38  # of the response; a narrow peak has 0.5 on both sides, and a step has 0 on one
CLEARANCE_POWER = 5 / 9  # variance of the clearance, over that of the response
FALL_TO_END = 0.2  # of the response, which is the sum of the falls on the two sides
SIDE_ALLOWANCE = 1.0  # below the threshold, since a side is tested at candidates only

SCREEN_LANES = 32
FLANK_LANES = 16
_SCREENED = (1 << SCREEN_LANES) - 1
_CENTRE = FLANK_LANES // 2  # lane of a candidate, in the vector that holds its flanks
_BELOW = (1 << _CENTRE) - 1

SCALE = np.dtype(
    [
        ("stride", np.int64),  # channels a sample
        ("lag", np.int64),  # samples
        ("reach", np.int64),  # samples within which a flank must lie; under _CENTRE
        ("width", np.float64),  # FWHM in channels of the peak that the filter suits
        ("norm", np.float64),  # root of the filter's sum of squares
        ("centre_weight", np.float64),  # the response to a narrow peak of unit area
        ("gain", np.float64),
    ]
)


class Ladder(NamedTuple):
    scales: NDArray[Any]  # of SCALE, from narrow to wide
    threshold: float
    level: Level
    response: Level
    hits: NDArray[np.int64]  # the index of a vector's first sample, then one bit a lane
    listing: Listing


class _View(NamedTuple):
    """The spectrum through one filter."""

    level: Level
    response: Level
    size: int
    lag: int
    reach: int
    power: float  # variance of the response, over the level
    threshold: float


def new_ladder(channels: int, scales: NDArray[Any], threshold: float) -> Ladder:
    levels, hits = (new_level(channels), new_level(channels)), scratch(channels // 32, np.int64)
    return Ladder(scales, float(threshold), *levels, hits, new_listing(channels))


@inline
def variance(response: Any, mean: Any, power: Any) -> Any:
    """Of a response whose three samples have this mean.

    The skew factor makes z the signed root of the Poisson likelihood ratio, to second order.
    That is normal far into its tail, even at a count or two a channel.
    """
    excess = response / (mean * 6.0)
    skew_factor = 1.0 + excess * (1 / 3 - excess * (7 / 18))
    return mean * (power * skew_factor + mean * ROUNDING**2)


@helper
def find(stretch: Stretch, ladder: Ladder, found: Found) -> int:
    """From narrow to wide, list the significant maxima of the response that look like peaks."""
    level, size, stride = ladder.level, stretch.size, 1
    units = read_level(stretch, level)
    for index in range(len(ladder.scales)):
        scale = ladder.scales[index]
        if scale.stride > stride:
            size, stride = halve(level, size), scale.stride
        if size <= 2 * scale.lag:
            break
        mirror_ends(level, size)
        for _ in range(2 if stride > 1 else 1):
            smooth(level, size)
        power = units * scale.gain * scale.norm**2
        view = _View(level, ladder.response, size, scale.lag, scale.reach, power, ladder.threshold)
        for hit in ladder.hits[: _screen(view, ladder.hits)]:
            lanes = hit & _SCREENED
            while lanes:
                at = (hit >> SCREEN_LANES) + trailing_zeros(lanes)
                lanes &= lanes - 1
                r = np.float64(view.response[np.uint64(at)])
                z = r / math.sqrt(variance(r, level[np.uint64(at)] - r * (1 / 3), power))
                if z > ladder.threshold and _is_peak(view, at):
                    channel = int((_vertex(view, at) - PAD) * stride + 0.499)
                    sizes = scale.width, r / scale.norm, r / scale.centre_weight
                    seen = Sighting(channel, index + 1, scale.lag * stride, z, *sizes)
                    add_sighting(ladder.listing, stretch.size, seen)
    return hand_over(ladder.listing, stretch.size, found)


@inline
def _screen(view: _View, hits: NDArray[np.int64]) -> int:
    """Fill in the response, and note those of its maxima that may be significant."""
    level, lag, stop = view.level, view.lag, PAD + view.size
    least = LEAST_SKEW_FACTOR * view.threshold**2 * view.power / 3
    earlier, tops, count = repeated(np.float32(0), SCREEN_LANES), 0, 0
    for i in range(PAD, stop, SCREEN_LANES):
        centre = load(level, i, SCREEN_LANES)
        sides = load(level, i - lag, SCREEN_LANES) + load(level, i + lag, SCREEN_LANES)
        r = centre + centre - sides
        store(view.response, i, r)
        high = r * maximum(r, 0.0) > least * (centre + sides)
        # Whole counts tie often. Without the slack, the data's units would pick the winner.
        rises = r - one_earlier(earlier, r) > ROUNDING * centre
        earlier, tops = r, tops >> SCREEN_LANES | (high & rises) << 1
        maxima = tops & ~rises & _SCREENED  # each is known one sample late
        hits[np.uint64(count)] = (i - 1) << SCREEN_LANES | maxima
        count += maxima != 0
    return count


@inline
def _is_peak(view: _View, at: int) -> bool:
    """Whether the spectrum bends back on both sides, which no step, kink or arc does."""
    lag, first, last = view.lag, at - _CENTRE, PAD + view.size - 1
    r, top = load(view.response, first, FLANK_LANES), view.response[np.uint64(at)]
    flanks = (r < -FLANK_DEPTH * top) & _lanes(_CENTRE - view.reach, _CENTRE + view.reach)
    if min(at - PAD, last - at) < view.reach + lag:
        flanks = _flanks_near_an_end(view, at, flanks)
    below, above = flanks & _BELOW, flanks & ~_BELOW
    if not (below and above):
        return False

    sigmas = view.threshold - SIDE_ALLOWANCE
    noise = math.sqrt(CLEARANCE_POWER * view.power * view.level[np.uint64(at)])
    needed = min(CLEARANCE * top, sigmas * noise)
    # A neighbour can spoil a side's straight line. Then its flank must be significant.
    mean = load(view.level, first, FLANK_LANES) - r * (1 / 3)
    sure = r * r > sigmas**2 * variance(r, mean, view.power)
    below_ok = (_clearance(view.level, at, -lag) > needed) | (below & sure != 0)
    above_ok = (_clearance(view.level, at, lag) > needed) | (above & sure != 0)
    return below_ok & above_ok


@inline
def _flanks_near_an_end(view: _View, at: int, flanks: int) -> int:
    """The mirror makes a flank of any slope down to an end. One such counts, after a real fall."""
    level, lag, last = view.level, view.lag, PAD + view.size - 1
    start, end = PAD - at + _CENTRE, last - at + _CENTRE  # as lanes
    real = flanks & _lanes(start + lag, end - lag)
    if not real or min(at - PAD, last - at) < lag // 2:
        return 0
    low = level[np.uint64(at)] - FALL_TO_END * view.response[np.uint64(at)]
    start += lag if level[PAD] >= low else 0
    end -= lag if level[np.uint64(last)] >= low else 0
    return flanks & _lanes(start, end)


@inline
def _lanes(lowest: int, highest: int) -> int:
    """Bits for those of the lanes from `lowest` to `highest` that exist."""
    return ~(-1 << min(max(highest + 1, 0), FLANK_LANES)) & -1 << min(max(lowest, 0), FLANK_LANES)


@inline
def _clearance(level: Level, at: int, step: int) -> float:
    """Height above the straight line that fits the samples 1, 2 and 3 steps away."""
    near, middle = level[np.uint64(at + step)], level[np.uint64(at + 2 * step)]
    far = level[np.uint64(at + 3 * step)]
    return level[np.uint64(at)] - (4.0 * near + middle - 2.0 * far) * (1 / 3)


@inline
def _vertex(view: _View, at: int) -> float:
    """Of the parabola through a maximum of the response and its neighbours."""
    top = view.response[np.uint64(at)]
    rise, fall = top - view.response[np.uint64(at - 1)], top - view.response[np.uint64(at + 1)]
    return at - 0.5 + rise / (rise + max(fall, 0.0))


detect = detector(find)
