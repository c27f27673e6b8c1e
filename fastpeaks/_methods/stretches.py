"""The parts of a spectrum that can be analysed: finite, and really measured."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.jit import helper, inline, macro
from .._simd.rows import Rows, read_row
from .._simd.scratch import ALIGNMENT, scratch
from .._simd.vectors import (
    as_double,
    keep_scalar,
    load,
    lowest,
    maximum,
    minimum,
    multiply_add,
    prefetch,
    repeated,
    rounded,
    store,
    total,
)

NOT_FINITE, UNMEASURED = 1, 2  # bits of a spectrum's status

LEVEL_CHANNELS = 8  # beside zeros at an end, these give the level
IMPOSSIBLE_COUNTS = 20.0  # none of this many expected counts arrive twice in a billion
MOST_ZEROS_COUNTED = 4  # more would cut honest zeros from the foot of a weak edge

LANES = 16
SUM_LANES = 4  # no filter is shorter
SINGLE_ROUNDING = 2.0**-24
_SINGLE_RANGE = (1e-12, 1e12)  # in which squares of filtered values neither vanish nor overflow


class SpectrumBuffer(NamedTuple):
    """Scratch for one spectrum, in order of rising energy."""

    exact: NDArray[np.float64]
    rough: NDArray[np.float32]
    bounds: NDArray[np.int64]  # start and stop of each stretch in turn
    extremes: NDArray[np.float64]  # lowest and highest value of each stretch in turn
    is_single: NDArray[np.bool_]  # one value


Spectrum = SpectrumBuffer


class Stretch(NamedTuple):
    """Finite channels. Vectors may run over the end of the arrays' data, but not their start."""

    exact: NDArray[np.float64]  # call `widen` first
    rough: NDArray[np.float32]  # for screening, unless `is_single`
    is_single: bool  # `rough` is exact, and so `exact` is filled only on demand
    size: int
    start: int  # within the spectrum
    lowest: float
    has_negatives: bool
    rounding: float  # single-precision error of the largest value; infinite if `rough` is useless
    largest_whole: float  # the largest magnitude, if all values are known to be whole; else inf
    next_address: int  # of the next spectrum as stored
    value_bytes: int


def new_spectrum(channels: int) -> SpectrumBuffer:
    return SpectrumBuffer(
        scratch(channels),
        scratch(channels, np.float32),
        scratch(channels, np.int64),
        scratch(channels),
        np.zeros(1, np.bool_),
    )


@helper
def read_stretches(rows: Rows, row: int, gain: float, spectrum: SpectrumBuffer) -> tuple[int, int]:
    """Read a spectrum, and return its number of stretches and its status."""
    y, bounds, extremes = spectrum.exact, spectrum.bounds, spectrum.extremes
    rough, is_single = spectrum.rough, len(rows.doubles) == 0
    low, high = read_row(rows, row, y, rough, not is_single)
    in_range = _in_range(low, high)
    spectrum.is_single[0] = is_single and in_range
    if in_range and rough[0] != 0 and rough[rows.channels - 1] != 0:
        bounds[0], bounds[1], extremes[0], extremes[1] = 0, rows.channels, low, high
        return int(low < high), 0
    if is_single:
        _copy(rough, y, 0, rows.channels)

    start = unmeasured_channels(y, 0, 1, rows.channels, gain)
    stop = rows.channels - unmeasured_channels(y, rows.channels - 1, -1, rows.channels, gain)
    status = UNMEASURED if stop - start < rows.channels else 0
    if status == 0 and math.isfinite(high - low):
        bounds[0], bounds[1], extremes[0], extremes[1] = start, stop, low, high
        return int(low < high), status

    count, first, low, high = 0, start, math.inf, -math.inf
    for i in range(start, stop + 1):
        if i < stop and math.isfinite(y[i]):
            low, high = min(low, y[i]), max(high, y[i])
            continue
        if i < stop:
            status |= NOT_FINITE
        if low < high:  # a constant has no peaks, whatever rounding makes of it
            bounds[2 * count], bounds[2 * count + 1] = first, i
            extremes[2 * count], extremes[2 * count + 1] = low, high
            count += 1
        first, low, high = i + 1, math.inf, -math.inf
    return count, status


@inline
def stretch_of(rows: Rows, row: int, spectrum: SpectrumBuffer, index: int) -> Stretch:
    start, stop = spectrum.bounds[2 * index], spectrum.bounds[2 * index + 1]
    low, high = spectrum.extremes[2 * index], spectrum.extremes[2 * index + 1]
    largest = max(high, -low)
    return Stretch(
        spectrum.exact[start:],
        spectrum.rough[start:],
        spectrum.is_single[0],
        stop - start,
        start,
        low,
        low < 0,
        largest * SINGLE_ROUNDING if _in_range(low, high) else math.inf,
        largest if rows.are_whole else math.inf,
        rows.address + (row + 1) * rows.channels * rows.value_bytes,
        rows.value_bytes,
    )


@inline
def fetch_ahead(stretch: Stretch, first: int, channels: int) -> None:
    """Ask for part of the next spectrum. In a loop of arithmetic, the wait for it is hidden."""
    start = stretch.next_address + first * stretch.value_bytes
    for offset in range(0, channels * stretch.value_bytes, ALIGNMENT):
        keep_scalar()
        prefetch(start + offset)


@inline
def widen(stretch: Stretch, start: int, stop: int) -> None:
    """Make these channels of `exact` ready. Filling it all would crowd the L1 cache."""
    if stretch.is_single:
        _copy(stretch.rough, stretch.exact, max(start, 0), min(stop, stretch.size))


@inline
def value_at(stretch: Stretch, channel: int) -> float:
    at = np.uint64(channel)
    return np.float64(stretch.rough[at]) if stretch.is_single else stretch.exact[at]


@macro
def doubles_at(stretch: Stretch, first: int, lanes: int) -> Any:
    """A vector of channels, with no need to `widen`."""
    if stretch.is_single:
        return as_double(load(stretch.rough, first, lanes))
    return load(stretch.exact, first, lanes)


@inline
def is_whole_below(stretch: Stretch, limit: float) -> bool:
    """Whether all values are whole and smaller than this. Counts are often stored as floats."""
    if stretch.largest_whole < math.inf:
        return stretch.largest_whole < limit
    if stretch.size < LANES or not stretch.rounding < limit * SINGLE_ROUNDING:
        return False
    if stretch.is_single:
        return _is_whole(stretch.rough, stretch.size)
    return _is_whole(stretch.exact, stretch.size)


@inline
def _is_whole(values: NDArray[Any], size: int) -> bool:
    for start in range(0, size, LANES):
        y = load(values, min(start, size - LANES), LANES)
        if (rounded(y) == y) != (1 << LANES) - 1:
            return False
    return True


@inline
def floor_of(stretch: Stretch, start: int, stop: int) -> float:
    """No more than the least of these channels, but at least 0."""
    low = repeated(stretch.rough[np.uint64(start)], LANES)
    for i in range(start, stop, LANES):
        low = minimum(load(stretch.rough, i, LANES), low)  # which passes over a NaN beyond the end
    return max(lowest(low) - stretch.rounding, 0.0)


@inline
def window_sums(stretch: Stretch, first: int, weights: NDArray[np.float64]) -> tuple[float, float]:
    """The sums of w y and of w² max(y, 0), in double precision. `weights` is from `padded`."""
    response = power = repeated(0.0, SUM_LANES)
    last = len(weights) - 2 * SUM_LANES
    for j in range(0, last + SUM_LANES, SUM_LANES):
        y, w = doubles_at(stretch, first + min(j, last), SUM_LANES), load(weights, j, SUM_LANES)
        response, power = multiply_add(w, y, response), multiply_add(w * w, maximum(y, 0.0), power)
    return total(response), total(power)


def padded(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """For a last vector that overlaps the one before, since what follows a stretch may be NaN."""
    whole, overlap = len(weights) // SUM_LANES * SUM_LANES, -len(weights) % SUM_LANES
    return np.r_[weights[:whole], np.zeros(overlap), weights[whole:], np.zeros(SUM_LANES - overlap)]


@inline
def _copy(rough: NDArray[np.float32], exact: NDArray[np.float64], start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        store(exact, i, load(rough, i, LANES))


@inline
def _in_range(low: float, high: float) -> bool:
    return _SINGLE_RANGE[0] < high - min(low, 0.0) - min(high, 0.0) < _SINGLE_RANGE[1]


@inline
def unmeasured_channels(
    y: NDArray[np.float64], end: int, inward: int, channels: int, gain: float
) -> int:
    """How many zeros at this end stand next to a level at which zero is impossible."""
    zeros = 0
    while zeros < channels and y[end + inward * zeros] == 0:
        zeros += 1
    if zeros == 0 or zeros + LEVEL_CHANNELS > channels:
        return 0
    level, least = 0.0, math.inf
    for i in range(zeros, zeros + LEVEL_CHANNELS):
        level += y[end + inward * i] / LEVEL_CHANNELS
        least = min(least, y[end + inward * i])
    # The foot of a peak that rises from true zeros is far from level.
    is_level = least > 0 and y[end + inward * zeros] > level / 4
    expected = min(zeros, MOST_ZEROS_COUNTED) * level / gain
    return zeros if is_level and expected > IMPOSSIBLE_COUNTS else 0


def stretches_in(y: NDArray[np.float64], gain: float) -> list[slice]:
    """The same stretches for one spectrum from Python, with no compilation."""
    with np.errstate(all="ignore"):
        start = unmeasured_channels(y, 0, 1, len(y), gain)
        stop = len(y) - unmeasured_channels(y, len(y) - 1, -1, len(y), gain)
    ends = np.flatnonzero(np.diff(np.isfinite(y[start:stop]), prepend=False, append=False))
    return [slice(first, last) for first, last in (start + ends).reshape(-1, 2)]
