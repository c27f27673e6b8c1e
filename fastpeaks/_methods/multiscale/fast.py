"""Run the rule of `multiscale` (rule.py), with full work only where a candidate can be.

Shortcuts, and why none changes the answer:
- A screen passes over the samples whose z is too low even with a lower bound of the variance.
- Maxima are looked for only in the vectors that hold a sample which the screen let through.
- Each step is done for all filters before the next, and z for a vector of maxima at once, so that
  a short spectrum does not wait for one result after another. Only the last step reads the list.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import bits_through, trailing_zeros, without_lowest_bit
from ..._simd.jit import inline
from ..._simd.scratch import Singles, scratch
from ..._simd.vectors import (
    REGISTER,
    load,
    maximum,
    multiply_add,
    prefetch,
    repeated,
    store,
)
from ..found import Found, report
from ..stretches import Stretch
from .pyramid import lay_out, smooth, start_pyramid
from .rule import (
    CHANNEL_LANES,
    LANES,
    Candidate,
    PeakList,
    Scale,
    fits,
    is_clear_of_ends,
    list_candidate,
    maxima,
    new_peak_list,
    response,
    significance,
    vertex_offset,
)

Bytes = NDArray[np.uint8]

LEAST_SKEW_FACTOR = 0.94  # in `variance`: t is at most 1 where r > 0, since s is never negative
SCREENED_AT_ONCE = 32  # samples
BYTE_LANES = 64
CACHED_SAMPLES = 640  # of a filter; with more, it and all wider ones would not fit the L1 cache

# LANES maxima. `before`, `top` and `after` are values of r.
_MAXIMA = np.dtype(
    [(name, np.int32, LANES) for name in ("at", "octave", "channel", "offset")]
    + [
        (name, np.float32, LANES)
        for name in ("s", "before", "top", "after", "power", "stride", "z")
    ]
)


class Search(NamedTuple):
    """The settings and scratch of one thread."""

    scales: NDArray[Any]  # from narrow to wide
    in_place: int  # filters that are taken one at a time; the others are taken together
    threshold: float
    s: Singles  # the pyramid
    r: Singles  # laid out alike, and filled only around the samples that passed the screen
    passed: Bytes  # a bit for each index of s, and so a byte for each vector
    octaves: Bytes  # of each vector, counted from the first of the filters taken together
    maxima: NDArray[Any]
    peaks: PeakList


def new_search(channels: int, scales: NDArray[Any], threshold: float, at_once: bool) -> Search:
    """With `at_once`, one call of `find_maxima` serves all filters, however long the spectrum."""
    in_place = 0 if at_once else np.count_nonzero(channels > CACHED_SAMPLES * scales["stride"])
    length = lay_out(scales, channels, int(in_place))
    later_origins = scales["origin"][in_place + 1 :]
    octaves = np.searchsorted(later_origins, np.arange(0, length, LANES), "right")
    return Search(
        scales=scales,
        in_place=int(in_place),
        threshold=float(threshold),
        s=scratch(length, np.float32),
        r=scratch(length, np.float32),
        passed=scratch(len(octaves), np.uint8),
        octaves=octaves.astype(np.uint8),
        maxima=np.zeros(len(octaves), _MAXIMA),
        peaks=new_peak_list(channels),
    )


@inline
def find(stretch: Stretch, search: Search, found: Found) -> int:
    """Report the peaks of a stretch, and return their number."""
    units = start_pyramid(stretch, search.s, search.scales[0].source)
    fitting = count_fitting(search.scales, stretch.size)
    first = np.int64(0)
    listed = False
    while first < fitting:
        stop = first + 1 if first < search.in_place else fitting
        count = find_maxima(stretch, search, units, first, stop)
        list_maxima(stretch, search, count, search.threshold)
        listed |= count > 0
        first = stop
    return report_peaks(search.peaks, stretch.size, found) if listed else 0


@inline
def count_fitting(scales: NDArray[Any], channels: int) -> int:
    """Return how many of the filters fit a stretch."""
    count = len(scales)
    while count and not fits(scales[count - 1], channels):
        count -= 1
    return count


@inline
def find_maxima(stretch: Stretch, search: Search, units: float, first: int, stop: int) -> int:
    """Find the maxima whose z exceeds the threshold, and a few more. Return their number.

    units: the factor by which s is scaled. first, stop: the octaves.
    """
    s = search.s
    scales = search.scales
    k_per_power = LEAST_SKEW_FACTOR / 3 * search.threshold * search.threshold
    for octave in range(np.uint64(first), np.uint64(stop)):
        scale = scales[octave]
        size = ((stretch.size - 1) >> trailing_zeros(scale.stride)) + 1
        scale.last = scale.origin + size - 1
        scale.power = units * scale.gain_power
        smooth(s, scale, size)
    for octave in range(np.uint64(first), np.uint64(stop)):
        scale = scales[octave]
        k = k_per_power * scale.power
        ahead = stretch.next_address + (stretch.size * stretch.value_bytes >> 1 if octave else 0)
        if octave:  # a constant lag spares a third of the instructions
            _screen(s, scale, np.int64(4), k, search.passed, ahead, stretch.value_bytes)
        else:
            _screen(s, scale, np.int64(2), k, search.passed, ahead, stretch.value_bytes)
    first_vector = scales[np.uint64(first)].origin >> 3
    stop_vector = (scales[np.uint64(stop - 1)].last >> 3) + 1
    _keep_maxima(search, first, first_vector, stop_vector)
    count = _collect_maxima(search, first, first_vector, stop_vector)
    _evaluate_maxima(search.maxima, count)
    return count


@inline
def list_maxima(stretch: Stretch, search: Search, count: int, threshold: float) -> None:
    """List those that are candidates at this threshold, which may be above the screen's."""
    for i in range(np.uint64(count)):
        values = search.maxima[i // np.uint64(LANES)]
        lane = i % np.uint64(LANES)
        if values.z[lane] > threshold:
            channel = np.int64(values.channel[lane] + values.offset[lane])
            candidate = Candidate(
                np.int64(values.at[lane]), channel, values.top[lane], values.z[lane]
            )
            scale = search.scales[np.uint32(values.octave[lane])]
            list_candidate(stretch, search.s, scale, candidate, threshold, search.peaks)


@inline
def _screen(
    s: Singles, scale: Scale, lag: int, k: float, passed: Bytes, ahead: int, value_bytes: int
) -> None:
    """Set the bit of each sample with r > 0 and r² > k·3m. Meanwhile, fetch memory from `ahead` on.

    Since 3m = 3s − r, that is r + k/2 > sqrt(3k·s + k²/4), which takes the fewest operations.
    """
    vector = scale.origin >> 3
    last = scale.last >> 3
    while vector <= last:
        prefetch(ahead)
        ahead += value_bytes * (SCREENED_AT_ONCE // 2)
        for lane in range(0, SCREENED_AT_ONCE, REGISTER):
            first = LANES * vector + lane
            centre = load(s, first, REGISTER)
            left = multiply_add(centre, 2.0, k / 2)
            left = left - load(s, first - lag, REGISTER) - load(s, first + lag, REGISTER)
            left = maximum(left, k / 4)
            bits = left * left > multiply_add(centre, 3 * k, k * k / 4)
            for byte in range(REGISTER // LANES):
                passed[np.uint64(vector + lane // LANES + byte)] = bits >> 8 * byte
        vector += SCREENED_AT_ONCE // LANES
    store(passed, last + 1, repeated(np.uint8(0), 4))  # beyond the last sample


@inline
def _keep_maxima(search: Search, octave: int, first_vector: int, stop: int) -> None:
    """Clear the bits of the samples that passed the screen but are no maxima, and fill in r."""
    s = search.s
    for start in range(first_vector, stop, BYTE_LANES):
        waiting = _with_bits(search.passed, start, stop)
        while waiting:
            vector = start + trailing_zeros(waiting)
            waiting = without_lowest_bit(waiting)
            lag = search.scales[np.uint64(octave + search.octaves[np.uint64(vector)])].lag
            first = LANES * vector
            before = response(s, first - 1, lag)
            r = response(s, first, lag)
            after = response(s, first + 1, lag)
            bits = maxima(before, r, after, load(s, first, LANES), load(s, first + 1, LANES))
            search.passed[np.uint64(vector)] &= bits
            store(search.r, first - 1, before)
            store(search.r, first + 1, after)


@inline
def _collect_maxima(search: Search, octave: int, first_vector: int, stop: int) -> int:
    """Copy what the rule needs of each sample whose bit is set, and return their number."""
    r = search.r
    count = 0
    for start in range(first_vector, stop, BYTE_LANES):
        waiting = _with_bits(search.passed, start, stop)
        while waiting:
            vector = start + trailing_zeros(waiting)
            waiting = without_lowest_bit(waiting)
            scale = search.scales[np.uint64(octave + search.octaves[np.uint64(vector)])]
            bits = np.int64(search.passed[np.uint64(vector)])
            while bits:
                at = LANES * vector + trailing_zeros(bits)
                bits = without_lowest_bit(bits)
                if not is_clear_of_ends(scale, at):
                    continue
                values = search.maxima[np.uint64(count) // np.uint64(LANES)]
                lane = np.uint64(count) % np.uint64(LANES)
                values.at[lane] = at
                values.octave[lane] = scale.octave
                values.channel[lane] = (at - scale.origin) * scale.stride
                values.s[lane] = search.s[np.uint64(at)]
                values.before[lane] = r[np.uint64(at - 1)]
                values.top[lane] = r[np.uint64(at)]
                values.after[lane] = r[np.uint64(at + 1)]
                values.power[lane] = scale.power
                values.stride[lane] = scale.stride
                count += 1
    return count


@inline
def _with_bits(passed: Bytes, first: int, stop: int) -> int:
    """Return a bit for each of up to BYTE_LANES vectors in which any sample has its bit set."""
    return (load(passed, first, BYTE_LANES) > 0) & bits_through(min(stop - first, BYTE_LANES) - 1)


@inline
def _evaluate_maxima(out: Any, count: int) -> None:
    for group in range(np.uint64((count + LANES - 1) // LANES)):
        values = out[group]
        s = load(values.s, 0, LANES)
        before = load(values.before, 0, LANES)
        top = load(values.top, 0, LANES)
        after = load(values.after, 0, LANES)
        store(values.offset, 0, vertex_offset(before, top, after, load(values.stride, 0, LANES)))
        store(values.z, 0, significance(top, s, load(values.power, 0, LANES)))


@inline
def report_peaks(peaks: PeakList, channels: int, found: Found) -> int:
    """Move the peaks to `found`, which leaves the list empty, and return their number."""
    count = 0
    for first in range(0, channels, CHANNEL_LANES):
        marked = load(peaks.marks, first, CHANNEL_LANES) > 0
        while marked:
            channel = first + trailing_zeros(marked)
            marked = without_lowest_bit(marked)
            entry = peaks.entries[np.uint64(channel)]
            report(found, count, channel, entry.significance, entry.width)
            peaks.marks[np.uint64(channel)] = 0
            count += 1
    return count
