"""Peaks that wait to be measured, each with the limits that its neighbours and the ends set.

They are measured a group at a time, one in each vector lane. A short spectrum has too few peaks to
fill a group, so the queue can hold those of many spectra, which lie side by side in one buffer.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._simd.jit import inline
from ..._simd.scratch import Floats, Integers
from ..._simd.vectors import REGISTER
from ..found import FWHM_PER_SIGMA
from ..stretches import Stretch, value_at
from . import BEST_WINDOW, END_CLEARANCE, FREE_GROWTH, GROWTH, NEIGHBOUR_CLEARANCE, OWN_SIDE, WIDEST

GROUP = 2 * REGISTER
_EXPONENT_BITS = 0x7FF << 52  # of a double

Queue = NDArray[Any]  # of groups: entry i is lane i % GROUP of group i // GROUP
PeakGroup = Any  # one record of a queue

_GROUP_FIELDS = {
    # The stretch that holds the peak.
    "place": np.int64,  # of its first channel, in the buffer
    "start": np.int64,  # of its first channel, in the spectrum
    "size": np.int64,
    "is_single": np.int64,
    # Values are taken from `origin` in steps of `unit`, so that single precision is ample.
    "origin": np.float64,  # the value in the peak's channel
    "unit": np.float64,  # a power of two
    "per_unit": np.float64,
    # As in `Limits`.
    "channel": np.int64,
    "lowest": np.float32,
    "highest": np.float32,
    "first_window": np.float32,
    "widest_window": np.float32,
    # The outcome, with lengths in channels.
    "offset": np.float32,  # of the position, from the channel
    "position_error": np.float32,
    "fwhm": np.float32,
    "height": np.float64,
    "background": np.float64,
    "lowest_tried": np.float32,  # of the offsets; a limit has acted only if this has reached it
    "highest_tried": np.float32,
}


class Limits(NamedTuple):
    """All that the measurement knows of one peak and its neighbours, in channels."""

    channel: int  # within the stretch
    lowest: np.float32  # of the position's offset from that channel
    highest: np.float32
    first_window: np.float32  # s
    widest_window: np.float32


def new_queue(most_peaks: int) -> Queue:
    layout = np.dtype([(name, kind, GROUP) for name, kind in _GROUP_FIELDS.items()])
    queue = np.zeros(most_peaks // GROUP + 1, layout)
    queue["per_unit"] = 1  # so that idle lanes compute with ordinary numbers
    return queue


@inline
def limits_of(channels: Integers, widths: Floats, peak: int, count: int, size: int) -> Limits:
    """Keep a peak nearer to its own channel than to a neighbour, or to its image in an end."""
    channel = channels[np.uint64(peak)]
    to_end = size - 1 - channel
    below = channel - channels[np.uint64(peak - 1)] if peak else 2 * channel
    above = channels[np.uint64(peak + 1)] - channel if peak + 1 < count else 2 * to_end
    guess = BEST_WINDOW / FWHM_PER_SIGMA * widths[np.uint64(peak)]
    clear_of_neighbours = min(below, above) / NEIGHBOUR_CLEARANCE
    clear_of_background = min(max(GROWTH * guess, FREE_GROWTH), WIDEST)
    clear_of_ends = min(channel, to_end) * (1 / END_CLEARANCE)
    widest = min(max(guess, clear_of_neighbours), min(clear_of_background, clear_of_ends))
    return Limits(
        channel=channel,
        lowest=np.float32(-OWN_SIDE * below),
        highest=np.float32(OWN_SIDE * above),
        first_window=np.float32(min(guess, clear_of_neighbours)),
        widest_window=np.float32(widest),
    )


@inline
def enqueue(
    queue: Queue, index: int, stretch: Stretch, spectrum_place: int, limits: Limits
) -> None:
    """Put a peak at `index`. Its spectrum starts at `spectrum_place` in the buffer."""
    group = queue[np.uint64(index // GROUP)]
    lane = np.uint64(index % GROUP)
    group.place[lane] = spectrum_place + stretch.start
    group.start[lane] = stretch.start
    group.size[lane] = stretch.size
    group.is_single[lane] = stretch.is_single

    origin = value_at(stretch, limits.channel)
    unit = 1.0 if stretch.is_single else _power_of_two_within(origin)
    group.origin[lane] = origin
    group.unit[lane] = unit
    group.per_unit[lane] = 1.0 if stretch.is_single else 1 / unit

    group.channel[lane] = limits.channel
    group.lowest[lane] = limits.lowest
    group.highest[lane] = limits.highest
    group.first_window[lane] = limits.first_window
    group.widest_window[lane] = limits.widest_window


@inline
def position_in_spectrum(group: PeakGroup, lane: Any) -> float:
    """Return the measured position of a peak, as a fractional channel."""
    return group.start[lane] + (group.channel[lane] + np.float64(group.offset[lane]))


@inline
def _power_of_two_within(value: float) -> float:
    """Return the largest power of two that |value| reaches, or 1 if it is all but zero."""
    exponent = np.float64(value).view(np.int64) & _EXPONENT_BITS
    return np.int64(exponent).view(np.float64) if exponent else 1.0
