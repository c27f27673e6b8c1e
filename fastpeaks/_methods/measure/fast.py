"""The sums of a window's filters over the spectrum, for each peak of a group.

They are in single precision. Values are first taken relative to the peak's own channel, so a sum
is good to about six digits at any count level. Both halves of a window share each product.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._simd.flags import trailing_zeros, without_lowest_bit
from ..._simd.jit import helper, inline
from ..._simd.scratch import Floats, Singles, scratch_record
from ..._simd.vectors import (
    as_double,
    folded,
    keep_scalar,
    load,
    maximum,
    minimum,
    mirrored,
    multiply_add,
    pair_sums,
    repeated,
    store,
)
from . import WIDEST
from .queue import GROUP, PeakGroup
from .windows import FILTERS, LANES, REACH, TABLE_STEPS, WindowTable, windows_for

PerPeak = Any  # a vector with a lane for each peak of a group

# A peak's sums are left in so many parts, since the last steps are quicker for a group at once.
PARTS = LANES // 4
ALL_PARTS = PARTS * GROUP
LARGEST_RATIO = 1e15  # between values in one window, so that their products stay finite


class WindowSums(NamedTuple):
    """The spectrum through each peak's window. Derivatives are with respect to x / s."""

    width: PerPeak  # s
    curvature_power: PerPeak  # variance of the curvature, over that of a channel
    level: PerPeak  # the smoothed spectrum
    curvature: PerPeak  # minus its second derivative
    third: PerPeak
    fourth: PerPeak
    third_power: PerPeak  # variance of the third derivative, over the gain


class Filtering(NamedTuple):
    """What `apply_windows` works with, on one thread."""

    exact: Floats  # the buffer of spectra, as in `SpectrumBuffer`
    rough: Singles
    windows: WindowTable
    scratch: Any


def new_filtering(exact: Floats, rough: Singles, channels: int) -> Filtering:
    scratch = scratch_record(
        [
            ("pedestal", np.float32, GROUP),  # the origin, in the peak's units
            ("shift", np.int32, GROUP),  # of the window's centre, from the peak's channel
            ("wanted", np.int32, GROUP),  # s * TABLE_STEPS
            ("width", np.float32, GROUP),  # the nearest s in the table
            ("curvature_power", np.float32, GROUP),
            *((name, np.float32, ALL_PARTS) for name in WindowSums._fields[2:]),
            ("copy", np.float32, int(2 * REACH * WIDEST) + LANES),  # of a window's channels
        ]
    )
    return Filtering(exact, rough, windows_for(channels), scratch)


@inline
def apply_windows(
    filtering: Filtering,
    group: PeakGroup,
    pedestal: PerPeak,
    shift: PerPeak,
    wanted: PerPeak,
    active: int,
) -> WindowSums:
    """Apply to each active peak the window nearest to the wanted s. Other lanes mean nothing."""
    scratch = filtering.scratch
    store(scratch.pedestal, 0, pedestal)
    store(scratch.shift, 0, shift)
    store(scratch.wanted, 0, wanted * TABLE_STEPS)
    while active:
        _apply_window(filtering, group, np.uint64(trailing_zeros(active)))
        active = without_lowest_bit(active)
    return WindowSums(
        load(scratch.width, 0, GROUP),
        load(scratch.curvature_power, 0, GROUP),
        _joined(scratch.level),
        _joined(scratch.curvature),
        _joined(scratch.third),
        _joined(scratch.fourth),
        _joined(scratch.third_power),
    )


@inline
def _apply_window(filtering: Filtering, group: PeakGroup, lane: Any) -> None:
    exact, y, windows, scratch = filtering
    rung = windows.rung[np.uint32(scratch.wanted[lane])]
    reach = windows.length[rung]
    centre = group.channel[lane] + scratch.shift[lane]
    origin = pedestal = scratch.pedestal[lane]
    if group.is_single[lane] and reach <= min(centre + 1, group.size[lane] - centre):
        centre += group.place[lane]
    else:
        _copy_window(exact, y, group, lane, centre - reach, centre + reach, scratch.copy[:])
        y = scratch.copy[:]
        centre = reach
        origin = np.float32(0)

    weights = windows.weights
    at = windows.first[rung]
    level = curvature = third = fourth = power = repeated(np.float32(0), LANES)
    for x in range(0, reach, LANES):
        keep_scalar()
        right = load(y, centre + x, LANES) - origin
        left = mirrored(load(y, centre - x - (LANES - 1), LANES)) - origin
        even = right + left
        counts = maximum(multiply_add(repeated(pedestal, LANES), 2.0, even), 0.0)
        level = multiply_add(load(weights, at, LANES), even, level)
        curvature = multiply_add(load(weights, at + LANES, LANES), even, curvature)
        third = multiply_add(load(weights, at + 2 * LANES, LANES), right - left, third)
        fourth = multiply_add(load(weights, at + 3 * LANES, LANES), even, fourth)
        power = multiply_add(load(weights, at + 4 * LANES, LANES), counts, power)
        at += FILTERS * LANES

    first = PARTS * np.int64(lane)
    store(scratch.level, first, folded(folded(level)))
    store(scratch.curvature, first, folded(folded(curvature)))
    store(scratch.third, first, folded(folded(third)))
    store(scratch.fourth, first, folded(folded(fourth)))
    store(scratch.third_power, first, folded(folded(power)))
    scratch.width[lane] = windows.width[rung]
    scratch.curvature_power[lane] = windows.curvature_power[rung]


@inline
def _joined(parts: Singles) -> PerPeak:
    """Add up the PARTS of each peak's sum."""
    return pair_sums(pair_sums(load(parts, 0, ALL_PARTS)))


@helper
def _copy_window(
    exact: Floats, rough: Singles, group: PeakGroup, lane: Any, first: int, limit: int, out: Singles
) -> None:
    """Copy the channels from `first` up to `limit`, in the peak's own units.

    Beyond an end of the stretch, its last value goes on.
    """
    place = group.place[lane]
    size = group.size[lane]
    channel = first
    while channel < limit:
        at = place + min(max(channel, 0), size - 1)
        y = as_double(load(rough, at, LANES)) if group.is_single[lane] else load(exact, at, LANES)
        step = min(size - channel, LANES)
        if not 0 <= channel < size:
            y = repeated(np.float64(rough[at]) if group.is_single[lane] else exact[at], LANES)
            step = min(-channel, LANES) if channel < 0 else LANES
        y = (y - group.origin[lane]) * group.per_unit[lane]
        store(out, channel - first, minimum(maximum(y, -LARGEST_RATIO), LARGEST_RATIO))
        channel += step
