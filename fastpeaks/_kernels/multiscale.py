"""`multiscale`: matched filters an octave apart, a test of shape, and one entry for each peak.

On each level s of the pyramid, the filter's response is r[i] = 2 s[i] - s[i - lag] - s[i + lag].
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .driver import detector
from .flags import trailing_zeros
from .jit import helper, inline
from .measure import Found
from .multiscale_pyramid import LANES, PAD, Level, halve, mirror_ends, new_level, read_level, smooth
from .simd import load, maximum, repeated, scratch, store
from .stretches import Stretch

WIDTH_PER_LAG = 0.58  # FWHM of the peak to which a filter is best suited
ROUNDING = 2.0**-20  # bounds the error of a response, relative to the level
LEAST_SKEW_FACTOR = 0.94  # of `variance` over the mean level, for a positive response

FLANK_DEPTH = 0.1  # of the response; a Gaussian's flanks have 0.45 and a step's have none
CLEARANCE = 0.38  # of the response; halfway to the 0.5 of a narrow peak costs little recall
FLANK_ALLOWANCE = 1.0  # below the threshold, since a flank is sought in a few samples only

CORE = 0.75  # of the lag; the response to a narrow peak is negative beyond it
FAR_NARROWER, FAR_SMALLER = 3, 0.25  # in octaves, and as a share of the area

_CENTRE = LANES // 2  # lane of a candidate, in the vector that holds its flanks
_BELOW = (1 << _CENTRE) - 1
_MARKS = 64  # searched at a time

SCALE = np.dtype(
    [
        ("stride", np.int64),  # channels a sample
        ("lag", np.int64),  # samples
        ("reach", np.int64),  # samples within which a flank must lie
        ("norm", np.float64),  # root of the filter's sum of squares
        ("unit_response", np.float64),  # to a narrow peak of unit area
        ("gain", np.float64),
    ]
)
_PEAK = np.dtype([(name, np.float64) for name in ("significance", "strength", "area")])


class Ladder(NamedTuple):
    scales: NDArray[Any]  # of SCALE, from narrow to wide
    threshold: float
    level: Level
    spare: Level
    suspects: NDArray[np.int64]
    candidates: NDArray[np.int64]
    marks: NDArray[np.uint8]  # 1 + the scale of the peak listed at each channel, or 0
    peaks: NDArray[Any]  # of _PEAK, valid at the marked channels


def new_ladder(channels: int, scales: NDArray[Any], threshold: float) -> Ladder:
    levels = new_level(channels), new_level(channels)
    lists = scratch(channels // LANES, np.int64), scratch(channels, np.int64)
    listed = scratch(channels, np.uint8), np.zeros(channels, _PEAK)
    return Ladder(scales, float(threshold), *levels, *lists, *listed)


@inline
def variance(response: Any, mean: Any, power: Any) -> Any:
    """Of a response, given the mean of its three samples and gain times the sum of squares.

    The factor in `excess` makes z the signed root of the Poisson likelihood ratio, to second
    order, which is normal far into its tail at a few counts.
    """
    excess = response / (mean * 6.0)
    skew_factor = 1.0 + excess * (1 / 3 - excess * (7 / 18))
    return mean * (power * skew_factor + mean * ROUNDING**2)


@helper
def find(stretch: Stretch, ladder: Ladder, found: Found) -> int:
    """From narrow to wide, list the significant maxima of the response that look like peaks."""
    level, spare, size = ladder.level, ladder.spare, stretch.size
    units = read_level(stretch, level)
    stride = 0
    for index in range(len(ladder.scales)):
        scale = ladder.scales[index]
        if scale.stride != stride:
            stride = scale.stride
            size = halve(level, size) if index else size
            mirror_ends(level, size)
        if size <= 2 * scale.lag:
            break
        for _ in range(2 if stride > 1 else 1):
            smooth(level, spare, size)
            level, spare = spare, level
        response, power = spare, units * scale.gain * scale.norm**2
        for i in range(_find_candidates(level, response, size, scale.lag, power, ladder)):
            at = ladder.candidates[i]
            sides = level[at - scale.lag] + level[at + scale.lag]
            mean = (np.float64(level[at]) + sides) / 3
            z = response[at] / math.sqrt(variance(np.float64(response[at]), mean, power))
            if z > ladder.threshold and _is_peak(
                level, response, size, at, scale, power, ladder.threshold
            ):
                channel = int((_vertex(response, at) - PAD) * stride + 0.499)
                _list_peak(ladder, index, channel, stretch.size, response[at], z)
    return _report(ladder, stretch.size, found)


@inline
def _find_candidates(
    level: Level, response: Level, size: int, lag: int, power: float, ladder: Ladder
) -> int:
    """Fill in the response, and list those of its maxima that may be significant."""
    least = LEAST_SKEW_FACTOR * ladder.threshold**2 * power / 3
    suspects, count = ladder.suspects, 0
    for i in range(PAD, PAD + size, LANES):
        centre = load(level, i, LANES)
        sides = load(level, i - lag, LANES) + load(level, i + lag, LANES)
        r = centre + centre - sides
        store(response, i, r)
        high = r * maximum(r, 0.0) > least * (centre + sides)
        suspects[np.uint64(count)] = i << LANES | high
        count += high != 0
    store(response, PAD - LANES, repeated(0.0, LANES))
    store(response, PAD + size, repeated(0.0, LANES))

    first, stop, candidates = PAD + lag // 2, PAD + size - lag // 2, 0
    for suspect in suspects[:count]:
        i = suspect >> LANES
        # Whole counts tie often. Without the slack, the data's units would pick the winner.
        r, slack = load(response, i, LANES), ROUNDING * load(level, i, LANES)
        maxima = suspect & (r - load(response, i - 1, LANES) > slack)
        maxima &= load(response, i + 1, LANES) - r <= slack
        while True:
            at = i + trailing_zeros(maxima)
            ladder.candidates[np.uint64(candidates)] = at
            candidates += (maxima != 0) & (first <= at) & (at < stop)
            maxima &= maxima - 1
            if not maxima:
                break
    return candidates


@inline
def _is_peak(
    level: Level, response: Level, size: int, at: int, scale: Any, power: float, threshold: float
) -> bool:
    """Whether the spectrum bends back on both sides, which no step, kink or arc does."""
    lag, first = scale.lag, at - _CENTRE
    r = load(response, first, LANES)
    flanks = (r < -FLANK_DEPTH * response[at]) & _lanes(at - scale.reach, at + scale.reach, first)
    below, above = flanks & _BELOW, flanks & ~_BELOW
    # The mirror bends any slope that runs down to an end, so it may stand in for one flank only.
    if not (below and above and flanks & _lanes(PAD + lag, PAD + size - 1 - lag, first)):
        return False

    needed = CLEARANCE * response[at]
    clears_below = _clearance(level, at, -lag) > needed
    clears_above = _clearance(level, at, lag) > needed
    if clears_below and clears_above:
        return True
    # A neighbour or a step can spoil the background's line. Then the flank must speak for itself.
    mean = load(level, first, LANES) - r * (1 / 3)
    sure = r * r > (threshold - FLANK_ALLOWANCE) ** 2 * variance(r, mean, power)
    return (clears_below or (below & sure) != 0) and (clears_above or (above & sure) != 0)


@inline
def _lanes(lowest: int, highest: int, first: int) -> int:
    """Bits for the samples from `lowest` to `highest`, in a vector that starts at `first`."""
    start, stop = min(max(lowest - first, 0), LANES), min(max(highest + 1 - first, 0), LANES)
    return (1 << stop) - (1 << min(start, stop))


@inline
def _clearance(level: Level, at: int, step: int) -> float:
    """Height above the straight line that fits the samples 1, 2 and 3 steps away."""
    near, middle = level[np.uint64(at + step)], level[np.uint64(at + 2 * step)]
    far = level[np.uint64(at + 3 * step)]
    return level[np.uint64(at)] - (4 * near + middle - 2 * far) * (1 / 3)


@inline
def _vertex(response: Level, at: int) -> float:
    rise, fall = response[at] - response[at - 1], max(response[at] - response[at + 1], 0.0)
    return at - 0.5 + rise / (rise + fall)


@inline
def _list_peak(
    ladder: Ladder, index: int, channel: int, channels: int, response: float, z: float
) -> None:
    """Add a peak, unless it is a wider view of peaks that are listed already."""
    scale, marks, peaks = ladder.scales[index], ladder.marks, ladder.peaks
    strength, area = response / scale.norm, response / scale.unit_response
    core = int(CORE * scale.lag * scale.stride)
    stop, claims, claimant = min(channel + core + 1, channels), 0, 0
    at = _next_mark(marks, max(channel - core, 0), stop)
    while at < stop:
        if marks[at] + FAR_NARROWER > index + 1 or peaks[at].area >= FAR_SMALLER * area:
            if claims:  # a resolved group shares the area, so that it keeps its claim
                peaks[at].area = max(peaks[at].area, area)
                peaks[claimant].area = max(peaks[claimant].area, area)
            claims, claimant = claims + 1, at
        at = _next_mark(marks, at + 1, stop)

    if claims > 1 or (claims == 1 and strength <= peaks[claimant].strength):
        return
    if claims:
        marks[claimant] = 0
    while marks[channel]:  # a spike on the very top of a wide peak
        channel += 1
    marks[channel] = index + 1
    peak = peaks[channel]
    peak.significance, peak.strength, peak.area = z, strength, area


@inline
def _next_mark(marks: NDArray[np.uint8], start: int, stop: int) -> int:
    """The first marked channel from `start` on; `stop` or more if there is none before it."""
    while start < stop:
        marked = load(marks, start, _MARKS) > 0
        if marked:
            return start + trailing_zeros(marked)
        start += _MARKS
    return start


@inline
def _report(ladder: Ladder, channels: int, found: Found) -> int:
    """Hand over the listed peaks, and clear the list."""
    count = 0
    for start in range(0, channels, _MARKS):
        marked = load(ladder.marks, start, _MARKS) > 0
        while marked:
            found.channel[np.uint64(count)] = start + trailing_zeros(marked)
            marked &= marked - 1
            count += 1
    for i in range(count):
        channel = np.uint64(found.channel[i])
        scale = ladder.scales[ladder.marks[channel] - 1]
        found.significance[i] = ladder.peaks[channel].significance
        found.width[i] = WIDTH_PER_LAG * scale.lag * scale.stride
        ladder.marks[channel] = 0
    return count


detect = detector(find)
