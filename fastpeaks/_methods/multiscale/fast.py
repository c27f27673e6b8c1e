"""Run the rule of `multiscale` (rule.py), with full work only where a candidate can be.

Shortcuts, and why none changes the answer:
- A screen passes over the samples whose z is too low even with a lower bound of the variance.
- Maxima are looked for only in the vectors that hold a sample which the screen let through.
- Filters with few samples take each step together, and z is worked out for a vector of maxima at
  once, so that a short spectrum does not wait for one result after another. Only the listing
  depends on the order, and it still goes from narrow to wide.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import bits_through, trailing_zeros, without_lowest_bit
from ..._simd.jit import inline
from ..._simd.scratch import Singles, scratch
from ..._simd.vectors import REGISTER, load, maximum, multiply_add, prefetch, repeated, store
from ..found import Found, report
from ..stretches import Stretch
from .pyramid import lay_out, smooth, start_pyramid
from .rule import (
    CHANNEL_LANES,
    LANES,
    Candidate,
    FilterScale,
    PeakList,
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
FEW_SAMPLES = 640  # a filter with more would not fit the L1 cache together with the wider ones
SCREENED_VECTORS = 4  # at a time
BYTE_LANES = 64

# A group of LANES maxima. `before`, `top` and `after` are values of r. `channel` is that of the
# sample, and `offset` leads from there to the vertex.
_VALUES = ("s", "before", "top", "after", "power", "stride", "z")
_MAXIMA = np.dtype(
    [(name, np.int64, LANES) for name in ("at", "octave", "channel")]
    + [("offset", np.int32, LANES)]
    + [(name, np.float32, LANES) for name in _VALUES]
)


class PassedSamples(NamedTuple):
    """What the screen let through. Vector v is the pyramid from index v·LANES on."""

    passed: Bytes  # for each vector, a bit a sample
    octaves: Bytes  # of each vector, counted from the first of the filters that go together
    r: Singles  # of the vector at hand, with one more sample on each side


class Search(NamedTuple):
    """The settings and scratch of one thread."""

    scales: NDArray[Any]  # from narrow to wide
    alone: int  # so many filters go one at a time, and the rest together
    threshold: float
    s: Singles  # the pyramid
    screened: PassedSamples
    maxima: NDArray[Any]
    peaks: PeakList


def new_search(channels: int, scales: NDArray[Any], threshold: float, together: bool) -> Search:
    """With `together`, one call of `find_maxima` can serve all filters, however many samples."""
    alone = 0 if together else int(np.count_nonzero(channels > FEW_SAMPLES * scales["stride"]))
    length = lay_out(scales, channels, in_place=alone)
    vectors = length // LANES + 1
    octaves = np.searchsorted(scales["origin"][alone + 1 :], LANES * np.arange(vectors), "right")
    r = scratch(LANES, np.float32)
    return Search(
        scales=scales,
        alone=alone,
        threshold=float(threshold),
        s=scratch(length, np.float32),
        screened=PassedSamples(scratch(vectors, np.uint8), octaves.astype(np.uint8), r),
        maxima=np.zeros(vectors // 2 + 1, _MAXIMA),  # no two neighbours are both maxima
        peaks=new_peak_list(channels),
    )


@inline
def find(stretch: Stretch, search: Search, found: Found) -> int:
    """Report the peaks of a stretch, and return their number."""
    units = start_pyramid(stretch, search.s, search.scales[0].source)
    fitting = count_fitting(search.scales, stretch.size)
    has_maxima = False
    first = 0
    while first < fitting:
        stop = first + 1 if first < search.alone else fitting
        count = find_maxima(stretch, search, units, first, stop)
        list_maxima(stretch, search, count, search.threshold)
        has_maxima |= count > 0
        first = stop
    return report_peaks(search.peaks, stretch.size, found) if has_maxima else 0


@inline
def count_fitting(scales: NDArray[Any], channels: int) -> int:
    """Return how many of the filters fit a stretch."""
    count = len(scales)
    while count and not fits(scales[np.uint64(count - 1)], channels):
        count -= 1
    return count


@inline
def find_maxima(stretch: Stretch, search: Search, units: float, first: int, stop: int) -> int:
    """Find the maxima whose z exceeds the threshold, and a few more. Return their number.

    units: the factor by which s is scaled. first, stop: the range of octaves.
    """
    s = search.s
    scales = search.scales[first:stop]
    for i in range(np.uint64(len(scales))):
        scales[i].power = units * scales[i].gain_power
        smooth(s, scales[i], stretch.size)

    passed = search.screened.passed
    k_per_power = LEAST_SKEW_FACTOR / 3 * search.threshold * search.threshold
    ahead = stretch.next_address
    value_bytes = stretch.value_bytes
    half = stretch.size * value_bytes >> 1  # octaves 0 and 1 fetch a half each
    for i in range(np.uint64(len(scales))):
        scale = scales[i]
        k = k_per_power * scale.power
        if scale.octave:  # with a constant lag, the loop has a third fewer instructions
            _screen(s, scale, 4, k, passed, ahead + half, value_bytes)
        else:
            _screen(s, scale, 2, k, passed, ahead, value_bytes)

    count = _collect_maxima(s, scales, search.screened, search.maxima)
    _evaluate_maxima(search.maxima, count)
    return count


@inline
def list_maxima(stretch: Stretch, search: Search, count: int, threshold: float) -> None:
    """List those that are candidates at this threshold, which may be above the screen's."""
    for i in range(np.uint64(count)):
        group = search.maxima[i // np.uint64(LANES)]
        lane = i % np.uint64(LANES)
        if group.z[lane] > threshold:
            channel = group.channel[lane] + group.offset[lane]
            candidate = Candidate(group.at[lane], channel, group.top[lane], group.z[lane])
            scale = search.scales[np.uint64(group.octave[lane])]
            list_candidate(stretch, search.s, scale, candidate, threshold, search.peaks)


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


@inline
def _screen(
    s: Singles, scale: FilterScale, lag: int, k: float, passed: Bytes, ahead: int, value_bytes: int
) -> None:
    """Set the bit of each sample with r > 0 and r² > k·3m.

    Since 3m = 3s − r, that is r + k/2 > sqrt(3k·s + k²/4), which takes the fewest operations.
    Meanwhile the next spectrum is fetched from the address `ahead` on, a value for two samples.
    """
    vector = _vector_of(scale.origin)
    last = _vector_of(scale.last)
    while vector <= last:
        prefetch(ahead)
        ahead += value_bytes * (SCREENED_VECTORS * LANES // 2)
        for lane in range(0, SCREENED_VECTORS * LANES, REGISTER):
            first = LANES * vector + lane
            centre = load(s, first, REGISTER)
            left = multiply_add(centre, 2.0, k / 2)
            left = left - load(s, first - lag, REGISTER) - load(s, first + lag, REGISTER)
            left = maximum(left, k / 4)  # a negative side must not pass by its square
            bits = left * left > multiply_add(centre, 3 * k, k * k / 4)
            for part in range(REGISTER // LANES):
                passed[np.uint64(vector + lane // LANES + part)] = bits >> LANES * part
        vector += SCREENED_VECTORS
    store(passed, last + 1, repeated(np.uint8(0), SCREENED_VECTORS))  # beyond the last sample


@inline
def _collect_maxima(s: Singles, scales: NDArray[Any], screened: PassedSamples, out: Any) -> int:
    """Copy what the rule needs of each maximum that passed the screen, and return their number."""
    passed, octaves, r = screened
    last = _vector_of(scales[np.uint64(len(scales) - 1)].last)
    count = 0
    for start in range(_vector_of(scales[0].origin), last + 1, BYTE_LANES):
        waiting = load(passed, start, BYTE_LANES) > 0
        waiting &= bits_through(min(last - start, BYTE_LANES - 1))
        while waiting:
            vector = start + trailing_zeros(waiting)
            waiting = without_lowest_bit(waiting)
            scale = scales[octaves[np.uint64(vector)]]
            first = LANES * vector
            before = response(s, first - 1, scale.lag)
            after = response(s, first + 1, scale.lag)
            store(r, 0, before)
            store(r, 2, after)
            top = response(s, first, scale.lag)
            lanes = maxima(before, top, after, load(s, first, LANES), load(s, first + 1, LANES))
            lanes &= passed[np.uint64(vector)]
            while lanes:
                lane = trailing_zeros(lanes)
                lanes = without_lowest_bit(lanes)
                if is_clear_of_ends(scale, first + lane):
                    _add_maximum(s, scale, first + lane, r[lane:], out, count)
                    count += 1
    return count


@inline
def _add_maximum(s: Singles, scale: FilterScale, at: int, r: Singles, out: Any, index: int) -> None:
    """Make this the maximum at `index`. `r` starts one sample before it."""
    group = out[np.uint64(index) // np.uint64(LANES)]
    lane = np.uint64(index) % np.uint64(LANES)
    group.at[lane] = at
    group.octave[lane] = scale.octave
    group.channel[lane] = (at - scale.origin) * scale.stride
    group.s[lane] = s[np.uint64(at)]
    group.before[lane] = r[0]
    group.top[lane] = r[1]
    group.after[lane] = r[2]
    group.power[lane] = scale.power
    group.stride[lane] = scale.stride


@inline
def _evaluate_maxima(groups: Any, count: int) -> None:
    """Fill in the z and the offset of each."""
    for i in range(np.uint64((count + LANES - 1) // LANES)):
        group = groups[i]
        s = load(group.s, 0, LANES)
        before = load(group.before, 0, LANES)
        top = load(group.top, 0, LANES)
        after = load(group.after, 0, LANES)
        store(group.offset, 0, vertex_offset(before, top, after, load(group.stride, 0, LANES)))
        store(group.z, 0, significance(top, s, load(group.power, 0, LANES)))


@inline
def _vector_of(index: int) -> int:
    return index >> 3  # over LANES, with no test of the sign
