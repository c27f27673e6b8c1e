"""The smoothed spectrum s of every filter: a Gaussian pyramid, all in one array.

Sample i of a filter is at index `scale.origin + i`, and for a lag beyond each end s is its own
mirror image. It is smoothed from the samples at `scale.source`. Those are the spectrum for octave
0, the s of octave 0 for octave 1, and from then on every other sample of the s before.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from ..._simd.flags import trailing_zeros
from ..._simd.jit import inline
from ..._simd.scratch import Singles
from ..._simd.vectors import (
    Vector,
    keep_scalar,
    load,
    maximum,
    mirrored,
    multiply_add,
    operation,
    store,
)
from ..stretches import Stretch

LANES = 16
MIRRORED = 8  # samples of a source beyond each end
BEYOND_END = 5  # samples of s; a lag, and one more for the smoothing of octave 1


def lay_out(scales: Any, channels: int, in_place: int) -> int:
    """Fill in where each filter's samples go, and return the length of the array.

    The s of the first `in_place` filters overwrites its source, a vector behind the reading, and is
    itself soon overwritten. That of the others is kept, end to end.
    """
    first = 3 * LANES + MIRRORED  # a smoothing starts MIRRORED earlier, on a cache line
    sources = first, first + _room(channels)  # used in turn
    end = sources[1] + _room(math.ceil(channels / 2))
    source = first
    for octave, scale in enumerate(scales):
        scale["source"] = source
        scale["next_source"] = sources[octave % 2]
        if octave < in_place:
            scale["origin"] = scale["source"] - LANES
        else:
            scale["origin"] = end
            end += _room(math.ceil(channels / scale["stride"]))
        source = scale["next_source"] if octave else scale["origin"]
    return end


def _room(samples: int) -> int:
    """Return the length for so many samples, their mirror images, and vectors that overrun."""
    return LANES * (math.ceil(samples / LANES) + 3)


@inline
def start_pyramid(stretch: Stretch, s: Singles, source: int) -> float:
    """Copy a stretch, with negative values as 0, and return the factor by which it was scaled.

    Only values beyond the range of single precision are scaled.
    """
    units = 1.0
    if math.isfinite(stretch.rounding):
        for i in range(0, stretch.size, LANES):
            store(s, source + i, maximum(load(stretch.rough, i, LANES), 0.0))
    else:
        largest = 1e-300
        for i in range(np.uint64(stretch.size)):
            keep_scalar()
            largest = max(largest, stretch.exact[i])
        for i in range(np.uint64(stretch.size)):
            keep_scalar()
            s[np.uint64(source) + i] = max(stretch.exact[i], 0.0) / largest
        units = 1 / largest
    return units


@inline
def smooth(s: Singles, scale: Any, channels: int) -> None:
    """Make a filter's s from its source, set `scale.last`, and make the next filter's source."""
    size = ((channels - 1) >> trailing_zeros(scale.stride)) + 1  # channels / stride, rounded up
    scale.last = scale.origin + size - 1
    octave = scale.octave
    source = scale.source
    origin = scale.origin
    next_source = scale.next_source
    if octave != 1:  # the s of octave 0 is mirrored already
        _mirror_ends(s, source, size)
    i = -MIRRORED
    while i < size + BEYOND_END:
        centre = load(s, source + i, LANES)
        if octave < 2:  # 1-2-1
            smoothed = multiply_add(_both_sides(s, source + i, 1), 1 / 4, 2 / 4 * centre)
        else:  # 1-4-6-4-1
            inner = multiply_add(_both_sides(s, source + i, 1), 4 / 16, 6 / 16 * centre)
            smoothed = multiply_add(_both_sides(s, source + i, 2), 1 / 16, inner)
        store(s, origin + i, smoothed)
        if octave:
            store(s, next_source + (i >> 1), _even_lanes(smoothed))
        i += LANES


@inline
def _mirror_ends(s: Singles, first: int, size: int) -> None:
    last = first + size - 1
    store(s, first - MIRRORED, mirrored(load(s, first + 1, MIRRORED)))
    store(s, last + 1, mirrored(load(s, last - MIRRORED, MIRRORED)))


@inline
def _both_sides(s: Singles, first: int, distance: int) -> Any:
    return load(s, first - distance, LANES) + load(s, first + distance, LANES)


@operation
def _even_lanes(typing: Any, vector: Any) -> Any:
    half = Vector(vector.dtype, vector.lanes // 2)
    order = ir.Constant(ir.VectorType(ir.IntType(32), half.lanes), [*range(0, vector.lanes, 2)])
    return half(vector), lambda c, builder, s, values: builder.shuffle_vector(*2 * values, order)
