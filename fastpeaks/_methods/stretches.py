"""Stretches: the parts of a spectrum that can be analysed, being finite and really measured.

A spectrum is held in two precisions. Screens read `rough`, in single precision, and rules read
`exact`. Counts and float32 data lose nothing in `rough`, so `exact` is then filled only on demand.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._simd.flags import first_bits
from .._simd.jit import helper, inline, macro
from .._simd.rows import Rows, address_of, read_row
from .._simd.scratch import ALIGNMENT, Floats, Integers, Singles, scratch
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

# Bits of a spectrum's status.
NOT_FINITE = 1
UNMEASURED = 2

LEVEL_CHANNELS = 8  # beside zeros at an end, these give the level
IMPOSSIBLE_COUNTS = 20.0  # none of this many expected counts arrive twice in a billion
MOST_ZEROS_COUNTED = 4  # more would cut honest zeros from the foot of a weak edge

LANES = 16
SUM_LANES = 4  # no filter is shorter
SINGLE_ROUNDING = 2.0**-24
_SINGLE_RANGE = (1e-12, 1e12)  # in which squares of filtered values neither vanish nor overflow


class SpectrumBuffer(NamedTuple):
    """Scratch for one spectrum, in order of rising energy."""

    exact: Floats
    rough: Singles
    bounds: Integers  # start and stop of each stretch in turn
    extremes: Floats  # lowest and highest value of each stretch in turn
    is_single: NDArray[np.bool_]  # one value: whether `rough` is exact


class Stretch(NamedTuple):
    """Finite channels. Vectors may run over the end of the arrays' data, but not their start."""

    exact: Floats  # call `widen` first, or use `value_at`
    rough: Singles
    is_single: bool  # whether `rough` is exact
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
        exact=scratch(channels),
        rough=scratch(channels, np.float32),
        bounds=scratch(channels, np.int64),
        extremes=scratch(channels),
        is_single=np.zeros(1, np.bool_),
    )


@inline
def read_stretches(rows: Rows, row: int, gain: float, spectrum: SpectrumBuffer) -> tuple[int, int]:
    """Read a spectrum, and return its number of stretches and its status.

    A constant stretch is left out: it has no peaks, whatever rounding would make of it.
    """
    channels = rows.channels
    fits_single = len(rows.doubles) == 0
    low, high = read_row(rows, row, spectrum.exact, spectrum.rough, not fits_single)
    in_range = _suits_single(low, high)
    spectrum.is_single[0] = fits_single and in_range
    if fits_single and not in_range:
        _copy(spectrum.rough, spectrum.exact, 0, channels)

    if spectrum.is_single[0]:
        start, stop = _measured_part(spectrum.rough, channels, gain)
    else:
        start, stop = _measured_part(spectrum.exact, channels, gain)
    if stop - start == channels and math.isfinite(high - low):
        _set_stretch(spectrum, 0, start, stop, low, high)
        return int(low < high), 0

    if spectrum.is_single[0]:
        _copy(spectrum.rough, spectrum.exact, 0, channels)
    count, status = _split_at_gaps(spectrum, start, stop)
    return count, status | (UNMEASURED if stop - start < channels else 0)


@helper
def _split_at_gaps(spectrum: SpectrumBuffer, start: int, stop: int) -> tuple[int, int]:
    """List the finite stretches between `start` and `stop`. Return their number and the status."""
    y = spectrum.exact
    count = status = 0
    while start < stop:
        end = start
        low = math.inf
        high = -math.inf
        while end < stop and math.isfinite(y[end]):
            low = min(low, y[end])
            high = max(high, y[end])
            end += 1
        if low < high:
            _set_stretch(spectrum, count, start, end, low, high)
            count += 1
        if end < stop:
            status = NOT_FINITE
        start = end + 1
    return count, status


@inline
def _set_stretch(
    spectrum: SpectrumBuffer, index: int, start: int, stop: int, low: float, high: float
) -> None:
    spectrum.bounds[2 * index] = start
    spectrum.bounds[2 * index + 1] = stop
    spectrum.extremes[2 * index] = low
    spectrum.extremes[2 * index + 1] = high


@inline
def stretch_of(rows: Rows, row: int, spectrum: SpectrumBuffer, index: int) -> Stretch:
    """Return one of the stretches that `read_stretches` has listed."""
    start = spectrum.bounds[2 * index]
    stop = spectrum.bounds[2 * index + 1]
    low = spectrum.extremes[2 * index]
    high = spectrum.extremes[2 * index + 1]
    largest = max(high, -low)
    return Stretch(
        exact=spectrum.exact[start:],
        rough=spectrum.rough[start:],
        is_single=spectrum.is_single[0],
        size=stop - start,
        start=start,
        lowest=low,
        has_negatives=low < 0,
        rounding=largest * SINGLE_ROUNDING if _suits_single(low, high) else math.inf,
        largest_whole=largest if rows.are_whole else math.inf,
        next_address=address_of(rows, row + 1),
        value_bytes=rows.value_bytes,
    )


def stretches_in(y: Floats, gain: float) -> list[slice]:
    """Return the stretches of one spectrum, from Python and with no compilation."""
    with np.errstate(all="ignore"):
        start, stop = _measured_part(y, len(y), gain)
    ends = np.flatnonzero(np.diff(np.isfinite(y[start:stop]), prepend=False, append=False))
    return [slice(first, last) for first, last in (start + ends).reshape(-1, 2)]


@inline
def _measured_part(y: NDArray[Any], channels: int, gain: float) -> tuple[int, int]:
    """Return the start and stop of what lies between the unmeasured ends."""
    start = unmeasured_channels(y, 0, 1, channels, gain)
    return start, channels - unmeasured_channels(y, channels - 1, -1, channels, gain)


@inline
def unmeasured_channels(y: NDArray[Any], end: int, inward: int, channels: int, gain: float) -> int:
    """Count the zeros at one end, if they stand next to a level at which zero is impossible.

    end: the first or the last channel. inward: the step from there, 1 or -1.
    """
    zeros = 0
    while zeros < channels and y[end + inward * zeros] == 0:
        zeros += 1
    if zeros == 0 or zeros + LEVEL_CHANNELS > channels:
        return 0
    level = 0.0
    are_positive = True
    for i in range(zeros, zeros + LEVEL_CHANNELS):
        level += y[end + inward * i] / LEVEL_CHANNELS
        are_positive &= y[end + inward * i] > 0
    # The foot of a peak that rises from true zeros is far from level.
    is_level = are_positive & (y[end + inward * zeros] > level / 4)
    expected = min(zeros, MOST_ZEROS_COUNTED) * level / gain
    return zeros if is_level & (expected > IMPOSSIBLE_COUNTS) else 0


@inline
def value_at(stretch: Stretch, channel: int) -> float:
    """Return the exact value of one channel."""
    at = np.uint64(channel)
    return np.float64(stretch.rough[at]) if stretch.is_single else stretch.exact[at]


@macro
def doubles_at(stretch: Stretch, first: int, lanes: int) -> Any:
    """Return a vector of exact values."""
    if stretch.is_single:
        return as_double(load(stretch.rough, first, lanes))
    return load(stretch.exact, first, lanes)


@inline
def widen(stretch: Stretch, start: int, stop: int) -> None:
    """Make these channels of `exact` ready. Filling it all would crowd the L1 cache."""
    if stretch.is_single:
        _copy(stretch.rough, stretch.exact, max(start, 0), min(stop, stretch.size))


@inline
def fetch_ahead(stretch: Stretch, first: int, channels: int) -> None:
    """Ask for part of the next spectrum. In a loop of arithmetic, the wait for it is hidden."""
    start = stretch.next_address + first * stretch.value_bytes
    for offset in range(0, channels * stretch.value_bytes, ALIGNMENT):
        keep_scalar()
        prefetch(start + offset)


@inline
def is_whole_below(stretch: Stretch, limit: float) -> bool:
    """Whether all values are whole and smaller than this. Counts are often stored as floats."""
    if stretch.largest_whole < math.inf:
        return stretch.largest_whole < limit
    if stretch.size < LANES or not stretch.rounding < limit * SINGLE_ROUNDING:
        return False
    for start in range(0, stretch.size, LANES):
        y = doubles_at(stretch, min(start, stretch.size - LANES), LANES)
        if (rounded(y) == y) != first_bits(LANES):
            return False
    return True


@inline
def lower_bound(stretch: Stretch, start: int, stop: int) -> float:
    """Return a number from 0 up that exceeds max(y, 0) in none of these channels."""
    low = repeated(stretch.rough[np.uint64(start)], LANES)
    for i in range(start, stop, LANES):
        keep_scalar()
        low = minimum(load(stretch.rough, i, LANES), low)  # which passes over a NaN beyond the end
    return max(lowest(low) - stretch.rounding, 0.0)


@inline
def window_sums(stretch: Stretch, first: int, weights: Floats) -> tuple[float, float]:
    """Return Σ w·y and Σ w²·max(y, 0) from channel `first` on, in double precision.

    `weights` is from `padded`.
    """
    response = power = repeated(0.0, SUM_LANES)
    last = len(weights) - 2 * SUM_LANES
    for j in range(0, last + SUM_LANES, SUM_LANES):
        keep_scalar()
        y = doubles_at(stretch, first + min(j, last), SUM_LANES)
        w = load(weights, j, SUM_LANES)
        response = multiply_add(w, y, response)
        power = multiply_add(w * w, maximum(y, 0.0), power)
    return total(response), total(power)


def padded(weights: Floats) -> Floats:
    """Lay weights out for `window_sums`.

    Its last vector overlaps the one before, since what follows a stretch may be NaN.
    """
    whole = len(weights) // SUM_LANES * SUM_LANES
    overlap = -len(weights) % SUM_LANES
    return np.r_[weights[:whole], np.zeros(overlap), weights[whole:], np.zeros(SUM_LANES - overlap)]


@inline
def _copy(rough: Singles, exact: Floats, start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        keep_scalar()
        store(exact, i, load(rough, i, LANES))


@inline
def _suits_single(low: float, high: float) -> bool:
    """Whether the size of values between these extremes is within _SINGLE_RANGE."""
    size = high - min(low, 0.0) - min(high, 0.0)
    return _SINGLE_RANGE[0] < size < _SINGLE_RANGE[1]
