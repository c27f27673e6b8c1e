"""The definition of `multiscale`, in the order of docs/multiscale.md, "Method".

Filters an octave apart smooth the spectrum to s (pyramid.py). A significant maximum of a filter's
response is a candidate. It is listed if it has the shape of a peak and no listed peak explains it.
fast.py runs these steps, and skips the samples that cannot be candidates.

A vector holds LANES neighbouring samples, and comparing one gives an integer with a bit for each.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import bits_through, first_bits, trailing_zeros, without_lowest_bit
from ..._simd.jit import inline
from ..._simd.scratch import Singles, scratch
from ..._simd.vectors import keep_scalar, load, maximum, mirrored, rounded, square_root
from ..stretches import Stretch, value_at
from .filters import Filter

LANES = 8

# 1. Filters

# What the kernels know of a filter.
_SCALE = np.dtype(
    [
        ("octave", np.int64),
        ("stride", np.int64),  # channels a sample
        ("lag", np.int64),  # samples
        ("reach", np.int64),  # samples within which a flank must lie; under LANES
        ("width", np.float64),  # FWHM in channels of the peak that the filter suits
        ("strength", np.float64),  # of a response of 1: 1 / sqrt(Σw²)
        ("area", np.float64),  # of a narrow peak whose response is 1
        ("gain_power", np.float64),  # gain·Σw²
        ("half_lag_share", np.float64),  # Σw² at half the lag, over Σw²
        # Indices in the pyramid (pyramid.py):
        ("origin", np.int64),
        ("source", np.int64),
        ("next_source", np.int64),
        # For the stretch at hand:
        ("last", np.int64),  # index of its last sample
        ("power", np.float64),  # gain·Σw², in the units of s
    ]
)
FilterScale = Any  # one such record


def new_scales(filters: list[Filter], gains: Any, widest_octave: int) -> NDArray[Any]:
    """Return what the kernels need of each filter, as one record a filter."""
    scales = np.zeros(len(filters), _SCALE)
    for octave, (scale, each, gain) in enumerate(zip(scales, filters, gains, strict=True)):
        squares = each.weights @ each.weights
        scale["octave"] = octave
        scale["stride"] = each.stride
        scale["lag"] = each.lag
        # Looking further for its flanks, the widest filter would list humps of background.
        scale["reach"] = each.lag if octave == widest_octave else each.lag + 3
        scale["width"] = each.width
        scale["strength"] = squares**-0.5
        scale["area"] = 1 / each.weights.max()
        scale["gain_power"] = gain * squares
        scale["half_lag_share"] = (each.half_lag_weights**2).sum() / squares
    return scales


@inline
def fits(scale: FilterScale, channels: int) -> bool:
    """Tell whether a stretch has room for a filter's two lags."""
    return channels > 2 * scale.lag * scale.stride


@inline
def response(s: Singles, first: int, lag: int) -> Any:
    """Return r[i] = 2·s[i] − s[i − lag] − s[i + lag], as a vector from index `first` on."""
    centre = load(s, first, LANES)
    sides = load(s, first - lag, LANES) + load(s, first + lag, LANES)
    return centre + centre - sides


# 2. Candidates

ROUNDING = 2.0**-20  # bounds the single-precision error of r, relative to s
TIE_BREAK = 0.001  # a vertex midway between two channels goes to the lower, whatever the rounding


class Candidate(NamedTuple):
    at: int  # index in the pyramid
    channel: int
    top: float  # r
    z: float


@inline
def variance(r: Any, mean: Any, power: Any) -> Any:
    """Return the variance of a response whose three values of s have the mean m.

    It is gain·Σw²·m·(1 + t/3 − 7t²/18), with t = r / 6m. The last factor makes z the signed root
    of the Poisson likelihood ratio, to second order. Rounding counts as noise too.
    """
    t = r / (mean * 6.0)
    skew_factor = 1.0 + t * (1 / 3 - t * (7 / 18))
    return mean * (power * skew_factor + mean * (ROUNDING * ROUNDING))


@inline
def significance(r: Any, s: Any, power: Any) -> Any:
    """Return z = r / sqrt(variance)."""
    mean = s - r * (1 / 3)
    return r / square_root(variance(r, mean, power))


@inline
def maxima(before: Any, r: Any, after: Any, s: Any, s_after: Any) -> int:
    """Return a bit for each sample to which r rises, and from which it rises no further."""
    # Whole counts tie often. Without the slack, the data's units would pick the winner.
    return (r - before > ROUNDING * s) & (after - r <= ROUNDING * s_after)


@inline
def vertex_offset(before: Any, top: Any, after: Any, stride: Any) -> Any:
    """Return the whole channels from a maximum to the vertex of the parabola through three r."""
    rise = top - before
    fall = maximum(top - after, 0.0)
    return rounded((rise / (rise + fall) - 0.5) * stride - TIE_BREAK)


@inline
def is_clear_of_ends(scale: FilterScale, at: int) -> bool:
    """Tell whether a sample is at least half a lag from both ends, as a candidate must be."""
    margin = scale.lag >> 1
    return (scale.origin + margin <= at) & (at <= scale.last - margin)


# 3. Shape

FLANK_DEPTH = 0.1  # of the response; a Gaussian's flanks reach 0.45, and a step has only one
SIDE_ALLOWANCE = 1.0  # below the threshold, since a side is tested at candidates only
CLEARANCE = 0.38  # of the response; a narrow peak has 0.5 on both sides, and a step has 0 on one
CLEARANCE_POWER = 5 / 9  # variance of the clearance, over that of the response
FALL_TO_END = 0.2  # of the response, which is the sum of the falls on the two sides
ARC_PARTS = 7
ARC_EVENNESS = 0.5  # least bend over greatest; a Gaussian as wide as the stretch has 0.45

BELOW, ABOVE = -1, 1
FAILS, PASSES_AT_AN_END, PASSES = 0, 1, 2  # what a side can do in the test


@inline
def has_peak_shape(
    stretch: Stretch, s: Singles, scale: FilterScale, candidate: Candidate, threshold: float
) -> bool:
    """Tell whether both sides pass. The mirror at the ends lets those of an arc pass too."""
    sigmas = max(threshold - SIDE_ALLOWANCE, 0.0)
    limit = sigmas * sigmas * scale.power
    below = _test_side(s, scale, candidate, BELOW, limit)
    if below == FAILS:
        return False
    above = _test_side(s, scale, candidate, ABOVE, limit)
    if above == FAILS:
        return False
    return below == PASSES or above == PASSES or not _is_arc(stretch)


@inline
def has_flanks(s: Singles, scale: FilterScale, candidate: Candidate) -> bool:
    """Tell whether there is any flank on each side, which is enough for a peak that is listed."""
    below, _ = _flanks(s, scale, candidate, BELOW, scale.lag, 0.0)
    above, _ = _flanks(s, scale, candidate, ABOVE, scale.lag, 0.0)
    return (below != 0) & (above != 0)


@inline
def _test_side(
    s: Singles, scale: FilterScale, candidate: Candidate, side: int, limit: float
) -> int:
    """A side needs a flank that is significant (r² > limit·m), or any flank and a clear fall."""
    lag = scale.lag
    room = _room(scale, candidate, side)
    clear_of_end = _distances_up_to(room - lag)
    flanks, significant = _flanks(s, scale, candidate, side, lag, limit)
    if significant & clear_of_end:
        return PASSES

    # Between close peaks, only a shorter lag sees the valley.
    _, valleys = _flanks(s, scale, candidate, side, lag >> 1, limit * scale.half_lag_share)
    flanks |= valleys
    height = s[np.uint64(candidate.at)]
    if s[np.uint64(candidate.at + side * room)] >= height - FALL_TO_END * candidate.top:
        flanks &= clear_of_end

    clearance = _clearance(s, candidate.at, side, lag, room)
    least = CLEARANCE * candidate.top
    is_clear = clearance * abs(clearance) > min(least * least, CLEARANCE_POWER * limit * height)
    if not (flanks if is_clear else flanks & (significant | valleys)):
        return FAILS
    return PASSES if flanks & clear_of_end else PASSES_AT_AN_END


@inline
def _flanks(
    s: Singles, scale: FilterScale, candidate: Candidate, side: int, lag: int, limit: float
) -> tuple[int, int]:
    """Return the flanks on one side, and those with r² > limit·m. Bit d is d samples away."""
    first = candidate.at if side == ABOVE else candidate.at - (LANES - 1)
    r = response(s, first, lag)
    mean = load(s, first, LANES) - r * (1 / 3)
    if side == BELOW:
        r, mean = mirrored(r), mirrored(mean)
    in_reach = first_bits(min(scale.reach, _room(scale, candidate, side))) << 1
    flanks = (r < -FLANK_DEPTH * candidate.top) & in_reach
    return flanks, flanks & (r * r > limit * mean)


@inline
def _room(scale: FilterScale, candidate: Candidate, side: int) -> int:
    """Return the samples from a candidate to the end on one side."""
    return candidate.at - scale.origin if side == BELOW else scale.last - candidate.at


@inline
def _distances_up_to(farthest: int) -> int:
    """Return the bits from 1 to `farthest`, of those that a vector has."""
    return first_bits(min(max(farthest, 0), LANES - 1)) << 1


@inline
def _clearance(s: Singles, at: int, side: int, lag: int, room: int) -> float:
    """Return the height above the straight line that fits s at 1, 2 and 3 lags on one side."""
    # Beyond the end, `room - abs(room - distance)` is the distance of the mirror image.
    near = s[np.uint64(at + side * (room - abs(room - lag)))]
    middle = s[np.uint64(at + side * (room - abs(room - 2 * lag)))]
    far = s[np.uint64(at + side * (room - abs(room - 3 * lag)))]
    return s[np.uint64(at)] - (4.0 * near + middle - 2.0 * far) * (1 / 3)


@inline
def _is_arc(stretch: Stretch) -> bool:
    """Tell whether the sums of equal parts of a stretch all bend down by about as much."""
    length = stretch.size // ARC_PARTS
    spacing = (stretch.size - length) // (ARC_PARTS - 1)
    first = (stretch.size - length - spacing * (ARC_PARTS - 1)) // 2
    least = math.inf
    greatest = 0.0
    for part in range(1, ARC_PARTS - 1):
        bend = 0.0
        for i in range(first + part * spacing, first + part * spacing + length):
            keep_scalar()
            sides = value_at(stretch, i - spacing) + value_at(stretch, i + spacing)
            bend += 2 * value_at(stretch, i) - sides
        least = min(least, bend)
        greatest = max(greatest, bend)
    return least >= ARC_EVENNESS * greatest


# 4. Listing

FAR_NARROWER = 3  # octaves
FAR_SMALLER = 1 / 8  # of the area
CHANNEL_LANES = 32

_ENTRY = np.dtype([(name, np.float64) for name in ("significance", "width", "strength", "area")])


class PeakList(NamedTuple):
    """The peaks of a stretch so far. Each is kept at its channel, so the list is always sorted."""

    marks: NDArray[np.uint8]  # 1 + the octave of the peak at each channel, or 0 if there is none
    entries: NDArray[Any]  # valid at the marked channels


def new_peak_list(channels: int) -> PeakList:
    return PeakList(scratch(channels, np.uint8), np.zeros(channels, _ENTRY))


@inline
def list_candidate(
    stretch: Stretch,
    s: Singles,
    scale: FilterScale,
    candidate: Candidate,
    threshold: float,
    peaks: PeakList,
) -> None:
    """Let a candidate replace a listed peak, drop it as a blur of listed ones, or list it anew."""
    lag = scale.lag * scale.stride  # in channels
    channel = candidate.channel
    strength = candidate.top * scale.strength
    area = candidate.top * scale.area
    causes, cause = _find_causes(peaks, channel, lag, scale.octave, area)
    if causes > 1:
        return

    listed = peaks.entries[np.uint64(cause)]
    is_close = abs(cause - channel) <= max(lag >> 2, 1)
    if causes and is_close and not _is_far_narrower(peaks, cause, scale.octave):
        if strength <= listed.strength or not has_flanks(s, scale, candidate):
            return
        if strength * listed.width < listed.strength * scale.width:
            channel = cause  # the error of a position goes as width over strength
        peaks.marks[np.uint64(cause)] = 0
    else:
        is_blur = causes > 0 and listed.area >= FAR_SMALLER * area
        if is_blur or not has_peak_shape(stretch, s, scale, candidate, threshold):
            return

    while peaks.marks[np.uint64(channel)]:  # a narrow line on the very top of a wide peak
        channel += 1
    peaks.marks[np.uint64(channel)] = 1 + scale.octave
    entry = peaks.entries[np.uint64(channel)]
    entry.significance = candidate.z
    entry.width = scale.width
    entry.strength = strength
    entry.area = area


@inline
def _find_causes(
    peaks: PeakList, channel: int, lag: int, octave: int, area: float
) -> tuple[int, int]:
    """Return how many listed peaks could cause a candidate, and the channel of the last.

    Several causes are barely resolved and hold more area than they showed, so each gets this one.
    """
    entries = peaks.entries
    core = 3 * lag >> 2  # further out, a narrow peak makes the response negative
    first = max(channel - core, 0)
    last = min(channel + core, len(entries) - 1)
    causes = cause = 0
    while first <= last:
        in_core = bits_through(min(last - first, CHANNEL_LANES - 1))
        marked = (load(peaks.marks, first, CHANNEL_LANES) > 0) & in_core
        while marked:
            other = first + trailing_zeros(marked)
            marked = without_lowest_bit(marked)
            entry = entries[np.uint64(other)]
            if _is_far_narrower(peaks, other, octave) and entry.area < FAR_SMALLER * area:
                continue
            if causes:
                previous = entries[np.uint64(cause)]
                previous.area = max(previous.area, area)
                entry.area = max(entry.area, area)
            causes += 1
            cause = other
        first += CHANNEL_LANES
    return causes, cause


@inline
def _is_far_narrower(peaks: PeakList, channel: int, octave: int) -> bool:
    return peaks.marks[np.uint64(channel)] - 1 + FAR_NARROWER <= octave
