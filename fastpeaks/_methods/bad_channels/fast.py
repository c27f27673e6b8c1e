"""A screen for the spectra that may have a bad channel, so that clean ones cost next to nothing.

Three ever finer tests pass over the values at which no bad run can start. Each is a condition that
the rule (rule.py) implies, so none changes its answer:
1. The lowest and highest value of a chunk are too close for the jump of a spike or a dead run.
2. A value is no drop to a dead channel, and no jump that comes back within two channels.
3. The run that it starts is not narrow.
A missing or absurd value fails them all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import trailing_zeros, without_lowest_bit
from ..._simd.jit import inline, kernel
from ..._simd.rows import as_rows
from ..._simd.scratch import ALIGNMENT
from ..._simd.vectors import as_single, highest, load, lowest, maximum, minimum, prefetch
from .rule import (
    ABSURD_COUNTS,
    DEAD_RATIO,
    LIVE_COUNTS,
    SHARE_SIGMAS,
    SPIKE_SIGMAS,
    is_narrow,
    pair_share,
)

HALF_CHUNK = 32  # values
CHUNK = 2 * HALF_CHUNK
BEFORE, AFTER = 1, 2  # the neighbours of a value that its test looks at
TESTED = CHUNK - BEFORE - AFTER
ALL_OF_HALF = (1 << HALF_CHUNK) - 1
LEAST_SPAN = 2048  # values of whole rows, so that few chunks overlap
AHEAD_BYTES = 4096
LANES = 8
ALL_LANES = (1 << LANES) - 1
SLACK = 0.98  # covers single-precision rounding, up to so many counts:
PRECISE_COUNTS = 1e12


def suspect_spectra(block: NDArray[Any], gain: float, share: float) -> NDArray[np.intp]:
    """Return the rows of a block that may have a bad channel."""
    is_suspect = np.zeros(len(block) + 2 * CHUNK, np.bool_)
    for first, rows in as_rows(block, falling=False) if block.size else ():
        arrays: list[NDArray[Any]] = [rows.shorts, rows.singles, rows.doubles]
        values = max(arrays, key=len)  # the others are empty
        if len(values) < CHUNK:
            values = np.tile(values, CHUNK // len(values) + 1)
            values.flags.writeable = False  # like the others, or it would be compiled again
        _screen(values, rows.channels, gain, share, is_suspect[first:])
    return np.flatnonzero(is_suspect[: len(block)])


@kernel
def _screen(
    values: NDArray[Any], channels: int, gain: float, share: float, is_suspect: NDArray[Any]
) -> None:
    """Flag rows. They are read end to end, which serves short and long ones alike."""
    sigmas = max(SPIKE_SIGMAS, SHARE_SIGMAS / share)
    limit = SLACK * sigmas * sigmas / 2 * gain  # of a jump², over the sum of its two ends
    live = SLACK * LIVE_COUNTS * gain
    precise = PRECISE_COUNTS * gain
    # Chunks start anew with a row, so they meet the same lines again, and branches are predictable.
    span = channels * (1 + LEAST_SPAN // channels)
    for origin in range(0, len(values), span):
        for wanted in range(origin, min(origin + span, len(values)), TESTED):
            start = min(wanted, len(values) - CHUNK)
            _fetch_ahead(values, start)
            if _is_calm(values, start, limit, live, precise):
                continue
            for offset in range(0, TESTED, LANES):
                first = start + BEFORE + min(offset, TESTED - LANES)
                starts = _possible_starts(values, first, limit, live, precise)
                while starts:
                    i = first + trailing_zeros(starts)
                    starts = without_lowest_bit(starts)
                    if _may_start_run(values, i, channels, gain, share):
                        is_suspect[i // channels] = True
    for i in (0, len(values) - 2, len(values) - 1):  # these lack the neighbours for a vector
        is_suspect[i // channels] |= _may_start_run(values, i, channels, gain, share)


@inline
def _fetch_ahead(values: NDArray[Any], start: int) -> None:
    """Ask for a later chunk. This is the first pass over the data, and would wait for memory."""
    address = np.int64(values.ctypes.data) + start * values.itemsize + AHEAD_BYTES
    for offset in range(0, CHUNK * values.itemsize, ALIGNMENT):
        prefetch(address + offset)


@inline
def _is_calm(values: NDArray[Any], start: int, limit: float, live: float, precise: float) -> bool:
    """Test 1. The jump between two values, over their noise, grows as they move apart."""
    first = load(values, start, HALF_CHUNK)
    second = load(values, start + HALF_CHUNK, HALF_CHUNK)
    has_no_nan = (first == first) & (second == second) == ALL_OF_HALF
    low = np.float64(lowest(minimum(first, second)))
    high = np.float64(highest(maximum(first, second)))
    is_live = (high < live) | (high < SLACK * DEAD_RATIO * low)
    is_close = (high == low) | ((high - low) * (high - low) < limit * (high + low))
    return has_no_nan & is_live & is_close & (low >= 0) & (high < precise)


@inline
def _possible_starts(
    values: NDArray[Any], first: int, limit: float, live: float, precise: float
) -> int:
    """Test 2. Return a bit for each of LANES values that it cannot clear.

    Comparisons are strict, so that neither NaN nor a square beyond single precision clears one.
    """
    before = as_single(load(values, first - 1, LANES))
    value = as_single(load(values, first, LANES))
    is_live = before < maximum(SLACK * DEAD_RATIO * value, live)
    is_plain = is_live & (value * value < precise * precise)
    rise = value - before
    least = limit * maximum(value + before, live / LIVE_COUNTS)
    if is_plain & (rise * rise < least) == ALL_LANES:
        return 0
    second = as_single(load(values, first + 1, LANES))
    third = as_single(load(values, first + 2, LANES))
    there_and_back = maximum(rise * (second - third), rise * (value - second))
    return ALL_LANES & ~(is_plain & (there_and_back < least))


@inline
def _may_start_run(values: NDArray[Any], i: int, channels: int, gain: float, share: float) -> bool:
    """Test 3, and the drop to a dead channel once more, since test 2 ignores the ends of rows."""
    value = np.float64(values[i])
    if not abs(value) < SLACK * ABSURD_COUNTS * gain:
        return True
    channel = i % channels
    if channel and values[i - 1] > SLACK * max(LIVE_COUNTS * gain, DEAD_RATIO * value):
        return True
    if not 2 <= channel < channels - 2:
        return False
    is_pair = channel < channels - 3 and is_narrow(values, i, i + 1, pair_share(share) / SLACK)
    return is_pair or is_narrow(values, i, i, share / SLACK)
