"""What a group of peaks looks like through the windows. A peak is a lane of each array."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.flags import trailing_zeros
from ..._simd.jit import inline
from ..._simd.scratch import scratch_record
from ..._simd.vectors import (
    REGISTER,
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
from ..stretches import Stretch, doubles_at, value_at
from .windows import FILTERS, LANES, REACH, TABLE_STEPS, WIDEST, Windows

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Vector = Any  # a lane for each of a group of peaks
Probes = Any  # a record from `new_probes`

GROUP = 2 * REGISTER
# A peak's sums are left in so many parts, since the last steps are quicker for a group at once.
PARTS = LANES // 4
ALL_PARTS = PARTS * GROUP
LARGEST_RATIO = 1e15  # between values in one window, so that their products stay finite
_EXPONENT_BITS = 0x7FF << 52


class Sight(NamedTuple):
    """What the windows saw. Derivatives are with respect to x / s."""

    width: Vector  # s
    curvature_power: Vector  # variance of the curvature, over that of a channel
    level: Vector  # the smoothed spectrum
    curvature: Vector  # minus its second derivative
    third: Vector
    fourth: Vector
    third_power: Vector  # variance of the third derivative, over the gain


def new_probes() -> Probes:
    """Where to look next, and what was seen there.

    Values are taken from `origin` in steps of `unit`, so that single precision is ample.
    """
    return scratch_record(
        [
            ("origin", np.float64, GROUP),  # the value in the peak's channel
            ("unit", np.float64, GROUP),  # a power of two
            ("per_unit", np.float64, GROUP),
            ("pedestal", np.float32, GROUP),  # the origin in units
            ("centre", np.int32, GROUP),  # channel of the window
            ("wanted", np.int32, GROUP),  # s * TABLE_STEPS
            ("width", np.float32, GROUP),  # the nearest s on the ladder
            ("curvature_power", np.float32, GROUP),
            *((name, np.float32, ALL_PARTS) for name in Sight._fields[2:]),
            ("window", np.float32, int(2 * REACH * WIDEST) + LANES),  # if not read in place
        ]
    )


@inline
def choose_units(stretch: Stretch, channels: Floats, peaks: int, probes: Probes) -> None:
    store(probes.unit, 0, repeated(1.0, GROUP))
    store(probes.per_unit, 0, repeated(1.0, GROUP))
    for peak in range(peaks):
        keep_scalar()
        channel = int(channels[peak])
        probes.origin[peak] = origin = value_at(stretch, channel)
        exponent = np.float64(origin).view(np.int64) & _EXPONENT_BITS
        if exponent and not stretch.is_single:
            probes.unit[peak] = np.int64(exponent).view(np.float64)
            probes.per_unit[peak] = 1 / probes.unit[peak]
    store(probes.pedestal, 0, load(probes.origin, 0, GROUP) * load(probes.per_unit, 0, GROUP))


@inline
def look(
    stretch: Stretch, centre: Vector, wanted: Vector, windows: Windows, probes: Probes, active: int
) -> Sight:
    """Apply the filters of one window to each active peak. Other lanes mean nothing."""
    store(probes.centre, 0, centre)
    store(probes.wanted, 0, wanted * TABLE_STEPS)
    while active:
        _look_at(stretch, np.uint64(trailing_zeros(active)), windows, probes)
        active &= active - 1
    return Sight(
        load(probes.width, 0, GROUP),
        load(probes.curvature_power, 0, GROUP),
        _joined(probes.level),
        _joined(probes.curvature),
        _joined(probes.third),
        _joined(probes.fourth),
        _joined(probes.third_power),
    )


@inline
def _look_at(stretch: Stretch, peak: Any, windows: Windows, probes: Probes) -> None:
    centre, rung = probes.centre[peak], windows.rung[np.uint32(probes.wanted[peak])]
    reach, weights, at = windows.length[rung], windows.weights, windows.first[rung]
    y, origin, pedestal = stretch.rough, probes.pedestal[peak], probes.pedestal[peak]
    if not (stretch.is_single and reach <= min(centre + 1, stretch.size - centre)):
        _copy_window(stretch, centre, reach, probes, peak)
        y, centre, origin = probes.window[:], reach, np.float32(0)

    level = curvature = third = fourth = power = repeated(np.float32(0), LANES)
    for x in range(0, reach, LANES):
        keep_scalar()
        right = load(y, centre + x, LANES) - origin
        left = mirrored(load(y, centre - x - (LANES - 1), LANES)) - origin
        both, odd = right + left, right - left
        counts = maximum(multiply_add(repeated(pedestal, LANES), 2.0, both), 0.0)
        level = multiply_add(load(weights, at, LANES), both, level)
        curvature = multiply_add(load(weights, at + LANES, LANES), both, curvature)
        third = multiply_add(load(weights, at + 2 * LANES, LANES), odd, third)
        fourth = multiply_add(load(weights, at + 3 * LANES, LANES), both, fourth)
        power = multiply_add(load(weights, at + 4 * LANES, LANES), counts, power)
        at += FILTERS * LANES

    first = PARTS * np.int64(peak)
    store(probes.level, first, folded(folded(level)))
    store(probes.curvature, first, folded(folded(curvature)))
    store(probes.third, first, folded(folded(third)))
    store(probes.fourth, first, folded(folded(fourth)))
    store(probes.third_power, first, folded(folded(power)))
    probes.width[peak] = windows.width[rung]
    probes.curvature_power[peak] = windows.curvature_power[rung]


@inline
def _joined(parts: Singles) -> Vector:
    return pair_sums(pair_sums(load(parts, 0, ALL_PARTS)))


@inline
def _copy_window(stretch: Stretch, centre: int, reach: int, probes: Probes, peak: Any) -> None:
    """The channels within reach, in a peak's own units. Beyond an end, the last value goes on."""
    first = centre - reach
    start, stop = max(first, 0), min(centre + reach, stretch.size)
    for x in range(0, start - first, LANES):
        _put(probes, peak, x, repeated(value_at(stretch, 0), LANES))
    for channel in range(start, stop, LANES):
        _put(probes, peak, channel - first, doubles_at(stretch, channel, LANES))
    for x in range(stop - first, 2 * reach, LANES):
        _put(probes, peak, x, repeated(value_at(stretch, stretch.size - 1), LANES))


@inline
def _put(probes: Probes, peak: Any, x: int, y: Vector) -> None:
    y = (y - probes.origin[peak]) * probes.per_unit[peak]
    store(probes.window, x, minimum(maximum(y, -LARGEST_RATIO), LARGEST_RATIO))
