"""What a group of peaks looks like through the windows. A peak is a lane of each array."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .flags import trailing_zeros
from .jit import inline
from .simd import (
    as_single,
    load,
    load_clamped,
    maximum,
    minimum,
    mirrored,
    multiply_add,
    repeated,
    scratch,
    store,
    total,
    totals,
)
from .stretches import Stretch
from .windows import FILTERS, LANES, TABLE_STEPS, Windows

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

GROUP = 16
LARGEST_RATIO = 1e15  # between values in one window, so that their products stay finite
_EXPONENT_BITS = 0x7FF << 52


class Probes(NamedTuple):
    """Where to look next, and what was seen there.

    Values are taken from `origin` in steps of `unit`, so that single precision is ample.
    """

    origin: Floats  # the value in the peak's channel
    unit: Floats  # a power of two
    shift: Singles  # of the window from that channel
    wanted: Singles  # s
    width: Singles  # the nearest s on the ladder
    level: Singles  # the smoothed spectrum
    curvature: Singles  # minus its second derivative; all are with respect to x / s
    third: Singles
    fourth: Singles
    curvature_power: Singles  # variance of the curvature, over that of a channel
    third_power: Singles  # variance of the third derivative, over the gain


def new_probes() -> Probes:
    return Probes(
        scratch(GROUP), scratch(GROUP), *(scratch(GROUP, np.float32) for _ in Probes._fields[2:])
    )


@inline
def choose_units(stretch: Stretch, channels: Floats, peaks: int, probes: Probes) -> None:
    store(probes.unit, 0, repeated(1.0, GROUP))
    for peak in range(peaks):
        channel = np.uint64(channels[peak])
        if stretch.is_single:
            probes.origin[peak] = stretch.rough[channel]
        else:
            probes.origin[peak] = origin = stretch.exact[channel]
            exponent = np.float64(origin).view(np.int64) & _EXPONENT_BITS
            probes.unit[peak] = np.int64(exponent).view(np.float64) if exponent else 1.0


@inline
def look(stretch: Stretch, channels: Floats, windows: Windows, probes: Probes, active: int) -> None:
    """Apply the filters of one window to each active peak."""
    weights = windows.weights
    while active:
        peak = np.uint64(trailing_zeros(active))
        active &= active - 1
        centre = int(channels[peak] + probes.shift[peak])
        rung = windows.rung[np.uint32(probes.wanted[peak] * np.float32(TABLE_STEPS))]
        origin, per_unit = probes.origin[peak], 1.0 if stretch.is_single else 1 / probes.unit[peak]
        level = curvature = third = fourth = power = repeated(np.float32(0), LANES)
        at = windows.first[rung]
        for x in range(0, windows.length[rung], LANES):
            right = _values(stretch, centre + x, origin, per_unit)
            left = mirrored(_values(stretch, centre - x - (LANES - 1), origin, per_unit))
            both, odd = right + left, right - left
            counts = maximum(both + 2 * origin * per_unit, 0.0)
            level = multiply_add(load(weights, at, LANES), both, level)
            curvature = multiply_add(load(weights, at + LANES, LANES), both, curvature)
            third = multiply_add(load(weights, at + 2 * LANES, LANES), odd, third)
            fourth = multiply_add(load(weights, at + 3 * LANES, LANES), both, fourth)
            power = multiply_add(load(weights, at + 4 * LANES, LANES), counts, power)
            at += FILTERS * LANES
        probes.width[peak] = windows.width[rung]
        probes.curvature_power[peak] = windows.curvature_power[rung]
        sums = totals(level, curvature, third, fourth)
        probes.level[peak], probes.curvature[peak], probes.third[peak], probes.fourth[peak] = sums
        probes.third_power[peak] = total(power)


@inline
def _values(stretch: Stretch, first: int, origin: float, per_unit: float) -> Any:
    """LANES channels in a peak's own units. Beyond an end, the last value goes on."""
    is_inside = 0 <= first <= stretch.size - LANES
    if stretch.is_single:
        if is_inside:
            return load(stretch.rough, first, LANES) - origin
        return load_clamped(stretch.rough, first, stretch.size, LANES) - origin
    y = (load_clamped(stretch.exact, first, stretch.size, LANES) - origin) * per_unit
    return as_single(minimum(maximum(y, -LARGEST_RATIO), LARGEST_RATIO))
