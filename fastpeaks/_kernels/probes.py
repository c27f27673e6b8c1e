"""What a group of peaks looks like through the windows. A peak is a lane of each array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .flags import trailing_zeros
from .jit import inline
from .simd import (
    REGISTER,
    keep_scalar,
    load,
    maximum,
    minimum,
    mirrored,
    multiply_add,
    repeated,
    scratch_record,
    store,
    total,
    totals,
)
from .stretches import Stretch, doubles_at, value_at
from .windows import FILTERS, LANES, REACH, TABLE_STEPS, WIDEST, Windows

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

GROUP = REGISTER
LARGEST_RATIO = 1e15  # between values in one window, so that their products stay finite
_EXPONENT_BITS = 0x7FF << 52


Probes = Any  # a record from `new_probes`


def new_probes() -> Probes:
    """Where to look next, and what was seen there.

    Values are taken from `origin` in steps of `unit`, so that single precision is ample.
    """
    singles = [
        "shift",  # of the window from the peak's channel
        "wanted",  # s
        "width",  # the nearest s on the ladder
        "level",  # the smoothed spectrum
        "curvature",  # minus its second derivative; all are with respect to x / s
        "third",
        "fourth",
        "curvature_power",  # variance of the curvature, over that of a channel
        "third_power",  # variance of the third derivative, over the gain
    ]
    return scratch_record(
        [
            ("origin", np.float64, GROUP),  # the value in the peak's channel
            ("unit", np.float64, GROUP),  # a power of two
            *((name, np.float32, GROUP) for name in singles),
            ("edge", np.float64, LANES),  # a vector of values that reaches over an end
            ("window", np.float32, int(2 * REACH * WIDEST)),  # if they cannot be read in place
        ]
    )


@inline
def choose_units(stretch: Stretch, channels: Floats, peaks: int, probes: Probes) -> None:
    store(probes.unit, 0, repeated(1.0, GROUP))
    for peak in range(peaks):
        keep_scalar()
        channel = int(channels[peak])
        probes.origin[peak] = origin = value_at(stretch, channel)
        if not stretch.is_single:
            exponent = np.float64(origin).view(np.int64) & _EXPONENT_BITS
            probes.unit[peak] = np.int64(exponent).view(np.float64) if exponent else 1.0


@inline
def look(stretch: Stretch, channels: Floats, windows: Windows, probes: Probes, active: int) -> None:
    """Apply the filters of one window to each active peak."""
    while active:
        peak = np.uint64(trailing_zeros(active))
        active &= active - 1
        centre = int(channels[peak] + probes.shift[peak])
        rung = windows.rung[np.uint32(probes.wanted[peak] * np.float32(TABLE_STEPS))]
        origin, reach = probes.origin[peak], windows.length[rung]
        if stretch.is_single and reach <= min(centre + 1, stretch.size - centre):
            values, pedestal = stretch.rough, origin
        else:
            _copy_window(stretch, centre, reach, probes, peak)
            values, centre, pedestal = probes.window[:], reach, origin / probes.unit[peak]
            origin = 0.0
        sums = _filtered(values, centre, origin, pedestal, windows, rung)
        probes.level[peak], probes.curvature[peak], probes.third[peak] = sums[:3]
        probes.fourth[peak], probes.third_power[peak] = sums[3:]
        probes.width[peak] = windows.width[rung]
        probes.curvature_power[peak] = windows.curvature_power[rung]


@inline
def _filtered(
    y: Singles, centre: int, origin: float, pedestal: float, windows: Windows, rung: int
) -> tuple[float, ...]:
    """The five sums over `y - origin`. That plus `pedestal` is what was counted."""
    weights, at = windows.weights, windows.first[rung]
    level = curvature = third = fourth = power = repeated(np.float32(0), LANES)
    for x in range(0, windows.length[rung], LANES):
        right = load(y, centre + x, LANES) - origin
        left = mirrored(load(y, centre - x - (LANES - 1), LANES)) - origin
        both, odd = right + left, right - left
        counts = maximum(both + 2 * pedestal, 0.0)
        level = multiply_add(load(weights, at, LANES), both, level)
        curvature = multiply_add(load(weights, at + LANES, LANES), both, curvature)
        third = multiply_add(load(weights, at + 2 * LANES, LANES), odd, third)
        fourth = multiply_add(load(weights, at + 3 * LANES, LANES), both, fourth)
        power = multiply_add(load(weights, at + 4 * LANES, LANES), counts, power)
        at += FILTERS * LANES
    return (*totals(level, curvature, third, fourth), total(power))


@inline
def _copy_window(stretch: Stretch, centre: int, reach: int, probes: Probes, peak: Any) -> None:
    """The channels within reach, in a peak's own units. Beyond an end, the last value goes on."""
    first, size = centre - reach, stretch.size
    origin, per_unit = probes.origin[peak], 1 / probes.unit[peak]
    for x in range(0, 2 * reach, LANES):
        if 0 <= first + x <= size - LANES:
            y = doubles_at(stretch, first + x, LANES)
        else:
            for i in range(LANES):
                keep_scalar()
                probes.edge[i] = value_at(stretch, min(max(first + x + i, 0), size - 1))
            y = load(probes.edge, 0, LANES)
        y = (y - origin) * per_unit
        store(probes.window, x, minimum(maximum(y, -LARGEST_RATIO), LARGEST_RATIO))
