"""Run the rule of `multiscale` (rule.py), with full work only where a candidate can be.

Shortcuts, and why none changes the answer:
- A screen passes over the samples whose z is too low even with a lower bound of the variance.
- Maxima are looked for only in the vectors that hold a sample which the screen let through.
- The z and channel of all maxima are worked out before any is listed, so that the divisions
  overlap. Neither depends on the list.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import bits_through, trailing_zeros, without_lowest_bit
from ..._simd.jit import helper, inline
from ..._simd.scratch import Integers, Singles, scratch
from ..._simd.vectors import REGISTER, keep_scalar, load, maximum, multiply_add, store
from ..found import Found, report
from ..stretches import Stretch, fetch_ahead
from .pyramid import PAD, new_pyramid, smooth_further, start_pyramid
from .rule import (
    CHANNEL_LANES,
    LANES,
    Candidate,
    Filtered,
    PeakList,
    fits,
    is_candidate,
    list_candidate,
    maxima,
    new_peak_list,
    response,
    significance,
    vertex_offset,
)

LEAST_SKEW_FACTOR = 0.94  # in `variance`: t is at most 1 where r > 0, since s is never negative
WORD = 64  # bits
BYTE_LANES = 64


class Maxima(NamedTuple):
    """The maxima of one filter's response that the screen let through."""

    passed: Integers  # a bit for each sample
    passed_bytes: NDArray[np.uint8]  # the same memory: a byte for each vector of samples
    at: Integers  # index in s; from here on, one value a maximum
    s: Singles
    before: Singles  # r, one sample lower
    top: Singles
    after: Singles
    offset: Singles  # of the vertex, in channels
    z: Singles


class Search(NamedTuple):
    """The settings and scratch of one thread."""

    scales: NDArray[Any]  # from narrow to wide
    threshold: float
    s: Singles
    r: Singles
    maxima: Maxima
    peaks: PeakList


def new_search(channels: int, scales: NDArray[Any], threshold: float) -> Search:
    passed = scratch(channels // WORD, np.int64)
    most = channels // 2
    values = (scratch(most, np.float32) for _ in range(6))
    room = Maxima(passed, passed.view(np.uint8), scratch(most, np.int64), *values)
    s, r = new_pyramid(channels), new_pyramid(channels)
    return Search(scales, float(threshold), s, r, room, new_peak_list(channels))


@helper
def find(stretch: Stretch, search: Search, found: Found) -> int:
    """Offer the candidates of each filter to the list, from narrow to wide."""
    units = start_pyramid(stretch, search.s)
    for octave in range(len(search.scales)):
        scale = search.scales[octave]
        if not fits(scale, stretch.size):
            break
        size = smooth_further(search.s, stretch.size, scale.stride)
        filtered = Filtered(stretch, scale, search.s, search.r, size, units * scale.power)
        count = find_maxima(filtered, search.threshold, search.maxima)
        list_maxima(filtered, search.maxima, count, search.threshold, search.peaks)
    return report_peaks(search.peaks, stretch.size, found)


@inline
def find_maxima(filtered: Filtered, threshold: float, out: Maxima) -> int:
    """Find all maxima whose z exceeds the threshold, and a few more. Return their number."""
    _screen(filtered, threshold, out.passed)
    count = _collect_maxima(filtered, out)
    for i in range(np.uint64(count)):
        keep_scalar()
        index = out.at[i]
        out.s[i] = filtered.s[np.uint64(index)]
        out.before[i] = filtered.r[np.uint64(index - 1)]
        out.top[i] = filtered.r[np.uint64(index)]
        out.after[i] = filtered.r[np.uint64(index + 1)]
    for first in range(0, count, LANES):
        before = load(out.before, first, LANES)
        top = load(out.top, first, LANES)
        after = load(out.after, first, LANES)
        store(out.offset, first, vertex_offset(before, top, after, filtered.scale.stride))
        store(out.z, first, significance(top, load(out.s, first, LANES), filtered.power))
    return count


@inline
def list_maxima(
    filtered: Filtered, screened: Maxima, count: int, threshold: float, peaks: PeakList
) -> None:
    """List those that are candidates at this threshold, which may be higher than the screen's."""
    for i in range(np.uint64(count)):
        index = screened.at[i]
        if is_candidate(filtered, index, screened.z[i], threshold):
            channel = (index - PAD) * filtered.scale.stride + int(screened.offset[i])
            candidate = Candidate(index, channel, screened.top[i], screened.z[i])
            list_candidate(filtered, candidate, threshold, peaks)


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
def _screen(filtered: Filtered, threshold: float, passed: Integers) -> None:
    """Fill r, and set a bit where r > 0 and r² > u²·gain·Σw²·m·LEAST_SKEW_FACTOR."""
    s = filtered.s
    scale = filtered.scale
    lag = scale.lag
    least = LEAST_SKEW_FACTOR * threshold**2 * filtered.power / 3
    store(filtered.r, PAD - LANES, response(s, PAD - LANES, lag))
    for word in range((filtered.size + LANES + WORD - 1) // WORD):
        if scale.stride == 1:  # true of two filters, which fetch a half each
            done = scale.octave * filtered.size + WORD * word
            fetch_ahead(filtered.stretch, done // 2, WORD // 2)
        bits = 0
        for bit in range(0, WORD, REGISTER):
            first = PAD + WORD * word + bit
            centre = load(s, first, REGISTER)
            sides = load(s, first - lag, REGISTER) + load(s, first + lag, REGISTER)
            r = multiply_add(centre, 2.0, sides * -1.0)
            store(filtered.r, first, r)
            bits |= (r * maximum(r, 0.0) > least * (centre + sides)) << bit
        passed[np.uint64(word)] = bits


@inline
def _collect_maxima(filtered: Filtered, out: Maxima) -> int:
    """Put the index of each maximum that passed the screen in `out`, and return their number."""
    vectors = (filtered.size + LANES - 1) // LANES
    count = 0
    for start in range(0, vectors, BYTE_LANES):
        existing = bits_through(min(vectors - start, BYTE_LANES) - 1)
        with_passed = (load(out.passed_bytes, start, BYTE_LANES) > 0) & existing
        while with_passed:
            vector = start + trailing_zeros(with_passed)
            with_passed = without_lowest_bit(with_passed)
            first = PAD + LANES * vector
            lanes = out.passed_bytes[np.uint64(vector)] & maxima(filtered, first)
            while True:  # the first is written even if there is none, which spares a branch
                out.at[np.uint64(count)] = first + trailing_zeros(lanes)
                count += lanes != 0
                lanes = without_lowest_bit(lanes)
                if not lanes:
                    break
    return count
